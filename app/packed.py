"""MessagePack: the same documents as in JSON, with arrays as bytes.

An array is a map of `dtype`, `shape` and `data`, in row-major order.
"""

import math
from typing import Any

import msgpack
import numpy as np

from . import limits
from .errors import InvalidRequestError

MEDIA_TYPE = "application/vnd.msgpack"

_DTYPES = {"<f8": 8, "<f4": 4}
_ARRAY_KEYS = {"dtype", "shape", "data"}
_MAX_AXES = 16
# What a map begins with, and no JSON does.
_MAP_BYTES = frozenset((*range(0x80, 0x90), 0xDE, 0xDF))
_AMPLITUDES = ("matrix", "samples", "downlink", "received")
_ARRAY_FORM = (
    'Give an array as "dtype" ("<f8" or "<f4"), "shape" (a list of sizes) and "data" (bin)'
)


def is_packed(body: bytes | bytearray) -> bool:
    return len(body) > 1 and body[0] in _MAP_BYTES


def pack(document: object) -> bytes:
    """A complex array is written as `real` and `imag`, and one of any other kind as a list."""
    content: bytes = msgpack.packb(document, default=_packable)
    return content


def _packable(value: Any) -> Any:
    if not isinstance(value, np.ndarray | np.generic):
        raise TypeError(f"A {type(value).__name__} cannot be sent.")
    if not value.ndim or value.dtype.kind not in "fc":
        return value.tolist()
    if value.dtype.kind == "c":
        return {"real": value.real, "imag": value.imag}
    return {"dtype": "<f8", "shape": value.shape, "data": value.astype("<f8", copy=False).tobytes()}


class BadArray(str):
    """What is wrong with an array, left in its place so that the error can point there."""

    __slots__ = ()


def array_of(fields: dict[str, Any]) -> Any:
    """The array that a map stands for; or else the map."""
    if fields.keys() != _ARRAY_KEYS:
        is_meant = isinstance(fields.get("data"), bytes)
        return (
            BadArray(f"This has other keys than an array's. {_ARRAY_FORM}.") if is_meant else fields
        )
    dtype, shape, data = fields["dtype"], fields["shape"], fields["data"]
    is_shape = isinstance(shape, list) and 0 < len(shape) <= _MAX_AXES
    if not (is_shape and all(type(size) is int and 0 <= size < 2**31 for size in shape)):
        return BadArray(f"Its shape is malformed. {_ARRAY_FORM}.")
    if not isinstance(dtype, str) or dtype not in _DTYPES or not isinstance(data, bytes):
        return BadArray(f"Its dtype or data is malformed. {_ARRAY_FORM}.")
    if len(data) != (size := math.prod(shape) * _DTYPES[dtype]):
        return BadArray(
            f"The shape {shape} needs {size:,} bytes, and has {len(data):,}. {_ARRAY_FORM}."
        )
    return np.frombuffer(data, dtype).reshape(shape)


class _Request:
    """Amplitudes stay arrays. Every other becomes a list, and counts as JSON's values do."""

    def __init__(self) -> None:
        self._values = 0

    def _count(self, values: int) -> None:
        self._values += values + 1
        if self._values > limits.JSON_VALUES:
            raise InvalidRequestError.at(
                (), f"The body holds more than {limits.JSON_VALUES:,} values. Split the request."
            )

    def _listed(self, value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value
        self._count(math.prod(size or 1 for size in value.shape) * value.ndim)
        return value.tolist()

    def items(self, values: list[Any]) -> list[Any]:
        self._count(len(values))
        return list(map(self._listed, values))

    def fields(self, fields: dict[str, Any]) -> Any:
        self._count(len(fields))
        if not all(isinstance(name, str) for name in fields):
            raise ValueError("a map's keys must be text")
        kind = fields.get("type")
        kept = ("real", "imag") if isinstance(kind, str) and kind in _AMPLITUDES else ()
        return array_of(
            {name: value if name in kept else self._listed(value) for name, value in fields.items()}
        )


def _refuse_extension(code: int, data: bytes) -> None:
    raise ValueError("extension types are not read")


def unpack_request(body: bytes | bytearray) -> Any:
    request, most = _Request(), min(len(body), limits.JSON_VALUES)
    try:
        return msgpack.unpackb(
            body,
            object_hook=request.fields,
            list_hook=request.items,
            ext_hook=_refuse_extension,
            max_array_len=most,
            max_map_len=most // 2,
        )
    except (ValueError, msgpack.UnpackException) as error:
        cause = (
            "there are bytes after its end"
            if isinstance(error, msgpack.ExtraData)
            else str(error)[:100]
        )
        raise InvalidRequestError.at(
            (),
            f"The body begins as MessagePack, but is not valid: {cause or 'it is malformed'}. Send "
            "one map, or JSON.",
        ) from None
