"""Singular values by one-sided Jacobi rotations.

A matrix is held as rows[row, part, column], real parts then imaginary, so that loops vectorise.
Rotating its rows changes no rate, so a solver keeps the rotated matrix and each decomposition
starts from the last. Nothing is squared, so weak modes keep their accuracy beside strong ones.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Floats
from ..compile import kernel, vector_kernel
from ..settings import SVD_MAX_SWEEPS, SVD_TOLERANCE
from ..shapes import Matrices, SplitMatrices


@kernel
def split(matrices: Matrices, scale: float) -> SplitMatrices:
    """Scaled matrices, shape (count, rows, columns), in the form that `orthogonalise` takes."""
    count, height, width = matrices.shape
    rows = np.empty((count, height, 2, width))
    for k in range(count):
        for a in range(height):
            for i in range(width):
                rows[k, a, 0, i] = scale * matrices[k, a, i].real
                rows[k, a, 1, i] = scale * matrices[k, a, i].imag
    return rows


@vector_kernel
def orthogonalise(
    rows: Annotated[Floats, "row part column"],
    weights: Annotated[Floats, "column"],
    norms: Annotated[Floats, "row"],
) -> None:
    """Rotate the rows until they are orthogonal under `weights`, and set their squared norms.

    The norms are then the eigenvalues of A diag(weights) A^H. Those far below 1, the noise,
    are found to an absolute accuracy only.
    """
    height, _, width = rows.shape
    settled = False
    for sweep in range(SVD_MAX_SWEEPS + 1):
        for a in range(height):
            norm = 0.0
            for i in range(width):
                norm += weights[i] * (rows[a, 0, i] ** 2 + rows[a, 1, i] ** 2)
            norms[a] = norm
        if settled or sweep == SVD_MAX_SWEEPS:
            return
        settled = True
        for a in range(height - 1):
            for b in range(a + 1, height):
                real = imag = 0.0
                for i in range(width):
                    ar, ai, br, bi = rows[a, 0, i], rows[a, 1, i], rows[b, 0, i], rows[b, 1, i]
                    real += weights[i] * (ar * br + ai * bi)
                    imag += weights[i] * (ai * br - ar * bi)
                overlap = real * real + imag * imag
                scale = max(norms[a], 1.0) * max(norms[b], 1.0)
                if not overlap > SVD_TOLERANCE**2 * scale:
                    continue
                half_gap = (norms[a] - norms[b]) / 2
                root = math.sqrt(half_gap * half_gap + overlap)
                # The tangent of the angle, over the size of the inner product.
                slope = 1 / (half_gap + (root if half_gap >= 0 else -root))
                cosine = 1 / math.sqrt(1 + slope * slope * overlap)
                sr, si = cosine * slope * real, cosine * slope * imag
                for i in range(width):
                    ar, ai, br, bi = rows[a, 0, i], rows[a, 1, i], rows[b, 0, i], rows[b, 1, i]
                    rows[a, 0, i] = cosine * ar + sr * br - si * bi
                    rows[a, 1, i] = cosine * ai + sr * bi + si * br
                    rows[b, 0, i] = cosine * br - sr * ar - si * ai
                    rows[b, 1, i] = cosine * bi - sr * ai + si * ar
                norms[a] += slope * overlap
                norms[b] -= slope * overlap
                # Convergence is quadratic: turns this small leave nothing for another sweep.
                if max(slope * slope, 1 / scale) * overlap > SVD_TOLERANCE:
                    settled = False
