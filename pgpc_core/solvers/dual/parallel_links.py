"""Links that share budgets and limits and do not interfere: one user, or several under
zero-forcing."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats
from ...link import Layers
from .feasible_set import FeasibleSet, Links
from .outcome import Outcome, duals_of, fitted, silence
from .price_space import PriceSpace
from .responses.goals import GeometricMean, Targets, WeightedSum
from .responses.linear import LinearResponse, TangentResponse
from .responses.links import LinkResponse, LinkState, as_columns
from .search import Found, PriceSearch, Start, accuracy_for

# The price of power where a cap makes some of it useless, as a share of the rate for all of it.
_TIE_BREAK = 1e-6
_TIE_BREAK_ACCURACY = 1e-14
_MAX_ALTERNATIONS = 300
# The gains by which a faint channel is made louder, while its rate stays under this many nats.
_LOUDER, _FAINT = (1e1, 1e2, 1e3, 1e4, 1e5), 1e-4
# The rates to which each faint user is raised alone, where the goal allows.
_AUDIBLE = (1e-5, 4e-5, 2e-6)
# A precoder whose budgets are out by under this share is worth projecting onto them.
_NEAR = 1e-2
_MAX_GROWTH_UNDER_CAP = 1 + 1e-6
# The share of a bound that the duals of budgets of zero may add to it.
_ZERO_BUDGET_SLACK = 1e-13


@dataclass(frozen=True, slots=True)
class ParallelLinks:
    """Attributes:
    channel: Over the noise, times the root of the subcarriers; (subcarriers, users, rx, tx).
    protected: The rows that each user's streams must not reach, in the same layout.
    rates_of: The users' rates, from streams of shape (subcarriers, users, streams, tx).
    """

    feasible: FeasibleSet
    channel: Complexes
    protected: Complexes | None
    goal: WeightedSum
    layers: Layers
    rates_of: Callable[[Complexes], Floats]
    tolerance: float

    def solve(self, links: Links, start: Start | None) -> tuple[Outcome, bool]:
        """Also returns whether it is a local optimum of a problem that is not convex."""
        if not links.channel.any():
            return silence(self.feasible, self.goal.weights.size), False
        search = PriceSearch(self.feasible, accuracy_for(self.tolerance))
        response = LinkResponse(links, self.goal, self.layers)
        best, found = self._best(search, response, start)
        for amplitude in self._amplifications(best):
            if best.gap <= self.tolerance / 2:
                break
            best = self._solve_amplified(search, response, best, amplitude)
        if best.gap > self.tolerance and response.limits_layers:
            return self._with_few_layers(search, links, best, found)
        return self._without_useless_power(links, best, found), False

    def _best(
        self, search: PriceSearch, response: LinkResponse, start: Start | None
    ) -> tuple[Outcome, Found[LinkState]]:
        best = None
        for found in search.attempts(response, start):
            x, point = found.pruned(response)
            total = point.state.total
            own, normaliser = found.own, self.goal.normaliser(found.own)
            proof = Outcome(
                found.precoder,
                0.0,
                self.goal.bound(own / normaliser, total / normaliser),
                found.space.costs(x[own.size :] / normaliser),
                own / normaliser,
                found.iterations,
                found.stopped_by,
            )
            for precoder in self._precoders(search, response, found):
                outcome = self._rated(proof, precoder)
                if best is None or self._miss(outcome) < self._miss(best[0]):
                    best = outcome, found
                if self._miss(outcome) <= self.tolerance / 2:
                    return outcome, found
            assert best is not None
            # With room to spare, since a caller's own check rounds differently.
            if self._miss(best[0]) <= 0.75 * self.tolerance:
                break
        assert best is not None
        return replace(best[0], iterations=found.iterations, stopped_by=found.stopped_by), best[1]

    def _amplifications(self, best: Outcome) -> Iterator[Floats | float]:
        if isinstance(self.goal, Targets) or best.gap <= self.tolerance / 2:
            return
        if isinstance(self.goal, GeometricMean):
            # Its optimum stays put when any one user's rate is scaled.
            rates = self.rates_of(self._by_user(best.precoder))
            for audible in _AUDIBLE:
                if 0 < rates.min() < audible:
                    yield np.sqrt(np.maximum(audible / rates, 1))[:, None, None]
        yield from (math.sqrt(gain) for gain in _LOUDER if gain * best.bound < _FAINT)

    def _solve_amplified(
        self, search: PriceSearch, response: LinkResponse, best: Outcome, amplitude: Floats | float
    ) -> Outcome:
        """A rate this faint hangs on digits that the prices do not have. It is all but linear, so a
        louder channel has the same optimum, and the same prices but for their level."""
        louder = replace(
            self,
            rates_of=lambda streams: self.rates_of(amplitude * streams),
            tolerance=self.tolerance / 2,
        )
        links = replace(response.links, channel=amplitude * response.links.channel)
        outcome, found = louder._best(search, LinkResponse(links, self.goal, self.layers), None)
        if not self.goal.has_variables:
            x = response.levelled(found.space, found.duals)
            bound = response.evaluate(found.space, x, 0.0).state.total
            if bound < best.bound:
                best = replace(best, bound=bound, costs=found.space.costs(x))
        best = replace(best, iterations=best.iterations + outcome.iterations)
        return max(best, self._rated(best, outcome.precoder), key=lambda each: each.value)

    def _miss(self, outcome: Outcome) -> float:
        """The gap, or the share by which a target is missed."""
        if not isinstance(self.goal, Targets):
            return outcome.gap
        rates = self.rates_of(self._by_user(outcome.precoder))
        return max(outcome.gap, float(1 - (rates / self.goal.weights).min()))

    def _by_user(self, precoder: Complexes) -> Complexes:
        return precoder.mT.reshape(len(precoder), self.goal.weights.size, -1, precoder.shape[1])

    def _rated(self, proof: Outcome, precoder: Complexes) -> Outcome:
        # Under a cap, power that is clearly left over would be useless.
        max_growth = np.inf if self.layers.max_snr == np.inf else _MAX_GROWTH_UNDER_CAP
        precoder = fitted(
            self.feasible, precoder, 1.0 if isinstance(self.goal, Targets) else max_growth
        )
        power = float(np.vdot(precoder, precoder).real)
        value = self.goal.value(self.rates_of(self._by_user(precoder)), power)
        return replace(proof, precoder=precoder, value=value)

    def _precoders(
        self, search: PriceSearch, response: LinkResponse, found: Found[LinkState]
    ) -> Iterator[Complexes]:
        """At low SNR the powers hang on the last digits of the prices, and need a projection."""
        state, count = found.minimum.point.state, self.layers.max_count
        choices = response.carrying(found.space, state), np.ones(state.sigma.shape)
        if response.limits_layers and (state.every.snrs >= self.layers.max_snr).any():
            # Modes at the cap earn all but the same, and smoothing shares the choice among them.
            whole = state.directions * np.sqrt(state.every.spending)[..., None]
            yield as_columns(found.space.precoders(state.priced, whole[:, :, :count]))
        for keep in choices:
            yield as_columns(
                found.space.precoders(state.priced, (state.beams * keep[..., None])[:, :, :count])
            )
        point = found.minimum.point
        if (
            found.minimum.tau <= self.tolerance * point.scale
            and abs(point.gradient).sum() < _NEAR * point.scale
        ):
            yield from (
                self._projected(search, response, found, keep) for keep in choices if keep.any()
            )

    def _projected(
        self, search: PriceSearch, response: LinkResponse, found: Found[LinkState], keep: Floats
    ) -> Complexes:
        state, count, start = found.minimum.point.state, self.layers.max_count, found.as_start()
        rewards = (response.rewards(state) * keep[..., None])[:, :, :count]
        if not self.goal.has_variables:
            return search.run(
                LinearResponse(replace(response.links, channel=rewards)), start
            ).precoder
        offsets = ((state.modes.weighted_rates - 2 * state.modes.spending) * keep)[:, :, :count]
        links = replace(response.links, channel=rewards / found.own[:, None, None])
        tangent = TangentResponse(
            links, self.goal, offsets.sum(axis=(0, 2)) / found.own, found.minimum.x
        )
        return search.run(tangent, start).precoder

    def _without_useless_power(
        self, links: Links, best: Outcome, found: Found[LinkState]
    ) -> Outcome:
        """Where layers are at their cap, many precoders may earn the most. Find the least of
        them."""
        state = found.minimum.point.state
        if isinstance(self.goal, Targets) or not (state.every.snrs >= self.layers.max_snr).any():
            return best
        power, scale = np.vdot(best.precoder, best.precoder).real, found.minimum.point.scale
        price = _TIE_BREAK * scale / power
        own_prices = state.priced.prices[:, : self.feasible.amplitudes.size]
        if (own_prices > price * self.feasible.amplitudes**2).all():
            return best
        response = LinkResponse(links, self.goal, self.layers, price)
        search = PriceSearch(self.feasible, _TIE_BREAK_ACCURACY)
        for frugal in search.attempts(response, found.as_start()):
            outcome = self._rated(best, next(self._precoders(search, response, frugal)))
            if outcome.gap <= self.tolerance and frugal.stopped_by == "rounding":
                return replace(outcome, iterations=best.iterations + frugal.iterations)
        return best

    def _with_few_layers(
        self, search: PriceSearch, links: Links, best: Outcome, found: Found[LinkState]
    ) -> tuple[Outcome, bool]:
        """Climb from the strongest modes, and then from a mixture of all.

        Where the channel falls into parts, a filter on one alone never leaves it.
        """
        count, modes = self.layers.max_count or 0, found.minimum.point.state.turn.conj()
        strongest, rest = modes[:, :, :count], modes[:, :, count:]
        best, has_arrived = self._alternate(search, links, best, found, strongest)
        if self._miss(best) <= self.tolerance:
            return best, has_arrived
        # Phases that follow no pattern which a channel might share.
        phases = np.exp(1j * np.outer(1 + np.arange(count), 1 + np.arange(rest.shape[2]) ** 2))
        mixed = np.linalg.qr((strongest + phases @ rest / rest.shape[2] ** 0.5).mT)[0].mT
        other, arrives_too = self._alternate(search, links, best, found, mixed)
        return other, arrives_too or (has_arrived and other.precoder is best.precoder)

    def _alternate(
        self,
        search: PriceSearch,
        links: Links,
        best: Outcome,
        found: Found[LinkState],
        filters: Complexes,
    ) -> tuple[Outcome, bool]:
        """With few layers the problem is not convex. With the receive filters fixed, it is."""
        convex = replace(self, layers=self.layers._replace(max_count=None))
        start, iterations = found.as_start(), best.iterations
        previous = None
        for _ in range(_MAX_ALTERNATIONS):
            narrowed = replace(links, channel=filters @ links.channel)
            response = LinkResponse(narrowed, self.goal, convex.layers)
            found = search.run(response, start)
            step = self._rated(best, next(convex._precoders(search, response, found)))
            start, iterations = found.as_start(), iterations + found.iterations
            if self._shortfall(step) < self._shortfall(best):
                best = step
            if (
                previous is not None
                and abs(step.value - previous) <= self.tolerance * step.value / 10
            ):
                return replace(best, iterations=iterations), self._shortfall(best)[
                    0
                ] <= self.tolerance
            previous = step.value
            streams = self._by_user(step.precoder) / self.feasible.amplitudes
            filters = np.linalg.svd(links.channel @ streams.mT, full_matrices=False)[0].conj().mT
        return replace(best, iterations=iterations, stopped_by="iteration_limit"), False

    def _shortfall(self, outcome: Outcome) -> tuple[float, float]:
        """Missing a target is worse than any gap."""
        missed = self._miss(replace(outcome, bound=outcome.value))
        return max(missed, self.tolerance), outcome.gap

    def duals(self, outcome: Outcome) -> list[Floats]:
        """With those of the budgets of zero."""
        goal = WeightedSum(outcome.own_duals) if outcome.own_duals.size else self.goal
        gain = float((abs(self.channel) ** 2).sum(axis=(2, 3)).max() * goal.weights.max())

        def values_at(feasible: FeasibleSet) -> Callable[[PriceSpace, Floats], Floats]:
            links = feasible.links(self.channel, self.protected)
            response = LinkResponse(links, goal, self.layers)
            return lambda space, x: response.evaluate(space, x, 0.0).state.modes.values.sum(
                axis=(1, 2)
            )

        slack = _ZERO_BUDGET_SLACK * outcome.bound
        is_sought = not isinstance(self.goal, Targets)
        return duals_of(self.feasible, outcome.costs, gain, values_at if is_sought else None, slack)
