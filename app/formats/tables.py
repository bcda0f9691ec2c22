"""Answers as CSV and `.npz`. Names follow the JSON, joined by underscores: `capacity_nats`."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import NotAcceptableError

_LISTS = ("results", "points")
_NOT_IN_CSV = ("precoder", "covariance", "duals_nonnegativity", "baseline_powers", "error_errors")
# Programs read CSV by position, so columns added since release 1.0 come last, in this order.
_LATE_COLUMNS = (
    "iterations",
    "reason",
    "certificate_standard_error",
    "bounds_total_only_standard_error",
    "bounds_groups_only_standard_error",
    "baseline_standard_error",
)
_PER_ANTENNA = ("powers", "powers_dbm", "duals_antennas", "duals_nonnegativity", "baseline_powers")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
# With padding.
_MAX_NPZ_BYTES = 2**31
_MAX_CSV_CELLS = 10 * limits.REPLY_NUMBERS
_BYTES_AT_ONCE = 2**22
_CELLS_AT_ONCE = 2**18

_Field = tuple[list[str], Callable[[range], Iterable[str]]]
"""Its headings in CSV, and its cells in each of some rows, joined."""


class _Column:
    """One field of every item of a list. Where an item has less than the most, it is padded."""

    def __init__(self, items: Sequence[Mapping[str, NDArray[Any]]], name: str) -> None:
        self.arrays = [item.get(name) for item in items]
        present = [array for array in self.arrays if array is not None]
        shapes = {array.shape for array in present}
        self.shape: tuple[int, ...] = tuple(map(max, zip(*shapes, strict=False)))
        self.is_padded = len(shapes) > 1 or len(present) < len(items)
        dtype = np.result_type(*{array.dtype for array in present})
        self.dtype = np.dtype(float) if self.is_padded and dtype.kind not in "Uc" else dtype
        self.size = len(items) * math.prod(self.shape)
        if len(set(map(len, shapes))) > 1:
            raise _too_uneven()

    def rows(self, part: slice) -> NDArray[Any]:
        """Padded with NaN, no text, or zero in a precoder."""
        arrays = self.arrays[part]
        if not self.is_padded:
            return np.array(arrays, self.dtype)
        padding = "" if self.dtype.kind == "U" else 0j if self.dtype.kind == "c" else np.nan
        rows = np.full((len(arrays), *self.shape), padding, self.dtype)
        for k, array in enumerate(arrays):
            if array is not None:
                rows[(slice(k, k + 1), *map(slice, array.shape))] = array
        return rows


def _too_uneven() -> NotAcceptableError:
    return NotAcceptableError("These results differ too much in shape. Ask for json.")


def _columns(items: Sequence[Mapping[str, NDArray[Any]]]) -> dict[str, _Column]:
    names = dict.fromkeys(name for item in items for name in item)
    return {name: _Column(items, name) for name in names}


def as_npz(answer: Mapping[str, Any]) -> bytes:
    """A list of results gives each array a leading axis."""
    arrays = _flat({key: value for key, value in answer.items() if key not in _LISTS})
    columns = _columns([_flat(item) for key in _LISTS for item in answer.get(key, ())])
    if sum(column.size * column.dtype.itemsize for column in columns.values()) > _MAX_NPZ_BYTES:
        raise _too_uneven()
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", compresslevel=1) as archive:
        for name in [name for name in arrays if name not in columns]:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, arrays[name], allow_pickle=False)
        for name, column in columns.items():
            # Padding packs to nothing, and is never all in memory.
            is_sparse = column.is_padded or column.dtype.kind == "U"
            archive.compression = zipfile.ZIP_DEFLATED if is_sparse else zipfile.ZIP_STORED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                _write_column(member, column)
    return stream.getvalue()


def _write_column(member: IO[bytes], column: _Column) -> None:
    count = len(column.arrays)
    header = {"descr": column.dtype.str, "fortran_order": False, "shape": (count, *column.shape)}
    np.lib.format.write_array_header_1_0(member, header)
    step = max(1, _BYTES_AT_ONCE * count // max(1, column.size * column.dtype.itemsize))
    for start in range(0, count, step):
        member.write(column.rows(slice(start, start + step)).tobytes())


def answer_warnings(answer: Mapping[str, Any]) -> list[str]:
    """Its own, and those of a sweep's points or a simulated solution, each once."""
    parts = [answer.get("solution", {}), *answer.get("points", ()), answer]
    return list(dict.fromkeys(warning for part in parts for warning in part.get("warnings", ())))


def as_csv(answer: Mapping[str, Any]) -> bytes:
    """A row for each antenna of one solution, each item of a list, or each point of a CDF."""
    count, fields = _of_antennas(answer) if "powers" in answer else _of_items(answer)
    if warnings := answer_warnings(answer):
        note = _cell(" ".join(warnings))
        fields["note"] = ["note"], lambda rows: ["" if k else note for k in rows]
    fields |= {name: fields.pop(name) for name in _LATE_COLUMNS if name in fields}
    fields = {name: field for name, field in fields.items() if field[0]}

    header = [heading for headings, _ in fields.values() for heading in headings]
    if count * len(header) > _MAX_CSV_CELLS:
        raise _too_uneven()
    stream = io.BytesIO()
    stream.write(f"{','.join(header)}\r\n".encode())
    step = max(1, _CELLS_AT_ONCE // max(1, len(header)))
    for start in range(0, count, step):
        rows = range(start, min(start + step, count))
        lines = zip(*(cells(rows) for _, cells in fields.values()), strict=True)
        stream.write("".join(f"{','.join(line)}\r\n" for line in lines).encode())
    return stream.getvalue()


def _of_antennas(solution: Mapping[str, Any]) -> tuple[int, dict[str, _Field]]:
    flat = _flat(solution, ("groups", "precoder", "covariance"))

    def each(name: str) -> _Field:
        return [name], lambda rows: map(_cell, flat[name][rows.start : rows.stop].tolist())

    def constant(name: str) -> _Field:
        return [name], lambda rows: [_cell(flat[name].item())] * len(rows)

    fields: dict[str, _Field] = {"antenna": (["antenna"], partial(map, str))}
    fields |= {name: each(name) for name in _PER_ANTENNA if name in flat}
    fields |= {name: constant(name) for name in flat if name.startswith(("status", "capacity_"))}
    return len(flat["powers"]), fields


def _of_items(answer: Mapping[str, Any]) -> tuple[int, dict[str, _Field]]:
    items = next(answer[key] for key in (*_LISTS, "cdf") if key in answer)
    without = (*_NOT_IN_CSV, "warnings") if "points" in answer else _NOT_IN_CSV
    fields: dict[str, _Field] = {} if "cdf" in answer else {"index": (["index"], partial(map, str))}
    for name, column in _columns([_flat(item, without) for item in items]).items():
        headings = [f"{name}_{k}" for k in range(column.shape[0])] if column.shape else [name]
        fields[name] = headings, partial(_padded_cells, column, len(headings))
    return len(items), fields


def _padded_cells(column: _Column, width: int, rows: range) -> Iterator[str]:
    for array in column.arrays[rows.start : rows.stop]:
        if array is None or not array.size:
            yield "," * (width - 1)
            continue
        values = array if column.dtype.kind == "U" else array.astype(column.dtype, copy=False)
        yield ",".join(map(_cell, values.ravel().tolist())) + "," * (width - array.size)


def _flat(item: Mapping[str, Any], without: Sequence[str] = (), prefix: str = "") -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for key, value in item.items():
        name = prefix + key
        if name in without:
            continue
        if isinstance(value, Mapping) and "imag" in value:
            arrays[name] = np.array(value["real"]) + 1j * np.array(value["imag"])
        elif isinstance(value, Mapping):
            arrays |= _flat(value, without, f"{name}_")
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            columns = _columns([_flat(each, without, f"{name}_") for each in value])
            arrays |= {inner: column.rows(slice(None)) for inner, column in columns.items()}
        elif name.endswith("powers_dbm"):
            arrays[name] = np.nan_to_num(np.array(value, float), nan=-np.inf, neginf=-np.inf)
        else:
            arrays[name] = np.asarray("" if value is None else value)
    return arrays


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return str(value) if math.isfinite(value) else ""
    # Or a spreadsheet would run a group's name as a formula.
    text = f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
