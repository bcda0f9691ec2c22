"""Load or compile every kernel, so that no request waits for it."""

from functools import cache

import numpy as np

import pgpc_core as core
from pgpc_core.internal import generator, sampler_of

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
    sampler_of(core.Rayleigh(1, 1), np.ones(1), None, 1.0)(generator(0), 1)
