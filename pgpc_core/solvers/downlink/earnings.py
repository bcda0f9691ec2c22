"""What sets of zero-forced users earn on one subband, at given prices.

With M = H D^-1 H^H, a user's gains in a set are the inverse eigenvalues of its block of the inverse
of that set's part of M. A further user changes that inverse by the Schur complement of the set.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...link import Layers
from ...settings import Scheduling


class Earnings(NamedTuple):
    own: Floats
    """Of each set, shape (sets,)."""
    joint: Floats
    """Of each set with each candidate added, shape (sets, candidates)."""
    alone: Floats
    """The candidate's own part of that. No larger set gives it more."""


@dataclass(frozen=True, slots=True)
class Subband:
    directions: Complexes
    """Each user's modes, as unit rows or zeros; shape (subcarriers, users, modes, elements)."""
    amplitudes: Floats
    """Shape (subcarriers, users, modes)."""
    weights: Floats
    """On each user's rate on one subcarrier."""
    layers: Layers
    loading: float
    """Added to M's diagonal, so that any set has an inverse. It can only raise a gain."""
    discount: float
    """Taken off each gain again, as a share of the user's best. A bound takes none."""

    def earnings(self, sets: Indices) -> Earnings:
        """For sets of one size, shape (sets, members). A member is no candidate: it earns -inf."""
        (count, users, modes, _), (many, size) = self.directions.shape, sets.shape
        identity, everyone = (
            np.eye(modes, dtype=np.complex128) * (1 + self.loading),
            np.arange(users),
        )
        if not size:
            gains = np.broadcast_to(identity, (count, many, users, modes, modes))
            alone = self._earned(gains, everyone[None])
            return Earnings(np.zeros(many), alone, alone)
        distinct, places = np.unique(sets, return_inverse=True)
        members = self.directions[:, distinct].reshape(count, distinct.size * modes, -1)
        cross = members @ self.directions.reshape(count, users * modes, -1).conj().mT
        rows = (places.reshape(many, size, 1) * modes + np.arange(modes)).reshape(many, -1)
        columns = (sets[..., None] * modes + np.arange(modes)).reshape(many, 1, -1)
        gram = cross[:, rows[..., None], columns]
        np.einsum("...ii->...i", gram)[:] = 1 + self.loading
        root = np.asarray(np.linalg.inv(np.linalg.cholesky(gram)), np.complex128)
        within = root @ cross[:, rows]

        parts = within.reshape(count, many, -1, users, modes).transpose(0, 1, 3, 4, 2)
        schur = identity - _times(parts.conj(), parts.mT)
        is_member = (sets[..., None] == everyone).any(axis=1)
        schur[:, is_member] = identity
        blocks = root.reshape(count, many, -1, size, modes).transpose(0, 1, 3, 4, 2)
        costs = _times(blocks.conj(), blocks.mT)
        # By member, and then by candidate.
        pulls = (root.conj().mT @ within).reshape(count, many, size, modes, users, modes)
        pulls = pulls.swapaxes(3, 4)
        raised = _times(_times(pulls, _inverse(schur)[:, :, None]), pulls.conj().mT)
        others = self._earned(_inverse(costs[:, :, :, None] + raised), sets[..., None]).sum(axis=1)
        alone = np.where(is_member, -np.inf, self._earned(schur, everyone[None]))
        return Earnings(self._earned(_inverse(costs), sets).sum(axis=1), others + alone, alone)

    def _earned(self, gains: Complexes, users: Indices) -> Floats:
        """Weighted rate less cost, by water-filling, summed over the subcarriers."""
        amplitudes, weights = self.amplitudes[:, users], self.weights[users]
        sigma = _eigenvalues(gains * amplitudes[..., None] * amplitudes[..., None, :])
        sigma = sigma[..., : self.layers.max_count] - self.discount * amplitudes[..., :1] ** 2
        levels = np.maximum(sigma * weights[..., None], 1.0)
        snrs = np.minimum(levels - 1, self.layers.max_snr)
        return np.asarray(weights * (np.log1p(snrs) - snrs / levels).sum(axis=(0, -1)), np.float64)


def subbands_of(
    rows: Complexes, weights: Floats, layers: Layers, size: int, *, is_crowded: bool
) -> list[Subband]:
    """From the priced rows, of shape (subcarriers, users, rows, elements).

    `is_crowded` says that a set may have more rows than the array has dimensions.
    """
    if rows.shape[2] > 1:
        rows = np.linalg.eigh(rows @ rows.conj().mT)[1][..., ::-1].conj().mT @ rows
    amplitudes = np.linalg.norm(rows, axis=3)
    amplitudes *= amplitudes > Scheduling.WEAKEST_MODE * amplitudes[..., :1]
    directions = rows / np.where(amplitudes > 0, amplitudes, np.inf)[..., None]
    loading = Scheduling.CROWDED_LOADING if is_crowded and rows.shape[2] > 1 else Scheduling.LOADING
    parts = (slice(first, first + size) for first in range(0, len(rows), size))
    each = weights / len(rows)
    return [Subband(directions[k], amplitudes[k], each, layers, loading, 0.0) for k in parts]


# LAPACK and BLAS take a microsecond for each tiny matrix, which would be most of the search.


def _times(left: Complexes, right: Complexes) -> Complexes:
    if left.shape[-1] > 2:
        return left @ right
    first = left[..., :1] * right[..., :1, :]
    return first if left.shape[-1] == 1 else first + left[..., 1:] * right[..., 1:, :]


def _inverse(hermitian: Complexes) -> Complexes:
    if hermitian.shape[-1] > 2:
        return np.asarray(np.linalg.inv(hermitian), np.complex128)
    if hermitian.shape[-1] == 1:
        return 1 / hermitian
    adjugate = hermitian[..., ::-1, ::-1].mT * np.array([[1, -1], [-1, 1]])
    return np.asarray(adjugate / _determinant(hermitian)[..., None, None])


def _determinant(hermitian: Complexes) -> Floats:
    product = hermitian[..., 0, 0] * hermitian[..., 1, 1]
    return (product - hermitian[..., 0, 1] * hermitian[..., 1, 0]).real


def _eigenvalues(hermitian: Complexes) -> Floats:
    """Falling."""
    if hermitian.shape[-1] > 2:
        return np.asarray(np.linalg.eigvalsh(hermitian)[..., ::-1], np.float64)
    if hermitian.shape[-1] == 1:
        return hermitian[..., 0].real
    first, second = hermitian[..., 0, 0].real, hermitian[..., 1, 1].real
    top = (first + second) / 2 + np.hypot((first - second) / 2, abs(hermitian[..., 0, 1]))
    return np.stack([top, _determinant(hermitian) / np.where(top > 0, top, 1.0)], axis=-1)
