"""Many small inverses. LAPACK would spend most of its time on each call, and on pivoting."""

from typing import Annotated

import numpy as np

from ...arrays import Complexes
from ..compile import vector_kernel


@vector_kernel
def invert_each(matrices: Annotated[Complexes, "matrix row row"]) -> bool:
    """In place. Returns whether all were positive definite, which they must be."""
    count, size, _ = matrices.shape
    # Real and imaginary parts are held apart, so that the loops vectorise.
    real, imag = np.empty((size, size)), np.empty((size, size))
    pivot_real, pivot_imag = np.empty(size), np.empty(size)
    for k in range(count):
        for a in range(size):
            for b in range(size):
                real[a, b], imag[a, b] = matrices[k, a, b].real, matrices[k, a, b].imag
        for p in range(size):
            if not real[p, p] > 0:
                return False
            scale = 1 / real[p, p]
            real[p, p], imag[p, p] = 1.0, 0.0
            for b in range(size):
                pivot_real[b], pivot_imag[b] = scale * real[p, b], scale * imag[p, b]
            for a in range(size):
                along, across = real[a, p], imag[a, p]
                real[a, p] = imag[a, p] = 0.0
                for b in range(size):
                    real[a, b] -= along * pivot_real[b] - across * pivot_imag[b]
                    imag[a, b] -= along * pivot_imag[b] + across * pivot_real[b]
            for b in range(size):
                real[p, b], imag[p, b] = pivot_real[b], pivot_imag[b]
        for a in range(size):
            for b in range(size):
                matrices[k, a, b] = complex(real[a, b], imag[a, b])
    return True
