"""JSON from bytes and back. A request may be in MessagePack instead."""

import json
from typing import Any

import numpy as np
import orjson
import pydantic_core

from . import limits, packed
from .errors import InvalidRequestError

Bytes = bytes | bytearray

_NEGLIGIBLE_BYTES = 2**20
_BYTES_PER_VALUE = 64


def as_utf8(body: Bytes) -> Bytes:
    """From UTF-8, -16 or -32, with or without a byte-order mark."""
    encoding = json.detect_encoding(body)
    try:
        return body if encoding == "utf-8" else body.decode(encoding).encode()
    except UnicodeError:
        raise InvalidRequestError.at((), "The body is not text. Send JSON in UTF-8.") from None


def as_json(body: Bytes) -> Bytes:
    """A request, as it is stored."""
    if not packed.is_packed(body):
        return as_utf8(body)
    try:
        # Unlike `encode`, this keeps a gain of minus infinity.
        return json.dumps(packed.unpack_request(body), default=np.ndarray.tolist).encode()
    except (TypeError, RecursionError):
        raise InvalidRequestError.at(
            (), "The body holds something that JSON could not. Give bytes only as an array's data."
        ) from None


def _count_values(body: Bytes) -> int:
    return sum(map(body.count, b",[{"))


def bytes_to_decode(body: Bytes) -> int:
    """A forecast of the memory that decoding and checking take, the body's own included."""
    if len(body) < _NEGLIGIBLE_BYTES:
        return 0
    if packed.is_packed(body):
        return 8 * len(body)
    # More than the limit is refused, for a better reason than memory.
    return 2 * len(body) + _BYTES_PER_VALUE * min(_count_values(body), limits.REPLY_NUMBERS)


def decode(body: Bytes) -> Any:
    """NaN and Infinity are let through, so that the schema can say where they are."""
    if packed.is_packed(body):
        return packed.unpack_request(body)
    body = as_utf8(body)
    if len(body) > limits.JSON_VALUES and _count_values(body) > limits.JSON_VALUES:
        raise InvalidRequestError.at(
            (), f"The body holds more than {limits.JSON_VALUES:,} values. Split the request."
        )
    try:
        return orjson.loads(body)
    except orjson.JSONDecodeError:
        pass
    # The slower parser takes NaN, and words its errors better.
    try:
        return pydantic_core.from_json(body, cache_strings="keys")
    except ValueError as error:
        raise InvalidRequestError.at((), _explain(body, str(error))) from None


def _explain(body: Bytes, cause: str) -> str:
    if not body.strip():
        return "The body is empty. Send a JSON object; with curl, use -d @problem.json."
    if "recursion limit" in cause:
        return f"The JSON is nested too deep; the limit is {limits.NESTING:,}. Remove brackets."
    if body.startswith(b"\x1f\x8b"):
        return "The body is compressed. Send plain JSON."
    if len(body) < 300 and body.endswith(b".json"):
        return "The body looks like a file's name. With curl, put @ before it: -d @problem.json."
    try:
        body.decode()
    except UnicodeDecodeError as error:
        # Which code page it is cannot be told, and a wrong one would garble a name.
        line = body.count(b"\n", 0, error.start) + 1
        return (
            f"The body's encoding is not UTF-8: line {line} has a character in Windows-1252 or "
            "another legacy code page. Save or send it as UTF-8."
        )
    return f"The body is not valid JSON: {cause}. Fix it there, and send it as UTF-8."


def encode(document: object) -> bytes:
    """NumPy arrays go straight in; a complex one is written as `real` and `imag`."""
    return orjson.dumps(document, _writable, orjson.OPT_SERIALIZE_NUMPY)


def _writable(array: Any) -> Any:
    if array.dtype.kind == "c":
        return {"real": array.real, "imag": array.imag}
    return array.tolist() if array.size == 0 else array.copy()
