"""Zero-forcing on an estimate, where the problem is not convex.

Hold each antenna's noise at what the error now makes it, and charge for power what more of that
noise would cost in rate. What is left is zero-forcing on a known channel. Its fixed point meets the
KKT conditions, and the optimum for a channel known exactly bounds it.
"""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats
from ...clock import is_late
from ...linalg import powers_of
from ...settings import ErrorPricing
from ..acceleration import Rated, ascend, stationary_for
from ..dual.feasible_set import Links
from ..dual.outcome import fitted
from ..dual.responses.links import LinkResponse
from ..dual.search import PriceSearch, Start
from ..table import Cost
from . import zero_forcing
from .cell import columns_by_user
from .serving import Answer, Serving


def applies(serving: Serving) -> bool:
    """Zero-forcing, or one link, with an estimation error."""
    return serving.is_zero_forcing and serving.cell.errors is not None and not serving.scheduling


def cost(serving: Serving) -> Cost:
    once = zero_forcing.cost(serving)
    return once._replace(seconds=4 * once.seconds)


def solve(serving: Serving) -> Answer:
    if (earlier := serving.earlier) is not None:
        links, proof = next(zero_forcing.links_of(serving)), replace(earlier.outcome, iterations=0)
        if links.channel.any(axis=(0, 2, 3)).all():
            return _Ascent(serving, links, replace(earlier, outcome=proof), None).run()
    links, naive = zero_forcing.with_links(serving.trusting)
    return _Ascent(serving, links, naive, naive.outcome.precoder).run()


def stationary(tolerance: float, links: int) -> float:
    """Among many links some mode is always at a kink, and the last digits come slowly."""
    return stationary_for(tolerance, ErrorPricing.STATIONARY * links)


class _Ascent:
    """`earlier` gives the first prices, and the proof."""

    def __init__(
        self, serving: Serving, links: Links, earlier: Answer, naive: Complexes | None
    ) -> None:
        self._cell, self._feasible = serving.cell.only(serving.served), serving.feasible
        self._goal, self._tolerance = serving.goal, serving.problem.tolerance
        self._links, self._earlier, self._steps = links, earlier, 0
        self._stationary = stationary(self._tolerance, len(self._cell.rows) * serving.served.size)
        self._search = PriceSearch(self._feasible, self._stationary / ErrorPricing.MARGIN)
        self._prices, self._last_miss = (
            Start(earlier.outcome.costs, earlier.outcome.user_duals),
            0.0,
        )
        self._surcharge: Floats | None = None
        self._enough, self._most_noise = serving.enough, math.inf
        self._rated = [self._ranked(f) for f in (naive, serving.incumbent) if f is not None]

    def run(self) -> Answer:
        """A point holds each row's ln(noise), and what that row loses for each unit of it."""
        proof, goal = self._earlier.outcome, self._goal
        logs = np.log(self._cell.noise(proof.precoder))
        latest, has_converged = Rated(np.stack([logs, np.zeros(logs.shape)]), 0.0), False
        if not (self._rated and is_late()):
            latest = self._step(self._step(latest.point).point)
            units = np.array([1.0, latest.point[1].max() or 1.0])[:, None, None]
            given = self._stationary, ErrorPricing.WINDOW, units
            latest, has_converged = ascend(self._step, latest, *given)
        # Fair rates and targets are met to first order only, until the noise has settled.
        for _ in range(ErrorPricing.SETTLING_STEPS * goal.has_variables):
            (miss, value), _ = self._best()
            if (not miss and -value >= latest.value - self._slack(value)) or is_late():
                break
            latest = self._step(latest.point, 2 * self._last_miss)
        (miss, value), precoder = self._best()
        outcome = replace(
            proof.with_precoder(precoder, abs(value), goal.minimises_power),
            iterations=proof.iterations + self._steps,
            stopped_by="rounding" if has_converged else "iteration_limit",
            is_local=has_converged and not miss,
        )
        prices = None if self._surcharge is None else (self._prices.costs, self._surcharge)
        return replace(self._earlier, outcome=outcome, error_prices=prices)

    def _slack(self, value: float) -> float:
        return ErrorPricing.MARGIN * self._stationary * abs(value)

    def _best(self) -> tuple[tuple[float, float], Complexes]:
        return min(self._rated, key=lambda each: each[0])

    def _step(self, point: Floats, past_targets: float = 0.0) -> Rated:
        cell, feasible, goal = self._cell, self._feasible, self._goal
        if self._rated and -self._best()[0][1] >= self._enough:
            return Rated(point, self._enough)
        noise = np.exp(point[0].clip(0, self._most_noise))
        channel = cell.by_user(cell.under(noise).rows) / math.sqrt(cell.snr_gap)
        self._surcharge = cell.error_prices(point[1].clip(0) / noise) * feasible.amplitudes**2
        heard = feasible.links(channel, nulls=self._links.nulls).channel
        links = replace(self._links, channel=heard, surcharge=self._surcharge)
        aimed = replace(goal, aim=goal.aim * (1 + past_targets))
        response = LinkResponse(links, aimed, cell.layers, self._tie_break())
        found = self._search.run(response, self._prices)
        self._prices, self._steps = found.as_start(), self._steps + found.iterations
        precoder = fitted(feasible, found.precoder, 1.0)
        sent = self._fewest_layers(precoder)
        self._rated.append(ranked := self._ranked(sent))
        self._rated, self._last_miss = [self._best()], max(ranked[0][0], past_targets / 2)

        # A mode loses what it spends, for each unit of ln(noise), on the rows that hear it.
        signals = powers_of(channel @ columns_by_user(precoder, cell.sizes.size).swapaxes(1, 2))
        shares = signals / np.maximum(signals.sum(axis=2, keepdims=True), 1e-300)
        losses = (shares @ found.state.modes.spending[..., None])[:, cell.is_real, 0]
        logs = np.log(cell.noise(precoder))
        self._most_noise = logs.max() + math.log(ErrorPricing.MAX_GROWTH)
        return Rated(np.stack([logs, losses]), self._merit(sent, found.user_duals, -ranked[0][1]))

    def _merit(self, precoder: Complexes, duals: Floats, value: float) -> float:
        """The Lagrangian, which is right to second order while the rates are still unbalanced."""
        if not self._goal.has_variables:
            return value
        earned = float(duals @ self._cell.rates(precoder))
        if self._goal.minimises_power:
            return value + earned - float(duals @ self._goal.weights)
        return earned / self._goal.normaliser(duals)

    def _tie_break(self) -> float:
        """Under a cap, power that is of no use would still make noise."""
        if self._cell.layers.max_snr == math.inf or self._goal.minimises_power:
            return 0.0
        proof = self._earlier.outcome
        scale = 1.0 if self._goal.has_variables else proof.value
        return self._stationary * scale / (float(powers_of(proof.precoder).sum()) or 1.0)

    def _fewest_layers(self, precoder: Complexes) -> Complexes:
        by_user = columns_by_user(precoder, self._cell.sizes.size)
        return by_user[..., : self._cell.layers.max_count].reshape(*precoder.shape[:2], -1)

    def _ranked(self, precoder: Complexes) -> tuple[tuple[float, float], Complexes]:
        """Lower is better: first the share by which it misses a target, and then its value."""
        rates, goal = self._cell.rates(precoder), self._goal
        value, miss = goal.value(rates, float(powers_of(precoder).sum())), goal.shortfall(rates)
        miss = miss if miss > self._tolerance / 2 else 0.0
        return (miss, value if goal.minimises_power else -value), precoder
