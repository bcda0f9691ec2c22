"""The closed form for a fixed matrix whose columns are orthogonal on every subcarrier."""

import numpy as np

from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...kernels.budgets.pricing import price, sum_usage
from ...kernels.budgets.waterfill import HIGHEST_FLOOR, water_fill, workspace


def water_fill_columns(gains: Floats, tree: BudgetTree) -> tuple[Complexes, Floats]:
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

    usage, duals = tree.usage(powers.sum(axis=1)), np.empty(tree.budgets.size)
    sum_usage(tree.parent, usage)
    marginals = (gains / (1 + count * gains * powers)).max(axis=1)
    price(marginals, usage, tree.parent, tree.budgets, duals)

    stream_of = np.cumsum(powers > 0, axis=0) - 1
    precoder = np.zeros((count, antennas, stream_of.max() + 1), np.complex128)
    i, k = np.nonzero(powers)
    precoder[k, i, stream_of[i, k]] = np.sqrt(powers[i, k])
    return precoder, duals
