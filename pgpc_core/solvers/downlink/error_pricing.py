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
from ..dual.outcome import Outcome, fitted
from ..dual.responses.links import LinkResponse
from ..dual.search import PriceSearch, Start, accuracy_for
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
    links, naive = zero_forcing.with_links(serving.trusting)
    return replace(naive, outcome=_Ascent(serving, links, naive.outcome).run())


class _Ascent:
    def __init__(self, serving: Serving, links: Links, naive: Outcome) -> None:
        self._cell, self._feasible = serving.cell.only(serving.served), serving.feasible
        self._goal, self._tolerance = serving.goal, serving.problem.tolerance
        self._nulls, self._naive, self._steps = links.nulls, naive, naive.iterations
        self._search = PriceSearch(self._feasible, accuracy_for(self._tolerance))
        self._prices = Start(naive.costs, naive.user_duals)
        known = (each for each in (naive.precoder, serving.incumbent) if each is not None)
        self._best = min(map(self._ranked, known), key=lambda each: each[0])

    def run(self) -> Outcome:
        """The state is each row's ln(noise), and what it loses for each unit of that."""
        logs = np.log(self._cell.noise(self._best[1]))
        state, unit = np.stack([logs, np.zeros(logs.shape)]), np.ones((2, 1, 1))
        history: deque[tuple[Floats, Floats]] = deque(maxlen=ErrorPricing.MEMORY)
        values: deque[float] = deque(maxlen=ErrorPricing.WINDOW)
        has_converged = False
        while not (has_converged or is_late() or self._steps > self._most_steps):
            following, (miss, value) = self._step(state)
            if not values:
                unit[1] = following[1].max() or 1.0
            values.append(value)
            history.append((following, (following - state) / unit))
            state = np.maximum(mixture(history), ErrorPricing.MOST_FALL * following)
            state = np.minimum(state, following / ErrorPricing.MOST_FALL)
            is_level = np.ptp(values) <= max(self._tolerance, ErrorPricing.STATIONARY) * abs(value)
            has_converged = len(values) == values.maxlen and is_level and not miss
        (miss, value), precoder = self._best
        return replace(
            self._naive.with_precoder(precoder, abs(value), self._goal.minimises_power),
            iterations=self._steps,
            stopped_by="rounding" if has_converged else "iteration_limit",
            is_local=has_converged and not miss,
        )

    @property
    def _most_steps(self) -> int:
        return self._naive.iterations + ErrorPricing.MAX_STEPS

    def _step(self, state: Floats) -> tuple[Floats, tuple[float, float]]:
        cell, feasible, goal = self._cell, self._feasible, self._goal
        noise, losses = np.exp(state[0]), state[1]
        channel = cell.by_user(cell.under(noise).rows) / math.sqrt(cell.snr_gap)
        surcharge = cell.error_prices(losses / noise) * feasible.amplitudes**2
        links = replace(feasible.links(channel, nulls=self._nulls), surcharge=surcharge)
        # Aiming just past the targets meets them before the last digits have settled.
        aimed = replace(goal, aim=goal.aim * (1 + ErrorPricing.PAST_TARGETS))
        found = self._search.run(LinkResponse(links, aimed, cell.layers), self._prices)
        self._prices, self._steps = found.as_start(), self._steps + found.iterations
        precoder = fitted(feasible, found.precoder, 1.0)
        ranked = self._ranked(self._fewest_layers(precoder))
        self._best = min(self._best, ranked, key=lambda each: each[0])

        # A mode loses what it spends, for each unit of ln(noise), on the rows that hear it.
        streams = columns_by_user(precoder, cell.sizes.size).swapaxes(1, 2)
        heard = powers_of(channel @ streams)
        shares = heard / np.maximum(heard.sum(axis=2, keepdims=True), 1e-300)
        losses = (shares @ found.state.modes.spending[..., None])[:, cell.is_real, 0]
        return np.stack([np.log(cell.noise(precoder)), losses]), ranked[0]

    def _fewest_layers(self, precoder: Complexes) -> Complexes:
        by_user = columns_by_user(precoder, self._cell.sizes.size)
        return by_user[..., : self._cell.layers.max_count].reshape(*precoder.shape[:2], -1)

    def _ranked(self, precoder: Complexes) -> tuple[tuple[float, float], Complexes]:
        """Lower is better: first the share by which it misses a target, and then its value."""
        rates, goal = self._cell.rates(precoder), self._goal
        value, miss = goal.value(rates, float(powers_of(precoder).sum())), goal.shortfall(rates)
        miss = miss if miss > self._tolerance / 2 else 0.0
        return (miss, value if goal.minimises_power else -value), precoder
