"""MATLAB's `.mat` up to v7.

SciPy reads it, but trusts its tags: it inflates without bound, and an unknown data type crashes
the process. So the tags are walked first.
"""

import io
import struct
from collections.abc import Iterator
from typing import Any

import scipy.io

from .. import limits
from .contents import Found, Shape, choose, damaged, inflate, require_small

NUMERIC_CLASSES = frozenset(
    ["double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))]
)

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset((1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16))
_NUMERIC_CODES = range(6, 16)
_IS_COMPLEX = 0x800


def read_v5(content: bytes, variable: str | None) -> Found:
    _check_tags(memoryview(content))
    variables: dict[str, Shape | str] = {}
    stream: Any = io.BytesIO(content)
    for name, size, kind in scipy.io.whosmat(stream):
        # Of two with one name, SciPy loads the first.
        if not name.startswith("__"):
            variables.setdefault(name, size if kind in NUMERIC_CLASSES else kind)
    name, listing = choose(variables, variable)
    shape = variables[name]
    assert not isinstance(shape, str)
    require_small(shape, 1)
    values = scipy.io.loadmat(stream, variable_names=[name])[name]
    return Found(values, listing, from_matlab=True)


def _check_tags(content: memoryview) -> None:
    order = "<" if bytes(content[126:128]) == b"IM" else ">"
    room = limits.UNPACKED_BYTES
    for count, (kind, stored) in enumerate(_elements(content[_HEADER_BYTES:], order)):
        inner_kind, body = kind, stored
        if kind == _COMPRESSED:
            unpacked = inflate(stored, room)
            room -= len(unpacked)
            inner_kind, body = next(_elements(memoryview(unpacked), order))
        if inner_kind != _MATRIX or count > limits.FILE_VARIABLES:
            raise damaged("MATLAB")
        (flags,) = struct.unpack_from(order + "I", body, 8)
        if flags & 0xFF in _NUMERIC_CODES:
            # Flags, dimensions, name, real parts, and perhaps imaginary ones.
            parts = _elements(body, order)
            _, flag_bytes = next(parts)
            kinds = [next(parts)[0] for _ in range(4 if flags & _IS_COMPLEX else 3)]
            if len(flag_bytes) != 8 or not _PLAIN_TYPES.issuperset(kinds):
                raise damaged("MATLAB")


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(content):
        kind, size = struct.unpack_from(order + "II", content, position)
        if kind >> 16:  # Up to four bytes ride in the tag itself.
            yield kind & 0xFFFF, content[position + 4 : position + 8]
            position += 8
            continue
        end = position + 8 + size
        if end > len(content):
            raise damaged("MATLAB")
        yield kind, content[position + 8 : end]
        position = end if kind in (_MATRIX, _COMPRESSED) else end + -size % 8
