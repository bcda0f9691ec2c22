"""Small Hermitian matrices, for which a call to LAPACK would cost more than the work."""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats
from ..compile import vector_kernel
from ..settings import EIGEN_MAX_SWEEPS, EIGEN_TOLERANCE

Square = Annotated[Complexes, "row row"]


@vector_kernel
def real_form(matrix: Annotated[Complexes, "row column"]) -> Annotated[Floats, "2*row 2*column"]:
    """For products on the right of a complex matrix that is viewed as real.

    BLAS has a quick path for small real products, and none for complex ones.
    """
    real = np.empty((2 * matrix.shape[0], 2 * matrix.shape[1]))
    for a in range(matrix.shape[0]):
        for b in range(matrix.shape[1]):
            entry = matrix[a, b]
            real[2 * a, 2 * b], real[2 * a, 2 * b + 1] = entry.real, entry.imag
            real[2 * a + 1, 2 * b], real[2 * a + 1, 2 * b + 1] = -entry.imag, entry.real
    return real


@vector_kernel
def diagonalise(matrix: Square, vectors: Square, values: Annotated[Floats, "row"]) -> None:
    """Two-sided Jacobi rotations, which turn the columns of `vectors` too. The values fall."""
    size, trace = values.size, 0.0
    for a in range(size):
        values[a] = matrix[a, a].real
        trace += values[a]
    negligible = (EIGEN_TOLERANCE * trace / size) ** 2
    for _ in range(EIGEN_MAX_SWEEPS):
        settled = True
        for a in range(size - 1):
            for b in range(a + 1, size):
                entry = matrix[a, b]
                overlap = entry.real**2 + entry.imag**2
                if not overlap > negligible:
                    continue
                half_gap = (values[a] - values[b]) / 2
                root = math.sqrt(half_gap * half_gap + overlap)
                # The tangent of the angle, over the size of the entry.
                slope = 1 / (half_gap + (root if half_gap >= 0 else -root))
                cosine = 1 / math.sqrt(1 + slope * slope * overlap)
                sine = cosine * slope * entry
                for i in range(size):
                    first, second = matrix[a, i], matrix[b, i]
                    matrix[a, i] = first_row = cosine * first + sine * second
                    matrix[b, i] = second_row = cosine * second - sine.conjugate() * first
                    if i != a and i != b:
                        matrix[i, a], matrix[i, b] = first_row.conjugate(), second_row.conjugate()
                    first, second = vectors[i, a], vectors[i, b]
                    vectors[i, a] = cosine * first + sine.conjugate() * second
                    vectors[i, b] = cosine * second - sine * first
                matrix[a, b] = matrix[b, a] = 0j
                values[a] += slope * overlap
                values[b] -= slope * overlap
                # Convergence is quadratic: turns this small leave nothing for another sweep.
                settled &= slope * slope * overlap < EIGEN_TOLERANCE
        if settled:
            break
    for a in range(size):
        for b in range(a + 1, size):
            if values[b] > values[a]:
                values[a], values[b] = values[b], values[a]
                for i in range(size):
                    vectors[i, a], vectors[i, b] = vectors[i, b], vectors[i, a]


@vector_kernel
def invert(source: Square, matrix: Square) -> tuple[float, float]:
    """Set `matrix` to the inverse of a positive definite `source`, which may be the same array.

    Returns about how much that magnifies rounding, or infinity for a failure; and ln det.
    """
    size, growth, log_det = len(matrix), 0.0, 0.0
    # The pivot's row, and j times it, as real numbers: subtracting those vectorises.
    real, scratch = matrix.view(np.float64), np.empty((3, 2 * size))
    diagonal, row, turned = scratch[0], scratch[1], scratch[2]
    for a in range(size):
        diagonal[a] = source[a, a].real
        for b in range(size):
            matrix[a, b] = source[a, b]
    for a in range(size):
        pivot = matrix[a, a].real
        if not pivot > 0:
            return math.inf, 0.0
        log_det += math.log(pivot)
        matrix[a, a], reciprocal = 1.0, 1 / pivot
        for i in range(size):
            matrix[a, i] = entry = complex(
                reciprocal * matrix[a, i].real, reciprocal * matrix[a, i].imag
            )
            row[2 * i], row[2 * i + 1] = entry.real, entry.imag
            turned[2 * i], turned[2 * i + 1] = -entry.imag, entry.real
        for b in range(size):
            if b != a:
                factor, matrix[b, a] = matrix[b, a], 0j
                for i in range(2 * size):
                    real[b, i] -= factor.real * row[i] + factor.imag * turned[i]
    for a in range(size):
        growth = max(growth, diagonal[a] * matrix[a, a].real)
    return growth, log_det
