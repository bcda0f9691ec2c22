"""What to optimise. Budgets and limits hold under every objective."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Floats
from .errors import InvalidProblemError

_MAX_RATE = 1e12


class Objective:
    __slots__ = ()

    type: ClassVar[str]


@dataclass(frozen=True, slots=True)
class MaxRate(Objective):
    """The highest rate, which is the default; with users, the weighted sum. The value is in
    nats."""

    type = "max_rate"


@dataclass(frozen=True, slots=True, init=False, eq=False)
class LeastPower(Objective):
    """The least total power that reaches a rate, given in `nats` or in `bits`. No budget is needed.

    With users, give one target for all or one for each. The value is a linear power.
    """

    type = "least_power"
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


@dataclass(frozen=True, slots=True)
class EnergyEfficiency(Objective):
    """The most rate / (static_power + total power / amplifier_efficiency), for one link.

    The value is in nats for each linear unit of power.
    """

    type = "energy_efficiency"
    static_power: float
    amplifier_efficiency: float = 1.0

    def __post_init__(self) -> None:
        path = ("objective", "static_power")
        if checks.budget(self.static_power, path) == 0:
            raise InvalidProblemError(
                path, "Give a power above zero: with none, it is most efficient to send nothing."
            )
        checks.number(self.amplifier_efficiency, ("objective", "amplifier_efficiency"), 1e-6, 1.0)


@dataclass(frozen=True, slots=True)
class MaxMin(Objective):
    """With users: the highest least rate / weight, in nats."""

    type = "max_min"


@dataclass(frozen=True, slots=True)
class ProportionalFair(Objective):
    """With users: the highest weighted geometric mean of the rates, in nats."""

    type = "proportional_fair"
