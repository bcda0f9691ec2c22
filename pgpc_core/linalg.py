"""Small pieces of linear algebra that solvers, channels and simulation share."""

from typing import cast

import numpy as np

from .arrays import Complexes, Floats


def squared_singular_values(matrix: Complexes) -> Floats:
    return np.asarray(np.linalg.svd(matrix, compute_uv=False) ** 2, np.float64)


def thin_svd(matrix: Complexes) -> tuple[Complexes, Floats, Complexes]:
    return cast("tuple[Complexes, Floats, Complexes]", np.linalg.svd(matrix, full_matrices=False))


def log_det(received: Complexes) -> float:
    """ln det(I + A A^H), accurate at any SNR."""
    return float(np.log1p(squared_singular_values(received)).sum())


def at_most_square(matrices: Complexes) -> Complexes:
    """A tall matrix has the rates of its triangular factor."""
    if matrices.shape[1] <= matrices.shape[2]:
        return matrices
    return np.ascontiguousarray(np.linalg.qr(matrices, mode="r"), np.complex128)


def powers_of(amplitudes: Complexes) -> Floats:
    """|x|^2, entry by entry, with no square root on the way."""
    powers: Floats = amplitudes.real**2 + amplitudes.imag**2
    return powers


def row_powers(matrix: Complexes) -> Floats:
    if matrix.dtype != np.complex128 or not matrix.flags.c_contiguous:
        return np.asarray(powers_of(matrix).sum(axis=-1))
    parts = matrix.view(np.float64)
    return np.asarray(np.einsum("...i,...i->...", parts, parts))
