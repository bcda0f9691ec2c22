"""A start for links that fade alike but for their mean gains, by bisection on the water levels.

Under a heavy tail a link's marginal rate falls as a small power of its SNR over dozens of decades,
which a local model cannot follow. But all links share that one curve, so a table of it gives every
link's power at any price.
"""

import math

import numpy as np

from ...arrays import Floats, Indices
from ...budgets import BudgetTree
from ..line_search import bisect
from .iterative_waterfilling import ErgodicRate

_TABLE_POINTS = 600
# In ln SNR: below this, even the heaviest tail leaves the rate linear.
_LOWEST = -200.0


def tabulated_optimum(rate: ErgodicRate, gains: Floats, tree: BudgetTree) -> Floats:
    """Feasible powers, each within a few percent of its optimum."""
    enabled = (gains > 0) & (tree.max_power > 0)
    if not enabled.any():
        return np.zeros(gains.size)
    log_gains = np.log(np.where(enabled, gains, gains.max()))
    highest = math.log((gains * tree.max_power).max()) + 1
    log_snrs = np.linspace(min(_LOWEST, highest - 10), highest, _TABLE_POINTS)
    slopes = np.empty(_TABLE_POINTS)
    rate(np.exp(log_snrs), slopes, np.empty(_TABLE_POINTS))
    log_levels = np.maximum.accumulate(-np.log(slopes))

    def within(caps: Floats, owners: Indices, budgets: Floats) -> Floats:
        """The powers at the highest level that each owner's budget allows, or just above it."""

        def powers_at(levels: Floats) -> Floats:
            found = np.interp(levels[owners] + log_gains, log_levels, log_snrs, left=-np.inf)
            return np.minimum(np.exp(found - log_gains), caps)

        low = np.full(budgets.size, log_levels[0] - log_gains.max() - 1)
        high = np.full(budgets.size, log_levels[-1] - log_gains.min())
        return powers_at(
            bisect(
                lambda at: np.bincount(owners, powers_at(at), budgets.size) <= budgets, low, high
            )
        )

    # Node 0 stands for no group in the first pass, where the total can only cap it further.
    powers = within(enabled * tree.max_power, tree.parent, tree.budgets[: tree.first_antenna])
    powers = within(powers, np.zeros_like(tree.parent), tree.budgets[:1])
    levels = tree.water_fill(np.zeros(gains.size), powers)
    return np.minimum(levels, powers)
