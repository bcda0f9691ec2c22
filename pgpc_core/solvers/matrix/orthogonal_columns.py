"""The closed form for a fixed matrix whose columns are orthogonal on every subcarrier."""

import numpy as np

from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...kernels.budgets.pricing import price
from ...kernels.budgets.waterfill import HIGHEST_FLOOR, water_fill, workspace
from ...kernels.matrix.precoding import column_gains, columns_are_orthogonal
from ...problem import Problem
from ...solution import Solution
from ..table import Cost
from . import path_following
from .shared_kernels import load_shared_kernels


def applies(matrices: Complexes, problem: Problem) -> bool:
    """An ideal link under nested budgets, whose columns are orthogonal on every subcarrier."""
    return problem.is_nested and columns_are_orthogonal(matrices, problem.tree.max_power)


def cost(matrices: Complexes, problem: Problem) -> Cost:
    """Its certificate takes one step of path following."""
    _, seconds, working_bytes, _ = path_following.cost(matrices, problem)
    return Cost.of_steps(3, seconds, working_bytes)


def solve(matrices: Complexes, problem: Problem) -> Solution:
    load_shared_kernels()
    gains = column_gains(matrices, problem.tree.max_power)[0].T / problem.noise_with_gap
    precoder, duals = _water_fill(gains, problem.tree)
    return path_following.certified(matrices, problem, precoder, duals, "closed_form")


def _water_fill(gains: Floats, tree: BudgetTree) -> tuple[Complexes, Floats]:
    """The precoder and duals for gains of shape (tx, subcarriers), each of which is a tone.

    That is one more level of nesting: each antenna's budget is water-filled first, to cap its
    tones.
    """
    antennas, count = gains.shape
    tones = np.arange(gains.size)
    with np.errstate(divide="ignore", over="ignore"):
        floors = np.minimum(1 / (count * gains), HIGHEST_FLOOR).ravel()
    widths = np.sign(gains).ravel()
    outer, inner = np.split(tree.budgets, [tree.first_antenna])
    caps, powers = np.full(gains.size, np.inf), np.empty(gains.shape)
    scratch, budgets = workspace(gains.size), np.concatenate([[np.inf], inner, caps])
    water_fill(floors, widths, 1 + tones // count, tones, budgets, caps, *scratch)
    members = tones.reshape(gains.shape)[tree.members].ravel()
    parent = np.repeat(tree.parent, count)
    water_fill(
        floors, widths, parent, members, np.concatenate([outer, caps]), powers.ravel(), *scratch
    )

    usage, duals = tree.summed(powers.sum(axis=1)), np.empty(tree.budgets.size)
    marginals = (gains / (1 + count * gains * powers)).max(axis=1)
    price(marginals, usage, tree.parent, tree.budgets, duals)

    stream_of = np.cumsum(powers > 0, axis=0) - 1
    precoder = np.zeros((count, antennas, stream_of.max() + 1), np.complex128)
    i, k = np.nonzero(powers)
    precoder[k, i, stream_of[i, k]] = np.sqrt(powers[i, k])
    return precoder, duals
