"""Small Hermitian matrices, for which a call to LAPACK would cost more than the work."""

import math
from typing import Annotated

import numpy as np

from ..arrays import Complexes, Floats
from .compile import vector_kernel

Square = Annotated[Complexes, "row row"]

MAX_SWEEPS = 30
DIAGONAL = 1e-15


@vector_kernel
def diagonalise(matrix: Square, vectors: Square, values: Annotated[Floats, "row"]) -> None:
    """Two-sided Jacobi rotations, which turn the columns of `vectors` too. The values fall."""
    size, trace = values.size, 0.0
    for a in range(size):
        values[a] = matrix[a, a].real
        trace += values[a]
    negligible = (DIAGONAL * trace / size) ** 2
    for _ in range(MAX_SWEEPS):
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
                settled &= slope * slope * overlap < DIAGONAL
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
    diagonal = np.empty(size)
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
            matrix[a, i] = complex(reciprocal * matrix[a, i].real, reciprocal * matrix[a, i].imag)
        for b in range(size):
            if b != a:
                factor, matrix[b, a] = matrix[b, a], 0j
                for i in range(size):
                    matrix[b, i] -= factor * matrix[a, i]
    for a in range(size):
        growth = max(growth, diagonal[a] * matrix[a, a].real)
    return growth, log_det
