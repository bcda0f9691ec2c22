"""What to optimise, and the search that each objective runs. Budgets hold under every one."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Floats
from .errors import InvalidProblemError
from .problem import Problem
from .solution import ObjectiveValue, Solution
from .solvers.downlink.methods import best_rates
from .solvers.downlink.serving import Serving
from .solvers.dual.responses import goals
from .solvers.objectives import total_power, user_targets
from .solvers.objectives.total_power import OneLink

_MAX_RATE = 1e12


class Objective:
    __slots__ = ()

    type: ClassVar[str]
    _goal: ClassVar[goals.GoalType] = goals.WeightedSum
    """What it asks of users' rates."""
    _needs_bounds: ClassVar[bool] = True
    """Whether some budget must bound every antenna."""
    _chooses_power: ClassVar[bool] = False
    """Whether it searches over the total power, which takes several solves."""

    def _check(self, users: int | None) -> None:
        """Refuse values that do not fit one link, or this many users."""

    def _for_link(self, link: OneLink, problem: Problem) -> Solution:
        solution = link._highest_rate(problem)
        value = ObjectiveValue(self.type, solution.capacity, solution.certificate.upper_bound)
        return replace(solution, objective=value)

    def _for_users(self, serving: Serving) -> Solution:
        return best_rates(serving, self.type)

    def _value(self, rates: Floats, weights: Floats, power: float) -> float:
        """Of any allocation, from its users' rates and its total power."""
        return self._goal(weights[weights > 0]).value(rates[weights > 0], power)


@dataclass(frozen=True, slots=True)
class MaxRate(Objective):
    """The highest rate, which is the default; with users, the weighted sum. The value is in
    nats."""

    type = "max_rate"


class _Capacity(MaxRate):
    """The default. For one link, its solution has no `objective`."""

    def _for_link(self, link: OneLink, problem: Problem) -> Solution:
        return link._highest_rate(problem)


CAPACITY = _Capacity()


@dataclass(frozen=True, slots=True, init=False, eq=False)
class LeastPower(Objective):
    """The least total power that reaches a rate, given in `nats` or in `bits`. No budget is needed.

    With users, give one target for all or one for each. The value is a linear power.
    """

    type = "least_power"
    _goal, _needs_bounds, _chooses_power = goals.Targets, False, True
    nats: Floats

    def __init__(self, nats: ArrayLike | None = None, *, bits: ArrayLike | None = None) -> None:
        if (nats is None) == (bits is None):
            raise InvalidProblemError(("objective",), "Give the target in one of nats and bits.")
        field, given = ("nats", nats) if bits is None else ("bits", bits)
        assert given is not None
        targets = checks.within(given, ("objective", field), 0, _MAX_RATE, "rate")
        if targets.ndim > 1:
            raise InvalidProblemError(("objective", field), "Give one number, or a flat list.")
        targets = np.array(targets * (1.0 if bits is None else math.log(2)))
        targets.flags.writeable = False
        object.__setattr__(self, "nats", targets)

    def _check(self, users: int | None) -> None:
        if self.nats.shape not in ((), (users,)):
            each = f"Give one target, or one for each of the {users} users."
            detail = each if users else "One link has one target. Give a single number."
            raise InvalidProblemError(("objective",), detail)

    def _for_link(self, link: OneLink, problem: Problem) -> Solution:
        return total_power.least_power(link, problem, float(self.nats))

    def _for_users(self, serving: Serving) -> Solution:
        return user_targets.least_power(serving, np.broadcast_to(self.nats, serving.demands.size))


@dataclass(frozen=True, slots=True)
class EnergyEfficiency(Objective):
    """The most rate / (static_power + total power / amplifier_efficiency), for one link.

    The value is in nats for each linear unit of power.
    """

    type = "energy_efficiency"
    _chooses_power = True
    static_power: float
    amplifier_efficiency: float = 1.0

    def __post_init__(self) -> None:
        path = ("objective", "static_power")
        if checks.budget(self.static_power, path) == 0:
            raise InvalidProblemError(
                path, "Give a power above zero: with none, it is most efficient to send nothing."
            )
        checks.number(self.amplifier_efficiency, ("objective", "amplifier_efficiency"), 1e-6, 1.0)

    def _for_link(self, link: OneLink, problem: Problem) -> Solution:
        static_power, efficiency = self.static_power, self.amplifier_efficiency
        return total_power.most_efficient(link, problem, static_power, efficiency)

    def _value(self, rates: Floats, weights: Floats, power: float) -> float:
        return float(rates.sum()) / (self.static_power + power / self.amplifier_efficiency)


@dataclass(frozen=True, slots=True)
class MaxMin(Objective):
    """With users: the highest least rate / weight, in nats."""

    type = "max_min"
    _goal = goals.LeastRate


@dataclass(frozen=True, slots=True)
class ProportionalFair(Objective):
    """With users: the highest weighted geometric mean of the rates, in nats."""

    type = "proportional_fair"
    _goal = goals.GeometricMean
