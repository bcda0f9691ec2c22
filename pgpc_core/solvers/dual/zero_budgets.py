"""The duals of budgets of zero, whose antennas take no part in a search.

An antenna that can join a beam adds amplitude, so the rate's slope in its power is infinite, and a
huge finite dual stands in. Any other has a finite slope: the least price under which the
certificate still holds, which is a Schur complement.
"""

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...budgets import BudgetTree
from ...kernels.budgets.pricing import antenna_prices
from ...linalg import row_powers
from ...settings import ZeroBudgets

# Rounding up costs nothing, and keeps a capacity of zero from having a bound just above it.
_ROUND_UP = 1 + 1e-10


def price_zero_budgets(
    duals: Floats, matrices: Complexes, tree: BudgetTree, *, is_gradient_root: bool = False
) -> None:
    """Set those duals, given the others.

    Args:
        matrices: Shape (subcarriers, rows, tx): the channel over the noise's amplitude; or, if
            `is_gradient_root`, Y with the gradient Y^H Y, which the prices already dominate.
    """
    duals[tree.budgets == 0] = 0.0
    prices = antenna_prices(duals, tree.parent)
    gains = row_powers(matrices.mT).max(axis=0)
    off = np.flatnonzero((tree.max_power == 0) & (gains > 0))
    if not off.size:
        return
    on = (tree.max_power > 0) & (prices > 0)
    scale = gains[off].max()
    priced = matrices[..., on] / np.sqrt(prices[on])
    columns = _against_beams(matrices[..., off] / np.sqrt(scale), priced, is_gradient_root)

    nodes = _innermost_zero_budgets(tree)[off]
    joins_beam = row_powers(columns.mT).max(axis=0) > ZeroBudgets.INFINITE * gains[off] / scale
    finite = ~np.isin(nodes, nodes[joins_beam])
    needed = np.full(off.size, ZeroBudgets.STAND_IN * scale)
    if finite.any():
        needed[finite] = scale * _least_prices(columns[..., finite], nodes[finite]) * _ROUND_UP
    # From the outside in, since an inner budget pays only what the outer ones leave.
    first = tree.first_antenna
    for level in (nodes == 0, (nodes > 0) & (nodes < first), nodes >= first):
        unpaid = needed - antenna_prices(duals, tree.parent)[off]
        np.maximum.at(duals, nodes[level], unpaid[level])


def _against_beams(columns: Complexes, priced: Complexes, is_gradient_root: bool) -> Complexes:
    """B, such that prices P keep the certificate if B^H B <= P on every subcarrier."""
    if not priced.size:
        return columns
    left, values, _ = np.linalg.svd(priced, full_matrices=False)
    sigma = (values / (values.max() or 1)) ** 2 if is_gradient_root else values**2
    weights = 1 / (np.maximum(sigma, 1) * (np.maximum(1 - sigma, 0) + ZeroBudgets.SLACK))
    seen = left.conj().mT @ columns
    return np.concatenate([np.sqrt(weights)[..., None] * seen, columns - left @ seen], axis=1)


def _innermost_zero_budgets(tree: BudgetTree) -> Indices:
    leaves = np.arange(tree.first_antenna, tree.budgets.size)
    outer = np.where(tree.budgets[tree.parent] == 0, tree.parent, 0)
    return np.where(tree.budgets[leaves] == 0, leaves, outer)


def _least_prices(columns: Complexes, nodes: Indices) -> Floats:
    """Each budget's price if it alone were raised; more for those that could beamform together."""
    prices, coupled = np.empty(nodes.size), np.zeros(nodes.size, bool)
    # Generic weights, so that no coupling cancels by accident.
    weights = np.exp(1j * np.sqrt(np.arange(2, nodes.size + 2)))
    everyone = columns @ weights
    for node in np.unique(nodes):
        is_under = nodes == node
        block = columns[..., is_under]
        prices[is_under] = _top_eigenvalue(block)
        overlap = block.conj().mT @ (everyone - block @ weights[is_under])[..., None]
        coupled[is_under] = abs(overlap).max() > ZeroBudgets.SLACK * prices[is_under][0]
    coupled &= prices > 0
    if coupled.any():
        prices[coupled] *= _top_eigenvalue(columns[..., coupled] / np.sqrt(prices[coupled]))
    return prices


def _top_eigenvalue(columns: Complexes) -> float:
    return float(np.linalg.svd(columns, compute_uv=False).max() ** 2)
