"""Which method serves one link over fixed matrices, of shape (subcarriers, rx, tx).

Every method's precoder has the axis of subcarriers too.
"""

import math
from dataclasses import replace

from ...arrays import Complexes, Floats
from ...linalg import squared_singular_values
from ...link import UNLIMITED
from ...problem import Problem
from ...solution import Solution
from ..table import Method, Table
from . import (
    dense_newton,
    gram_newton,
    gram_search,
    orthogonal_columns,
    path_following,
    price_search,
)

_SOLVERS = {
    "orthogonal_columns": orthogonal_columns,
    "gram_newton": gram_newton,
    "path_following": path_following,
    "dense_newton": dense_newton,
    "gram_search": gram_search,
    "price_search": price_search,
}
METHODS: Table[[Complexes, Problem], Solution] = Table(
    *(Method(name, each.applies, each.cost, each.solve) for name, each in _SOLVERS.items())
)
_FOR_IDEAL_LINKS = Table(*METHODS.methods[:-1])


def highest_rate(matrices: Complexes, problem: Problem) -> Solution:
    """An ideal link has quicker methods. Its optimum may suit a real link, or else is a start."""
    layers = problem.layers
    if layers != UNLIMITED and (
        ideal := _FOR_IDEAL_LINKS.attempt(matrices, replace(problem, layers=UNLIMITED))
    ):
        beams = ideal._allocation.beams
        has_room = beams.shape[-1] <= (layers.max_count or math.inf)
        if has_room and snrs(matrices, beams, problem).max(initial=0) <= layers.max_snr:
            return ideal
        problem = replace(problem, start=problem.start or ideal.duals)
    return METHODS.solve(matrices, problem)


def snrs(matrices: Complexes, precoder: Complexes, problem: Problem) -> Floats:
    """Of each layer, over the SNR gap; shape (subcarriers, layers)."""
    return squared_singular_values(matrices @ precoder) * (len(matrices) / problem.noise_with_gap)
