"""Small pieces of linear algebra that solvers, channels and simulation share."""

import numpy as np

from .arrays import Complexes, Floats


def precoder_for(powers: Floats, precoder: Complexes | None) -> Complexes:
    """A solution's precoder, spelt out if its signals are independent."""
    return np.diag(np.sqrt(powers).astype(np.complex128)) if precoder is None else precoder


def squared_singular_values(matrix: Complexes) -> Floats:
    return np.asarray(np.linalg.svd(matrix, compute_uv=False) ** 2, np.float64)


def log_det(received: Complexes) -> float:
    """ln det(I + A A^H), accurate at any SNR."""
    return float(np.log1p(squared_singular_values(received)).sum())


def at_most_square(matrices: Complexes) -> Complexes:
    """A tall matrix has the rates of its triangular factor."""
    if matrices.shape[1] <= matrices.shape[2]:
        return matrices
    return np.ascontiguousarray(np.linalg.qr(matrices, mode="r"), np.complex128)


def row_powers(matrix: Complexes) -> Floats:
    powers: Floats = (matrix.real**2 + matrix.imag**2).sum(axis=-1)
    return powers
