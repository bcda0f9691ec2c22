"""Units of power and gain, and the conversion of powers to linear."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from pgpc_core import InvalidProblemError
from pgpc_core.internal import Floats, Path

from .base import Schema, worded

_SPELLINGS = {unit.lower(): unit for unit in ("W", "mW", "dBm", "dBW", "linear", "dB")}
_DBW_OFFSET = {"dBm": -30.0, "dBW": 0.0}
MAX_DECIBELS = 900.0
_PowerUnit = Annotated[
    Literal["W", "mW", "dBm", "dBW"],
    worded(
        "Use 'W', 'mW', 'dBm' or 'dBW'. For dB over a noise of 1, use 'dBW', with a `noise_power` "
        "of 0 and every budget in dB."
    ),
]


def _any_case(unit: Any) -> Any:
    return _SPELLINGS.get(unit.lower(), unit) if isinstance(unit, str) else unit


class Units(Schema):
    """Units, in any letter case."""

    power: Annotated[_PowerUnit, BeforeValidator(_any_case)] | None = None
    """The unit of every budget and of `noise_power`. Results for dBm and dBW are in watts. For
    dB over a noise of 1, give dBW with a `noise_power` of 0."""
    gain: Annotated[Literal["linear", "dB"], BeforeValidator(_any_case)] = "linear"
    """The unit of `gains` and `mean_gain`, unless the channel has `values`."""

    @property
    def power_in_decibels(self) -> bool:
        return self.power in _DBW_OFFSET

    def linear_power(self, value: float, path: Path) -> float:
        if self.power not in _DBW_OFFSET:
            return value
        if abs(value) > MAX_DECIBELS:
            raise InvalidProblemError(
                path,
                f"Give a power within {MAX_DECIBELS:g} dB of 0 {self.power}, or choose a "
                "linear units.power.",
            )
        return float(10 ** ((value + _DBW_OFFSET[self.power]) / 10))

    def linear_powers(self, values: float | list[float], path: Path) -> Floats | float:
        if not isinstance(values, list):
            return self.linear_power(values, path)
        return np.array([self.linear_power(value, (*path, k)) for k, value in enumerate(values)])


UNITLESS = Units()
