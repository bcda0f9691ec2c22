"""netCDF 3: the classic, 64-bit offset and CDF-5 formats.

SciPy's reader lets an attribute overwrite a field of its own, such as `mode` or `data`, and
netCDF's own library cannot be kept from following links to other files.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ..contents import Shape, damaged
from ..variables import TEXT, Array, Node
from .attributes import text_of, unit_of, unpacked

_MAX_DIMENSIONS = 64
_TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], 1))
# What an integer that was never written holds. Bytes have no such value.
_FILLS = {"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63}
_FILLS |= {"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2}


class _Variable(NamedTuple):
    dimensions: tuple[str, ...]
    shape: Shape
    """With 0 for the axis of records."""
    attributes: dict[str, Any]
    kind: str
    start: int


class _Header:
    def __init__(self, content: bytes) -> None:
        self._content, self._position, self._version = content, 4, content[3]

    def take(self, size: int) -> bytes:
        start, self._position = self._position, self._position + size + -size % 4
        if self._position > len(self._content):
            raise damaged("netCDF")
        return self._content[start : start + size]

    def number(self, size: int = 0) -> int:
        return int.from_bytes(self.take(size or (8 if self._version == 5 else 4)))

    def name(self) -> str:
        return text_of(self.take(self.number()))

    def items(self) -> range:
        self.take(4)  # The list's tag.
        return range(self.number())

    def attributes(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for _ in self.items():
            name, dtype = self.name(), np.dtype(">" + _TYPES[self.number(4)])
            stored = self.take(self.number() * dtype.itemsize)
            is_text = dtype.kind == "S"
            found[name] = (
                stored.rstrip(b"\0") if is_text else np.frombuffer(stored, dtype).squeeze()
            )
        return found

    def variable(self, dimensions: list[tuple[str, int]]) -> _Variable:
        if (count := self.number()) > _MAX_DIMENSIONS:
            raise damaged("netCDF")
        own = [dimensions[self.number()] for _ in range(count)]
        attributes, kind, _ = self.attributes(), _TYPES[self.number(4)], self.number()
        start = self.number(4 if self._version == 1 else 8)
        named, shape = tuple(name for name, _ in own), tuple(size for _, size in own)
        return _Variable(named, shape, attributes, kind, start)


def variables_of_netcdf3(content: bytes) -> dict[str, Node]:
    header = _Header(content)
    records = header.number()
    dimensions = [(header.name(), header.number()) for _ in header.items()]
    header.attributes()
    listed = header.items()[: limits.FILE_VARIABLES]
    variables = {header.name(): header.variable(dimensions) for _ in listed}
    # A record holds one slab of each such variable, padded to four bytes unless it is alone.
    slabs = [math.prod(v.shape[1:]) * int(v.kind[1]) for v in variables.values() if 0 in v.shape]
    step = sum(size + -size % 4 * (len(slabs) > 1) for size in slabs)

    def node(name: str, variable: _Variable) -> Node:
        named, shape, attributes, kind, start = variable
        if kind == "S1":
            return TEXT
        strides = [math.prod(shape[k + 1 :]) * int(kind[1]) for k in range(len(shape))]
        if 0 in shape:
            shape, strides[0] = (records, *shape[1:]), step
        # NumPy refuses a view that reaches past the file's end.
        stored: NDArray[Any] = np.ndarray(
            shape, ">" + kind, content, start if all(shape) else 0, strides
        )
        return Array(
            shape,
            lambda: unpacked(stored, attributes, _FILLS.get(kind)),
            dimensions=named,
            unit=unit_of(attributes),
            is_coordinate=named == (name,),
        )

    return {name: node(name, variable) for name, variable in variables.items()}
