"""A problem's `link`, `objective` and `start`."""

from typing import Annotated, Literal

import numpy as np
from pydantic import ConfigDict, Field

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import checks

from .base import List, OneOrMany, Schema, whole
from .units import Units


class Link(Schema):
    """A layer earns min(efficiency x log2(1 + SNR / gap), max_bits_per_layer)."""

    snr_gap_db: float = 0.0
    """The gap to Shannon's limit, which divides every layer's SNR. 0 by default."""
    efficiency: float = 1.0
    """Multiplies the rate. At most 1, the default."""
    max_bits_per_layer: float | None = None
    """A cap on each layer's rate, for fixed channels. Where it makes more power useless, none is
    spent."""
    max_layers: Annotated[int, whole(1, 2**31)] | None = None
    """The most streams on a subcarrier, or for a user. For fixed channels with a precoder."""

    def build(self) -> core.Link:
        return core.Link(**self.model_dump())


class _Objective(Schema):
    def build(self, units: Units, bandwidth_hz: float | None) -> core.Objective:
        objective: core.Objective = getattr(core, type(self).__name__)()
        return objective


class MaxRate(_Objective):
    """The highest rate, which is the default; with users, the weighted sum."""

    type: Literal["max_rate"]


class MaxMin(_Objective):
    """With users: maximise the lowest of their rates, each divided by its weight."""

    type: Literal["max_min"]


class ProportionalFair(_Objective):
    """With users: the highest weighted geometric mean of the rates."""

    type: Literal["proportional_fair"]


class LeastPower(_Objective):
    """The least total power that reaches a rate. No budget is needed."""

    type: Literal["least_power"]
    bits: OneOrMany | None = None
    """The target, per second per hertz. With users: one for all, or one each."""
    bits_per_second: OneOrMany | None = None
    """In place of `bits`, with `bandwidth_hz`."""

    def build(self, units: Units, bandwidth_hz: float | None) -> core.Objective:
        if (self.bits is None) == (self.bits_per_second is None):
            raise InvalidProblemError(("objective",), 'Give one of "bits" and "bits_per_second".')
        if self.bits_per_second is None:
            return core.LeastPower(bits=self.bits)
        path = ("objective", "bits_per_second")
        if bandwidth_hz is None:
            raise InvalidProblemError(path, 'Add "bandwidth_hz" to the problem, or give "bits".')
        speeds = checks.within(self.bits_per_second, path, 0, 1e11 * bandwidth_hz, "rate")
        return core.LeastPower(bits=speeds / bandwidth_hz)


class EnergyEfficiency(_Objective):
    """For one link: the most rate / (static_power + total power / amplifier_efficiency)."""

    type: Literal["energy_efficiency"]
    static_power: float
    """What the radio draws when it sends nothing, in `units.power`."""
    amplifier_efficiency: float = 1.0
    """The share of the drawn power that is sent. It is at most 1, which is the default."""

    def build(self, units: Units, bandwidth_hz: float | None) -> core.Objective:
        static = units.linear_power(self.static_power, ("objective", "static_power"))
        return core.EnergyEfficiency(static, self.amplifier_efficiency)


AnyObjective = Annotated[
    MaxRate | LeastPower | EnergyEfficiency | MaxMin | ProportionalFair, Field(discriminator="type")
]


class StartDuals(Schema):
    """An earlier reply's `duals`, as they came."""

    model_config = ConfigDict(extra="ignore")

    total: float
    """The dual of the total budget."""
    groups: List[float] = Field(default_factory=list)
    """The dual of each group's budget."""
    antennas: List[float] | None = None
    """The dual of each antenna's budget, with `antenna_budgets`."""
    limits: List[OneOrMany] = Field(default_factory=list)
    """The duals of each limit."""
    users: List[float] | None = None
    """The dual of each user."""


class Start(Schema):
    """A warm start, for `matrix`, `downlink` and `path_loss`. A stale one costs time, and costs
    accuracy only under a time limit."""

    model_config = ConfigDict(extra="ignore")

    duals: StartDuals
    """The duals of an earlier solution, under budgets and limits of the same shape."""

    def build(self, limit_count: int) -> core.Duals[float]:
        duals = self.duals
        # MATLAB writes the one row of a lone limit as a flat list.
        is_flat = limit_count == 1 and duals.limits and not any(map(np.ndim, duals.limits))
        antennas, users = (
            None if each is None else np.array(each) for each in (duals.antennas, duals.users)
        )
        return core.Duals(
            duals.total,
            np.array(duals.groups),
            antennas,
            None,
            (np.array(duals.limits),) if is_flat else tuple(map(np.atleast_1d, duals.limits)),
            users,
        )
