"""Noise that differs by receive antenna, and interference, both whitened away."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Complexes, Floats
from ..correlation import hermitian_part, semidefinite_spectrum
from ..errors import InvalidProblemError

_PATH = ("channel", "interference")


def checked_interference(values: ArrayLike | None, h: Complexes, per: str) -> Complexes | None:
    """Returns a root Z with Z Z^H the covariance, of shape (1 or one for each, rx, rx)."""
    if values is None:
        return None
    matrices, rx = checks.amplitudes(values, _PATH), h.shape[-2]
    if matrices.shape not in ((rx, rx), (*h.shape[-3:-2], rx, rx)):
        raise InvalidProblemError(
            _PATH,
            f"Give a {rx} x {rx} covariance, with a row for each receive antenna, or one for each "
            f"{per}.",
        )
    roots = []
    for k, matrix in enumerate(matrices.reshape(-1, rx, rx)):
        path = (*_PATH, k) if matrices.ndim == 3 else _PATH
        variances, normalised = hermitian_part(matrix, rx, path)
        spectrum, vectors = semidefinite_spectrum(normalised, path)
        roots.append(np.sqrt(variances)[:, None] * vectors * np.sqrt(spectrum))
    return np.array(roots)


def noise_for_each(noise: Floats, count: int, what: str) -> Floats:
    if noise.size != count:
        raise InvalidProblemError(
            ("noise_power",), f"Give one noise power, or one for each of the {count} {what}."
        )
    return noise


def whitened(h: Complexes, noise: Floats | float, interference: Complexes | None) -> Complexes:
    """The channel with the same rates under white noise of power 1."""
    if not isinstance(noise, float):
        noise = noise_for_each(noise, h.shape[-2], "receive antennas")[:, None]
    h = h / np.sqrt(noise)
    if interference is None:
        return h
    directions, amplitudes, _ = np.linalg.svd(interference / np.sqrt(noise))
    filters = directions.conj().mT / np.hypot(1, amplitudes)[..., None]
    return np.asarray((filters if len(filters) > 1 else filters[0]) @ h, np.complex128)


def whitening_filters(rx: int, noise: Floats | float, interference: Complexes | None) -> Complexes:
    """What `whitened` multiplies by, shape (rx, rx) or (subcarriers, rx, rx)."""
    return whitened(np.eye(rx, dtype=np.complex128), noise, interference)
