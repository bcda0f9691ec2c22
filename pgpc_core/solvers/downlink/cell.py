"""The users' channels, and the rates that any precoder earns on them."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...linalg import powers_of, row_powers, squared_singular_values
from ...link import Layers
from ..dual.price_space import Mask


@dataclass(frozen=True, slots=True)
class Cell:
    rows: Complexes
    """Over the noise, times the root of the subcarriers; shape (subcarriers, rx, tx)."""
    sizes: Indices
    snr_gap: float
    layers: Layers

    @property
    def owners(self) -> Indices:
        """Each row's user."""
        return np.arange(self.sizes.size).repeat(self.sizes)

    @property
    def is_real(self) -> Mask:
        """Which rows of `by_user` are no padding; shape (users, the most antennas)."""
        return np.asarray(np.arange(self.sizes.max()) < self.sizes[:, None])

    def rows_of(self, users: Indices) -> Indices:
        owners = self.owners
        return np.concatenate([np.flatnonzero(owners == user) for user in users])

    def only(self, users: Indices) -> "Cell":
        if users.size == self.sizes.size and (np.diff(users) > 0).all():
            return self
        return replace(self, rows=self.rows[:, self.rows_of(users)], sizes=self.sizes[users])

    def by_user(self, rows: Complexes) -> Complexes:
        """From (subcarriers, rx, n) to (subcarriers, users, the most antennas, n), with zeros."""
        is_real = self.is_real
        if is_real.all():
            return rows.reshape(len(rows), *is_real.shape, rows.shape[2])
        padded = np.zeros((len(rows), *is_real.shape, rows.shape[2]), np.complex128)
        padded[:, is_real] = rows
        return padded

    def whitened(self, precoder: Complexes) -> tuple[Complexes, Complexes]:
        """Each user's filter W that whitens its noise and interference, and W H F / snr_gap^1/2.

        The precoder has as many columns for each user.
        """
        users = np.arange(self.sizes.size)
        received = self.by_user(self.rows @ precoder)
        count, _, height, _ = received.shape
        received = received.reshape(count, users.size, height, users.size, -1)
        signals = received[:, users, :, users].swapaxes(0, 1) / self.snr_gap**0.5
        received[:, users, :, users] = 0
        leaks = received.reshape(count, users.size, height, -1)
        if height == 1:
            filters = np.asarray((1 + row_powers(leaks)[..., None]) ** -0.5, np.complex128)
            return filters, filters * signals
        identity = np.broadcast_to(np.eye(height), (count, users.size, height, height))
        triangle = np.linalg.qr(np.concatenate([leaks.conj().mT, identity], axis=2), mode="r")
        filters = np.asarray(np.linalg.inv(np.asarray(triangle).conj().mT), np.complex128)
        return filters, filters @ signals

    def snrs(self, precoder: Complexes) -> Floats:
        """Over the SNR gap, and falling; shape (subcarriers, users, layers)."""
        if not precoder.size:
            return np.zeros((len(precoder), self.sizes.size, 1))
        if precoder.shape[2] == self.rows.shape[1] == self.sizes.size:
            heard = powers_of(self.rows @ precoder)
            diagonal = np.einsum("kuu->ku", heard)
            wanted, diagonal[:] = diagonal / self.snr_gap, 0
            return np.asarray((wanted / (1 + heard.sum(axis=2)))[..., None], np.float64)
        signals = self.whitened(precoder)[1]
        if min(signals.shape[2:]) <= 1:
            return np.asarray((abs(signals) ** 2).sum(axis=(2, 3))[..., None], np.float64)
        return squared_singular_values(signals)

    def rates(self, precoder: Complexes) -> Floats:
        return np.asarray(self.layers.rates(self.snrs(precoder)).mean(axis=0), np.float64)


def columns_by_user(precoder: Complexes, users: int) -> Complexes:
    """Shape (subcarriers, tx, users, streams)."""
    return precoder.reshape(*precoder.shape[:2], users, precoder.shape[2] // users)


def padded_columns(precoder: Complexes, owners: Indices, users: int) -> Complexes:
    """The same, from columns with these rising owners."""
    places = np.arange(owners.size) - np.searchsorted(owners, owners)
    padded = np.zeros((*precoder.shape[:2], users, places.max(initial=0) + 1), np.complex128)
    padded[:, :, owners, places] = precoder
    return padded
