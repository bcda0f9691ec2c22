"""Load or compile every kernel, so that no request waits for it."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

import pgpc_core as core
from pgpc_core.internal import Allocation, generator, quick_search_is_cold, sampler_of

from ..cores import usable_cores
from ..solving import examples
from ..solving.plans import SolvePlan

_QUICK_SEARCH = """
from pgpc_core import *
solve(Matrix([[1, 1], [1, 2]]), Budgets(10))
"""


@cache
def warm_up() -> None:
    """Once in a process; a forked child inherits it."""
    with _compiling_beside():
        # Drawing a Rician channel takes a while, and runs no kernel that the others do not.
        _run_examples("orthogonal", "orthogonal_fading", "rayleigh", "samples")
        core.solve_batch(core.Orthogonal([[1.0]]), core.Budgets(1.0))
        sampler_of(core.Rayleigh(1, 1), Allocation(np.ones(1)), 1.0)(generator(0), 1)
        # Many budgets, or a limit of zero, lead to the sure searches.
        core.solve(core.Matrix(np.tri(18)), core.Budgets(antennas=np.arange(18.0)))
        channel = core.Matrix([[1, 1, 1], [1, 2, 3]])
        for limit in (core.PowerLimit(0, [0]), core.ReceivedLimit([[1, 1, 0]], 0)):
            core.solve(channel, core.Budgets(1, limits=[limit]))
        core.solve(channel, core.Budgets(limits=[core.PowerLimit(10)]))
        core.solve(core.Orthogonal([1.0]), core.Budgets(limits=[core.PowerLimit(1.0)]))
        # A user of two antennas keeps the choice of users from needing the other core's kernels.
        users = [core.User(2), core.User()]
        for most in (None, 2):
            core.solve(core.Downlink(np.tri(3, 4), users, max_users=most), core.Budgets(100.0))
        # Many sites lead to conjugate gradients.
        core.solve(core.PathLoss(np.tri(17)), core.Budgets(antennas=1.0), objective=core.MaxMin())
    _run_examples("matrix", "downlink", "path_loss")


def _run_examples(*models: str) -> None:
    for problem in examples.PROBLEMS.values():
        if problem["channel"]["type"] in models:
            SolvePlan.parse({**problem, "include": ["baseline"]}).run()


@contextmanager
def _compiling_beside() -> Iterator[None]:
    """The search in lanes is half of all compiling, so another core caches it meanwhile."""
    if usable_cores() < 2 or not quick_search_is_cold():
        yield
        return
    with subprocess.Popen(
        [sys.executable, "-c", _QUICK_SEARCH], stderr=subprocess.DEVNULL
    ) as helper:
        try:
            yield
            helper.wait()
        finally:
            helper.kill()
