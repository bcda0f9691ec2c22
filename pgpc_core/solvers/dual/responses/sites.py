"""The dual uplink of sites that precode on their own, so that a beam is only the roots of powers.

User k's filter x >= 0 lies on its serving sites. It hears the diagonal of prices, and those few
users who share its pilot: SINR = q_k max (a_k x)^2 / (x^T (D + sum_j q_j a_j^T a_j) x).
"""

import numpy as np

from ....arrays import Floats, Indices
from ....settings import DualUplink, LineSearch
from ..feasible_set import Links
from ..price_space import Mask, PricedLinks, PriceSpace
from .goals import WeightedSum
from .uplink import Frame, Uplink, UplinkResponse, UplinkState


class SiteResponse(UplinkResponse):
    """Args:
    amplitudes: The a_k, in scaled amplitudes; shape (users, sites), as are the others.
    """

    def __init__(
        self,
        amplitudes: Floats,
        errors: Floats,
        pilots: Indices,
        is_serving: Mask,
        goal: WeightedSum,
        snr_gap: float,
    ) -> None:
        row = np.ones((1, 1, 1, amplitudes.shape[1]), np.complex128)
        super().__init__(Links(row, row[:, :, :0]), goal, snr_gap, errors)
        self._amplitudes, self._is_serving = amplitudes, is_serving
        shares_pilot = (pilots == pilots[:, None]) & ~np.eye(pilots.size, dtype=bool)
        order = np.argsort(~shares_pilot, axis=1, kind="stable")
        self._sharers = order[:, : shares_pilot.sum(axis=1).max()]
        """For each user, the others on its pilot, and then any to fill the row."""
        self._is_sharer = np.take_along_axis(shares_pilot, self._sharers, axis=1)
        self._leaks: Floats = np.zeros(self._sharers.shape)

    def _frame_of(self, priced: PricedLinks, error_shares: Floats | None) -> Frame:
        channel = self._amplitudes / np.sqrt(priced.prices[0])
        return Frame(priced, None, channel.T, error_shares)

    def _interferers(self, frame: Frame, powers: Floats) -> Floats:
        """Shape (users, sharers, sites)."""
        roots = np.sqrt(powers)[self._sharers] * self._is_sharer
        return np.asarray(frame.channel.T[self._sharers] * roots[..., None], np.float64)

    def _uplink(self, frame: Frame, powers: Floats) -> Uplink:
        own = np.asarray(frame.channel.T * self._is_serving, np.float64) * np.sqrt(powers)[:, None]
        others, heard = self._interferers(frame, powers), np.zeros((powers.size,) * 2)
        filters = self._best_filters(own, others) if others.size else own
        leaks = (others @ filters[..., None])[..., 0]
        scale = 1 / np.sqrt(np.einsum("km,km->k", filters, filters) + (leaks**2).sum(axis=1))
        np.put_along_axis(heard, self._sharers, leaks * scale[:, None], axis=1)
        log_sinrs = 2 * np.log(np.einsum("km,km->k", own, filters) * scale)
        return Uplink(powers, None, (filters * scale[:, None]).T, heard, log_sinrs, frame)

    def _best_filters(self, own: Floats, others: Floats) -> Floats:
        """x = (own - t others)_+, where t minimises |x|^2 + |t|^2. Newton's method ends exactly."""

        def at(leaks: Floats) -> tuple[Floats, Floats]:
            filters = np.maximum(own - (leaks[:, None] @ others)[:, 0], 0) * self._is_serving
            return filters, np.einsum("km,km->k", filters, filters) + (leaks**2).sum(axis=1)

        leaks, is_on = self._leaks, None
        filters, values = at(leaks)
        for _ in range(DualUplink.MAX_STEPS):
            if is_on is not None and (is_on == (filters > 0)).all():
                break
            is_on, lengths = filters > 0, np.ones(len(own))
            heard = others * is_on[:, None]
            system = np.eye(leaks.shape[1]) + heard @ heard.mT
            step = np.linalg.solve(system, heard @ own[..., None])[..., 0] - leaks
            for _ in range(DualUplink.MAX_STEPS):
                filters, trials = at(leaks + lengths[:, None] * step)
                is_worse = (trials > values) & (is_on != (filters > 0)).any(axis=1)
                if not is_worse.any():
                    break
                lengths[is_worse] *= LineSearch.BACKTRACK
            leaks, values = leaks + lengths[:, None] * step, trials
            is_on = is_on if lengths.min() == 1 else None
        self._leaks = leaks
        return filters

    def _second_derivatives(
        self, space: PriceSpace, state: UplinkState, following: Floats, induced: Floats | None
    ) -> Floats:
        """Each filter moves within its active sites, and keeps its signal: 2 |P (u * y)|^2."""
        uplink, roots = state.uplink, np.sqrt(state.shares)
        assert induced is not None
        shares = space.shares(uplink.frame.priced)[0] + induced
        filters, heard = uplink.filters.T.real, uplink.heard.real
        own = (filters**2 @ shares + heard**2 @ following) * roots[:, None]
        whole = (shares.T * (state.shares @ filters**2)) @ shares - own.T @ own
        if self._sharers.size:
            others = self._interferers(uplink.frame, uplink.powers) * (filters > 0)[:, None]
            system = np.eye(others.shape[1]) + others @ others.mT
            leaks = np.take_along_axis(heard, self._sharers, axis=1)
            moved = (others * filters[:, None]).reshape(-1, len(shares)) @ shares
            moved = leaks[..., None] * following[self._sharers] - moved.reshape(*leaks.shape, -1)
            moved = np.linalg.inv(np.linalg.cholesky(system)) * roots[:, None, None] @ moved
            moved = moved.reshape(-1, space.width)
            whole += (following.T * (state.shares @ heard**2)) @ following - moved.T @ moved
        return np.asarray(2 * whole, np.float64)
