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
        least_cost: float,
        noise: Floats | None = None,
        surcharge: Floats | None = None,
    ) -> "Candidates":
        """No power is free: each nested budget costs at least `least_cost`."""
        cell, feasible = serving.cell, serving.feasible
        costs = [np.maximum(costs[0], least_cost), *costs[1:]]
        pairs = zip(costs, feasible.families, strict=True)
        space = PriceSpace(feasible, [(each > 0) & (family.budgets > 0) for each, family in pairs])
        x, rows = space.vector(costs), (cell if noise is None else cell.under(noise)).rows
        by_user = cell.by_user(space.whitened(rows, x, surcharge))
        assert serving.scheduling
        given = serving.demands, cell.layers, serving.scheduling, feasible.dimensions
        found = cls(subbands_of(by_user, *given), serving.scheduling.max_users, float(x.sum()))
        return found._over(cell.snr_gap)

    @classmethod
    def at_first(cls, serving: Serving) -> tuple["Candidates", "Candidates"]:
        """As if the estimate were the channel, and under the noise that even powers would make.

        The prices are a start's; or else even ones, under which the best users would spend the
        budgets if they did not interfere.
        """
        feasible, cell = serving.feasible, serving.cell
        start = start_from(feasible, serving.problem.start)
        # A mask's many directions, few of which bind, together cost as much as one budget.
        even = [np.sign(family.budgets) for family in feasible.families]
        even[1:] = [each / each.size for each in even[1:]]
        costs = start.costs if start else even
        known = noisy = cls.at(serving, costs, cost_for_choosing(serving, costs))
        if cell.errors is not None:
            noise = cell.noise_of(_even_powers(serving))
            firsts = cell.sizes.cumsum() - cell.sizes
            noisy = known._over(np.add.reduceat(noise, firsts, axis=1)[:, None] / cell.sizes)
        return (known, noisy) if start else (known._levelled(), noisy._levelled())

    def _over(self, noise: Floats | float) -> "Candidates":
        """With the gains divided by this, which broadcasts over (subcarriers, modes, users)."""
        gains = np.concatenate([each.gains for each in self.subbands]) / noise
        size = len(self.subbands[0].gains)
        subbands = [replace(b, gains=gains[k * size :][:size]) for k, b in enumerate(self.subbands)]
        return replace(self, subbands=subbands)

    def _levelled(self) -> "Candidates":
        sigma = np.concatenate([each.gains for each in self.subbands]).mT
        weights, layers = self.subbands[0].weights, self.subbands[0].layers
        best = np.argsort(-weights * sigma[..., 0].mean(axis=0))[: self.most]
        best = best[weights[best] > 0]
        sigma = sigma[:, best, : layers.max_count]
        level = price_level(sigma, weights[best, None], layers.max_snr, self.cost)
        level *= Scheduling.FIRST_LEVEL
        return replace(self._over(level), cost=level * self.cost)

    def usual(self) -> Choices:
        return tuple(semi_orthogonal(each, self.most) for each in self.subbands)

    def improved(self, choices: Choices | None = None) -> tuple[Choices, float]:
        """With their `promise`."""
        pairs = zip(self.subbands, choices or [()] * len(self.subbands), strict=True)
        found = [improved(subband, choice, self.most) for subband, choice in pairs]
        return tuple(choice for choice, _ in found), self.cost + sum(each for _, each in found)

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
        if gap <= Scheduling.CLOSED * value or not is_closed:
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
        nodes = Scheduling.MAX_WORK // sum(each.gains.size for each in self.subbands)
        pairs = zip(self.subbands, floors.tolist(), strict=True)
        return [contenders(subband, self.most, floor, nodes) for subband, floor in pairs]

    def interference_free_bound(self) -> float:
        """On any precoding: nobody earns more than with the array to itself."""
        alone = (each.earnings(np.zeros((1, 0), np.int64)).alone[0] for each in self.subbands)
        return self.cost + float(sum(np.sort(each)[-self.most :].sum() for each in alone))


def cost_for_choosing(serving: Serving, costs: list[Floats]) -> float:
    """A budget that one choice leaves slack is not free to another, as far as one subband's choice
    can change what is spent."""
    assert serving.scheduling
    share = Scheduling.LEAST_COST * serving.scheduling.subband_size / serving.problem.subcarriers
    return max(cost_for_bounding(sum(map(np.sum, costs))), share * float(costs[0].mean()))


def cost_for_bounding(value: float) -> float:
    """All but nothing, beside this value."""
    return Scheduling.NEGLIGIBLE_COST * (value or 1.0)


def _even_powers(serving: Serving) -> Floats:
    tree, count = serving.problem.tree, serving.problem.subcarriers
    on = np.sign(tree.max_power)
    return np.tile(on * most_power(tree, count) / count / on.sum(), (count, 1))
