"""The dual uplink of sites that precode on their own, so that a beam is only the roots of powers.

User k's filter x >= 0 lies on its serving sites. It hears the diagonal of prices, and those few
users who share its pilot: SINR = q_k max (a_k x)^2 / (x^T (D + sum_j q_j a_j^T a_j) x).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....arrays import Floats, Indices
from ....kernels.dual.site_filters import Lists, best_filters, coupling_of
from ....kernels.dual.site_hessian import (
    Blocks,
    Moves,
    blocks_of,
    conjugate_gradients,
    hessian_times,
)
from ....settings import DualUplink
from ..barrier_newton import ArrowMatrix, Hessian
from ..price_space import Mask, PricedLinks, PriceSpace
from .goals import WeightedSum
from .uplink import Linearised, Uplink, UplinkResponse, UplinkState

_NO_ROWS = np.zeros((1, 1, 0, 0), np.complex128)


@dataclass(frozen=True, slots=True)
class SiteUplink(Uplink):
    through: Floats
    """The amplitudes of each user's sharers through its filter, one user after another."""


class SiteResponse(UplinkResponse[SiteUplink]):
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
        super().__init__(goal, snr_gap)
        self._amplitudes, self._errors = amplitudes, np.ascontiguousarray(errors.T)
        self._serving = _lists(is_serving & (amplitudes > 0))
        self._sharers = _lists((pilots == pilots[:, None]) & ~np.eye(pilots.size, dtype=bool))
        self._leaks = np.zeros(self._sharers[1].size)

    def _gains(self, space: PriceSpace, x: Floats) -> Floats:
        return np.asarray(self._amplitudes**2 @ (1 / space.prices(x[None])[0]), np.float64)

    def _uplinks(self, space: PriceSpace, x: Floats) -> Callable[[Floats], SiteUplink]:
        duals, given = x[None], (self._amplitudes, self._serving, self._sharers)
        paid = space.prices(duals)[0]

        def uplink_at(powers: Floats) -> SiteUplink:
            prices = paid + self._errors @ powers
            roots = prices**-0.5
            filters, through, log_sinrs = best_filters(*given, powers, roots, self._leaks)
            coupling = coupling_of(filters, through, self._errors, self._sharers, powers, roots)
            priced = PricedLinks(duals, prices[None], _NO_ROWS, _NO_ROWS, _NO_ROWS, _NO_ROWS)
            return SiteUplink(powers, priced, filters, log_sinrs, coupling, through)

        return uplink_at

    def _hessian(
        self, space: PriceSpace, state: UplinkState[SiteUplink], linearised: Linearised
    ) -> Hessian:
        uplink, (system, growth, factor) = state.uplink, linearised
        shares, roots = space.shares(uplink.priced)[0], uplink.priced.prices[0] ** -0.5
        errors = self._errors * uplink.powers
        errors /= uplink.priced.prices.T
        found = uplink.powers, roots, uplink.filters, uplink.through
        return _SiteHessian(
            (shares, errors, state.spending, system.inverse()[:-1], growth),
            blocks_of(self._amplitudes, self._sharers, *found, 2 * factor * state.shares),
        )


class _SiteHessian(NamedTuple):
    moves: Moves
    blocks: Blocks

    def solve(self, diagonal: Floats, regularisation: float, right_side: Floats) -> Floats:
        """It is formed only for few duals, or where conjugate gradients fail."""
        if diagonal.size > DualUplink.FEW_DUALS:
            step, has_converged = conjugate_gradients(*self, diagonal, regularisation, right_side)
            if has_converged:
                return step
        whole = np.eye(diagonal.size)
        for column in whole:
            column[:] = hessian_times(*self, column)
        return ArrowMatrix.dense(whole.T).solve(diagonal, regularisation, right_side)


def _lists(mask: Mask) -> Lists:
    """Of the columns that are set in each row."""
    places, width = np.flatnonzero(mask), mask.shape[1]
    return places.searchsorted(np.arange(0, mask.size + 1, width)), places % width
