"""All the users who could be chosen, as seen at one set of prices."""

from dataclasses import dataclass, replace
from heapq import nlargest

import numpy as np

from ...arrays import Floats
from ...settings import Scheduling
from ..dual.price_space import PriceSpace
from ..dual.responses.modes import price_level
from ..dual.search import start_from
from .choice import Choice, Contenders, contenders, earned_by, improved, semi_orthogonal
from .earnings import Subband, subbands_of
from .rzf import most_power
from .serving import Serving

Choices = tuple[Choice, ...]
"""One for each subband."""


@dataclass(frozen=True, slots=True)
class Candidates:
    subbands: list[Subband]
    most: int
    cost: float
    """Of the budgets, at these prices."""

    @classmethod
    def at(
        cls,
        serving: Serving,
        costs: list[Floats],
        value: float | None,
        noise: Floats | None = None,
        surcharge: Floats | None = None,
    ) -> "Candidates":
        """No power is free. For a bound on this value, it may be all but free."""
        negligible = Scheduling.NEGLIGIBLE_COST * (value or sum(map(np.sum, costs)) or 1.0)
        floor = max(negligible, Scheduling.LEAST_COST * costs[0].mean() if value is None else 0)
        cell, feasible = serving.cell, serving.feasible
        costs = [np.maximum(costs[0], floor), *costs[1:]]
        pairs = zip(costs, feasible.families, strict=True)
        space = PriceSpace(feasible, [(each > 0) & (family.budgets > 0) for each, family in pairs])
        rows = (cell if noise is None else cell.under(noise)).rows / cell.snr_gap**0.5
        x = space.vector(costs)
        links = replace(feasible.one_link(rows), surcharge=surcharge)
        by_user = cell.by_user(space.priced(links, x).channel[:, 0])
        assert serving.scheduling
        most, size = serving.scheduling
        is_crowded = most * by_user.shape[2] > feasible.dimensions
        subbands = subbands_of(by_user, serving.demands, cell.layers, size, is_crowded=is_crowded)
        return cls(subbands, most, float(x.sum()))

    @classmethod
    def at_first(cls, serving: Serving) -> "Candidates":
        """At the prices of a start; or else at even ones, under which the best users would spend
        the budgets if they did not interfere."""
        feasible, cell = serving.feasible, serving.cell
        noise = None if cell.errors is None else cell.noise_of(_even_powers(serving))
        if start := start_from(feasible, serving.problem.start):
            return cls.at(serving, start.costs, None, noise)
        # A mask's many directions, few of which bind, together cost as much as one budget.
        even = [np.sign(family.budgets) for family in feasible.families]
        even[1:] = [each / each.size for each in even[1:]]
        found = cls.at(serving, even, None, noise)
        level = found._level()
        subbands = [replace(b, amplitudes=b.amplitudes / level**0.5) for b in found.subbands]
        return cls(subbands, found.most, level * found.cost)

    def _level(self) -> float:
        sigma = np.concatenate([each.amplitudes for each in self.subbands]) ** 2
        weights, layers = self.subbands[0].weights, self.subbands[0].layers
        best = np.argsort(-weights * sigma[..., 0].mean(axis=0))[: self.most]
        best = best[weights[best] > 0]
        sigma = sigma[:, best, : layers.max_count]
        # At low SNR the level is within rounding of the one at which nobody earns.
        return 0.9 * price_level(sigma, weights[best, None], layers.max_snr, self.cost)

    def usual(self) -> Choices:
        return tuple(semi_orthogonal(each, self.most) for each in self.subbands)

    def improved(self, choices: Choices | None = None) -> Choices:
        pairs = zip(self.subbands, choices or [()] * len(self.subbands), strict=True)
        return tuple(improved(subband, choice, self.most) for subband, choice in pairs)

    def promise(self, choices: Choices) -> float:
        """The bound on these choices' value at these prices."""
        return self.cost + sum(map(earned_by, self.subbands, choices))

    def rivals(self, choices: Choices, value: float) -> tuple[list[tuple[float, Choices]], float]:
        """The choices whose bounds at these prices pass this value, with those bounds, falling;
        and a bound on every other choice."""
        own = np.array(list(map(earned_by, self.subbands, choices)))
        floors = own + max(value - self.cost - own.sum(), 0) / own.size
        searched = self._contenders(floors)
        tops = np.array([max(each.bound, *(e for e, _ in each.found[:1]), 0) for each in searched])
        gap = self.cost + tops.sum() - value
        is_closed = all(each.bound <= floor for each, floor in zip(searched, floors, strict=True))
        if gap <= Scheduling.LEAST_GAIN * value / 1e3 or not is_closed:
            pairs = zip(searched, choices, strict=True)
            best = tuple(each.found[0][1] if each.found else choice for each, choice in pairs)
            return [(value + gap, best)] * (best != choices), value + gap
        # A subband may give up as much as the whole gap, and the total still pass the value.
        rivals, bound = [(value + gap, tuple[Choice, ...]())], value
        for each, top in zip(self._contenders(tops - gap), tops, strict=True):
            bound = max(bound, value + gap - top + each.bound)
            found = each.found[: Scheduling.MAX_RIVALS + 1]
            longer = [(sum_ - top + e, (*first, c)) for sum_, first in rivals for e, c in found]
            rivals = nlargest(Scheduling.MAX_RIVALS + 1, (r for r in longer if r[0] > value))
            if len(rivals) > Scheduling.MAX_RIVALS:
                bound = max(bound, rivals.pop()[0])
        return rivals, bound

    def _contenders(self, floors: Floats) -> list[Contenders]:
        nodes = Scheduling.MAX_WORK // sum(each.amplitudes.size for each in self.subbands)
        pairs = zip(self.subbands, floors.tolist(), strict=True)
        return [contenders(subband, self.most, floor, nodes) for subband, floor in pairs]

    def interference_free_bound(self) -> float:
        """On any precoding: nobody earns more than with the array to itself."""
        alone = (each.earnings(np.zeros((1, 0), np.int64)).alone[0] for each in self.subbands)
        return self.cost + float(sum(np.sort(each)[-self.most :].sum() for each in alone))


def _even_powers(serving: Serving) -> Floats:
    tree, count = serving.problem.tree, serving.problem.subcarriers
    on = np.sign(tree.max_power)
    return np.tile(on * most_power(tree, count) / count / on.sum(), (count, 1))
