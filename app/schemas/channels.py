"""Channel models. A new one is a `ChannelSchema` here, added to `AnyChannel`.

The file readers, the command line and the page learn all that they know of a model from its class.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from pydantic import ConfigDict, Field

import pgpc_core as core
from pgpc_core.internal import LARGEST_SEED, Floats

from .. import limits
from .arrays import ComplexMatrix, Correlation, Draws, MatrixOrStack, complex_array
from .base import List, OneOrEach, Schema, whole
from .distributions import Distribution
from .units import Units


@dataclass(frozen=True, slots=True)
class ArrayForm:
    """Of a model that is one array, and so can be read from a file."""

    model: type[Any]
    """The core's class, which takes the array."""
    holds: str
    axes: tuple[str, ...]
    """In the order that the core takes them."""
    default_axes: tuple[str, ...]
    """Those that the core always needs; any of them that a file lacks has size 1."""
    is_gains: bool = False
    """Real power gains, in `units.gain`, and not complex amplitudes."""
    merged_axes: tuple[str, ...] = ()
    """Further axes that a file may have, which join the first."""

    @property
    def file_axes(self) -> tuple[str, ...]:
        """All that a file may have, in the order in which they are arranged."""
        return ("snapshot", self.axes[0], *self.merged_axes, *self.axes[1:])


def _mark_fading(schema: dict[str, Any], model: type["ChannelSchema"]) -> None:
    schema["x-fading"] = model.is_fading


class ChannelSchema(Schema):
    model_config = ConfigDict(json_schema_extra=_mark_fading)

    is_fading: ClassVar[bool]
    array_form: ClassVar[ArrayForm | None] = None

    @abstractmethod
    def build(self, units: Units) -> core.Channel: ...


def _mean_gain(mean_gain: float | list[float] | None, units: Units) -> Floats | float:
    return 1.0 if mean_gain is None else units.linear_gain(mean_gain, ("channel", "mean_gain"))


class OrthogonalChannel(ChannelSchema):
    """Fixed antennas or tones that do not interfere."""

    is_fading = False
    array_form = ArrayForm(core.Orthogonal, "power gains", ("tx",), ("tx",), is_gains=True)

    type: Literal["orthogonal"]
    gains: List[float] = Field(max_length=limits.TONES)
    """Power gains, one for each antenna or tone."""

    def build(self, units: Units) -> core.Channel:
        return core.Orthogonal(units.linear_gain(self.gains, ("channel", "gains")))


class OrthogonalFadingChannel(ChannelSchema):
    """Antennas or tones that do not interfere, and fade independently."""

    is_fading = True

    type: Literal["orthogonal_fading"]
    tx_antennas: Annotated[int, whole(1, limits.TONES)]
    """The number of antennas or tones."""
    mean_gain: OneOrEach | None = None
    """The mean power gain: one number, or one for each antenna. Unity by default."""
    distribution: Distribution | None = None
    """The distribution of each gain; Rayleigh by default."""

    def build(self, units: Units) -> core.Channel:
        return core.OrthogonalFading(
            self.tx_antennas,
            mean_gain=_mean_gain(self.mean_gain, units),
            distribution=self.distribution.build() if self.distribution else None,
        )


class _GaussianChannel(ChannelSchema):
    is_fading = True

    tx_antennas: Annotated[int, whole(1, limits.FADING_TX_ANTENNAS)]
    """The number of transmit antennas."""
    rx_antennas: Annotated[int, whole(1, limits.FADING_RX_ANTENNAS)]
    """The number of receive antennas; 1 is MISO."""
    mean_gain: OneOrEach | None = None
    """The mean power gain to one receive antenna: one number, or one for each transmit antenna.
    Unity by default."""
    tx_correlation: Correlation | None = None
    """The mean of H^H H over the number of receive antennas, at unit gain."""
    rx_correlation: Correlation | None = None
    """The mean of H H^H over the number of transmit antennas, at unit gain. With it, the
    capacity is simulated."""
    training_draws: Annotated[int, whole(2, 2**24)] | None = None
    """Where the capacity is simulated, how many draws to optimise on. By default, up to 8,192."""
    fresh_draws: Annotated[int, whole(2, 10**7)] | None = None
    """How many other draws to estimate the rate on. By default, up to 100,000."""
    seed: Annotated[int, whole(0, LARGEST_SEED)] = 0
    """Of both sets of draws."""

    def _arguments(self, units: Units) -> dict[str, Any]:
        transmit, receive = self.tx_correlation, self.rx_correlation
        return {
            "tx_antennas": self.tx_antennas,
            "rx_antennas": self.rx_antennas,
            "mean_gain": _mean_gain(self.mean_gain, units),
            "tx_correlation": transmit.build(("channel", "tx_correlation")) if transmit else None,
            "rx_correlation": receive.build(("channel", "rx_correlation")) if receive else None,
            "training_draws": self.training_draws,
            "fresh_draws": self.fresh_draws,
            "seed": self.seed,
        }


class RayleighChannel(_GaussianChannel):
    """Rayleigh MIMO fading, known to the receiver."""

    type: Literal["rayleigh"]

    def build(self, units: Units) -> core.Channel:
        return core.Rayleigh(**self._arguments(units))


class RicianChannel(_GaussianChannel):
    """A line of sight with Rayleigh fading around it. The capacity is simulated."""

    type: Literal["rician"]
    k_factor: float
    """Direct over scattered power, linear; 0 is Rayleigh."""
    line_of_sight: ComplexMatrix | None = None
    """[rx][tx], taken as given: use entries of modulus 1. All ones by default."""

    def build(self, units: Units) -> core.Channel:
        sight, path = self.line_of_sight, ("channel", "line_of_sight")
        return core.Rician(
            k_factor=self.k_factor,
            line_of_sight=complex_array(sight.real, sight.imag, path) if sight else None,
            **self._arguments(units),
        )


class MatrixChannel(ChannelSchema):
    """Any fixed channel. With subcarriers, budgets and noise are those of the whole band."""

    is_fading = False
    array_form = ArrayForm(core.Matrix, "amplitudes", ("subcarrier", "rx", "tx"), ("rx", "tx"))

    type: Literal["matrix"]
    real: MatrixOrStack
    """Linear amplitudes, [rx][tx] or [subcarrier][rx][tx]."""
    imag: MatrixOrStack | None = None
    """Imaginary parts, in the same shape."""

    def build(self, units: Units) -> core.Channel:
        return core.Matrix(complex_array(self.real, self.imag, ("channel",)))


class SamplesChannel(ChannelSchema):
    """Measured or ray-traced draws, all served by one covariance."""

    is_fading = True
    # One covariance serves them all, so subcarriers are further draws.
    array_form = ArrayForm(
        core.Samples,
        "draws of amplitudes",
        ("draw", "rx", "tx"),
        ("draw", "rx", "tx"),
        merged_axes=("subcarrier",),
    )

    type: Literal["samples"]
    real: Draws
    """Linear amplitudes, [draw][rx][tx]."""
    imag: Draws | None = None
    """Imaginary parts, in the same shape."""

    def build(self, units: Units) -> core.Channel:
        return core.Samples(complex_array(self.real, self.imag, ("channel",)))


AnyChannel = Annotated[
    OrthogonalChannel
    | OrthogonalFadingChannel
    | RayleighChannel
    | RicianChannel
    | MatrixChannel
    | SamplesChannel,
    Field(discriminator="type"),
]
