"""Answers as CSV."""

import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgpc_core.internal import group_numbers

from .. import limits
from ..errors import NotAcceptableError
from ..schemas.problem import ProblemSettings
from ..solving.summaries import covered_each
from .fields import (
    LISTS,
    Column,
    answer_warnings,
    columns_of,
    complex_values,
    flattened,
    is_by_place,
    layers_by_subband,
    positions,
    site_names,
    solved_subcarriers,
    too_uneven,
)

_NOT_IN_CSV = (
    "precoder",
    "covariance",
    "duals_nonnegativity",
    "baseline_powers",
    "naive_powers",
    "error_errors",
    "duals_uplink_covariance",
    "users_streams",
    "user_powers",
)
# Programs read CSV by position, so columns added since release 1.0 come last, in this order.
_LATE_COLUMNS = (
    "iterations",
    "reason",
    "certificate_standard_error",
    "bounds_total_only_standard_error",
    "bounds_groups_only_standard_error",
    "baseline_standard_error",
    "id",
    "group",
    "solver",
    "schedule",
    "subband_size",
)
_PER_ANTENNA = (
    "powers",
    "powers_dbm",
    "duals_antennas",
    "duals_nonnegativity",
    "baseline_powers",
    "naive_powers",
)
_NOT_CONSTANT = ("groups", "precoder", "covariance", "limits", "users")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_MAX_CSV_CELLS = 10 * limits.REPLY_NUMBERS
_CELLS_AT_ONCE = 2**18

_Rates = Sequence[Mapping[str, Any]]
_Field = tuple[list[str], Callable[[range], Iterable[str]]]
"""Its headings in CSV, and its cells in each of some rows, joined."""


def as_csv(answer: Mapping[str, Any], settings: ProblemSettings | None) -> bytes:
    """A row for each antenna of one solution, or for each user where sites serve them; for each
    item of a list; or for each point of a CDF."""
    if "user_powers" in answer:
        count, fields = _of_users(answer)
        fields |= _constants(flattened(answer, _NOT_CONSTANT), ("status", "objective_", "id"))
    elif "powers" in answer:
        count, fields = _of_antennas(answer, settings)
    else:
        count, fields = _of_items(answer)
    if warnings := answer_warnings(answer):
        fields["note"] = _once("note", " ".join(warnings))
    fields |= {name: fields.pop(name) for name in _LATE_COLUMNS if name in fields}
    if is_by_place(answer):
        first = {name: fields[name] for name in ("index", "id") if name in fields}
        fields = first | _coordinates(answer) | fields
    for prefix, holder in (("summary_", answer), ("baseline_summary_", answer.get("baseline", {}))):
        figures = flattened(holder.get("summary", {}), prefix=prefix)
        fields |= {name: _once(name, figure.item()) for name, figure in figures.items()}
    rated = answer["users"] if "user_powers" in answer else _links(answer)
    fields |= _covered(rated, settings)
    return _written(count, {name: field for name, field in fields.items() if field[0]})


def part_as_csv(answer: Mapping[str, Any], part: str, settings: ProblemSettings | None) -> bytes:
    """One solution's "precoder", "users" or "limits", with a row for each entry."""
    solution = answer.get("solution", answer)
    if part == "users" and (table_of_users := _all_users(answer)):
        rated, (count, fields) = table_of_users
        return _written(count, fields | _covered(rated, settings))
    if part not in solution:
        raise NotAcceptableError(f"This answer has no single `{part}`. Ask for csv, npz or json.")
    if part == "precoder":
        precoder = complex_values(solution[part])
        axes = ("subcarrier", "antenna", "stream")[-precoder.ndim :]
        table: dict[str, Any] = dict(zip(axes, np.indices(precoder.shape), strict=True)) | {
            "real": precoder.real,
            "imag": precoder.imag,
        }
        if precoder.ndim == 3:
            kept = np.flatnonzero(solved_subcarriers(solution, len(precoder)))
            table["subcarrier"] = kept[table["subcarrier"]]
    else:
        duals, sizes = solution["duals"][part], [len(limit["used"]) for limit in solution[part]]
        table = {
            "limit": np.arange(len(sizes)).repeat(sizes),
            "name": np.array([limit["name"] or "" for limit in solution[part]], object).repeat(
                sizes
            ),
            "entry": np.concatenate([np.arange(size) for size in sizes]),
            **{
                key: np.concatenate([limit[key] for limit in solution[part]])
                for key in ("used", "budget", "active")
            },
            "dual": np.concatenate(duals),
        }
    return _written(
        next(iter(table.values())).size,
        {name: _each(name, values.ravel()) for name, values in table.items()},
    )


def _all_users(answer: Mapping[str, Any]) -> tuple[_Rates, tuple[int, dict[str, _Field]]] | None:
    """Their rates, and their table. A place that was solved alone is a user too."""
    solution, results = answer.get("solution", answer), answer.get("results", ())
    if "users" in solution:
        return solution["users"], _of_users(solution)
    if is_by_place(answer):
        rates = _links(answer)
        rows = [
            {"name": each.get("id"), "status": each["status"], **rate}
            for each, rate in zip(results, rates, strict=True)
        ]
        count, fields = _of_items({"results": rows})
        return rates, (count, fields | _coordinates(answer))
    rows = [
        {"result": k, "user": j, **user}
        for k, each in enumerate(results)
        for j, user in enumerate(_user_rows(each) if "users" in each else ())
    ]
    return (rows, _of_items({"results": rows})) if rows else None


def _links(answer: Mapping[str, Any]) -> _Rates:
    """Each result's rate, unless that is a sum over users."""
    results = answer.get("results", ())
    has_users = any("users" in each for each in results)
    return [] if has_users else [each.get("capacity", {}) for each in results]


def _covered(rates: _Rates, settings: ProblemSettings | None) -> dict[str, _Field]:
    flags = covered_each(rates, settings)
    return {"covered": _each("covered", np.array(flags))} if flags else {}


def _spaced(indices: Iterable[object]) -> str:
    return " ".join(map(str, indices))


def _row(item: Mapping[str, Any], without: Sequence[str]) -> dict[str, Any]:
    """A schedule is one cell, such as `0 2;1 2`."""
    row = flattened(item, (*without, "schedule"))
    if "schedule" in item:
        row["schedule"] = np.asarray(";".join(map(_spaced, item["schedule"])))
    return row


def _each(name: str, values: NDArray[Any]) -> _Field:
    return [name], lambda rows: map(_cell, values[rows.start : rows.stop].tolist())


def _once(name: str, value: object) -> _Field:
    return [name], lambda rows: ["" if k else _cell(value) for k in rows]


def _constants(flat: Mapping[str, Any], prefixes: tuple[str, ...]) -> dict[str, _Field]:
    def constant(name: str) -> _Field:
        return [name], lambda rows: [_cell(flat[name].item())] * len(rows)

    return {name: constant(name) for name in flat if name.startswith(prefixes)}


def _coordinates(answer: Mapping[str, Any]) -> dict[str, _Field]:
    if "coordinates" not in answer:
        return {}
    return {axis: _each(axis, each) for axis, each in zip("xy", positions(answer).T, strict=True)}


def _written(count: int, fields: Mapping[str, _Field]) -> bytes:
    header = [heading for headings, _ in fields.values() for heading in headings]
    if count * len(header) > _MAX_CSV_CELLS:
        raise too_uneven()
    stream = io.BytesIO()
    stream.write(f"{','.join(map(_cell, header))}\r\n".encode())
    step = max(1, _CELLS_AT_ONCE // max(1, len(header)))
    for start in range(0, count, step):
        rows = range(start, min(start + step, count))
        lines = zip(*(cells(rows) for _, cells in fields.values()), strict=True)
        stream.write("".join(f"{','.join(line)}\r\n" for line in lines).encode())
    return stream.getvalue()


def _of_antennas(
    solution: Mapping[str, Any], settings: ProblemSettings | None
) -> tuple[int, dict[str, _Field]]:
    flat = flattened(solution, _NOT_CONSTANT)
    fields: dict[str, _Field] = {"antenna": (["antenna"], partial(map, str))}
    fields |= {name: _each(name, flat[name]) for name in _PER_ANTENNA if name in flat}
    fields |= _constants(flat, ("status", "capacity_", "objective_", "id"))
    if settings:
        tx = len(flat["powers"])
        names = ["", *(group["name"] or str(j) for j, group in enumerate(solution["groups"]))]
        fields["group"] = _each(
            "group", np.array(names, object)[group_numbers(settings.budgets(tx), tx)]
        )
    return len(flat["powers"]), fields


def _user_rows(solution: Mapping[str, Any]) -> list[dict[str, Any]]:
    others = [name for name in ("baseline", "naive") if name in solution]
    users = [dict(user) for user in solution["users"]]
    for name in others:
        for user, other in zip(users, solution[name]["users"], strict=True):
            user[f"{name}_bits"] = other["bits"]
    if "schedule" in solution:
        for user, layers in zip(users, layers_by_subband(solution), strict=True):
            user["subbands"] = _spaced(np.flatnonzero(layers))
    for user, pilot in zip(users, solution.get("pilot_assignment", ()), strict=False):
        user["pilot"] = pilot
    # Last, so that the released columns keep their places.
    for name in others * ("bits_per_second" in solution["capacity"]):
        for user, other in zip(users, solution[name]["users"], strict=True):
            user[f"{name}_bits_per_second"] = other["bits_per_second"]
    return users


def _of_users(solution: Mapping[str, Any]) -> tuple[int, dict[str, _Field]]:
    count, fields = _of_items({"results": _user_rows(solution)})
    if "user_powers" in solution:
        fields.pop("streams", None)
        fields |= _coordinates(solution)
        powers = np.asarray(solution["user_powers"])
        fields["user_powers"] = (
            [f"power_from_{name}" for name in site_names(solution, powers.shape[1])],
            lambda rows: (",".join(map(_cell, powers[k].tolist())) for k in rows),
        )
    return count, fields


def _of_items(answer: Mapping[str, Any]) -> tuple[int, dict[str, _Field]]:
    items = next(answer[key] for key in (*LISTS, "cdf") if key in answer)
    without = (*_NOT_IN_CSV, "warnings") if "points" in answer else _NOT_IN_CSV
    fields: dict[str, _Field] = {} if "cdf" in answer else {"index": (["index"], partial(map, str))}
    for name, column in columns_of([_row(item, without) for item in items]).items():
        headings = [f"{name}_{k}" for k in range(column.shape[0])] if column.shape else [name]
        if column.dtype == np.float64 and not column.is_padded:
            fields[name] = headings, partial(_block_cells, column)
        else:
            fields[name] = headings, partial(_padded_cells, column, len(headings))
    return len(items), fields


def _block_cells(column: Column, rows: range) -> Iterator[str]:
    """Each distinct number is spelt once: a site's antennas share their power and their dual."""
    bits = column.rows(slice(rows.start, rows.stop)).view(np.int64).ravel()
    distinct, places = np.unique(bits, return_inverse=True)
    cells = np.array(list(map(_cell, distinct.view(np.float64).tolist())), object)
    return map(",".join, cells[places].reshape(len(rows), -1).tolist())


def _padded_cells(column: Column, width: int, rows: range) -> Iterator[str]:
    for array in column.arrays[rows.start : rows.stop]:
        if array is None or not array.size:
            yield "," * (width - 1)
            continue
        values = array if column.dtype.kind == "U" else array.astype(column.dtype, copy=False)
        yield ",".join(map(_cell, values.ravel().tolist())) + "," * (width - array.size)


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return str(value) if math.isfinite(value) else ""
    # Or a spreadsheet would run a group's name as a formula.
    text = f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
