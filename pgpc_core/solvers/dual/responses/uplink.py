"""The response of single-antenna users on one subcarrier, by uplink-downlink duality.

At given prices, the least cost of a set of SINRs is the sum of the powers q that reach them in the
dual uplink, whose receive filters are the beams (Yu and Lan, 2007). An estimation error only adds
to the prices: each user's variances, times its q.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....arrays import Complexes, Floats
from ....kernels.dual.gram_schmidt import project_out
from ....linalg import row_powers
from ....settings import DualUplink, LineSearch
from ...line_search import backtrack
from ..barrier_newton import ArrowMatrix, Point
from ..feasible_set import Links, without
from ..price_space import PricedLinks, PriceSpace, moments_of
from .goals import WeightedSum
from .links import as_columns

Numbers = NDArray[Any]
"""Complex; or real, where a beam holds the roots of powers."""


@dataclass(frozen=True, slots=True)
class Frame:
    """The users' channel at given prices, in as few dimensions as it spans."""

    priced: PricedLinks
    span: Complexes | None
    """Orthonormal columns, shape (elements, dimensions); None for the elements themselves."""
    channel: Numbers
    """Shape (dimensions, users)."""
    error_shares: Floats | None
    """The part of each antenna's price that each user's error makes, shape (tx, users)."""


@dataclass(frozen=True)
class Uplink:
    """At the powers q, with each user's best filter."""

    powers: Floats
    basis: Complexes | None
    """Orthonormal rows that span [q^1/2 A; I], shape (users, dimensions + users)."""
    filters: Numbers
    """Scaled to let through noise and interference of 1, shape (dimensions, users)."""
    heard: Numbers
    """[k, j] is the amplitude of user j through filter k; zero on the diagonal."""
    log_sinrs: Floats
    frame: Frame

    @classmethod
    def at(cls, frame: Frame, powers: Floats, is_zero_forcing: bool) -> "Uplink":
        dimensions, users = frame.channel.shape
        sent = frame.channel * np.sqrt(powers)
        if is_zero_forcing:
            filters = np.asarray(np.linalg.inv(sent).conj().T, np.complex128)
            norms, none = np.linalg.norm(filters, axis=0), np.zeros(sent.shape, np.complex128)
            basis = np.eye(users, 2 * users, dtype=np.complex128)
            return cls(powers, basis, filters / norms, none, -2 * np.log(norms), frame)
        basis = np.concatenate([sent.T, np.eye(users)], axis=1, dtype=np.complex128).copy()
        project_out(basis[None], users)
        filters = basis[:, :dimensions].T @ basis[:, dimensions:].conj()
        filters /= np.linalg.norm(filters, axis=0)
        heard = filters.conj().T @ sent
        signals = abs(heard.diagonal())
        np.fill_diagonal(heard, 0)
        scale = 1 / np.sqrt(1 + row_powers(heard))
        log_sinrs = 2 * np.log(signals * scale)
        return cls(powers, basis, filters * scale, heard * scale[:, None], log_sinrs, frame)

    @cached_property
    def coupling(self) -> Floats:
        """The derivatives of ln SINR in ln q."""
        coupling = np.asarray(np.eye(self.powers.size) - abs(self.heard) ** 2, np.float64)
        errors = self.frame.error_shares
        return coupling if errors is None else coupling - self._spending @ errors

    @property
    def directions(self) -> Numbers:
        """The filters over the elements, shape (users, elements)."""
        return (self.filters if self.frame.span is None else self.frame.span @ self.filters).T

    @cached_property
    def _spending(self) -> Floats:
        """Of each filter on each antenna, shape (users, tx)."""
        assert self.frame.error_shares is not None
        return abs(self.directions[:, : len(self.frame.error_shares)]) ** 2

    def downlink_powers(self) -> Floats:
        """For each filter as a beam, that give the same SINRs.

        Where interference dominates, the system is all but singular. Both links cost the same, and
        adding that equation cures it.
        """
        costs, total = (abs(self.filters) ** 2).sum(axis=0), self.powers.sum()
        if self.frame.error_shares is not None:
            costs = np.maximum(costs - self._spending @ self.frame.error_shares.sum(axis=1), 1e-300)
        system = self.coupling.T + np.outer(self.powers / total, costs / costs.max())
        powers = np.linalg.solve(system, self.powers * (1 + 1 / costs.max()))
        return np.asarray(np.maximum(powers, self.powers), np.float64)


def _graded_qr(matrix: Complexes) -> tuple[Complexes, Complexes]:
    """With its rows sorted and its columns pivoted, each row keeps its own accuracy."""
    from scipy.linalg import qr  # noqa: PLC0415 - slow to import

    order = np.argsort(-abs(matrix).max(axis=1))
    span, triangle, pivots = qr(matrix[order], mode="economic", pivoting=True, check_finite=False)
    span, triangle = span[np.argsort(order)], triangle[:, np.argsort(pivots)]
    return np.asarray(span, np.complex128), np.asarray(triangle, np.complex128)


@dataclass(frozen=True, slots=True)
class UplinkState:
    uplink: Uplink
    level: float
    """The factor on the goal's weights that gives the rates."""
    shares: Floats
    """Each user's downlink power, for its filter as it is scaled."""
    beams: Complexes
    slopes: Floats
    """Of each ln SINR in ln level."""


class UplinkResponse:
    """For `LeastRate` or `Targets`, on one subcarrier. It keeps its last q, to start the next.

    Args:
        errors: Each user's error variances over the noise, in scaled amplitudes; (users, tx).
    """

    def __init__(
        self,
        links: Links,
        goal: WeightedSum,
        snr_gap: float,
        errors: Floats | None = None,
        is_zero_forcing: bool = False,
    ) -> None:
        self._errors, self._is_zero_forcing = errors, is_zero_forcing
        self._links, self._goal, self._log_gap = links, goal, np.log(snr_gap)
        self._powers: Floats | None = None
        self.base_price = float(goal.minimises_power)

    def start(self, space: PriceSpace) -> Floats:
        duals, self._powers = space.even(), None
        if self._goal.is_balanced:
            return duals / float(duals.sum())
        cost = self.evaluate(space, 0 * duals, 0.0).scale
        return duals * cost / (100 * max(float(duals.sum()), 1))

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        return x / x.sum() if self._goal.is_balanced else x

    def _targets(self, level: float) -> tuple[Floats, Floats]:
        """Each ln SINR, and its slope in ln level."""
        rates = level * self._goal.weights
        complement = -np.expm1(-rates)
        return self._log_gap + rates + np.log(complement), rates / complement

    def rates(self, uplink: Uplink) -> Floats:
        return np.asarray(np.logaddexp(0, uplink.log_sinrs - self._log_gap), np.float64)

    def _bordered(self, uplink: Uplink, slopes: Floats, right_side: Floats) -> Floats:
        """Solve for the changes in ln q and ln level. The last row fixes sum(q), or the level."""
        users = slopes.size
        system = np.zeros((users + 1, users + 1))
        system[:users, :users], system[:users, users] = uplink.coupling, -slopes
        if self._goal.is_balanced:
            system[users, :users] = uplink.powers / uplink.powers.sum()
        else:
            system[users, users] = 1.0
        try:
            return np.asarray(np.linalg.solve(system, right_side), np.float64)
        except np.linalg.LinAlgError:
            return np.asarray(np.linalg.lstsq(system, right_side)[0], np.float64)

    def _frame(self, space: PriceSpace, x: Floats, powers: Floats | None = None) -> Frame:
        charges = None if self._errors is None or powers is None else self._errors.T * powers
        surcharge = None if charges is None else charges.sum(axis=1)[None]
        priced = space.priced(replace(self._links, surcharge=surcharge), x)
        shares = None if charges is None else charges / priced.prices[0, : len(charges), None]
        return self._frame_of(priced, shares)

    def _frame_of(self, priced: PricedLinks, error_shares: Floats | None) -> Frame:
        return Frame(priced, *_graded_qr(priced.channel[0, 0].T), error_shares)

    def _uplink(self, frame: Frame, powers: Floats) -> Uplink:
        return Uplink.at(frame, powers, self._is_zero_forcing)

    def _balance(self, space: PriceSpace, x: Floats) -> tuple[Uplink, float]:
        """Newton's method on the logarithms, until every SINR is at its target."""
        weights, is_balanced = self._goal.weights, self._goal.is_balanced
        cost, is_exact = float(x.sum()), self._errors is None
        frame = self._frame(space, x) if is_exact or self._powers is None else None
        if self._powers is None:
            assert frame
            wanted = weights if is_balanced else np.exp(self._targets(1)[0])
            self._powers = wanted / row_powers(frame.channel.T)

        def uplink_at(powers: Floats) -> Uplink:
            powers = powers * (cost / powers.sum()) if is_balanced else powers
            within = frame if frame and is_exact else self._frame(space, x, powers)
            return self._uplink(within, powers)

        uplink = uplink_at(self._powers)
        level = float(self.rates(uplink).sum() / weights.sum()) if is_balanced else self._goal.aim
        for _ in range(DualUplink.MAX_STEPS):
            if (following := self._balancing_step(uplink, level, uplink_at)) is None:
                break
            uplink, level = following
        self._powers = uplink.powers
        return uplink, level

    def _balancing_step(
        self, uplink: Uplink, level: float, uplink_at: Callable[[Floats], Uplink]
    ) -> tuple[Uplink, float] | None:
        """None once the powers are balanced, or only rounding is left."""
        targets, slopes = self._targets(level)
        misses = targets - uplink.log_sinrs
        worst, error = abs(misses).max(), np.linalg.norm(misses)
        if worst <= DualUplink.BALANCED * (1 + abs(targets).max()):
            return None
        step = self._bordered(uplink, slopes, np.append(misses, 0.0))
        step *= min(1.0, DualUplink.MAX_STEP / abs(step).max())

        def trial_at(length: float) -> tuple[Uplink, float]:
            ratios = np.exp(length * step)
            return uplink_at(uplink.powers * ratios[:-1]), level * ratios[-1]

        return backtrack(
            trial_at,
            lambda trial, _: (
                np.linalg.norm(self._targets(trial[1])[0] - trial[0].log_sinrs) < error
            ),
            1 if worst < DualUplink.NEARLY_BALANCED else LineSearch.MAX_TRIALS,
        )

    def evaluate(self, space: PriceSpace, x: Floats, tau: float) -> Point[UplinkState]:
        (uplink, level), cost = self._balance(space, x), float(x.sum())
        priced = uplink.frame.priced
        shares, slopes = uplink.downlink_powers(), self._targets(level)[1]
        beams = without(priced.basis, (uplink.directions * np.sqrt(shares)[:, None])[None, None])
        state = UplinkState(uplink, level, shares, beams, slopes)
        unused = space.unused(priced, x, beams)
        hessian, spent = partial(self._hessian, space, state, x), float(uplink.powers.sum())
        if not self._goal.is_balanced:
            return Point(cost - spent, spent, unused, hessian, state, cost + shares.sum())
        # The level depends only on the prices' ratios; the other terms hold their cost at 1.
        gradient = unused / (shares @ slopes) + x * (1 - 1 / cost)
        return Point(float(np.log(level / cost)) + cost, 1.0, gradient, hessian, state, 10.0)

    def at_whole_targets(self, space: PriceSpace, x: Floats) -> UplinkState:
        whole = copy.copy(self)
        whole._goal = replace(self._goal, aim=1.0)
        return whole.evaluate(space, x, 0.0).state

    def _hessian(self, space: PriceSpace, state: UplinkState, x: Floats) -> ArrowMatrix:
        """A balanced goal's leaves out terms that vanish with the gradient, to stay convex."""
        frame, following = state.uplink.frame, self._following(space, state)
        induced = None
        if frame.error_shares is not None:
            induced = np.zeros((space.elements, space.width))
            induced[: len(frame.error_shares)] = frame.error_shares @ following
        arrow = self._second_derivatives(space, state, following, induced)
        if self._goal.is_balanced:
            arrow = arrow / (state.shares @ state.slopes) + np.outer(x, x) / x.sum() ** 2
        return ArrowMatrix.dense(arrow)

    def _second_derivatives(
        self, space: PriceSpace, state: UplinkState, following: Floats, induced: Floats | None
    ) -> Floats:
        """Of the least cost of the present SINRs, in the logarithms of the duals."""
        priced, curvature = state.uplink.frame.priced, partial(self._curvature, state, following)
        return space.hessian(
            priced, state.beams, curvature, 0, state.shares.size**2, induced
        ).whole()

    def _following(self, space: PriceSpace, state: UplinkState) -> Floats:
        """The derivatives of each ln q in the logarithms of the duals."""
        priced, uplink = state.uplink.frame.priced, state.uplink
        spending = space.spending(state.beams)[0, 0] @ space.shares(priced)[0]
        # Under a balanced goal the uplink's powers add up to the cost, and so grow with it.
        cost = priced.duals[0] * self._goal.is_balanced / uplink.powers.sum()
        growth = np.vstack([spending / state.shares[:, None], cost])
        return self._bordered(uplink, state.slopes, growth)[:-1]

    def _curvature(self, state: UplinkState, following: Floats, _: slice, shares: Floats) -> Floats:
        """The users are further elements, whose prices q follow the duals."""
        uplink, (elements, width), span = state.uplink, shares.shape[1:], state.uplink.frame.span
        assert span is not None
        assert uplink.basis is not None
        dimensions, powers = span.shape[1], state.shares
        spending = abs(state.beams[0, 0, :, :elements]) ** 2 @ shares[0]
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

    def precoder(self, space: PriceSpace, point: Point[UplinkState]) -> Complexes:
        return _as_precoder(space, point.state, point.state.beams)

    def backed_off(self, space: PriceSpace, state: UplinkState, share: float) -> Complexes:
        """With every rate lower by this share, which saves far more power where interference rules.

        Scaling a precoder down to its budgets would put the whole loss on users whom noise limits.
        """
        system = state.uplink.coupling.T + np.diag(share * state.slopes)
        relative = system * state.shares / state.shares[:, None]
        ratios = np.linalg.solve(relative, state.uplink.powers / state.shares)
        return _as_precoder(space, state, state.beams * np.sqrt(ratios.clip(0))[:, None])


def _as_precoder(space: PriceSpace, state: UplinkState, beams: Numbers) -> Complexes:
    return as_columns(space.precoders(state.uplink.frame.priced, beams.astype(np.complex128)))
