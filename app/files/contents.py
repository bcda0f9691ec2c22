"""What every format's reader shares: choosing a variable, and the limits on its size."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .. import limits
from ..errors import InvalidRequestError

FILE = ("channel",)
OPTIONS = ("problem", "channel")
Shape = tuple[int, ...]

_MAX_LISTED = 30


@dataclass(frozen=True, slots=True)
class Found:
    """The chosen array, with its axes in the order that its author saw."""

    values: NDArray[Any]
    listing: str
    """Every variable and its shape, for errors."""
    from_matlab: bool = False
    doubts: tuple[str, ...] = ()
    """How else the file might have been meant, for warnings."""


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
    return '"' + "".join(c if c.isprintable() else "?" for c in text[:40]) + '"'


def describe(shape: Shape) -> str:
    return " x ".join(map(str, shape)) or "one number"


def choose(variables: Mapping[str, Shape | str], wanted: str | None) -> tuple[str, str]:
    """The name to read, and the listing. A variable that is no numeric array maps to what it is."""
    entries = [
        f"{quoted(name)} ({what if isinstance(what, str) else describe(what)})"
        for name, what in list(variables.items())[:_MAX_LISTED]
    ]
    listing = ", ".join(entries + ["and more"] * (len(variables) > _MAX_LISTED)) or "nothing"
    numeric = [name for name, what in variables.items() if not isinstance(what, str)]
    if not numeric:
        raise bad_file(f"The file holds {listing}. Save the channel as a plain numeric array.")
    if wanted is None and len(numeric) == 1:
        return numeric[0], listing
    if wanted is None or wanted not in numeric:
        raise bad_option(
            "variable", f"Set `variable` to a numeric array. The file holds {listing}."
        )
    return wanted, listing
