"""The Gram matrices of a few problems, block by block, and what the search keeps for each."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Complexes, Floats
from ..compile import inner_kernel, jitable
from ..lanes import LANES, empty_complex_lanes, empty_lanes, plus_product, set_lane, squared, summed
from ..shapes import Matrices
from .algebra import Matrix, Packed, multiply, pack
from .layout import ByProblem, Layout, collected, load, matrix_in

Weights = Annotated[Floats, "subcarrier row"]
"""One row may serve every subcarrier."""


class Blocks(NamedTuple):
    """A subcarrier's precoder is diag(w) H^H basis^H diag(gains)^1/2, where w = 1 / price."""

    grams: Annotated[Complexes, "block slot entry"]
    shares: Annotated[Floats, "block"]
    """Of its problem's mean over subcarriers; 0 for a lane past the end."""
    weights: Annotated[Floats, "block row"]
    bases: Annotated[Complexes, "block row row"]
    gains: Annotated[Floats, "block row"]
    spectra: Annotated[Floats, "block row"]
    """The eigenvalues, where the basis has the eigenvectors."""
    has_inverse: NDArray[np.bool_]
    """Whether a block's basis is an inverse instead."""


class Scratch(NamedTuple):
    matrix: Packed
    """M = sum_j w_j Gram_j, for the block in hand."""
    packed: Packed
    first: Matrix
    second: Matrix
    third: Matrix
    w: Annotated[Floats, "slot"]


@jitable
def make_blocks(
    matrices: Matrices, layout: Layout, weights: Weights, scale: float, h: Complexes
) -> tuple[Blocks, Scratch, ByProblem]:
    """Of the matrices times `scale`. Also returns each antenna's mean gain."""
    (total, rows, tx), slots, places = matrices.shape, len(layout.starts) - 1, h.shape[1]
    count, entries = total if layout.is_split else -(-total // LANES), rows * (rows + 1) // 2
    blocks = Blocks(
        empty_complex_lanes((count, slots, entries)),
        empty_lanes((count,)),
        empty_lanes((count, rows)),
        empty_complex_lanes((count, rows, rows)),
        empty_lanes((count, rows)),
        empty_lanes((count, rows)),
        np.ones(count, np.bool_),
    )
    packed, square = empty_complex_lanes((2, entries)), empty_complex_lanes((3, rows, rows))
    w = empty_lanes((slots,))
    scratch = Scratch(packed[0], packed[1], square[0], square[1], square[2], w)
    gains, share = empty_lanes((places,)), (layout.problems[-1] + 1) / total
    for place in range(places):
        gains[place] = 0.0
    for block in range(count):
        for lane in range(LANES):
            k = matrix_in(layout.is_split, block, lane)
            set_lane(blocks.shares, block, lane, share * (k < total))
            for a in range(rows):
                set_lane(blocks.weights[block], a, lane, weights[min(k, len(weights) - 1), a])
        load(matrices, layout, block, scale, h)
        for slot in range(slots):
            own = h[:, layout.starts[slot] : layout.starts[slot + 1]]
            multiply(own, own, scratch.first, True)
            pack(scratch.first, 1.0, blocks.grams[block, slot])
        for place in range(places):
            gain = 0.0
            for a in range(rows):
                gain += squared(h[a, place])
            gains[place] = plus_product(gains[place], blocks.shares[block], gain)
    return blocks, scratch, collected(gains, layout.antennas, layout.problems, tx)


@inner_kernel
def mix(grams: Complexes, w: Floats, is_split: bool, matrix: Packed) -> None:
    for entry in range(len(matrix)):
        total = 0j
        for slot in range(len(w)):
            total = plus_product(total, w[slot], grams[slot, entry])
        matrix[entry] = summed(total) if is_split else total
