"""The dual uplink of antennas that precode together, so that a filter is any complex beam."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....arrays import Complexes, Floats
from ....kernels.dual.gram_schmidt import project_out
from ....linalg import powers_of, row_powers
from ..barrier_newton import ArrowMatrix
from ..feasible_set import Links, without
from ..price_space import PricedLinks, PriceSpace, moments_of
from .goals import WeightedSum
from .uplink import Linearised, Uplink, UplinkResponse, UplinkState


@dataclass(frozen=True, slots=True)
class _Frame:
    """The users' channel at given prices, in as few dimensions as it spans."""

    priced: PricedLinks
    span: Complexes
    """Orthonormal columns, shape (elements, dimensions)."""
    channel: Complexes
    """Shape (dimensions, users)."""
    error_shares: Floats | None
    """The part of each antenna's price that each user's error makes, shape (tx, users)."""


@dataclass(frozen=True, slots=True)
class BeamUplink(Uplink):
    frame: _Frame
    basis: Complexes
    """Orthonormal rows that span [q^1/2 A; I], shape (users, dimensions + users)."""
    heard: Complexes
    """[k, j] is the amplitude of user j through filter k; zero on the diagonal."""


class BeamResponse(UplinkResponse[BeamUplink]):
    """Args:
    errors: Each user's error variances over the noise, in scaled amplitudes; (users, tx).
    """

    def __init__(
        self,
        links: Links,
        goal: WeightedSum,
        snr_gap: float,
        errors: Floats | None,
        is_zero_forcing: bool,
    ) -> None:
        super().__init__(goal, snr_gap)
        self._links, self._errors, self._is_zero_forcing = links, errors, is_zero_forcing

    def _gains(self, space: PriceSpace, x: Floats) -> Floats:
        return row_powers(space.priced(self._links, x).channel[0, 0])

    def _uplinks(self, space: PriceSpace, x: Floats) -> Callable[[Floats], BeamUplink]:
        if (errors := self._errors) is None:
            return partial(self._uplink, self._frame(space, x, None))
        return lambda powers: self._uplink(self._frame(space, x, errors.T * powers), powers)

    def _frame(self, space: PriceSpace, x: Floats, charges: Floats | None) -> _Frame:
        surcharge = None if charges is None else charges.sum(axis=1)[None]
        priced = space.priced(replace(self._links, surcharge=surcharge), x)
        shares = None if charges is None else charges / priced.prices[0, : len(charges), None]
        return _Frame(priced, *_graded_qr(priced.channel[0, 0].T), shares)

    def _uplink(self, frame: _Frame, powers: Floats) -> BeamUplink:
        sent = frame.channel * np.sqrt(powers)
        basis, filters, heard, signals = (_nulling if self._is_zero_forcing else _mmse)(sent)
        filters = without(frame.priced.basis[0, 0], (frame.span @ filters).T)
        coupling = np.eye(powers.size) - powers_of(heard)
        if (errors := frame.error_shares) is not None:
            coupling -= powers_of(filters[:, : len(errors)]) @ errors
        log_sinrs = 2 * np.log(signals)
        return BeamUplink(powers, frame.priced, filters, log_sinrs, coupling, frame, basis, heard)

    def _hessian(
        self, space: PriceSpace, state: UplinkState[BeamUplink], linearised: Linearised
    ) -> ArrowMatrix:
        (system, growth, factor), priced, induced = linearised, state.uplink.priced, None
        noise = state.spending @ space.shares(priced)[0]
        following = system.solve(np.concatenate([noise, growth[None]]))[:-1]
        if (errors := state.uplink.frame.error_shares) is not None:
            induced = np.zeros((space.elements, space.width))
            induced[: len(errors)] = errors @ following
        curvature = partial(self._curvature, state, following)
        arrow = space.hessian(priced, state.beams, curvature, 0, state.shares.size**2, induced)
        return ArrowMatrix.dense(factor * arrow.whole() + growth[:, None] * growth)

    def _curvature(
        self, state: UplinkState[BeamUplink], following: Floats, _: slice, shares: Floats
    ) -> Floats:
        """The users are further elements, whose prices q follow the duals."""
        uplink, width, span = state.uplink, shares.shape[2], state.uplink.frame.span
        dimensions, powers = span.shape[1], state.shares
        spending = state.spending @ shares[0] * powers[:, None]
        leaks = -uplink.heard.conj() * np.sqrt(powers)[:, None]
        leaked = abs(leaks) ** 2

        basis = (uplink.basis[:, :dimensions] @ span.T)[None, None]
        moments = moments_of(shares, basis, state.beams)[0, :, 0]
        moments += (uplink.basis[:, dimensions:].conj() * following.T[:, None]) @ leaks.T
        moments = moments.reshape(width, powers.size**2).view(np.float64)
        root_mmses = np.exp(-np.logaddexp(0, uplink.log_sinrs) / 2) * (not self._is_zero_forcing)
        direct = (spending + leaked @ following) * root_mmses[:, None]
        whole = (following.T * leaked.sum(axis=0)) @ following - moments @ moments.T
        return np.asarray(2 * (whole - (direct.T / powers) @ direct)[None], np.float64)


def _mmse(sent: Complexes) -> tuple[Complexes, Complexes, Complexes, Floats]:
    """The basis, the filters as columns, what each hears of the others, and of its own user."""
    dimensions, users = sent.shape
    basis = np.concatenate([sent.T, np.eye(users)], axis=1, dtype=np.complex128).copy()
    project_out(basis[None], users)
    filters = basis[:, :dimensions].T @ basis[:, dimensions:].conj()
    filters /= np.linalg.norm(filters, axis=0)
    heard = filters.conj().T @ sent
    signals = abs(heard.diagonal())
    np.fill_diagonal(heard, 0)
    scale = 1 / np.sqrt(1 + row_powers(heard))
    return basis, filters * scale, heard * scale[:, None], signals * scale


def _nulling(sent: Complexes) -> tuple[Complexes, Complexes, Complexes, Floats]:
    """As `_mmse`, for zero-forcing."""
    filters, users = np.asarray(np.linalg.inv(sent).conj().T, np.complex128), len(sent)
    norms, none = np.linalg.norm(filters, axis=0), np.zeros(sent.shape, np.complex128)
    return np.eye(users, 2 * users, dtype=np.complex128), filters / norms, none, 1 / norms


def _graded_qr(matrix: Complexes) -> tuple[Complexes, Complexes]:
    """With its rows sorted and its columns pivoted, each row keeps its own accuracy."""
    from scipy.linalg import qr  # noqa: PLC0415 - slow to import

    order = np.argsort(-abs(matrix).max(axis=1))
    span, triangle, pivots = qr(matrix[order], mode="economic", pivoting=True, check_finite=False)
    span, triangle = span[np.argsort(order)], triangle[:, np.argsort(pivots)]
    return np.asarray(span, np.complex128), np.asarray(triangle, np.complex128)
