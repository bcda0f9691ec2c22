"""Small complex matrices, one in each lane. Nothing here branches on one lane alone."""

import math
from typing import Annotated

from ...arrays import Complexes, Floats
from ..compile import inner_kernel
from ..lanes import (
    ComplexLanes,
    Lanes,
    anywhere,
    conjugate,
    greater,
    lesser,
    plus_product,
    squared,
    where,
)
from ..settings import EIGEN_MAX_SWEEPS, EIGEN_TOLERANCE

Matrix = Annotated[Complexes, "row column"]
Packed = Annotated[Complexes, "row*(row+1)/2"]
"""A Hermitian matrix's lower triangle, row after row."""
Column = Annotated[Complexes, "row"]
PerRow = Annotated[Floats, "row"]


@inner_kernel
def multiply(left: Matrix, right: Matrix, product: Matrix, is_hermitian: bool) -> None:
    """Set `product` to left x right^H; or only its lower triangle.

    Four entries are summed at once, which keeps the multipliers busy. An odd size repeats its last.
    """
    height, width = product.shape
    for upper in range((height + 1) // 2):
        a, next_a = 2 * upper, min(2 * upper + 1, height - 1)
        for pair in range(upper + 1 if is_hermitian else (width + 1) // 2):
            b, next_b = 2 * pair, min(2 * pair + 1, width - 1)
            first = second = third = fourth = 0j
            for i in range(left.shape[1]):
                one, other = conjugate(right[b, i]), conjugate(right[next_b, i])
                first = plus_product(first, left[a, i], one)
                second = plus_product(second, left[a, i], other)
                third = plus_product(third, left[next_a, i], one)
                fourth = plus_product(fourth, left[next_a, i], other)
            product[a, b], product[a, next_b] = first, second
            product[next_a, b], product[next_a, next_b] = third, fourth


@inner_kernel
def inner(first: Column, second: Column) -> Lanes:
    """The real part of the inner product."""
    real = imag = 0.0
    for i in range(len(first)):
        real = plus_product(real, first[i].real, second[i].real)
        imag = plus_product(imag, first[i].imag, second[i].imag)
    return real + imag


@inner_kernel
def diagonal(row: int) -> int:
    """Where a `Packed` matrix has this row's last entry."""
    return row * (row + 3) // 2


@inner_kernel
def pack(matrix: Matrix, off_diagonal_factor: float, packed: Packed) -> None:
    for a in range(len(matrix)):
        for b in range(a):
            packed[diagonal(a) - a + b] = off_diagonal_factor * matrix[a, b]
        packed[diagonal(a)] = complex(matrix[a, a].real, 0.0)


@inner_kernel
def unpack(packed: Packed, factor: Lanes, matrix: Matrix) -> None:
    for a in range(len(matrix)):
        for b in range(a + 1):
            entry = factor * packed[diagonal(a) - a + b]
            matrix[b, a], matrix[a, b] = conjugate(entry), entry


@inner_kernel
def invert(matrix: Packed, swept: Packed, pivots: PerRow, inverse: Matrix) -> Lanes:
    """Of a positive definite matrix, by symmetric sweeps. The pivots' product is its determinant.

    Returns about how much that magnifies rounding, or infinity for a failure.
    """
    size, growth = len(inverse), 0.0
    for entry in range(len(matrix)):
        swept[entry] = matrix[entry]
    # Until it is set, the inverse lends its first row to the pivot's column.
    column = inverse[0]
    for k in range(size):
        for a in range(size):
            below, beside = diagonal(a) - a + k, diagonal(k) - k + a
            column[a] = swept[below] if a >= k else conjugate(swept[beside])
        pivots[k] = column[k].real
        reciprocal = 1.0 / pivots[k]
        for a in range(size):
            factor, row = -reciprocal * column[a], swept[diagonal(a) - a :]
            for b in range(a + 1):
                row[b] = plus_product(row[b], factor, conjugate(column[b]))
        for a in range(size):
            if a > k:
                swept[diagonal(a) - a + k] = reciprocal * column[a]
            else:
                swept[diagonal(k) - k + a] = reciprocal * conjugate(column[a])
        swept[diagonal(k)] = complex(-reciprocal, 0.0)
    unpack(swept, -1.0, inverse)
    for a in range(size):
        own = matrix[diagonal(a)].real * inverse[a, a].real
        growth = greater(growth, where(pivots[a] > 0.0, own, math.inf))
    return growth


@inner_kernel
def set_identity(matrix: Matrix) -> None:
    for a in range(len(matrix)):
        for b in range(len(matrix)):
            matrix[a, b] = 1 + 0j if a == b else 0j


@inner_kernel
def diagonalise(matrix: Matrix, basis: Matrix, values: PerRow) -> None:
    """Jacobi's rotations of a lower triangle, which turn the rows of `basis` too."""
    size, trace = len(values), 0.0
    for a in range(size):
        values[a] = matrix[a, a].real
        trace += values[a]
    negligible = EIGEN_TOLERANCE / size * trace
    for _ in range(EIGEN_MAX_SWEEPS):
        largest = 0.0
        for a in range(size):
            for b in range(a):
                overlap = squared(matrix[a, b])
                is_turned = overlap > negligible * negligible
                if anywhere(is_turned):
                    half_gap = 0.5 * (values[a] - values[b])
                    root = math.sqrt(half_gap * half_gap + overlap)
                    # The tangent of the angle, over the size of the entry.
                    slope = 1.0 / (half_gap + where(half_gap >= 0.0, root, -root))
                    slope = where(is_turned, slope, 0.0)
                    shift = slope * overlap
                    values[a], values[b] = values[a] + shift, values[b] - shift
                    largest = greater(largest, slope * shift)
                    cosine = 1.0 / math.sqrt(1.0 + slope * shift)
                    _turn(matrix, basis, (a, b), cosine, cosine * slope * matrix[a, b])
        # Convergence is quadratic: turns this small leave nothing for another sweep.
        if not anywhere(largest > EIGEN_TOLERANCE):
            break


@inner_kernel
def _turn(
    matrix: Matrix, basis: Matrix, rows: tuple[int, int], cosine: Lanes, sine: ComplexLanes
) -> None:
    """Rows a > b, and the same columns. What is above the diagonal is read from below it."""
    a, b = rows
    for i in range(b):
        matrix[a, i], matrix[b, i] = _turned(matrix[a, i], matrix[b, i], cosine, sine)
    for i in range(b + 1, a):
        matrix[a, i], second = _turned(matrix[a, i], conjugate(matrix[i, b]), cosine, sine)
        matrix[i, b] = conjugate(second)
    for i in range(a + 1, len(matrix)):
        matrix[i, a], matrix[i, b] = _turned(matrix[i, a], matrix[i, b], cosine, conjugate(sine))
    matrix[a, b] = 0j
    for i in range(len(basis)):
        basis[a, i], basis[b, i] = _turned(basis[a, i], basis[b, i], cosine, sine)


@inner_kernel
def _turned(
    first: ComplexLanes, second: ComplexLanes, cosine: Lanes, sine: ComplexLanes
) -> tuple[ComplexLanes, ComplexLanes]:
    turned = plus_product(cosine * first, sine, second)
    return turned, plus_product(cosine * second, -conjugate(sine), first)


@inner_kernel
def sort_rows(basis: Matrix, values: PerRow) -> None:
    """So that the values fall."""
    for a in range(len(values)):
        for b in range(a):
            swaps = values[a] > values[b]
            if anywhere(swaps):
                values[a], values[b] = lesser(values[a], values[b]), greater(values[a], values[b])
                for i in range(len(values)):
                    first, second = basis[a, i], basis[b, i]
                    basis[a, i], basis[b, i] = (
                        where(swaps, second, first),
                        where(swaps, first, second),
                    )
