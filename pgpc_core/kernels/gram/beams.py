"""From the last response to the precoders, and what they spend and earn on the channel itself."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ..compile import inner_kernel, jitable
from ..lanes import (
    LANES,
    conjugate,
    empty_complex_lanes,
    empty_lanes,
    lane_of,
    plus_product,
    scatter,
    squared,
    summed,
)
from ..shapes import Matrices, Precoders
from .algebra import Matrix, PerRow, multiply
from .blocks import Blocks, Scratch, mix
from .layout import ByProblem, Layout, collected, load, matrix_in, positions, spread
from .responses import WATER_FILLING, water_filling


class Beams(NamedTuple):
    matrices: Matrices
    scales: tuple[float, float, float]
    """The factor on the matrices; the noise on that scale; and the SNR gap."""
    precoders: Precoders
    snrs: Annotated[Floats, "subcarrier stream"]


@jitable
def set_beams(
    kind: int,
    blocks: Blocks,
    layout: Layout,
    scratch: Scratch,
    given: tuple[Beams, ByProblem, Matrix],
) -> tuple[ByProblem, Floats]:
    """With these amplitudes by class, set the precoders and their streams' SNRs.

    Returns by problem each antenna's power at an amplitude of 1, and each stream's power.
    """
    (beams, by_class, h), (rows, places) = given, given[2].shape
    tx = beams.matrices.shape[2]
    amplitudes, unscaled = empty_lanes((len(scratch.w),)), empty_complex_lanes((rows, places))
    demand, spent, snrs = empty_lanes((places,)), empty_lanes((rows,)), empty_lanes((rows,))
    spread(by_class, layout.classes, layout.problems, amplitudes)
    for place in range(places):
        demand[place] = 0.0
    for s in range(rows):
        spent[s] = 0.0
    for block in range(len(blocks.grams)):
        if kind == WATER_FILLING and blocks.has_inverse[block]:
            mix(blocks.grams[block], scratch.w, layout.is_split, scratch.matrix)
            water_filling(blocks, block, scratch)
        # A lone block is still there.
        if len(blocks.grams) > 1:
            load(beams.matrices, layout, block, beams.scales[0], h)
        for s in range(rows):
            root = math.sqrt(blocks.gains[block, s])
            for a in range(rows):
                scratch.first[s, a] = root * conjugate(blocks.bases[block, s, a])
        multiply(h.T, scratch.first, unscaled.T, False)
        _scale(unscaled, (amplitudes, layout.starts), blocks.shares[block], demand, spent)
        multiply(h, unscaled, scratch.first, False)
        for a in range(rows if layout.is_split else 0):
            for s in range(rows):
                scratch.first[a, s] = summed(scratch.first[a, s])
        if kind == WATER_FILLING:
            _link_snrs(scratch.first, scratch.second, snrs)
        else:
            _user_snrs(scratch.first, beams.scales[1], beams.scales[2], snrs)
        _store(unscaled, snrs, layout, block, beams)

    streams = np.zeros((len(by_class), rows))
    for lane in range(LANES):
        for s in range(rows):
            streams[layout.problems[lane], s] += lane_of(spent[s], lane)
    return collected(demand, layout.antennas, layout.problems, tx), streams


@inner_kernel
def _scale(
    beams: Matrix, slots: tuple[Floats, Indices], share: float, demand: Floats, spent: PerRow
) -> None:
    amplitudes, starts = slots
    for s in range(len(beams)):
        power = 0.0
        for slot in range(len(amplitudes)):
            amplitude, energy = amplitudes[slot], 0.0
            for place in range(starts[slot], starts[slot + 1]):
                own = squared(beams[s, place])
                demand[place], energy = plus_product(demand[place], share, own), energy + own
                beams[s, place] = amplitude * beams[s, place]
            power = plus_product(power, amplitude, amplitude * energy)
        spent[s] = plus_product(spent[s], share, power)


@inner_kernel
def _link_snrs(received: Matrix, gram: Matrix, snrs: PerRow) -> None:
    """The pivots of I + E^H E, less 1: each stream's SNR once those after it are cancelled."""
    multiply(received.T, received.T, gram, True)
    for k in range(len(snrs)):
        snrs[k] = gram[k, k].real
        reciprocal = -1.0 / (1.0 + snrs[k])
        for a in range(k + 1, len(snrs)):
            factor = reciprocal * gram[a, k]
            for b in range(k + 1, a + 1):
                gram[a, b] = plus_product(gram[a, b], factor, conjugate(gram[b, k]))


@inner_kernel
def _user_snrs(received: Matrix, noise: float, snr_gap: float, sinrs: PerRow) -> None:
    for a in range(len(sinrs)):
        disturbance = noise
        for s in range(len(sinrs)):
            disturbance += 0.0 if s == a else squared(received[a, s])
        sinrs[a] = squared(received[a, a]) / (snr_gap * disturbance)


@inner_kernel
def _store(conjugates: Matrix, snrs: PerRow, layout: Layout, block: int, beams: Beams) -> None:
    """The lanes' precoders are for a subcarrier that has all the power."""
    total, tx, streams = beams.precoders.shape
    scale = math.sqrt((layout.problems[-1] + 1) / total)
    for lane in range(LANES):
        for s in range(streams):
            k = min(matrix_in(layout.is_split, block, lane), total - 1)
            beams.snrs[k, s] = lane_of(snrs[s], lane)
    for place in range(conjugates.shape[1]):
        firsts = positions(layout, block, place, (total, tx * streams, streams))
        for s in range(streams):
            scatter(beams.precoders, firsts, s, scale * conjugate(conjugates[s, place]))
