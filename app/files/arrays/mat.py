"""MATLAB's `.mat` up to v7.

SciPy reads it, but trusts its tags: it inflates without bound, stumbles on objects, and an unknown
data type crashes the process. So the tags are walked here, and SciPy gets one checked array.
"""

import io
import math
import struct
from collections.abc import Iterator
from itertools import islice
from typing import Any

import scipy.io
from numpy.typing import NDArray

from ... import limits
from ..contents import Shape, damaged, inflate, too_large
from ..variables import SPARSE, TEXT, Array, Cells, Node, Struct

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset((1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16))
_CELL, _STRUCT, _OPAQUE = 1, 2, 17
_NUMERIC_CLASSES = range(6, 16)
_UNREAD_CLASSES = {4: TEXT, 5: SPARSE, 16: "a function"}
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200
_MAX_ELEMENTS = 10**6


def variables_of_v5(content: bytes) -> dict[str, Node]:
    reader = _Reader(content[:_HEADER_BYTES])
    variables: dict[str, Node] = {}
    room = limits.UNPACKED_BYTES
    for count, (kind, stored) in enumerate(reader.elements(memoryview(content)[_HEADER_BYTES:])):
        inner_kind, body = kind, stored
        if kind == _COMPRESSED:
            unpacked = inflate(stored, room)
            room -= len(unpacked)
            inner_kind, body = next(reader.elements(memoryview(unpacked)))
        if inner_kind != _MATRIX or count > limits.FILE_VARIABLES:
            raise damaged("MATLAB")
        name, node = reader.named_node(body)
        # The one without a name holds the insides of the file's objects.
        if name:
            variables.setdefault(name, node)
    return variables


class _Reader:
    def __init__(self, header: bytes) -> None:
        self._header = header
        self._order = "<" if header[126:128] == b"IM" else ">"

    def elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        position = 0
        while position < len(content):
            kind, size = struct.unpack_from(self._order + "II", content, position)
            if kind >> 16:  # Up to four bytes ride in the tag itself.
                yield kind & 0xFFFF, content[position + 4 : position + 4 + min(kind >> 16, 4)]
                position += 8
                continue
            end = position + 8 + size
            if end > len(content):
                raise damaged("MATLAB")
            yield kind, content[position + 8 : end]
            position = end if kind in (_MATRIX, _COMPRESSED) else end + -size % 8

    def named_node(self, body: memoryview) -> tuple[str, Node]:
        if not body:
            return "", "empty"
        parts = self.elements(body)
        flags, _ = struct.unpack(self._order + "II", next(parts)[1])
        kind = flags & 0xFF
        if kind == _OPAQUE:
            return _text(next(parts)[1]), "an object"
        (size_kind, sizes), (name_kind, name) = next(parts), next(parts)
        shape = struct.unpack(f"{self._order}{len(sizes) // 4}i", sizes)
        if min(shape) < 0:
            raise damaged("MATLAB")
        node: Node = _UNREAD_CLASSES.get(kind, "an object")
        if kind in _NUMERIC_CLASSES:
            values = [next(parts)[0] for _ in range(2 if flags & _IS_COMPLEX else 1)]
            if not _PLAIN_TYPES.issuperset([size_kind, name_kind, *values]):
                raise damaged("MATLAB")
            array = Array(shape, lambda: self._load(body), from_matlab=True)
            node = "logical" if flags & _IS_LOGICAL else array
        elif kind == _CELL:
            cells = self._children(parts, math.prod(shape))
            node = Cells(shape, lambda k: self.named_node(cells[k])[1])
        elif kind == _STRUCT:
            node = self._structs(parts, shape)
        return _text(name), node

    def _structs(self, parts: Iterator[tuple[int, memoryview]], shape: Shape) -> Node:
        (width,) = struct.unpack(self._order + "i", next(parts)[1])
        packed = next(parts)[1]
        if len(packed) > _MAX_ELEMENTS:
            raise too_large()
        fields = [_text(packed[k : k + width]) for k in range(0, len(packed), max(width, 1))]
        values = self._children(parts, math.prod(shape) * len(fields))

        def item(k: int) -> Struct:
            own = zip(fields, values[k * len(fields) : (k + 1) * len(fields)], strict=True)
            named = dict(own)
            return Struct(lambda: {name: self.named_node(body)[1] for name, body in named.items()})

        return item(0) if math.prod(shape) == 1 else Cells(shape, item, "()")

    @staticmethod
    def _children(parts: Iterator[tuple[int, memoryview]], count: int) -> list[memoryview]:
        if count > _MAX_ELEMENTS:
            raise too_large()
        children = [body for kind, body in islice(parts, count) if kind == _MATRIX]
        if len(children) != count:
            raise damaged("MATLAB")
        return children

    def _load(self, body: memoryview) -> NDArray[Any]:
        tag = struct.pack(self._order + "II", _MATRIX, len(body))
        stream: Any = io.BytesIO(b"".join([self._header, tag, body]))
        loaded: dict[str, Any] = scipy.io.loadmat(stream)
        array: NDArray[Any] = list(loaded.values())[-1]
        return array


def _text(stored: memoryview) -> str:
    return bytes(stored[:1000]).partition(b"\0")[0].decode(errors="replace")
