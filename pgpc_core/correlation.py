"""The correlation between the antennas at one end of a link."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Complexes, Floats
from .errors import InvalidProblemError, Path
from .linalg import squared_singular_values

# Enough for a matrix typed to three decimals.
_ROUNDING = 1e-3


class Correlation:
    """Held as variances and a matrix of unit diagonal. A matrix is built only when it is used.

    Args:
        value: None, a Hermitian positive semidefinite matrix, or r for the entries r^|i - j|.
    """

    def __init__(self, value: ArrayLike | None, size: int, path: Path) -> None:
        self.size = size
        self._exponential = 0.0
        self._spectrum: tuple[Floats, Complexes] | None = None
        self.variances: Floats | float = 1.0
        if isinstance(value, int | float | np.number):
            self._exponential = checks.number(value, (*path, "exponential"), -1.0, 1.0)
        elif value is not None:
            self.variances, normalised = hermitian_part(checks.amplitudes(value, path), size, path)
            if np.count_nonzero(normalised) > np.count_nonzero(normalised.diagonal()):
                self._spectrum = semidefinite_spectrum(normalised, path)
        self.is_diagonal = self._spectrum is None and (self._exponential == 0 or size == 1)
        is_even = isinstance(self.variances, float) or bool(np.ptp(self.variances) == 0)
        self.is_white = self.is_diagonal and is_even

    @cached_property
    def root(self) -> Complexes:
        """M with M^H M the correlation. The Hermitian root is unique, so seeded draws are too."""
        values, vectors = self._spectrum or self._exponential_spectrum()
        root = (vectors * np.sqrt(values)) @ vectors.conj().T * np.sqrt(self.variances)
        return np.asarray(root, np.complex128)

    @property
    def effective_size(self) -> float:
        """How many independent antennas these are worth: tr(C)^2 / tr(C^2)."""
        if self._spectrum is None:
            lags = np.arange(1, self.size)
            overlap = 2 * (self.size - lags) @ self._exponential ** (2 * lags)
            variances = np.broadcast_to(self.variances, self.size)
            total, squares = variances.sum(), variances @ variances + overlap
        else:
            values = squared_singular_values(self.root)
            total, squares = values.sum(), values @ values
        return float(total**2 / squares) if squares else 0.0

    def _exponential_spectrum(self) -> tuple[Floats, Complexes]:
        indices = np.arange(self.size)
        return semidefinite_spectrum(self._exponential ** abs(indices[:, None] - indices), ())


def hermitian_part(matrix: Complexes, size: int, path: Path) -> tuple[Floats, Complexes]:
    if matrix.shape != (size, size):
        raise InvalidProblemError(
            path, f"Give a {size} x {size} matrix, with a row and a column for each antenna."
        )
    variances = matrix.diagonal().real.copy()
    if variances.min() < 0:
        raise InvalidProblemError(
            path,
            f"The matrix is not positive semidefinite: diagonal entry {variances.argmin()} is "
            "negative. Give linear values.",
        )
    deviations = np.sqrt(np.maximum(variances, 1e-30 * (variances.max() or 1.0)))
    normalised = matrix / deviations / deviations[:, None]
    asymmetry = abs(normalised - normalised.conj().T)
    if asymmetry.max() > 2 * _ROUNDING:
        i, j = checks.index_of(int(asymmetry.argmax()), asymmetry.shape)
        raise InvalidProblemError(
            path,
            f"The matrix is not Hermitian: entry [{i}][{j}] is {matrix[i, j]:.4g}, and [{j}][{i}] "
            f"is {matrix[j, i]:.4g}. Make each the conjugate of the other.",
        )
    return variances, (normalised + normalised.conj().T) / 2


def semidefinite_spectrum(normalised: Floats | Complexes, path: Path) -> tuple[Floats, Complexes]:
    values, vectors = np.linalg.eigh(normalised)
    if values[0] < -_ROUNDING * math.sqrt(len(values)):
        raise InvalidProblemError(
            path,
            "The matrix is not positive semidefinite: scaled to a unit diagonal, it has the "
            f"eigenvalue {values[0]:.3g}. Check its entries, or give them to more digits.",
        )
    # At high SNR even a rounding error would count as a stream, or as interference.
    return np.where(values > 1e-15 * len(values) * values[-1], values, 0.0), vectors
