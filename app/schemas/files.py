"""A problem whose channel is in a file."""

from typing import Annotated, Literal

from pydantic import Field, WithJsonSchema

from .base import List, Schema, whole
from .problem import Terms


class FileChannel(Schema):
    """What the file holds, and how."""

    type: Literal["orthogonal", "matrix", "samples"]
    """Power gains, fixed amplitudes, or draws of amplitudes."""
    variable: str | None = Field(default=None, max_length=1000)
    """Which array, if there are several; or which column of a table, by its header."""
    axes: List[Literal["snapshot", "draw", "subcarrier", "rx", "tx"]] | None = Field(
        default=None, max_length=5
    )
    """The array's axes in order. Each snapshot is solved by itself. Not needed for a vector of
    gains or an [rx][tx] matrix."""
    decimal: Literal[".", ","] | None = None
    """For text: the decimal mark, where the file leaves it in doubt."""
    skip_rows: Annotated[int, whole(0, 10**6)] | None = None
    """For text: how many lines to pass over, where a header could be taken for data."""


class FileProblem(Terms):
    """As a `Problem`, but for its channel."""

    channel: FileChannel
    """Its `type`, and where needed `variable` and `axes`."""


class Upload(Schema):
    """A channel file and its problem."""

    channel: Annotated[bytes, WithJsonSchema({"type": "string", "format": "binary"})]
    """`.npy`, `.npz`, `.mat` (v5 to v7.3) or delimited text."""
    problem: FileProblem
