"""Choose whom to serve on each subcarrier, a stream at a time, while the zero-forced rate grows.

Powers are taken in proportion to the weights. The choice starts the linear sum rate, whose ascent
seldom drops a user that it began with.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats
from ...settings import Modes
from ..dual.feasible_set import FeasibleSet
from ..dual.price_space import Mask
from .cell import Cell
from .rzf import allowed_channel, most_power, regularised_zero_forcing


def greedy_precoder(cell: Cell, feasible: FeasibleSet, weights: Floats) -> Complexes | None:
    """None if it would serve every stream, as the baseline does."""
    by_user = allowed_channel(cell, feasible)
    modes = np.linalg.svd(by_user, full_matrices=by_user.shape[2] > by_user.shape[3])[0]
    rows = (modes.conj().mT @ by_user)[:, cell.is_real]
    snr = most_power(feasible.tree, len(rows)) / len(rows) / cell.snr_gap
    is_chosen = _chosen(snr * rows @ rows.conj().mT, weights[cell.owners])
    if is_chosen.all():
        return None
    return regularised_zero_forcing(replace(cell, rows=rows * is_chosen[..., None]), feasible)


def _chosen(grams: Complexes, weights: Floats) -> Mask:
    """Each choice is a step of the sweep operator on `grams`, which is used up.

    Its diagonal then holds minus the cost of a unit of SNR for each chosen stream, and for each
    other, the gain that is left to it.
    """
    count, size, _ = grams.shape
    diagonal = np.einsum("kaa->ka", grams).real
    floors, is_chosen = Modes.DEPENDENT_SHARE * diagonal, np.zeros((count, size), bool)
    live, best = np.arange(count), np.zeros(count)
    while live.size:
        held, pivots = is_chosen[live] * weights, diagonal[live]
        is_open = ~is_chosen[live] & (pivots > floors[live])
        left, total = np.where(is_open, pivots, 1.0), held.sum(axis=1, keepdims=True) + weights
        # By chosen stream, and then by candidate.
        costs = abs(pivots[..., None]) + abs(grams[live]) ** 2 / left[:, None]
        snrs = held[..., None] / total[:, None] / np.where(costs > 0, costs, 1.0)
        rates = (held[..., None] * np.log1p(snrs)).sum(axis=1)
        rates = is_open * (rates + weights * np.log1p(weights / total * left))
        grows = rates.max(axis=1) > best[live]
        live, added = live[grows], rates.argmax(axis=1)[grows]
        best[live], is_chosen[live, added] = rates.max(axis=1)[grows], True
        column, pivot = grams[live, :, added], diagonal[live, added, None]
        grams[live] -= column[..., None] * (column.conj() / pivot)[:, None]
        grams[live, :, added], grams[live, added] = column / pivot, column.conj() / pivot
        grams[live, added, added] = -1 / pivot[:, 0]
    return is_chosen
