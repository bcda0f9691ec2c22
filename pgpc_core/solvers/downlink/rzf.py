"""What radios do today: regularised zero-forcing, equal power for each layer, scaled to fit."""

import numpy as np

from ...arrays import Complexes
from ...budgets import BudgetTree
from ...linalg import row_powers
from ...settings import RANK_TOLERANCE
from ..dual.feasible_set import FeasibleSet, without
from ..dual.outcome import fitted
from .cell import Cell


def regularised_zero_forcing(cell: Cell, feasible: FeasibleSet) -> Complexes:
    """The regulariser is layers x noise / power. Each user gets as many columns as the largest."""
    count, _, tx = cell.rows.shape
    channel = allowed_channel(cell, feasible)
    most = min(cell.layers.max_count or tx, tx)
    if most < channel.shape[2]:
        channel = np.linalg.svd(channel, full_matrices=False)[0][..., :most].conj().mT @ channel
    channel = channel.reshape(count, -1, tx)
    is_layer, power = channel.any(axis=2), most_power(feasible.tree, count)
    if not power:
        return np.zeros(channel.mT.shape, np.complex128)
    left, values, right = np.linalg.svd(channel, full_matrices=False)
    regulariser = count * np.maximum(is_layer.sum(axis=1, keepdims=True), 1) / power
    beams = (left * (values / (values**2 + regulariser))[:, None]) @ right
    beams *= feasible.enabled[:, None]
    norms = np.linalg.norm(beams, axis=2)
    beams *= (is_layer / np.where(norms > 0, norms, 1))[..., None]
    return fitted(feasible, beams.conj().mT)


def allowed_channel(cell: Cell, feasible: FeasibleSet) -> Complexes:
    """By user, without what budgets of zero rule out."""
    channel, nulls = cell.by_user(cell.rows * feasible.enabled[:, None]), feasible.nulls()
    if not nulls.size:
        return channel
    _, values, basis = np.linalg.svd(nulls / feasible.amplitudes, full_matrices=False)
    left = without(basis * (values > RANK_TOLERANCE * values.max())[..., None], channel)
    # Rounding is all that is left of a row within the nulls, and its beam would point into them.
    return left * (row_powers(left) > (10 * RANK_TOLERANCE) ** 2 * row_powers(channel))[..., None]


def most_power(tree: BudgetTree, subcarriers: int) -> float:
    on = np.sign(tree.max_power)
    powers = tree.with_budgets(caps=tree.max_power).water_fill(np.zeros(on.size), on)
    load = 1.0
    for limit in tree.limits:
        if limit.rows is None:
            used = limit.usage_of_powers(powers / subcarriers).sum()
            load = max(load, used / (limit.budgets.sum() or np.inf))
    return float(powers.sum() / load)
