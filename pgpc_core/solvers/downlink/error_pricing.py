"""Zero-forcing on an estimate, where the problem is not convex.

Hold each antenna's noise at what the error now makes it, and charge for power what more of that
noise would cost in rate. What is left is zero-forcing on a known channel. Its fixed point meets the
KKT conditions, and the optimum for a channel known exactly bounds it.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats
from ...clock import is_late
from ...linalg import powers_of
from ...settings import ErrorPricing
from ..anderson import mixture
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
    return serving.is_zero_forcing and serving.cell.errors is not None


def cost(serving: Serving) -> Cost:
    once = zero_forcing.cost(serving)
    return once._replace(seconds=4 * once.seconds)


def solve(serving: Serving) -> Answer:
    if (earlier := serving.earlier) is not None:
        links, proof = zero_forcing.quickest_links(serving), replace(earlier.outcome, iterations=0)
        if links.channel.any(axis=(0, 2, 3)).all():
            return _Ascent(serving, links, replace(earlier, outcome=proof), None).run()
    links, naive = zero_forcing.with_links(serving.trusting)
    return _Ascent(serving, links, naive, naive.outcome.precoder).run()


class _Ascent:
    """`earlier` gives the first prices, and the proof."""

    def __init__(
        self, serving: Serving, links: Links, earlier: Answer, naive: Complexes | None
    ) -> None:
        self._cell, self._feasible = serving.cell.only(serving.served), serving.feasible
        self._goal, self._tolerance = serving.goal, serving.problem.tolerance
        self._links, self._earlier, self._steps = links, earlier, 0
        # Among many links some mode is always at a kink, and the last digits come slowly.
        many = ErrorPricing.STATIONARY * len(self._cell.rows) * serving.served.size
        self._stationary = max(self._tolerance, min(many, ErrorPricing.ROUGHLY_STATIONARY))
        self._search = PriceSearch(self._feasible, self._stationary / ErrorPricing.MARGIN)
        proof, none = earlier.outcome, np.zeros(self._feasible.enabled.shape)
        costs, self._surcharge = earlier.error_prices or (proof.costs, none)
        self._prices = Start(costs, proof.user_duals)
        self._rated = [self._ranked(f) for f in (naive, serving.incumbent) if f is not None]

    def run(self) -> Answer:
        """The state is each row's ln(noise), and then each antenna's surcharge."""
        proof, rx = self._earlier.outcome, self._cell.rows.shape[1]
        state = np.hstack([np.log(self._cell.noise(proof.precoder)), self._surcharge])
        history: deque[tuple[Floats, Floats]] = deque(maxlen=ErrorPricing.MEMORY)
        values: deque[float] = deque(maxlen=ErrorPricing.WINDOW)
        units, has_converged = np.ones(state.shape[1]), False
        while not (
            has_converged or self._steps > ErrorPricing.MAX_STEPS or (self._rated and is_late())
        ):
            following, (miss, value) = self._step(np.exp(state[:, :rx]), state[:, rx:])
            if not values:
                units[rx:] = following[:, rx:].max() or 1.0
            values.append(value)
            history.append((following, (following - state) / units))
            reach = ErrorPricing.MOST_FALL * following, following / ErrorPricing.MOST_FALL
            state = np.clip(mixture(history), *reach)
            is_level = np.ptp(values) <= self._stationary * abs(value)
            has_converged = len(values) == values.maxlen and is_level and not miss
        (miss, value), precoder = self._best()
        outcome = replace(
            proof.with_precoder(precoder, abs(value), self._goal.minimises_power),
            iterations=proof.iterations + self._steps,
            stopped_by="rounding" if has_converged else "iteration_limit",
            is_local=has_converged and not miss,
        )
        return replace(
            self._earlier, outcome=outcome, error_prices=(self._prices.costs, self._surcharge)
        )

    def _best(self) -> tuple[tuple[float, float], Complexes]:
        return min(self._rated, key=lambda each: each[0])

    def _step(self, noise: Floats, surcharge: Floats) -> tuple[Floats, tuple[float, float]]:
        cell, feasible, goal = self._cell, self._feasible, self._goal
        channel = cell.by_user(cell.under(noise).rows) / math.sqrt(cell.snr_gap)
        heard = feasible.links(channel, nulls=self._links.nulls).channel
        links = replace(self._links, channel=heard, surcharge=surcharge)
        # Aiming just past the targets meets them before the last digits have settled.
        aimed = replace(goal, aim=goal.aim * (1 + self._stationary))
        found = self._search.run(LinkResponse(links, aimed, cell.layers), self._prices)
        self._prices, self._surcharge = found.as_start(), surcharge
        self._steps += found.iterations
        precoder = fitted(feasible, found.precoder, 1.0)
        self._rated.append(ranked := self._ranked(self._fewest_layers(precoder)))
        self._rated = [self._best()]

        # A mode loses what it spends, for each unit of ln(noise), on the rows that hear it.
        signals = powers_of(channel @ columns_by_user(precoder, cell.sizes.size).swapaxes(1, 2))
        shares = signals / np.maximum(signals.sum(axis=2, keepdims=True), 1e-300)
        losses = (shares @ found.state.modes.spending[..., None])[:, cell.is_real, 0]
        surcharge = cell.error_prices(losses / noise) * feasible.amplitudes**2
        return np.hstack([np.log(cell.noise(precoder)), surcharge]), ranked[0]

    def _fewest_layers(self, precoder: Complexes) -> Complexes:
        by_user = columns_by_user(precoder, self._cell.sizes.size)
        return by_user[..., : self._cell.layers.max_count].reshape(*precoder.shape[:2], -1)

    def _ranked(self, precoder: Complexes) -> tuple[tuple[float, float], Complexes]:
        """Lower is better: first the share by which it misses a target, and then its value."""
        rates, goal = self._cell.rates(precoder), self._goal
        value, miss = goal.value(rates, float(powers_of(precoder).sum())), goal.shortfall(rates)
        miss = miss if miss > self._tolerance / 2 else 0.0
        return (miss, value if goal.minimises_power else -value), precoder
