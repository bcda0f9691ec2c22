"""Channel models. A new one is a class here with `build`, added to `AnyChannel`."""

from typing import Annotated, Literal

from pydantic import Field

import pgpc_core as core
from pgpc_core.arrays import Floats

from .. import limits
from .arrays import MatrixOrStack, complex_array
from .base import List, OneOrEach, Schema, whole
from .laws import Law
from .units import Units


def _mean_gain(mean_gain: float | list[float] | None, units: Units) -> Floats | float:
    return 1.0 if mean_gain is None else units.linear_gain(mean_gain, ("channel", "mean_gain"))


class OrthogonalChannel(Schema):
    """Fixed antennas or tones that do not interfere."""

    type: Literal["orthogonal"]
    gains: List[float] = Field(max_length=limits.TONES)
    """Power gains, one for each antenna or tone."""

    def build(self, units: Units) -> core.Channel:
        return core.Orthogonal(units.linear_gain(self.gains, ("channel", "gains")))


class OrthogonalFadingChannel(Schema):
    """Antennas or tones that do not interfere, and fade independently."""

    type: Literal["orthogonal_fading"]
    tx_antennas: Annotated[int, whole(1, limits.TONES)]
    """The number of antennas or tones."""
    mean_gain: OneOrEach | None = None
    """The mean power gain: one number, or one for each antenna. Unity by default."""
    distribution: Law | None = None
    """The law of each gain; Rayleigh by default."""

    def build(self, units: Units) -> core.Channel:
        return core.OrthogonalFading(
            self.tx_antennas,
            mean_gain=_mean_gain(self.mean_gain, units),
            distribution=self.distribution.build() if self.distribution else None,
        )


class RayleighChannel(Schema):
    """Rayleigh MIMO fading, known to the receiver."""

    type: Literal["rayleigh"]
    tx_antennas: Annotated[int, whole(1, limits.FADING_TX_ANTENNAS)]
    """The number of transmit antennas."""
    rx_antennas: Annotated[int, whole(1, limits.FADING_RX_ANTENNAS)]
    """The number of receive antennas; 1 is MISO."""
    mean_gain: OneOrEach | None = None
    """The mean power gain to one receive antenna: one number, or one for each transmit antenna.
    Unity by default."""

    def build(self, units: Units) -> core.Channel:
        return core.Rayleigh(
            self.tx_antennas, self.rx_antennas, mean_gain=_mean_gain(self.mean_gain, units)
        )


class MatrixChannel(Schema):
    """Any fixed channel. With subcarriers, budgets and noise are those of the whole band."""

    type: Literal["matrix"]
    real: MatrixOrStack
    """Linear amplitudes, [rx][tx] or [subcarrier][rx][tx]."""
    imag: MatrixOrStack | None = None
    """Imaginary parts, in the same shape."""

    def build(self, units: Units) -> core.Channel:
        return core.Matrix(complex_array(self.real, self.imag, ("channel",)))


AnyChannel = Annotated[
    OrthogonalChannel | OrthogonalFadingChannel | RayleighChannel | MatrixChannel,
    Field(discriminator="type"),
]
