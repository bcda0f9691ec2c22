"""The modes of M = sum_j w_j Gram_j, where w differs by subcarrier, for a search in Python."""

from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats
from ..compile import inner_kernel, kernel
from ..lanes import LANES, empty_complex_lanes, empty_lanes, lane_of, set_lane
from .algebra import Matrix, diagonalise, multiply, set_identity, sort_rows, unpack
from .blocks import mix


@kernel
def modes_and_moments(
    grams: Annotated[Complexes, "subcarrier class entry"],
    w: Annotated[Floats, "subcarrier class"],
    rows: int,
) -> tuple[
    Annotated[Floats, "subcarrier row"],
    Annotated[Complexes, "subcarrier row row"],
    Annotated[Floats, "subcarrier class row row"],
]:
    """From packed Gram matrices: M's falling eigenvalues; the basis B that makes B M B^H diagonal;
    and each B w_j Gram_j B^H, with real parts up to the diagonal and imaginary parts above it."""
    count, classes, entries = grams.shape
    values, bases = np.empty((count, rows)), np.empty((count, rows, rows), np.complex128)
    moments, inverse_prices = np.empty((count, classes, rows, rows)), empty_lanes((classes,))
    packed, squares = (
        empty_complex_lanes((classes + 1, entries)),
        empty_complex_lanes((3, rows, rows)),
    )
    matrix, basis, half, sigma = squares[0], squares[1], squares[2], empty_lanes((rows,))
    for first in range(0, count, LANES):
        for lane in range(LANES):
            k = min(first + lane, count - 1)
            for j in range(classes):
                set_lane(inverse_prices, j, lane, w[k, j])
                for entry in range(entries):
                    set_lane(packed[j], entry, lane, grams[k, j, entry])
        mix(packed, inverse_prices, False, packed[classes])
        unpack(packed[classes], 1.0, matrix)
        set_identity(basis)
        diagonalise(matrix, basis, sigma)
        sort_rows(basis, sigma)
        for j in range(classes):
            unpack(packed[j], inverse_prices[j], matrix)
            multiply(basis, matrix, half, False)
            multiply(half, basis, matrix, True)
            _store_parts(matrix, moments[first : first + LANES], j)
        for lane in range(min(LANES, count - first)):
            for a in range(rows):
                values[first + lane, a] = lane_of(sigma[a], lane)
                for b in range(rows):
                    bases[first + lane, a, b] = lane_of(basis[a, b], lane)
    return values, bases, moments


@inner_kernel
def _store_parts(matrix: Matrix, moments: Floats, j: int) -> None:
    for a in range(len(matrix)):
        for b in range(a + 1):
            for lane in range(len(moments)):
                entry = lane_of(matrix[a, b], lane)
                moments[lane, j, b, a], moments[lane, j, a, b] = entry.imag, entry.real
