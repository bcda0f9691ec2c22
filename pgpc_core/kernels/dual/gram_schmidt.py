"""Gram-Schmidt, twice over. Unlike Householder's, its error in each entry is relative to the others
in that column, so prices many decades apart cost no accuracy."""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes
from ..compile import vector_kernel


@vector_kernel
def project_out(vectors: Annotated[Complexes, "link vector entry"], count: int) -> None:
    """Make the first `count` vectors orthonormal, and the others orthogonal to those.

    A vector of zeros stays as it is, and so serves as padding.
    """
    links, height, width = vectors.shape
    # Real and imaginary parts are held apart, so that the loops vectorise.
    basis, real, imag = np.empty((count, 2, width)), np.empty(width), np.empty(width)
    for link in range(links):
        for a in range(height):
            for i in range(width):
                real[i], imag[i] = vectors[link, a, i].real, vectors[link, a, i].imag
            for _ in range(2):
                for b in range(min(a, count)):
                    along = across = 0.0
                    for i in range(width):
                        along += basis[b, 0, i] * real[i] + basis[b, 1, i] * imag[i]
                        across += basis[b, 0, i] * imag[i] - basis[b, 1, i] * real[i]
                    for i in range(width):
                        real[i] -= along * basis[b, 0, i] - across * basis[b, 1, i]
                        imag[i] -= along * basis[b, 1, i] + across * basis[b, 0, i]
            scale = 1.0
            if a < count:
                norm = 0.0
                for i in range(width):
                    norm += real[i] ** 2 + imag[i] ** 2
                scale = 1 / math.sqrt(norm) if norm > 0 else 0.0
                for i in range(width):
                    basis[a, 0, i], basis[a, 1, i] = scale * real[i], scale * imag[i]
            for i in range(width):
                vectors[link, a, i] = complex(scale * real[i], scale * imag[i])
