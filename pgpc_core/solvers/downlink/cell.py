"""The users' channels, and the rates that any precoder earns on them."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Complexes, Floats, Indices
from ...linalg import powers_of, row_powers, squared_singular_values
from ...link import Layers
from ..dual.price_space import Mask


class Sites(NamedTuple):
    """Where each antenna is a site that precodes on its own, and a beam holds roots of powers."""

    gains: Floats
    """Over the noise, shape (users, sites)."""
    is_serving: Mask
    pilots: Indices
    """Only users who share one hear each other's beams. The rest is in the errors."""

    @property
    def shares_pilot(self) -> Mask:
        return np.asarray(self.pilots == self.pilots[:, None])

    def only(self, users: Indices) -> "Sites":
        return Sites(self.gains[users], self.is_serving[users], self.pilots[users])


@dataclass(frozen=True, slots=True)
class Cell:
    rows: Complexes
    """Over the noise, times the root of the subcarriers; shape (subcarriers, rx, tx)."""
    sizes: Indices
    snr_gap: float
    layers: Layers
    errors: Floats | None = None
    """The variance of each entry of `rows`, shape (subcarriers or 1, rx, tx)."""
    priorities: Floats | None = None
    """Where a place holds another user on each subband: the factor on its rate, which is that
    user's weight; shape (subcarriers, users)."""
    sites: Sites | None = None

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
        if users.size == self.sizes.size and (users[1:] > users[:-1]).all():
            return self
        rows, errors, priorities = self.rows_of(users), self.errors, self.priorities
        return replace(
            self,
            rows=self.rows[:, rows],
            sizes=self.sizes[users],
            errors=None if errors is None else errors[:, rows],
            priorities=None if priorities is None else priorities[:, users],
            sites=self.sites and self.sites.only(users),
        )

    def seated(self, seats: Indices, weights: Floats) -> "Cell":
        """With the user seats[k, j] in place j of subcarrier k, or nobody for -1."""
        count, sizes = len(self.rows), self.sizes[seats] * (seats >= 0)
        offsets, firsts = np.arange(sizes.max()), self.sizes.cumsum() - self.sizes
        is_real = (offsets < sizes[..., None]).reshape(count, -1, 1)
        rows = (firsts[seats, None] + offsets).reshape(count, -1) * is_real[..., 0]

        def taken(each: NDArray[Any]) -> NDArray[Any]:
            return np.where(is_real, each[np.arange(len(each))[:, None], rows], 0)

        heights, errors = np.full(seats.shape[1], offsets.size), self.errors
        errors = None if errors is None else taken(errors)
        return Cell(taken(self.rows), heights, self.snr_gap, self.layers, errors, weights[seats])

    def noise_of(self, powers: Floats) -> Floats:
        """On each row, with what the error makes of these powers, of shape (subcarriers, tx)."""
        assert self.errors is not None
        return 1 + (self.errors @ powers[..., None])[..., 0]

    def noise(self, precoder: Complexes) -> Floats:
        return self.noise_of(row_powers(precoder))

    def error_prices(self, losses: Floats) -> Floats:
        """Of each antenna's power, from what each row loses for a unit of noise."""
        assert self.errors is not None
        return (losses[:, None] @ self.errors)[:, 0]

    def under(self, noise: Floats) -> "Cell":
        """The known channel that has the same SINRs under this noise."""
        return replace(self, rows=self.rows / np.sqrt(noise)[..., None], errors=None)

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
        if self.errors is not None:
            noise = self.noise(precoder)
            filters, signals = self.under(noise).whitened(precoder)
            return filters * self.by_user(
                np.asarray(noise[..., None] ** -0.5, np.complex128)
            ).mT, signals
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
        if self.errors is not None:
            return self.under(self.noise(precoder)).snrs(precoder)
        if precoder.shape[2] == self.rows.shape[1] == self.sizes.size:
            heard = powers_of(self.rows @ precoder)
            heard = heard * self.sites.shares_pilot if self.sites else heard
            diagonal = np.einsum("kuu->ku", heard)
            wanted, diagonal[:] = diagonal / self.snr_gap, 0
            return np.asarray((wanted / (1 + heard.sum(axis=2)))[..., None], np.float64)
        signals = self.whitened(precoder)[1]
        if min(signals.shape[2:]) <= 1:
            return np.asarray((abs(signals) ** 2).sum(axis=(2, 3))[..., None], np.float64)
        return squared_singular_values(signals)

    def rates(self, precoder: Complexes) -> Floats:
        rates = self.layers.rates(self.snrs(precoder))
        rates = rates if self.priorities is None else rates * self.priorities
        return np.asarray(rates.mean(axis=0), np.float64)


def columns_by_user(precoder: Complexes, users: int) -> Complexes:
    """Shape (subcarriers, tx, users, streams)."""
    return precoder.reshape(*precoder.shape[:2], users, precoder.shape[2] // users)
