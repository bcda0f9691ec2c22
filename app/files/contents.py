"""What every format's reader shares: what it returns, its errors, and the limits on size."""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from .. import limits
from ..errors import FileVariable, InvalidRequestError
from ..schemas.replies import Coordinates

FILE = ("channel",)
OPTIONS = ("problem", "channel")
AXES = (*OPTIONS, "axes")
Shape = tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Labels:
    """What a table of sites says besides its numbers."""

    names: Mapping[str, list[str]] = field(default_factory=dict)
    """Along each axis that has them."""
    coordinates: Coordinates | None = None


@dataclass(frozen=True, slots=True)
class FileArray:
    """The chosen array, with its axes in the order that its author saw."""

    values: NDArray[Any]
    listing: str
    """Every variable and its shape, for errors."""
    variable: str | None = None
    imag_variable: str | None = None
    label: str = ""
    """The header or name that may say what the values are, and their unit."""
    columns: tuple[str | int, ...] = ()
    """A table's columns that were read as values: their headers, or with none their numbers."""
    imag_columns: tuple[str | int, ...] = ()
    index_columns: tuple[str, ...] = ()
    """The headers of those that placed its rows."""
    stated_axes: tuple[str | None, ...] = ()
    """What the file says that each axis runs over, as `names.axis_of` words it."""
    part_names: tuple[str, ...] = ()
    """What the file calls the two entries of an axis that might be named `part`."""
    is_long: bool = False
    """Whether it had a row for each entry, so that the order of its axes means nothing."""
    from_matlab: bool = False
    unevenness: str = ""
    """How stacked cells differ in shape. `values` is then masked where a smaller one was padded."""
    twin: str = ""
    """An unread variable, sheet or column that is named as the other part of these values."""
    alike: tuple[str, ...] = ()
    """Unread variables or sheets of the same shape."""
    warnings: tuple[str, ...] = ()
    """How else the file might have been meant."""
    variables: Sequence[FileVariable] = ()
    labels: Labels | None = None
    """Of a table of sites, whose `stated_axes` are then settled."""


def bad_file(detail: str) -> InvalidRequestError:
    return InvalidRequestError.at(FILE, detail)


def bad_option(name: str, detail: str) -> InvalidRequestError:
    return InvalidRequestError.at((*OPTIONS, name), detail)


def damaged(kind: str) -> InvalidRequestError:
    return bad_file(f"This {kind} file is truncated or damaged. Save or upload it again.")


def too_large() -> InvalidRequestError:
    return bad_file(
        f"The file unpacks to more than the limit of {limits.FILE_VALUES:,} values or "
        f"{limits.UNPACKED_BYTES // 2**20} MiB. Save the channel alone, or split it."
    )


def require_small(shape: Shape, item_bytes: int) -> None:
    count = math.prod(shape)
    if count > limits.FILE_VALUES or count * item_bytes > limits.UNPACKED_BYTES:
        raise too_large()


def inflate(packed: bytes | memoryview, max_bytes: int) -> bytes:
    """Libraries inflate whatever they are given, so each stream is tried here first."""
    stream = zlib.decompressobj()
    unpacked = stream.decompress(packed, max_bytes + 1)
    if len(unpacked) > max_bytes:
        raise too_large()
    return unpacked


def quoted(text: str) -> str:
    """A user's text, short and without control characters."""
    return '"' + "".join(c if c.isprintable() else "?" for c in text[:100]) + '"'


def listed(texts: Sequence[str], most: int = 30) -> str:
    return ", ".join([*map(quoted, texts[:most]), *["and more"] * (len(texts) > most)])


def describe(shape: Shape) -> str:
    return " x ".join(map(str, shape)) or "one number"
