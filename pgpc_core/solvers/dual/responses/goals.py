"""What is asked of the users' rates, as the weights that their links are given.

For a weighted sum the weights are fixed. For the others they are duals too, and the goal adds its
own convex term in them to the dual function.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ....arrays import Floats


@dataclass(frozen=True, slots=True)
class WeightedSum:
    """`weights` are all above zero, shape (users,)."""

    weights: Floats
    aim: float = 1.0
    """The share of their targets that the search aims at. At the edge of reach the duals grow
    without end, so it aims just inside, and its bound is still that for the whole targets."""
    priorities: Floats | None = None
    """For a weighted sum, a further factor on each link; shape (subcarriers, users)."""
    has_variables: ClassVar[bool] = False
    is_balanced: ClassVar[bool] = False
    """Whether the rates are to be in proportion to the weights."""
    ignores_scales: ClassVar[bool] = False
    """Whether the optimum stays put when any one user's rate is scaled."""
    minimises_power: ClassVar[bool] = False
    """If so, power itself has a price of 1, and a precoder is never scaled up to its budgets."""

    @property
    def link_weights(self) -> Floats:
        """To broadcast over (subcarriers, users, modes)."""
        return (self.weights if self.priorities is None else self.weights * self.priorities)[
            ..., None
        ]

    def shortfall(self, rates: Floats) -> float:
        """The largest share by which a rate misses its target."""
        return 0.0

    def term(self, duals: Floats) -> tuple[float, Floats, Floats]:
        """Its value, relative gradient and relative Hessian."""
        return 0.0, np.zeros(0), np.zeros((0, 0))

    def normaliser(self, duals: Floats) -> float:
        """What the links' value plus the budgets' cost is divided by, to bound the goal."""
        return 1.0

    def scale(self, spending: float, magnitude: float) -> float:
        """What a gap in the dual function is relative to."""
        return 1.0 if self.has_variables else magnitude / 2

    def value(self, rates: Floats, power: float) -> float:
        return float(self.weights @ rates)

    def bound(self, duals: Floats, total: float) -> float:
        """From the links' value plus the budgets' cost, at duals whose `normaliser` is 1."""
        return total


GoalType = type[WeightedSum]


class LeastRate(WeightedSum):
    """The least rate / weight. Maximising its logarithm frees the duals of a constraint."""

    has_variables = is_balanced = True

    def term(self, duals: Floats) -> tuple[float, Floats, Floats]:
        shares = duals * self.weights / self.normaliser(duals)
        return -np.log(self.normaliser(duals)), -shares, np.outer(shares, shares)

    def normaliser(self, duals: Floats) -> float:
        return float(duals @ self.weights)

    def value(self, rates: Floats, power: float) -> float:
        return float((rates / self.weights).min())


class GeometricMean(WeightedSum):
    has_variables = ignores_scales = True

    def term(self, duals: Floats) -> tuple[float, Floats, Floats]:
        shares = self.weights / self.weights.sum()
        return -np.log(self.normaliser(duals)), -shares, np.diag(shares)

    def normaliser(self, duals: Floats) -> float:
        shares = self.weights / self.weights.sum()
        return float(np.exp(shares @ np.log(duals / shares)))

    def value(self, rates: Floats, power: float) -> float:
        return float(np.prod(rates ** (self.weights / self.weights.sum())))


class Targets(WeightedSum):
    """The least power that gives each user the rate in `weights`."""

    has_variables = minimises_power = True

    def shortfall(self, rates: Floats) -> float:
        return float(1 - (rates / self.weights).min())

    def term(self, duals: Floats) -> tuple[float, Floats, Floats]:
        earnings = self.aim * duals * self.weights
        return -float(earnings.sum()), -earnings, np.zeros((duals.size,) * 2)

    def scale(self, spending: float, magnitude: float) -> float:
        return max(spending, 1e-6 * magnitude)

    def value(self, rates: Floats, power: float) -> float:
        return power

    def bound(self, duals: Floats, total: float) -> float:
        return float(duals @ self.weights) - total
