"""Channel models. A new one is a `ChannelSchema` here, added to `AnyChannel`.

The file readers, the command line and the page learn all that they know of a model from its class.
"""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import ConfigDict, Field

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import LARGEST_SEED, Complexes, Floats, SitePrecoding, checks

from .. import limits
from .arrays import ComplexMatrix, Correlation, NestedNumbers, complex_array
from .axes import MAX_AXES, ArrayForm, Axis, axis_sizes, joined_parts
from .base import Filled, Gain, List, OneGainOrEach, whole
from .distributions import Distribution
from .sites import Strongest, WithServing, WithSites, site_sizes
from .units import Units
from .users import User, WithEstimate, WithInterference, WithUsers, model_arguments
from .values import WithValues, linear_gains

_EACH_ALONE = "losses from sites, for each place alone"


def _mark_fading(schema: dict[str, Any], model: type["ChannelSchema"]) -> None:
    schema["x-fading"] = model.is_fading


class ChannelSchema(WithValues):
    model_config = ConfigDict(json_schema_extra=_mark_fading)

    is_fading: ClassVar[bool]
    array_form: ClassVar[ArrayForm | None] = None

    @abstractmethod
    def build(self, units: Units) -> core.Channel: ...

    def warnings(self, units: Units) -> list[str]:
        """About numbers that `build` has taken."""
        return []


class SitesChannel(ChannelSchema, WithSites):
    """A model of mean gains from sites, which a file may give in place of the request."""

    @abstractmethod
    def over(self, gains: Floats, units: Units) -> core.Channel:
        """From linear gains, whose last axis is of sites. They may have a leading one too."""


class _GainsChannel(ChannelSchema):
    _gains_field: ClassVar[str] = "mean_gain"

    def _gains(self, units: Units) -> Floats | float:
        given, path = getattr(self, self._gains_field), ("channel", self._gains_field)
        return 1.0 if given is None else linear_gains(given, self.kind_of_gains(units), path)

    def warnings(self, units: Units) -> list[str]:
        given, kind = getattr(self, self._gains_field), self.kind_of_gains(units)
        if units.power is None or given is None:
            return []
        if isinstance(given, list):
            given = min(given) if kind.startswith("loss") else max(given)
        return self.passivity_warnings(float(linear_gains(given, kind, ())), units)


class OrthogonalChannel(_GainsChannel):
    """Fixed antennas or tones that do not interfere."""

    is_fading = False
    array_form = ArrayForm(core.Orthogonal, "power gains", ("tx",), ("tx",), is_gains=True)
    _gains_field = "gains"

    type: Literal["orthogonal"]
    gains: List[Gain] = Field(max_length=limits.TONES)
    """Power gains, one for each antenna or tone."""

    def build(self, units: Units) -> core.Channel:
        return core.Orthogonal(self._gains(units))


class OrthogonalFadingChannel(_GainsChannel):
    """Antennas or tones that do not interfere, and fade independently."""

    is_fading = True

    type: Literal["orthogonal_fading"]
    tx_antennas: Annotated[int, whole(1, limits.TONES)]
    """The number of antennas or tones."""
    mean_gain: OneGainOrEach | None = None
    """The mean power gain: one number, or one for each antenna. Unity by default."""
    distribution: Distribution | None = None
    """The distribution of each gain; Rayleigh by default."""

    def build(self, units: Units) -> core.Channel:
        return core.OrthogonalFading(
            self.tx_antennas,
            mean_gain=self._gains(units),
            distribution=self.distribution.build() if self.distribution else None,
        )


class _GaussianChannel(_GainsChannel, SitesChannel):
    is_fading = True

    tx_antennas: Annotated[int, whole(1, limits.FADING_TX_ANTENNAS)] | None = None
    """The number of transmit antennas. Not needed with `antennas_per_site`."""
    rx_antennas: Annotated[int, whole(1, limits.FADING_RX_ANTENNAS)]
    """The number of receive antennas; 1 is MISO."""
    mean_gain: OneGainOrEach | None = None
    """The mean power gain to one receive antenna: one number, or one for each transmit antenna;
    with `antennas_per_site`, one for each site. Unity by default."""
    tx_correlation: Correlation | None = None
    """The mean of H^H H over the number of receive antennas, at unit gain. That is the conjugate
    of the R_tx in vec(H) ~ CN(0, R_tx kron R_rx)."""
    rx_correlation: Correlation | None = None
    """The mean of H H^H over the number of transmit antennas, at unit gain. With it, the
    capacity is simulated."""
    training_draws: Annotated[int, whole(2, 2**24)] | None = None
    """With few receive antennas and a simulated capacity, a precoder fitted to this many draws
    competes with one chosen without draws. By default, up to 32,768."""
    fresh_draws: Annotated[int, whole(2, 10**7)] | None = None
    """How many other draws to estimate the rate on. By default, up to 100,000."""
    seed: Annotated[int, whole(0, LARGEST_SEED)] = 0
    """The seed of the training draws and of the fresh draws."""

    @abstractmethod
    def _core(self, tx_antennas: int, gains: Floats | float) -> core.Channel: ...

    def build(self, units: Units) -> core.Channel:
        gains, each = self._gains(units), self.antennas_per_site
        if each is None:
            if self.tx_antennas is None:
                raise InvalidProblemError(
                    ("channel", "tx_antennas"),
                    'Add "tx_antennas". The number of transmit antennas. Or give '
                    "`antennas_per_site`, with a `mean_gain` for each site.",
                )
            return self._core(self.tx_antennas, gains)
        if not np.ndim(gains):
            sites = len(each) if isinstance(each, list) else (self.tx_antennas or 0) // each
            gains = np.full(sites or 1, gains)
        return self.over(np.asarray(gains), units)

    def over(self, gains: Floats, units: Units) -> core.Channel:
        checks.gains(gains, ("channel", "mean_gain"))
        sizes = site_sizes(self.antennas_per_site, gains.shape[-1])
        count = int(sizes.sum())
        most = min(limits.FADING_TX_ANTENNAS, limits.FILE_VALUES * sizes.size // gains.size)
        if count > most:
            raise InvalidProblemError(
                ("channel", "antennas_per_site"),
                f"The sites have {count:,} antennas in all, and the limit here is {most:,}. Use "
                "fewer antennas, sites or places.",
            )
        if self.tx_antennas not in (None, count):
            raise InvalidProblemError(
                ("channel", "tx_antennas"),
                f"The {sizes.size} sites have {count} antennas in all. Give that, or remove this.",
            )
        return self._core(count, np.repeat(gains, sizes, axis=-1))

    def _arguments(self) -> dict[str, Any]:
        transmit, receive = self.tx_correlation, self.rx_correlation
        return {
            "rx_antennas": self.rx_antennas,
            "tx_correlation": transmit.build(("channel", "tx_correlation")) if transmit else None,
            "rx_correlation": receive.build(("channel", "rx_correlation")) if receive else None,
            "training_draws": self.training_draws,
            "fresh_draws": self.fresh_draws,
            "seed": self.seed,
        }


class RayleighChannel(_GaussianChannel):
    """Rayleigh MIMO fading, known to the receiver."""

    array_form = ArrayForm(core.Rayleigh, _EACH_ALONE, ("site",), ("site",), is_gains=True)

    type: Literal["rayleigh"]

    def _core(self, tx_antennas: int, gains: Floats | float) -> core.Channel:
        return core.Rayleigh(tx_antennas, mean_gain=gains, **self._arguments())


class RicianChannel(_GaussianChannel):
    """A line of sight with Rayleigh fading around it. The capacity is simulated."""

    array_form = ArrayForm(core.Rician, _EACH_ALONE, ("site",), ("site",), is_gains=True)

    type: Literal["rician"]
    k_factor: float
    """Direct over scattered power, linear; 0 is Rayleigh."""
    line_of_sight: ComplexMatrix | None = None
    """[rx][tx], taken as given: use entries of modulus 1. All ones by default."""

    def _core(self, tx_antennas: int, gains: Floats | float) -> core.Channel:
        sight, path = self.line_of_sight, ("channel", "line_of_sight")
        return core.Rician(
            tx_antennas,
            mean_gain=gains,
            k_factor=self.k_factor,
            line_of_sight=complex_array(sight.real, sight.imag, path) if sight else None,
            **self._arguments(),
        )


class _ArrayChannel(ChannelSchema):
    array_form: ClassVar[ArrayForm]

    real: NestedNumbers
    imag: NestedNumbers | None = None
    """Imaginary parts, in the same shape."""
    axes: Filled[Axis] | None = Field(default=None, max_length=MAX_AXES)
    """The array's axes, if not in the usual order. A name may repeat, and those axes are merged in
    order. `part` is an axis of two: real, imaginary."""

    def _amplitudes(self) -> tuple[Complexes, dict[str, int]]:
        """In the model's order, with the sizes of the axes that were named."""
        values, form = complex_array(self.real, self.imag, ("channel",)), self.array_form
        if self.axes is None:
            if not len(form.default_axes) <= values.ndim <= len(form.axes):
                shapes = dict.fromkeys(f"[{']['.join(a)}]" for a in (form.default_axes, form.axes))
                raise InvalidProblemError(
                    ("channel", "real"),
                    f"Give rows, {' or '.join(shapes)}, or name the `axes`. A matrix for one "
                    "receive antenna is [[1, 2, 3]].",
                )
            return values, {}
        path = ("channel", "axes")
        form.require_known(self.axes, path)
        if len(self.axes) != values.ndim:
            raise InvalidProblemError(path, f"`real` has {values.ndim} axes. Name each of them.")
        values, axes = joined_parts(values, self.axes, path)
        sizes = axis_sizes(values, axes)
        if sizes.get("snapshot", 1) > 1:
            raise InvalidProblemError(
                path, "A problem is one snapshot. Send several to /v1/batch, or in a file."
            )
        return np.asarray(form.ordered(values, axes)[0], np.complex128), sizes

    def build(self, units: Units) -> core.Channel:
        self.require_amplitudes(("channel",))
        values, sizes = self._amplitudes()
        channel: core.Channel = self.array_form.model(values, **model_arguments(self, sizes))
        return channel


class MatrixChannel(WithEstimate, WithInterference, _ArrayChannel):
    """Any fixed channel. With subcarriers, budgets and noise are those of the whole band."""

    is_fading = False
    array_form = ArrayForm(core.Matrix, "amplitudes", ("subcarrier", "rx", "tx"), ("rx", "tx"))

    type: Literal["matrix"]
    real: NestedNumbers
    """Linear amplitudes, [rx][tx] or [subcarrier][rx][tx]."""


class DownlinkChannel(WithEstimate, WithUsers, _ArrayChannel):
    """Several users on a fixed channel, with their receive antennas stacked as rows."""

    is_fading = False
    array_form = ArrayForm(
        core.Downlink, "users' amplitudes", ("subcarrier", "rx", "tx"), ("rx", "tx"), has_users=True
    )

    type: Literal["downlink"]
    real: NestedNumbers
    """Linear amplitudes, [rx][tx] or [subcarrier][rx][tx]."""


class SamplesChannel(WithInterference, _ArrayChannel):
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
    real: NestedNumbers
    """Linear amplitudes, [draw][rx][tx]."""


class PathLossChannel(WithServing, SitesChannel):
    """Sites that serve all users at once, from a table of path losses. Each site precodes on its
    own, under Rayleigh fading, and counts as one antenna in the budgets."""

    is_fading = False
    array_form = ArrayForm(
        core.PathLoss,
        "losses from sites, for all users at once",
        ("user", "site"),
        ("user", "site"),
        is_gains=True,
    )

    type: Literal["path_loss"]
    gains: Filled[Filled[Gain | None]] = Field(max_length=limits.USERS)
    """Mean power gains, [user][site]. Null is a site that the user does not hear."""
    precoding: SitePrecoding | None = None
    """`maximum_ratio`, the default; or `zero_forcing`, where a site needs more antennas than the
    pilots that it serves."""
    users: Filled[User] | None = Field(default=None, max_length=limits.USERS)
    """Each row's name and weight."""

    def _gains(self, units: Units) -> Floats:
        path, sites = ("channel", "gains"), len(self.gains[0])
        for k, row in enumerate(self.gains):
            if len(row) != sites:
                raise InvalidProblemError(
                    (*path, k),
                    f"This has {len(row)} entries, but the first has {sites}. Give one for each "
                    "site, with null for a site that is not heard.",
                )
        gains = linear_gains(np.array(self.gains, np.float64), self.kind_of_gains(units), path)
        return np.where(np.isnan(gains), 0.0, gains)

    def build(self, units: Units) -> core.Channel:
        return self.over(self._gains(units), units)

    def over(self, gains: Floats, units: Units) -> core.Channel:
        serving = self.serving
        users = [core.User(u.size or 1, u.weight, u.name, u.layers) for u in self.users or ()]
        if gains.shape[-2] > limits.USERS:
            raise InvalidProblemError(
                ("channel", "type"),
                f"`path_loss` serves at most {limits.USERS:,} users at once, and this has "
                f"{gains.shape[-2]:,}. Split them, or use `rayleigh` for each place alone.",
            )
        return core.PathLoss(
            gains,
            antennas_per_site=self.antennas_per_site or 1,
            precoding=self.precoding or "maximum_ratio",
            serving=serving.strongest if isinstance(serving, Strongest) else serving,
            pilots=self.pilots.build(units) if self.pilots else None,
            users=users or None,
        )

    def warnings(self, units: Units) -> list[str]:
        return self.passivity_warnings(float(self._gains(units).max()), units)


AnyChannel = Annotated[
    OrthogonalChannel
    | OrthogonalFadingChannel
    | RayleighChannel
    | RicianChannel
    | MatrixChannel
    | SamplesChannel
    | DownlinkChannel
    | PathLossChannel,
    Field(discriminator="type"),
]
