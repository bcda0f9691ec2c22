"""Dictionaries that hold NumPy arrays, to and from the service's documents."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, is_dataclass
from typing import Any

import msgpack
import numpy as np

from .. import packed
from ..errors import InvalidRequestError

_OWN_MATRIX = ("h", "g")
_MATRICES = frozenset(
    (
        "tx_correlation",
        "rx_correlation",
        "line_of_sight",
        "interference",
        "uplink_covariance",
        "precoder",
    )
)
_ARRAYS = frozenset(("powers", "user_powers", "antennas", "nonnegativity"))


def sweep_request(
    problem: object,
    total_powers: Iterable[float] | None,
    vary: str | None,
    values: Iterable[float | str] | None,
) -> dict[str, Any]:
    lists = {"total_powers": total_powers, "values": values}
    given = {name: list(each) for name, each in lists.items() if each is not None}
    return {"problem": problem, **given, **({} if vary is None else {"vary": vary})}


def as_body(document: object) -> dict[str, Any]:
    """The options of a request that carries it."""
    try:
        return {
            "content": packed.pack(_sendable(document)),
            "headers": {"Content-Type": packed.MEDIA_TYPE},
        }
    except (OverflowError, UnicodeError):
        # JSON can spell what is wrong, for the service to point at.
        return {"content": as_json(document), "headers": {}}


def as_json(document: object) -> bytes:
    """NaN is written as it is, for the service to point at; null would pass for no value."""
    return json.dumps(_sendable(document), default=lambda array: array.tolist()).encode()


def _sendable(document: object) -> Any:
    _refuse_masked(document, ())
    return _plain(document)


def _refuse_masked(value: Any, path: tuple[str | int, ...]) -> None:
    """What lies under a mask is no value, and would be sent as one."""
    if isinstance(value, np.ndarray) and np.any(getattr(value, "mask", False)):
        raise InvalidRequestError.at(path, "Some values are masked. Fill them, or leave them out.")
    if isinstance(value, Mapping | list | tuple):
        for step, each in value.items() if isinstance(value, Mapping) else enumerate(value):
            if type(each) not in (float, int, complex, str):
                _refuse_masked(each, (*path, step))


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        fields: dict[str, Any] = {}
        for name, field in value.items():
            if name in _OWN_MATRIX:
                fields |= _parts(field)
            elif name == "index_columns" and isinstance(field, Mapping):
                # Its keys are a file's headers, which may be "g" or "h".
                fields[name] = {str(column): axis for column, axis in field.items()}
            elif name == "start" and isinstance(field, Mapping) and "duals" in field:
                fields[name] = {"duals": _plain(_fields_of(field["duals"]))}
            else:
                is_matrix = (
                    name in _MATRICES and not isinstance(field, Mapping) and np.ndim(field) >= 2
                )
                fields[str(name)] = _parts(field) if is_matrix else _plain(field)
        return fields
    if isinstance(value, np.ndarray | np.generic) and np.iscomplexobj(value):
        raise TypeError('Give complex amplitudes as the channel\'s "h", and gains as abs(h)**2.')
    if isinstance(value, list | tuple | range):
        return [each if type(each) in (float, int) else _plain(each) for each in value]
    return value


def _fields_of(duals: Any) -> Any:
    """A reply's duals are a dictionary already, and the library's are not."""
    return asdict(duals) if is_dataclass(duals) and not isinstance(duals, type) else duals


def _parts(values: Any) -> dict[str, Any]:
    array = np.asarray(values)
    return {"real": array.real, "imag": array.imag}


def from_reply(content: bytes) -> Any:
    if packed.is_packed(content):
        return msgpack.unpackb(content, object_hook=_with_arrays)
    return json.loads(content, object_hook=_with_arrays) if content else None


def _with_arrays(fields: dict[str, Any]) -> Any:
    if "data" in fields:
        return packed.array_of(fields).copy()
    if fields.keys() == {"real", "imag"}:
        values = np.array(fields["real"], np.complex128)
        values.imag = fields["imag"]
        return values
    if isinstance(fields.get("powers_dbm"), list):
        fields["powers_dbm"] = np.array([-np.inf if p is None else p for p in fields["powers_dbm"]])
    names = set(fields.keys() & _ARRAYS)
    if "total" in fields:
        # Among the duals these are numbers, and elsewhere records.
        names |= fields.keys() & {"groups", "users"}
        fields |= (
            {"limits": [np.asarray(each, float) for each in fields["limits"]]}
            if "limits" in fields
            else {}
        )
    if "used" in fields:
        names, fields["active"] = {"used", "budget"}, np.array(fields["active"], bool)
    return fields | {name: np.asarray(fields[name], float) for name in names}
