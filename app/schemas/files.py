"""A problem whose channel is in a file."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, WithJsonSchema

from .. import limits
from .axes import MAX_AXES, ArrayForm, Axis
from .base import Filled, Schema, whole, worded
from .channels import AnyChannel, ChannelSchema
from .problem import ProblemSettings
from .sites import WithServing, WithSites
from .users import WithEstimate, WithInterference, WithUsers
from .validation import models_in, tag_of
from .values import WithValues

CHANNEL_SCHEMAS = {
    str(tag_of(model)): model for model in models_in(AnyChannel) if issubclass(model, ChannelSchema)
}
FILE_MODELS: dict[str, ArrayForm] = {
    name: model.array_form for name, model in CHANNEL_SCHEMAS.items() if model.array_form
}

if TYPE_CHECKING:
    FileModel = str
else:
    FileModel = Literal[*FILE_MODELS]

Column = Annotated[
    Annotated[str, Field(max_length=1000)] | Annotated[int, whole(0, limits.FILE_VALUES)],
    worded("Give a column's header, or its number from 0."),
]


class _ModelOptions(WithServing, WithSites, WithEstimate, WithInterference, WithUsers):
    precoding: Literal["zero_forcing", "linear", "maximum_ratio"] | None = None  # type: ignore[assignment]
    """For `downlink`: `zero_forcing`, the default, or any `linear` precoder. For `path_loss`:
    `maximum_ratio`, the default, or `zero_forcing`."""
    rx_antennas: Annotated[int, whole(1, limits.FADING_RX_ANTENNAS)] | None = None
    """For `rayleigh` and `rician`: the receive antennas at each place. 1 by default."""
    k_factor: float | None = None
    """For `rician`: direct over scattered power, linear."""


MODEL_OPTIONS = tuple(_ModelOptions.model_fields)


class FileChannel(WithValues, _ModelOptions):
    """What the file holds, and how."""

    type: FileModel = Field(
        description=" ".join(f"`{name}`: {form.holds}." for name, form in FILE_MODELS.items())
    )
    variable: str | None = Field(default=None, max_length=1000)
    """Which array, as its author writes it: `ch.H`, `data{1}.user{:}.channel` or `/run1/H`. Or a
    sheet's name, or a column's header. `H{:,:}` stacks a cell array along two new axes."""
    imag_variable: str | None = Field(default=None, max_length=1000)
    """Which array holds the imaginary part, where that is stored apart."""
    columns: Filled[Column] | None = None
    """For a table: which columns hold the channel, by header or by number from 0."""
    imag_columns: Filled[Column] | None = None
    """For a table: the imaginary part of each of `columns`."""
    leave_out: Filled[Annotated[str, Field(max_length=1000)]] | None = None
    """For a table of sites: the names of places or sites to leave out."""
    index_columns: dict[str, Axis] | None = Field(default=None, max_length=MAX_AXES)
    """For a table with a row for each entry: which axis each index column counts, such as
    `{"m": "tx", "k": "user"}`. A key is a header, or a number from 0."""
    axes: Filled[Axis] | None = Field(default=None, max_length=MAX_AXES)
    """The array's axes in order. Each snapshot is solved by itself. A name may repeat, and those
    axes are merged in order. `part` is an axis of two: real, imaginary. Not needed for a vector of
    gains, an [rx][tx] matrix, or a file that names its axes."""
    angle_unit: Literal["deg", "rad"] | None = None
    """For a table of magnitudes and angles, whose header does not say."""
    decimal: Literal[".", ","] | None = None
    """For text: the decimal mark, where the file leaves it in doubt."""
    skip_rows: Annotated[int, whole(0, 10**6)] | None = None
    """For a table: how many lines to skip, where a header could be taken for data."""
    last_row: Annotated[int, whole(1, 10**7)] | None = None
    """For a table: the last line to read, counted from 1 at the top of the file. What follows,
    such as a footer or another table, is skipped."""


class FileProblem(ProblemSettings):
    """A `Problem` whose channel is read from a file."""

    channel: FileChannel
    """Its `type`, and where needed `variable` and `axes`."""


class Upload(Schema):
    """A channel file and its problem."""

    channel: Annotated[bytes, WithJsonSchema({"type": "string", "format": "binary"})]
    """`.npy`, `.npz`, `.mat` (v4 to v7.3), HDF5, netCDF, `.xlsx` or delimited text."""
    problem: FileProblem
    """In JSON, as a field or a file."""
