"""Chosen users as the users of a smaller cell, and back."""

from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Indices
from .candidates import Choices
from .serving import Serving


def seated(serving: Serving, choices: Choices) -> tuple[Serving, Indices]:
    """The problem of the chosen users alone, and each subcarrier's user in each of its places."""
    assert serving.scheduling
    seats = np.full((len(choices), max(map(len, choices))), -1)
    for row, choice in zip(seats, choices, strict=True):
        row[: len(choice)] = choice
    if len(set(choices)) == 1:
        cell, demands, seats = serving.cell.only(seats[0]), serving.demands[seats[0]], seats[:1]
    else:
        seats = seats.repeat(serving.scheduling.subband_size, axis=0)[: len(serving.cell.rows)]
        cell, demands = serving.cell.seated(seats, serving.demands), np.ones(seats.shape[1])
    names = [None] * demands.size
    return replace(serving, cell=cell, names=names, demands=demands, scheduling=None), seats


def scheduled_columns(
    seats: Indices, precoder: Complexes, serving: Serving
) -> tuple[Complexes, Indices]:
    """The columns that carry power in each subband, moved to the front; and their users, or -1."""
    assert serving.scheduling
    count, size = len(precoder), serving.scheduling.subband_size
    owners = seats.repeat(precoder.shape[2] // seats.shape[1], axis=1)
    is_used = np.logical_or.reduceat(precoder.any(axis=1), np.arange(0, count, size))
    is_used = is_used.repeat(size, axis=0)[:count] & (owners >= 0)
    order = np.argsort(~is_used, axis=1, kind="stable")[:, : is_used.sum(axis=1).max()]
    precoder = np.take_along_axis(precoder * is_used[:, None], order[:, None], axis=2)
    return precoder, np.take_along_axis(np.where(is_used, owners, -1), order, axis=1)
