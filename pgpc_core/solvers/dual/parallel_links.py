"""Links that share budgets and limits and do not interfere: one user, or zero-forced users.

The search finds prices, which give the bound. A feasible precoder is then recovered from them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats
from ...clock import is_late
from ...linalg import row_powers, thin_svd
from ...link import Layers
from ...settings import Recovery, ZeroBudgets
from ..acceleration import stationary_for
from .feasible_set import FeasibleSet, Links
from .outcome import Outcome, fitted, silence
from .responses.goals import WeightedSum
from .responses.linear import LinearResponse, TangentResponse
from .responses.links import LinkResponse, LinkState, as_columns
from .search import Found, PriceSearch, Start, accuracy_for
from .zero_limits import duals_of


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

    def solve(
        self, links: Links, start: Start | None, incumbent: Complexes | None = None
    ) -> Outcome:
        """`incumbent` is a precoder that is known to meet the goal's targets."""
        if not links.channel.any():
            return silence(self.feasible, self.goal.weights.size)
        search = PriceSearch(self.feasible, accuracy_for(self.tolerance))
        response = LinkResponse(links, self.goal, self.layers)
        best, found = self._first_certified(search, response, start)
        for amplitude in self._amplifications(best):
            if best.relative_gap <= self.tolerance / 2 or is_late():
                break
            best = self._solve_amplified(search, response, best, amplitude)
        if (
            max(best.relative_gap, self._shortfall(best)) > self.tolerance
            and response.limits_layers
            and not is_late()
        ):
            if incumbent is not None:
                # Other filters would put targets at the edge of reach beyond it.
                filters = self._filters(links, incumbent)
                return self._alternate(search, links, best, found, filters)
            return self._with_few_layers(search, links, best, found)
        return self._without_useless_power(links, best, found)

    def duals(self, outcome: Outcome) -> list[Floats]:
        """With those of the budgets of zero."""
        goal = WeightedSum(outcome.user_duals) if outcome.user_duals.size else self.goal
        gain = float(row_powers(self.channel).sum(axis=2).max() * goal.weights.max())

        def response_for(feasible: FeasibleSet) -> LinkResponse:
            return LinkResponse(feasible.links(self.channel, self.protected), goal, self.layers)

        sought = None if self.goal.minimises_power else response_for
        return duals_of(
            self.feasible, outcome.costs, gain, sought, ZeroBudgets.SLACK * outcome.bound
        )

    def _first_certified(
        self, search: PriceSearch, response: LinkResponse, start: Start | None
    ) -> tuple[Outcome, Found[LinkState]]:
        """Of the search's attempts and their precoders; or else the one that misses by least."""
        least, best = math.inf, None
        for found in search.attempts(response, start):
            proof = self._proof(response, found)
            for precoder in self._recovered(search, response, found):
                outcome = self._rated(proof, precoder)
                miss = max(outcome.relative_gap, self._shortfall(outcome))
                if best is None or miss < least:
                    least, best = miss, (outcome, found)
                if miss <= self.tolerance / 2:
                    return outcome, found
            # With room to spare, since a caller's own check rounds differently.
            if least <= 0.75 * self.tolerance:
                break
        assert best is not None
        return replace(best[0], iterations=found.iterations, stopped_by=found.stopped_by), best[1]

    def _proof(self, response: LinkResponse, found: Found[LinkState]) -> Outcome:
        (x, point), normaliser = found.pruned(response), self.goal.normaliser(found.user_duals)
        weights = found.user_duals / normaliser
        bound = self.goal.bound(weights, point.state.total / normaliser)
        costs = found.space.costs(x[weights.size :] / normaliser)
        return Outcome(
            found.precoder, 0.0, bound, costs, weights, found.iterations, found.stopped_by
        )

    def _amplifications(self, best: Outcome) -> Iterator[Floats | float]:
        if self.goal.minimises_power or best.relative_gap <= self.tolerance / 2:
            return
        if self.goal.ignores_scales:
            rates = self._rates(best.precoder)
            for raised in Recovery.RAISED_RATES:
                if 0 < rates.min() < raised:
                    yield np.sqrt(np.maximum(raised / rates, 1))[:, None, None]
        for gain in Recovery.AMPLIFICATIONS:
            if gain * best.bound < Recovery.FAINT_RATE:
                yield math.sqrt(gain)

    def _solve_amplified(
        self, search: PriceSearch, response: LinkResponse, best: Outcome, amplitude: Floats | float
    ) -> Outcome:
        """A rate this faint hangs on digits that the prices do not have. It is all but linear, so a
        stronger channel has the same optimum, and the same prices but for their level."""
        stronger = replace(
            self,
            rates_of=lambda streams: self.rates_of(amplitude * streams),
            tolerance=self.tolerance / 2,
        )
        links = replace(response.links, channel=amplitude * response.links.channel)
        amplified = LinkResponse(links, self.goal, self.layers)
        outcome, found = stronger._first_certified(search, amplified, None)
        if not self.goal.has_variables:
            x = response.levelled(found.space, found.duals)
            bound = response.evaluate(found.space, x, 0.0).state.total
            if bound < best.bound:
                best = replace(best, bound=bound, costs=found.space.costs(x))
        best = replace(best, iterations=best.iterations + outcome.iterations)
        return max(best, self._rated(best, outcome.precoder), key=lambda each: each.value)

    def _shortfall(self, outcome: Outcome) -> float:
        """The share by which a target is missed."""
        return (
            self.goal.shortfall(self._rates(outcome.precoder)) if self.goal.minimises_power else 0.0
        )

    def _by_user(self, precoder: Complexes) -> Complexes:
        return precoder.mT.reshape(len(precoder), self.goal.weights.size, -1, precoder.shape[1])

    def _rates(self, precoder: Complexes) -> Floats:
        return self.rates_of(self._by_user(precoder))

    def _rated(self, proof: Outcome, precoder: Complexes) -> Outcome:
        growth = np.inf if self.layers.max_snr == np.inf else Recovery.MAX_GROWTH_UNDER_CAP
        precoder = fitted(self.feasible, precoder, 1.0 if self.goal.minimises_power else growth)
        value = self.goal.value(self._rates(precoder), float(np.vdot(precoder, precoder).real))
        return proof.with_precoder(precoder, value, self.goal.minimises_power)

    def _recovered(
        self, search: PriceSearch, response: LinkResponse, found: Found[LinkState]
    ) -> Iterator[Complexes]:
        """At low SNR the powers hang on the last digits of the prices, and need a projection."""
        point, state, count = found.minimum.point, found.state, self.layers.max_count
        choices = response.carrying(found.space, state), np.ones(state.sigma.shape)
        candidates = [state.beams * keep[..., None] for keep in choices]
        if response.limits_layers and (state.all_modes.snrs >= self.layers.max_snr).any():
            # Modes at the cap earn all but the same, and smoothing shares the choice among them.
            candidates.insert(0, state.directions * np.sqrt(state.all_modes.spending)[..., None])
        for beams in candidates:
            yield as_columns(found.space.precoders(state.priced, beams[:, :, :count]))
        is_near = abs(point.gradient).sum() < Recovery.MAX_MISS_TO_PROJECT * point.scale
        if is_near and found.minimum.tau <= self.tolerance * point.scale:
            for keep in filter(np.any, choices):
                yield from self._projected(search, response, found, keep)

    def _projected(
        self, search: PriceSearch, response: LinkResponse, found: Found[LinkState], keep: Floats
    ) -> Iterator[Complexes]:
        modes, count, weights = found.state.modes, self.layers.max_count, found.user_duals
        rewards = (response.rewards(found.state) * keep[..., None])[:, :, :count]
        if not self.goal.has_variables:
            linear = LinearResponse(replace(response.links, channel=rewards))
            yield (projected := search.run(linear, found.as_start())).precoder
            yield linear.refined(projected)
            return
        offsets = ((modes.weighted_rates - 2 * modes.spending) * keep)[:, :, :count].sum(
            axis=(0, 2)
        )
        links = replace(response.links, channel=rewards / weights[:, None, None])
        tangent = TangentResponse(links, self.goal, offsets / weights, found.minimum.x)
        yield search.run(tangent, found.as_start()).precoder

    def _without_useless_power(
        self, links: Links, best: Outcome, found: Found[LinkState]
    ) -> Outcome:
        """Where layers are at their cap, many precoders may earn the most. Find the least."""
        state, amplitudes = found.state, self.feasible.amplitudes
        if self.goal.minimises_power or not (state.all_modes.snrs >= self.layers.max_snr).any():
            return best
        power = np.vdot(best.precoder, best.precoder).real
        price = Recovery.TIE_BREAK * found.minimum.point.scale / power
        if (state.priced.prices[:, : amplitudes.size] > price * amplitudes**2).all():
            return best
        response = LinkResponse(links, self.goal, self.layers, price)
        search = PriceSearch(self.feasible, Recovery.TIE_BREAK_ACCURACY)
        for frugal in search.attempts(response, found.as_start()):
            outcome = self._rated(best, next(self._recovered(search, response, frugal)))
            if outcome.relative_gap <= self.tolerance and frugal.stopped_by == "rounding":
                return replace(outcome, iterations=best.iterations + frugal.iterations)
        return best

    def _with_few_layers(
        self, search: PriceSearch, links: Links, best: Outcome, found: Found[LinkState]
    ) -> Outcome:
        """Ascend from the strongest modes, and then from a mixture of all.

        Where the channel falls into parts, a filter on one alone never leaves it.
        """
        count, modes = self.layers.max_count or 0, found.state.rotation.conj()
        strongest, rest = modes[:, :, :count], modes[:, :, count:]
        best = self._alternate(search, links, best, found, strongest)
        if max(best.relative_gap, self._shortfall(best)) <= self.tolerance:
            return best
        # Phases that follow no pattern which a channel might share.
        phases = np.exp(1j * np.outer(1 + np.arange(count), 1 + np.arange(rest.shape[2]) ** 2))
        mixed = np.linalg.qr((strongest + phases @ rest / rest.shape[2] ** 0.5).mT)[0].mT
        other = self._alternate(search, links, best, found, mixed)
        return (
            replace(other, is_local=True)
            if best.is_local and other.precoder is best.precoder
            else other
        )

    def _filters(self, links: Links, precoder: Complexes) -> Complexes:
        heard = links.channel @ (self._by_user(precoder) / self.feasible.amplitudes).mT
        return thin_svd(heard)[0].conj().mT

    def _alternate(
        self,
        search: PriceSearch,
        links: Links,
        best: Outcome,
        found: Found[LinkState],
        filters: Complexes,
    ) -> Outcome:
        """With few layers the problem is not convex. With the receive filters fixed, it is."""

        def rank(outcome: Outcome) -> tuple[float, float]:
            """Missing a target is worse than any gap."""
            return max(self._shortfall(outcome), self.tolerance), outcome.relative_gap

        convex = replace(self, layers=self.layers._replace(max_count=None))
        iterations, previous = best.iterations, math.inf
        for _ in range(Recovery.MAX_ALTERNATIONS):
            narrowed = replace(links, channel=filters @ links.channel)
            response = LinkResponse(narrowed, self.goal, convex.layers)
            found = search.run(response, found.as_start())
            step = self._rated(best, next(convex._recovered(search, response, found)))
            best, iterations = min(best, step, key=rank), iterations + found.iterations
            if abs(step.value - previous) <= stationary_for(self.tolerance, 0) * step.value / 10:
                return replace(
                    best, iterations=iterations, is_local=rank(best)[0] <= self.tolerance
                )
            if is_late():
                break
            previous, filters = step.value, self._filters(links, step.precoder)
        return replace(best, iterations=iterations, stopped_by="iteration_limit", is_local=False)
