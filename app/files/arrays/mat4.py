"""MATLAB's `.mat` v4: a run of matrices, each after five integers and its name."""

import struct
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...schemas.axes import as_complex
from ..contents import damaged
from ..variables import SPARSE, TEXT, Array, Node

_HEADER_BYTES = 20
_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")


def byte_order(content: bytes, start: int = 0) -> str | None:
    """None if no header begins here. The format has no signature, so each field is tested."""
    header = content[start : start + _HEADER_BYTES].ljust(_HEADER_BYTES, b"\xff")
    for machine, order in enumerate("<>"):
        code, _, _, is_complex, name_bytes = struct.unpack(order + "5I", header)
        is_code = code // 100 == 10 * machine and code % 100 < 10 * len(_TYPES) and code % 10 < 3
        if is_code and is_complex < 2 and 1 < name_bytes < 1000:
            return order
    return None


def variables_of_v4(content: bytes) -> dict[str, Node]:
    variables: dict[str, Node] = {}
    position = 0
    for _ in range(limits.FILE_VARIABLES):
        if position == len(content):
            break
        if (order := byte_order(content, position)) is None:
            raise damaged("MATLAB")
        code, rows, columns, imag, name_bytes = struct.unpack_from(order + "5I", content, position)
        start = position + _HEADER_BYTES + name_bytes
        name = content[start - name_bytes : start - 1].decode(errors="replace")
        dtype = order + _TYPES[code // 10 % 10]
        parts: NDArray[Any] = np.ndarray(
            (rows, columns, 1 + imag), dtype, content, start, order="F"
        )
        array = Array((rows, columns), partial(_joined, parts), from_matlab=True)
        variables[name] = (array, TEXT, SPARSE)[code % 10]
        position = start + parts.nbytes
    return variables


def _joined(parts: NDArray[Any]) -> NDArray[Any]:
    return as_complex(parts[..., 0], parts[..., 1]) if parts.shape[2] == 2 else parts[..., 0]
