"""The sum rate or proportional fairness, for sites that precode on their own. Neither is convex.

Each ln SINR lies above a sum of terms w ln p - c p, one for each power p, that touches it.
Maximising that sum within the budgets is one step of an ascent from the baseline.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...arrays import Complexes, Floats
from ...linalg import powers_of
from ...settings import SiteAscent
from ...solution import Reason
from ..acceleration import Rated, ascend, stationary_for
from ..dual.barrier_newton import ArrowMatrix, Point
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import Outcome, fitted
from ..dual.price_space import PriceSpace
from ..dual.search import PriceSearch, Start
from ..dual.zero_limits import duals_of
from ..table import Cost
from . import uplink_duality
from .cell import Cell
from .serving import Answer, Serving


def applies(serving: Serving) -> bool:
    """Path losses, for the sum rate or proportional fairness."""
    return serving.cell.sites is not None and not uplink_duality.applies(serving)


def cost(serving: Serving) -> Cost:
    (_, users, sites), duals = serving.cell.rows.shape, uplink_duality.site_duals(serving)
    step = 8e-4 + users * (1.5e-7 * sites + 3e-8 * users) + 3.5e-10 * duals**2 * (sites + duals)
    numbers = 5 * duals * (sites + duals) + users * (8 * users + 60 * sites) + 2**14
    return Cost.of_steps(55, step, 8 * numbers).if_lucky()


def solve(serving: Serving) -> Answer:
    cell, feasible, goal = serving.cell.only(serving.served), serving.feasible, serving.goal
    ascent, usual = _Ascent(serving, cell), root_rule(serving.cell, feasible)[..., serving.served]
    stationary = stationary_for(serving.problem.tolerance, SiteAscent.STATIONARY)
    start = ascent.rated(np.log(np.maximum(usual[0].real.T, SiteAscent.LEAST_AMPLITUDE)))
    best, has_converged = ascend(ascent.step, start, stationary, SiteAscent.WINDOW)
    ascent.step(best.point)
    precoder = ascent.precoder(best.point)
    # What is dying away is switched off, unless that loses more than the ascent's own accuracy.
    is_kept = powers_of(precoder) > SiteAscent.DYING * powers_of(precoder).sum(axis=2)[..., None]
    sparser = goal.value(cell.rates(precoder * is_kept), 0.0)
    is_as_good = sparser >= max(best.value * (1 - stationary), start.value)
    precoder, value = (precoder * is_kept, sparser) if is_as_good else (precoder, best.value)
    assert ascent.prices
    bound, costs = goal.value(_rates_alone(cell, feasible), 0.0), ascent.prices.costs
    outcome = Outcome(precoder, value, bound, costs, iterations=ascent.steps)
    reason: Reason = "rounding" if has_converged else "iteration_limit"
    outcome = replace(outcome, is_local=has_converged, stopped_by=reason)
    return Answer(outcome, duals_of(feasible, costs, float(powers_of(cell.rows).sum())))


def root_rule(cell: Cell, feasible: FeasibleSet) -> Complexes:
    """Each site spends all that it may, in proportion to the root of each served user's gain."""
    assert cell.sites
    shares, tree = np.sqrt(cell.sites.gains) * cell.sites.is_serving, feasible.tree
    is_on = shares.any(axis=0) * feasible.enabled[0]
    powers = tree.with_budgets(caps=tree.max_power * is_on).water_fill(0 * is_on, is_on)
    roots = np.sqrt(shares * powers / np.where(is_on, shares.sum(axis=0), 1))
    return fitted(feasible, roots.T[None].astype(np.complex128), 1.0)


def _rates_alone(cell: Cell, feasible: FeasibleSet) -> Floats:
    """No user passes these. By Cauchy's inequality SINR <= sum a^2 / (z + y), for any prices y of
    which the sites' greatest powers cost 1."""
    assert cell.sites
    assert cell.errors is not None
    most = feasible.amplitudes**2 * feasible.enabled[0]
    heard = cell.rows[0].real * cell.sites.is_serving * np.sqrt(most)
    noise = cell.errors[0] * most + heard / heard.sum(axis=1, keepdims=True)
    return np.asarray(np.log1p((heard**2 / np.where(heard, noise, 1)).sum(axis=1) / cell.snr_gap))


class _Ascent:
    """A point holds the logarithm of each amplitude, shape (users, sites)."""

    def __init__(self, serving: Serving, cell: Cell) -> None:
        assert cell.sites
        self._cell, self._feasible, self._goal = cell, serving.feasible, serving.goal
        self._is_on = cell.sites.is_serving * serving.feasible.enabled[0] * (cell.rows[0].real > 0)
        self._search = PriceSearch(serving.feasible, SiteAscent.STEP_ACCURACY)
        self._shares_pilot = cell.sites.shares_pilot
        self.prices: Start | None = None
        self.steps = 0

    def precoder(self, point: Floats) -> Complexes:
        floor, most = np.log(SiteAscent.LEAST_AMPLITUDE), np.log(self._feasible.amplitudes)
        return np.asarray((np.exp(point.clip(floor, most)) * self._is_on).T[None], np.complex128)

    def rated(self, point: Floats) -> Rated:
        return Rated(point, self._goal.value(self._cell.rates(self.precoder(point)), 0.0))

    def step(self, point: Floats) -> Rated:
        self.steps += 1
        cell, goal, precoder = self._cell, self._goal, self.precoder(point)
        amplitudes, roots = cell.rows[0].real, precoder[0].real.T
        heard = amplitudes @ roots.T * self._shares_pilot
        signals = heard.diagonal().copy()
        np.fill_diagonal(heard, 0)
        noise = cell.noise(precoder)[0] + (heard**2).sum(axis=1)
        snrs = signals**2 / noise / cell.snr_gap
        rates, weights = np.log1p(snrs), goal.weights
        if goal.has_variables:
            weights = goal.value(rates, 0.0) * weights / weights.sum() / rates
        # The value's slope in each ln SINR, and what it loses for a unit of each user's noise.
        slopes = weights * snrs / (1 + snrs)
        losses = slopes / noise
        rewards = (slopes / signals)[:, None] * amplitudes * roots
        coherent = (losses[:, None] * heard).T @ amplitudes / np.where(roots > 0, roots, 1)
        charges = (cell.error_prices(losses[None]) + coherent) * self._feasible.amplitudes**2
        found = self._search.run(_LogResponse(rewards, charges), self.prices)
        self.prices, roots = found.as_start(), fitted(self._feasible, found.precoder, 1.0)[0].real.T
        return self.rated(np.log(np.maximum(roots, SiteAscent.LEAST_AMPLITUDE)))


@dataclass(frozen=True, slots=True)
class _LogResponse:
    """Each p maximises reward ln p - (charge + price) p. Both have the shape (users, sites)."""

    rewards: Floats
    charges: Floats
    base_price: float = 0.0

    def start(self, space: PriceSpace) -> Floats:
        return space.even() * float(self.rewards.sum() / space.size)

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        return x

    def evaluate(self, space: PriceSpace, x: Floats, tau: float) -> Point[Floats]:
        weights, scale = space.weights[0] * x, float(self.rewards.sum())
        costs = self.charges + space.prices(x[None])
        powers, terms = self.rewards / costs, self.rewards * np.log(costs)
        hessian = partial(self._hessian, weights, (powers / costs).sum(axis=0))
        gradient, size = x - powers.sum(axis=0) @ weights, float(abs(terms).sum())
        return Point(float(x.sum() - terms.sum()), scale, gradient, hessian, powers, size)

    @staticmethod
    def _hessian(weights: Floats, curvatures: Floats) -> ArrowMatrix:
        return ArrowMatrix.dense((weights.T * curvatures) @ weights)

    def precoder(self, space: PriceSpace, point: Point[Floats]) -> Complexes:
        return (np.sqrt(point.state) * space.feasible.amplitudes).T[None].astype(np.complex128)
