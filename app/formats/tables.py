"""Answers as CSV and `.npz`. Names follow the JSON, joined by underscores: `capacity_nats`."""

import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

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


def as_npz(answer: Mapping[str, Any]) -> bytes:
    """A list of results gives each array a leading axis."""
    arrays = _flat({key: value for key, value in answer.items() if key not in _LISTS})
    for key in _LISTS:
        arrays |= _stacked([_flat(item) for item in answer.get(key, ())])
    stream = io.BytesIO()
    np.savez(stream, allow_pickle=False, **arrays)
    return stream.getvalue()


def answer_warnings(answer: Mapping[str, Any]) -> list[str]:
    """Its own, and those of a sweep's points or a simulated solution, each once."""
    parts = [answer.get("solution", {}), *answer.get("points", ()), answer]
    return list(dict.fromkeys(warning for part in parts for warning in part.get("warnings", ())))


def as_csv(answer: Mapping[str, Any]) -> bytes:
    """A row for each antenna of one solution, each item of a list, or each point of a CDF."""
    if "powers" in answer:
        flat = _flat(answer)
        count = len(flat["powers"])
        columns = {"antenna": np.arange(count)}
        columns |= {name: flat[name] for name in _PER_ANTENNA if name in flat}
        constants = (name for name in flat if name.startswith(("status", "capacity_")))
        columns |= {name: np.broadcast_to(flat[name], count) for name in constants}
    else:
        items = next(answer[key] for key in (*_LISTS, "cdf") if key in answer)
        columns = {} if "cdf" in answer else {"index": np.arange(len(items))}
        without = (*_NOT_IN_CSV, "warnings") if "points" in answer else _NOT_IN_CSV
        columns |= _stacked([_flat(item, without) for item in items])
    cells = dict(_spread(columns))
    if warnings := answer_warnings(answer):
        cells["note"] = [" ".join(warnings), *[""] * (len(next(iter(cells.values()))) - 1)]
    cells |= {name: cells.pop(name) for name in _LATE_COLUMNS if name in cells}

    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(cells)
    writer.writerows(zip(*(map(_cell, column) for column in cells.values()), strict=True))
    return stream.getvalue().encode()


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
            arrays |= _stacked([_flat(each, without, f"{name}_") for each in value])
        elif name.endswith("powers_dbm"):
            arrays[name] = np.nan_to_num(np.array(value, float), nan=-np.inf, neginf=-np.inf)
        else:
            arrays[name] = np.asarray("" if value is None else value)
    return arrays


def _stacked(items: Sequence[Mapping[str, NDArray[Any]]]) -> dict[str, NDArray[Any]]:
    """What an item lacks is padded: with NaN, no text, or zero in a precoder."""
    stacked = {}
    for name in dict.fromkeys(name for item in items for name in item):
        present = {k: item[name] for k, item in enumerate(items) if name in item}
        shapes = {array.shape for array in present.values()}
        dtype = np.result_type(*{array.dtype for array in present.values()})
        size = (len(items), *map(max, zip(*shapes, strict=False)))
        if len(set(map(len, shapes))) > 1 or math.prod(size) > 2 * limits.REPLY_NUMBERS:
            raise NotAcceptableError("These results differ too much in shape. Ask for json.")
        if len(shapes) == 1 and len(present) == len(items):
            stacked[name] = np.array(list(present.values()))
            continue
        padding = "" if dtype.kind == "U" else 0j if dtype.kind == "c" else np.nan
        stacked[name] = np.full(size, padding, dtype if dtype.kind in "Uc" else float)
        for k, array in present.items():
            corner = [slice(k, k + 1), *(slice(length) for length in array.shape)]
            stacked[name][tuple(corner)] = array
    return stacked


def _spread(columns: Mapping[str, NDArray[Any]]) -> Iterator[tuple[str, list[Any]]]:
    for name, values in columns.items():
        if values.ndim == 1:
            yield name, values.tolist()
        else:
            yield from ((f"{name}_{k}", column) for k, column in enumerate(values.T.tolist()))


def _cell(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return ""
    # Or a spreadsheet would run a group's name as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
