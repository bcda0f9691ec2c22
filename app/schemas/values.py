"""What a channel's numbers are, and their conversion to linear power gains."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pgpc_core import InvalidProblemError
from pgpc_core.internal import Floats, Path

from .base import Schema
from .units import MAX_DECIBELS, Units

Values = Literal["amplitude", "gain", "gain_db", "loss", "loss_db"]

FOR_LOSSES = (
    "For a table of losses from sites to places, use the type `path_loss` to serve all places at "
    "once, or `rayleigh` for each place alone."
)
_PASSIVE = 1 + 1e-9


class WithValues(Schema):
    values: Values | None = None
    """What the channel's numbers are: linear amplitudes, or power gains or losses, linear or in
    dB. It overrules `units.gain`, and a file's header. A model of amplitudes takes no other."""

    def kind_of_gains(self, units: Units) -> Values:
        return self.values or ("gain_db" if units.gain == "dB" else "gain")

    def require_amplitudes(self, path: Path) -> None:
        if self.values not in (None, "amplitude"):
            raise InvalidProblemError(
                (*path, "values"),
                f"This model needs amplitudes with their phases, which `{self.values}` does not "
                "give. Gains and losses are for `orthogonal`, or for the `mean_gain` of "
                f"`orthogonal_fading`, `rayleigh` and `rician`. {FOR_LOSSES}",
            )

    def passivity_warnings(self, peak_gain: float, units: Units) -> list[str]:
        """With antennas' own gains it can be so, and the caller may say that it is."""
        is_meant = self.values in ("amplitude", "gain", "gain_db")
        if units.power is None or is_meant or not peak_gain > _PASSIVE:
            return []
        return [
            f"The powers are in {units.power}, and the channel has a gain of "
            f"{10 * np.log10(peak_gain):+.3g} dB, but no passive channel is above 0 dB. Check its "
            "scale and sign, and set `values` to what the numbers are: a loss of 80 dB is 80 under "
            '"loss_db". If the gain is meant, as over a noise of 1, "gain" or "gain_db" says so.'
        ]


def linear_gains(numbers: float | list[float] | NDArray[Any], kind: Values, path: Path) -> Floats:
    """NaN stays NaN. A gain that is negative or not finite is for the core to refuse."""
    if kind == "amplitude":
        with np.errstate(over="ignore"):
            return np.asarray(np.abs(numbers), np.float64) ** 2
    given = np.asarray(numbers, np.float64)
    if kind == "gain":
        return given
    if kind == "loss":
        _refuse(given < 10 ** (-MAX_DECIBELS / 10), path, "Give a linear loss above zero")
        return 1 / given
    if kind == "loss_db":
        _refuse(given < -MAX_DECIBELS, path, f"Give a loss of at least {-MAX_DECIBELS:g} dB")
        return 10 ** (given / -10)
    _refuse(given > MAX_DECIBELS, path, f"Give a gain of at most {MAX_DECIBELS:g} dB")
    return 10 ** (given / 10)


def _refuse(is_bad: NDArray[np.bool_], path: Path, fix: str) -> None:
    if is_bad.any():
        raise InvalidProblemError(
            (*path, *np.argwhere(is_bad)[0].tolist()),
            f"{fix}, or set `values` or units.gain to what the numbers are.",
        )
