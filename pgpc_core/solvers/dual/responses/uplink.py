"""The response of single-antenna users on one subcarrier, by uplink-downlink duality.

At given prices, the least cost of a set of SINRs is the sum of the powers q that reach them in the
dual uplink, whose receive filters are the beams (Yu and Lan, 2007). An estimation error only adds
to the prices: each user's variances, times its q. `beams` and `sites` supply the filters.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ....arrays import Complexes, Floats
from ....linalg import Factored
from ....settings import DualUplink, LineSearch
from ...line_search import backtrack
from ..barrier_newton import Hessian, Point
from ..price_space import PricedLinks, PriceSpace
from .goals import WeightedSum
from .links import as_columns

Numbers = NDArray[Any]
"""Complex; or real, where a beam holds the roots of powers."""


@dataclass(frozen=True, slots=True)
class Uplink:
    """At the powers q, with each user's best filter."""

    powers: Floats
    priced: PricedLinks
    """With what the errors add to the prices."""
    filters: Numbers
    """Scaled to let through noise and interference of 1, shape (users, elements)."""
    log_sinrs: Floats
    coupling: Floats
    """The derivatives of ln SINR in ln q."""

    def downlink_powers(self, costs: Floats) -> Floats:
        """For each filter as a beam of this cost, that give the same SINRs.

        Where interference dominates, the system is all but singular. Both links cost the same, and
        adding that equation cures it.
        """
        most = max(costs.max(), 1e-300)
        system = self.coupling + (costs / most)[:, None] * (self.powers / self.powers.sum())
        factored, right_side = Factored(system.T), self.powers * (1 + 1 / most)
        powers = factored.solve(right_side)
        # The powers span many decades, and a second pass gives the small ones their own accuracy.
        powers += factored.solve(right_side - powers @ system)
        return np.maximum(powers, self.powers)


AnyUplink = TypeVar("AnyUplink", bound=Uplink)


@dataclass(frozen=True, slots=True)
class UplinkState(Generic[AnyUplink]):
    uplink: AnyUplink
    level: float
    """The factor on the goal's weights that gives the rates."""
    shares: Floats
    """Each user's downlink power, for its filter as it is scaled."""
    spending: Floats
    """Of each filter on each element, shape (users, elements)."""
    slopes: Floats
    """Of each ln SINR in ln level."""

    @property
    def beams(self) -> Complexes:
        beams = self.uplink.filters * np.sqrt(self.shares)[:, None]
        return np.asarray(beams, np.complex128)[None, None]

    def unused(self, space: PriceSpace, x: Floats) -> Floats:
        """One beam with all the users' power on each element leaves as much unused."""
        together: Numbers = np.sqrt(self.shares @ self.spending)
        return space.unused(self.uplink.priced, x, together[None, None, None])


class Linearised(NamedTuple):
    """What the goal's Hessian in the logarithms of the duals is made from.

    It is `factor` times that of the least cost of the present SINRs, plus `growth` times itself.
    A balanced goal's so leaves out terms that vanish with the gradient, to stay convex.
    """

    system: Factored
    """From the changes in each filter's noise and in ln sum(q), to those in ln q and ln level."""
    growth: Floats
    """The gradient of ln sum(q), under a balanced goal, whose powers add up to the cost."""
    factor: float


@dataclass(slots=True)
class _Trial(Generic[AnyUplink]):
    uplink: AnyUplink
    level: float
    slopes: Floats
    misses: Floats
    """Of each ln SINR, and then zero."""
    error: float


class UplinkResponse(ABC, Generic[AnyUplink]):
    """For `LeastRate` or `Targets`, on one subcarrier. It keeps its last q, to start the next."""

    def __init__(self, goal: WeightedSum, snr_gap: float) -> None:
        self._goal, self._log_gap = goal, np.log(snr_gap)
        self._powers: Floats | None = None
        self._tangent: tuple[PriceSpace, UplinkState[AnyUplink], Factored] | None = None
        self.base_price = float(goal.minimises_power)

    @abstractmethod
    def _gains(self, space: PriceSpace, x: Floats) -> Floats:
        """Each user's SNR for a unit of q, if there were no errors."""

    @abstractmethod
    def _uplinks(self, space: PriceSpace, x: Floats) -> Callable[[Floats], AnyUplink]:
        """At these duals, for any q."""

    @abstractmethod
    def _hessian(
        self, space: PriceSpace, state: UplinkState[AnyUplink], linearised: Linearised
    ) -> Hessian: ...

    def start(self, space: PriceSpace) -> Floats:
        duals, self._powers, self._tangent = space.even(), None, None
        if not self._goal.is_balanced:
            cost = self.evaluate(space, 0 * duals, 0.0).scale
            return duals * cost / (100 * max(float(duals.sum()), 1))
        duals /= duals.sum()
        # From even duals, Newton's method would spend its first steps finding which are slack.
        for exponent in DualUplink.START_EXPONENTS if duals.size > DualUplink.FEW_DUALS else ():
            state = self._state(space, duals, DualUplink.ROUGHLY_BALANCED)
            used = 1 - state.unused(space, duals) / duals
            duals = duals * np.maximum(used / used.max(), DualUplink.LEAST_USE) ** exponent
            duals /= duals.sum()
        return duals

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        return x / x.sum() if self._goal.is_balanced else x

    def _targets(self, level: float) -> tuple[Floats, Floats]:
        """Each ln SINR, and its slope in ln level."""
        rates = level * self._goal.weights
        complement = -np.expm1(-rates)
        return self._log_gap + rates + np.log(complement), rates / complement

    def rates(self, uplink: Uplink) -> Floats:
        return np.asarray(np.logaddexp(0, uplink.log_sinrs - self._log_gap), np.float64)

    def _bordered(self, uplink: Uplink, slopes: Floats) -> Factored:
        """For the changes in ln q and ln level. The last row fixes sum(q), or the level."""
        users = slopes.size
        system = np.zeros((users + 1, users + 1))
        system[:users, :users], system[:users, users] = uplink.coupling, -slopes
        if self._goal.is_balanced:
            system[users, :users] = uplink.powers / uplink.powers.sum()
        else:
            system[users, users] = 1.0
        return Factored(system)

    def _first_powers(self, space: PriceSpace, x: Floats) -> Floats:
        """The filters and the system of the last Hessian give a first step, with no new uplink."""
        weights, is_balanced = self._goal.weights, self._goal.is_balanced
        if self._powers is None:
            return (weights if is_balanced else np.exp(self._targets(1)[0])) / self._gains(space, x)
        if self._tangent is None or self._tangent[0] is not space:
            return self._powers
        _, state, system = self._tangent
        priced, misses = state.uplink.priced, np.zeros(weights.size + 1)
        duals = x * (priced.duals.sum() / x.sum()) if is_balanced else x
        rises = (space.prices(duals[None]) - space.prices(priced.duals)) / priced.prices
        misses[:-1] = np.log(np.maximum(1 + state.spending @ rises[0], 1e-300))
        step = system.solve(misses)[:-1]
        is_near = abs(step).max() < DualUplink.MAX_PREDICTED_STEP
        return state.uplink.powers * np.exp(step) if is_near else self._powers

    def _balance(self, space: PriceSpace, x: Floats, tolerance: float) -> _Trial[AnyUplink]:
        """Newton's method on the logarithms, until every SINR is at its target."""
        weights, is_balanced = self._goal.weights, self._goal.is_balanced
        cost, uplinks = float(x.sum()), self._uplinks(space, x)

        def uplink_at(powers: Floats) -> AnyUplink:
            return uplinks(powers * (cost / powers.sum()) if is_balanced else powers)

        uplink = uplink_at(self._first_powers(space, x))
        level = float(self.rates(uplink).sum() / weights.sum()) if is_balanced else self._goal.aim
        trial = self._trial(uplink, level)
        for _ in range(DualUplink.MAX_STEPS):
            if (following := self._balancing_step(trial, uplink_at, tolerance)) is None:
                break
            trial = following
        self._powers = trial.uplink.powers
        return trial

    def _trial(self, uplink: AnyUplink, level: float) -> _Trial[AnyUplink]:
        (targets, slopes), misses = self._targets(level), np.zeros(uplink.powers.size + 1)
        misses[:-1] = targets - uplink.log_sinrs
        return _Trial(uplink, level, slopes, misses, float(misses @ misses))

    def _balancing_step(
        self, now: _Trial[AnyUplink], uplink_at: Callable[[Floats], AnyUplink], tolerance: float
    ) -> _Trial[AnyUplink] | None:
        """None once the powers are balanced, or only rounding is left."""
        uplink, worst = now.uplink, abs(now.misses).max()
        if worst <= tolerance * (1 + abs(uplink.log_sinrs).max()):
            return None
        step = self._bordered(uplink, now.slopes).solve(now.misses)
        step *= min(1.0, DualUplink.MAX_STEP / abs(step).max())

        def trial_at(length: float) -> _Trial[AnyUplink]:
            ratios = np.exp(length * step)
            return self._trial(uplink_at(uplink.powers * ratios[:-1]), now.level * ratios[-1])

        max_trials = 1 if worst < DualUplink.NEARLY_BALANCED else LineSearch.MAX_TRIALS
        return backtrack(trial_at, lambda trial, _: trial.error < now.error, max_trials)

    def _state(self, space: PriceSpace, x: Floats, tolerance: float) -> UplinkState[AnyUplink]:
        found = self._balance(space, x, tolerance)
        priced, spending = found.uplink.priced, abs(found.uplink.filters) ** 2
        # The part of each price that is not the errors'.
        paid = space.prices(priced.duals)[0] / np.maximum(priced.prices[0], 1e-300)
        shares = found.uplink.downlink_powers(spending @ paid)
        return UplinkState(found.uplink, found.level, shares, spending, found.slopes)

    def evaluate(self, space: PriceSpace, x: Floats, tau: float) -> Point[UplinkState[AnyUplink]]:
        state, cost = self._state(space, x, DualUplink.BALANCED), float(x.sum())
        unused, spent = state.unused(space, x), float(state.uplink.powers.sum())
        is_balanced = self._goal.is_balanced
        factor = 1 / float(state.shares @ state.slopes) if is_balanced else 1.0

        def hessian() -> Hessian:
            system = self._bordered(state.uplink, state.slopes)
            self._tangent, growth = (space, state, system), x / cost if is_balanced else 0 * x
            return self._hessian(space, state, Linearised(system, growth, factor))

        if not is_balanced:
            return Point(cost - spent, spent, unused, hessian, state, cost + state.shares.sum())
        # The level depends only on the prices' ratios; the other terms hold their cost at 1.
        gradient = factor * unused + x * (1 - 1 / cost)
        return Point(float(np.log(state.level / cost)) + cost, 1.0, gradient, hessian, state, 10.0)

    def at_whole_targets(self, space: PriceSpace, x: Floats) -> UplinkState[AnyUplink]:
        whole = copy.copy(self)
        whole._goal = replace(self._goal, aim=1.0)
        return whole.evaluate(space, x, 0.0).state

    def precoder(self, space: PriceSpace, point: Point[UplinkState[AnyUplink]]) -> Complexes:
        return as_columns(space.precoders(point.state.uplink.priced, point.state.beams))

    def backed_off(
        self, space: PriceSpace, state: UplinkState[AnyUplink], share: float
    ) -> Complexes:
        """With every rate lower by this share, which saves far more power where interference rules.

        Scaling a precoder down to its budgets would put the whole loss on users whom noise limits.
        """
        system = state.uplink.coupling.T + np.diag(share * state.slopes)
        relative = system * state.shares / state.shares[:, None]
        ratios = np.linalg.solve(relative, state.uplink.powers / state.shares)
        lower = replace(state, shares=state.shares * ratios.clip(0))
        return as_columns(space.precoders(state.uplink.priced, lower.beams))
