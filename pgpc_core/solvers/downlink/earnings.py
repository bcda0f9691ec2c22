"""What sets of zero-forced users earn on one subband, at given prices.

With M = H D^-1 H^H, a user's gains in a set are the inverse eigenvalues of its block of the inverse
of that set's part of M. A further user changes that inverse by the Schur complement of the set.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Complexes, Floats, Indices
from ...kernels.downlink.earnings import earn
from ...link import Layers
from ...settings import Scheduling
from .serving import Scheduling as Choosing


class Earnings(NamedTuple):
    own: Floats
    """Of each set, shape (sets,)."""
    joint: Floats
    """Of each set with each candidate added, shape (sets, candidates)."""
    alone: Floats
    """The candidate's own part of that. No larger set gives it more."""


class Gram:
    """The conjugate of M, which has the same gains. A user's rows are found when first needed."""

    def __init__(self, rows: Complexes, by_strength: Indices, at_once: int) -> None:
        """Each user's modes are orthogonal; shape (subcarriers, users, modes, elements)."""
        self._rows, self._by_strength, self._at_once = rows, by_strength, at_once
        count, users, modes, _ = rows.shape
        self._slots = np.full(users, -1)
        self._known = np.empty((count, 0, modes, users, modes), np.complex128)

    def with_slots(self, sets: Indices) -> tuple[Complexes, Indices]:
        """The rows that are known, of shape (subcarriers, slots, modes, users, modes), and the
        slots of these users among them."""
        if (self._slots[sets] < 0).any():
            # One wide product costs less than several narrow ones.
            likely = self._by_strength[self._slots[self._by_strength] < 0][: self._at_once]
            new = np.union1d(likely, sets[self._slots[sets] < 0])
            self._slots[new] = self._known.shape[1] + np.arange(new.size)
            count, users, modes, elements = self._rows.shape
            some = self._rows[:, new].reshape(count, -1, elements).conj()
            products = some @ self._rows.reshape(count, -1, elements).mT
            products = products.reshape(count, -1, modes, users, modes)
            self._known = np.concatenate([self._known, products], axis=1)
        return self._known, self._slots[sets]


@dataclass(frozen=True, slots=True)
class Subband:
    gram: Gram
    factors: Floats
    """That give M a unit diagonal, or zero for no mode; shape (subcarriers, modes, users)."""
    gains: Floats
    """In the same layout, and falling by mode."""
    weights: Floats
    """On each user's rate on one subcarrier."""
    layers: Layers
    loading: float
    """Added to M's unit diagonal, so that any set has an inverse. It can only raise a gain."""
    discount: float = 0.0
    """Taken off each gain again, as a share of the user's best. A bound takes none."""

    def earnings(self, sets: Indices, *, is_dropping: bool = False) -> Earnings:
        """For sets of one size, shape (sets, members). A member is no candidate: it earns -inf.

        If `is_dropping`, they are for the one set without each of its members in turn.
        """
        gram, slots = self.gram.with_slots(sets)
        if self.gains.shape[1] > 2:
            return self._of_many_modes(gram, sets, slots, is_dropping)
        cap, most = self.layers
        terms = self.loading, self.discount, cap, 0.0 if most == 1 else cap
        scales = self.factors, self.gains
        others, alone = earn(gram, scales, self.weights, terms, (sets, slots), is_dropping)
        results = np.arange(len(alone))[:, None]
        alone[results, sets] = -np.inf
        return Earnings(others[results, sets[:, :1]].sum(axis=1), others + alone, alone)

    def _of_many_modes(
        self, gram: Complexes, sets: Indices, slots: Indices, is_dropping: bool
    ) -> Earnings:
        """The kernel has closed forms for two modes at most."""
        (count, modes, users), everyone = self.gains.shape, np.arange(self.weights.size)
        is_member = (sets[..., None] == everyone).any(axis=1)
        if is_dropping:
            kept = np.array(list(combinations(range(sets.size), sets.size - 1))[::-1], np.int64)
            sets, slots, is_member = sets[0, kept], slots[0, kept], is_member.repeat(sets.size, 0)
        (many, size), factors = sets.shape, self.factors.mT.reshape(count, -1)
        rows, columns = (
            _rows_of(each, modes).reshape(many, size * modes) for each in (slots, sets)
        )
        cross = (
            gram.reshape(count, -1, users * modes)[:, rows]
            * factors[:, columns, None]
            * factors[:, None, None]
        )
        among = np.take_along_axis(cross, columns[None, :, None], axis=3)
        np.einsum("...ii->...i", among)[:] = 1 + self.loading
        root = np.linalg.inv(np.linalg.cholesky(among))
        within, identity = root @ cross, (1 + self.loading) * np.eye(modes)

        parts = within.reshape(count, many, size * modes, users, modes).transpose(0, 1, 3, 4, 2)
        schur = identity - parts.conj() @ parts.mT
        schur[:, is_member] = identity
        blocks = root.reshape(count, many, size * modes, size, modes).transpose(0, 1, 3, 4, 2)
        costs = blocks.conj() @ blocks.mT
        # By member, and then by candidate.
        pulls = (root.conj().mT @ within).reshape(count, many, size, modes, users, modes)
        pulls = pulls.swapaxes(3, 4)
        raised = costs[:, :, :, None] + pulls @ np.linalg.inv(schur)[:, :, None] @ pulls.conj().mT
        others = self._earned(np.linalg.inv(raised), sets[..., None]).sum(axis=1)
        alone = np.where(is_member, -np.inf, self._earned(schur, everyone[None]))
        return Earnings(self._earned(np.linalg.inv(costs), sets).sum(axis=1), others + alone, alone)

    def _earned(self, blocks: NDArray[np.inexact], users: Indices) -> Floats:
        """Weighted rate less cost, by water-filling, summed over the subcarriers."""
        roots, weights = np.sqrt(self.gains.mT[:, users]), self.weights[users]
        sigma = np.linalg.eigvalsh(blocks * roots[..., None] * roots[..., None, :])[..., ::-1]
        sigma = sigma[..., : self.layers.max_count] - self.discount * roots[..., :1] ** 2
        levels = np.maximum(sigma * weights[..., None], 1.0)
        snrs = np.minimum(levels - 1, self.layers.max_snr)
        return np.asarray(weights * (np.log1p(snrs) - snrs / levels).sum(axis=(0, -1)), np.float64)


def subbands_of(
    rows: Complexes, weights: Floats, layers: Layers, scheduling: Choosing, dimensions: int
) -> list[Subband]:
    """From the priced rows, of shape (subcarriers, users, rows, elements)."""
    (count, _, modes, _), (most, size) = rows.shape, scheduling
    if modes > 1:
        rows = np.linalg.eigh(rows @ rows.conj().mT)[1][..., ::-1].conj().mT @ rows
    gains = np.vecdot(rows, rows).real.mT.copy()
    gains *= gains > Scheduling.WEAKEST_MODE**2 * gains[:, :1]
    factors = 1 / np.sqrt(np.where(gains > 0, gains, np.inf))
    is_crowded = modes > 1 and most * modes > dimensions
    loading = Scheduling.CROWDED_LOADING if is_crowded else Scheduling.LOADING
    weights = weights / count
    strengths = weights * np.log(np.maximum(weights * gains, 1)).sum(axis=1)

    def subband(k: slice) -> Subband:
        gram = Gram(rows[k], np.argsort(-strengths[k].sum(axis=0)), most + most // 2)
        return Subband(gram, factors[k], gains[k], weights, layers, loading)

    return [subband(slice(first, first + size)) for first in range(0, count, size)]


def _rows_of(users: Indices, modes: int) -> Indices:
    return users[..., None] * modes + np.arange(modes)
