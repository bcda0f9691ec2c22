"""Load or compile every kernel, so that no request waits for it."""

from functools import cache

import pgpc_core as core

from ..solving import examples
from ..solving.plans import SolvePlan


@cache
def warm_up() -> None:
    """Once in a process; a forked child inherits it."""
    for problem in examples.PROBLEMS.values():
        # Drawing a Rician channel takes a while, and runs no kernel that the others do not.
        if problem["channel"]["type"] != "rician":
            SolvePlan.parse({**problem, "include": ["baseline"]}).run()
    core.solve_batch(core.Orthogonal([[1.0]]), core.Budgets(1.0))
    fading = core.Rayleigh(1, 1)
    core.simulate(fading, core.solve(fading, core.Budgets(1.0)), samples=2)
