"""A problem whose channel is in a file."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, WithJsonSchema

from .base import List, Schema, whole
from .channels import AnyChannel, ArrayForm, ChannelSchema
from .problem import ProblemSettings
from .validation import models_in, tag_of

FILE_MODELS: dict[str, ArrayForm] = {
    str(tag_of(model)): model.array_form
    for model in models_in(AnyChannel)
    if issubclass(model, ChannelSchema) and model.array_form
}
_AXES = sorted({axis for form in FILE_MODELS.values() for axis in form.file_axes})

if TYPE_CHECKING:
    FileModel = str
    Axis = str
else:
    FileModel, Axis = Literal[*FILE_MODELS], Literal[*_AXES]


class FileChannel(Schema):
    """What the file holds, and how."""

    type: FileModel = Field(
        description=" ".join(f"`{name}`: {form.holds}." for name, form in FILE_MODELS.items())
    )
    variable: str | None = Field(default=None, max_length=1000)
    """Which array, if there are several; or which column of a table, by its header."""
    axes: List[Axis] | None = Field(default=None, max_length=len(_AXES))
    """The array's axes in order. Each snapshot is solved by itself. Not needed for a vector of
    gains or an [rx][tx] matrix."""
    decimal: Literal[".", ","] | None = None
    """For text: the decimal mark, where the file leaves it in doubt."""
    skip_rows: Annotated[int, whole(0, 10**6)] | None = None
    """For text: how many lines to pass over, where a header could be taken for data."""


class FileProblem(ProblemSettings):
    """As a `Problem`, but for its channel."""

    channel: FileChannel
    """Its `type`, and where needed `variable` and `axes`."""


class Upload(Schema):
    """A channel file and its problem."""

    channel: Annotated[bytes, WithJsonSchema({"type": "string", "format": "binary"})]
    """`.npy`, `.npz`, `.mat` (v5 to v7.3) or delimited text."""
    problem: FileProblem
