"""An answer as flat arrays. Names follow the JSON, joined by underscores: `capacity_nats`."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import NotAcceptableError

LISTS = ("results", "points")
# What null stands for, by the end of a name.
_NULLS = {"powers_dbm": -np.inf, "sinr_db": -np.inf, "objective_bound": np.inf}
_NULLS |= {"coordinates_x": np.nan, "coordinates_y": np.nan}
_NULLABLE = tuple(_NULLS)


class Column:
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
            raise too_uneven()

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


def too_uneven() -> NotAcceptableError:
    return NotAcceptableError("These results differ too much in shape. Ask for json.")


def columns_of(items: Sequence[Mapping[str, NDArray[Any]]]) -> dict[str, Column]:
    names = dict.fromkeys(name for item in items for name in item)
    return {name: Column(items, name) for name in names}


def swept(point: Mapping[str, Any]) -> Any:
    """What a sweep set at this point: a number, or text."""
    return point["value" if "value" in point else "total_power"]


def value_text(point: Mapping[str, Any]) -> str:
    value = swept(point)
    return value if isinstance(value, str) else f"{value:g}"


def positions(answer: Mapping[str, Any]) -> NDArray[np.float64]:
    """Of each user or place, as (x, y). NaN where a cell was empty."""
    return np.array([answer["coordinates"][axis] for axis in "xy"], np.float64).T


def is_by_place(answer: Mapping[str, Any]) -> bool:
    """Whether each result is of one row of a table of sites."""
    axes = answer.get("read_as", {}).get("axes", ())
    return "results" in answer and "site" in axes and "user" not in axes


def site_names(answer: Mapping[str, Any], count: int) -> list[str]:
    return list(answer.get("read_as", {}).get("sites") or map(str, range(count)))


def answer_warnings(answer: Mapping[str, Any]) -> list[str]:
    """Its own, and those of a sweep's points or a simulated solution, each once."""
    points = answer.get("points", ())
    counts = Counter(warning for point in points for warning in point.get("warnings", ()))
    of_points = (
        warning if counts[warning] == len(points) else f"At {value_text(point)}: {warning}"
        for point in points
        for warning in point.get("warnings", ())
    )
    first = answer.get("solution", {}).get("warnings", ())
    return list(dict.fromkeys([*first, *of_points, *answer.get("warnings", ())]))


def flattened(
    item: Mapping[str, Any], without: Sequence[str] = (), prefix: str = ""
) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for key, value in item.items():
        name = prefix + key
        if name in without or name == "picture":
            continue
        if isinstance(value, dict) and "imag" in value:
            arrays[name] = complex_values(value)
        elif isinstance(value, dict):
            arrays |= flattened(value, without, f"{name}_")
        elif key == "schedule":
            width = max(map(len, value))
            arrays[name] = np.array([row + [-1] * (width - len(row)) for row in value], np.int64)
        elif key == "limits":
            # They differ in size, so each has arrays of its own.
            arrays |= flattened({str(k): each for k, each in enumerate(value)}, without, f"{name}_")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            columns = columns_of([flattened(each, without, f"{name}_") for each in value])
            arrays |= {inner: column.rows(slice(None)) for inner, column in columns.items()}
        elif name.endswith(_NULLABLE):
            null = next(null for ending, null in _NULLS.items() if name.endswith(ending))
            arrays[name] = np.where(np.isnan(values := np.array(value, float)), null, values)
        else:
            arrays[name] = np.asarray(
                "" if value is None else str(value) if name == "id" else value
            )
    return arrays


def complex_values(values: Any) -> NDArray[np.complex128]:
    """From an answer, or from one that was stored as JSON."""
    if isinstance(values, Mapping):
        return np.asarray(np.array(values["real"]) + 1j * np.array(values["imag"]), np.complex128)
    return np.asarray(values, np.complex128)


def precoder_of(solution: Mapping[str, Any]) -> NDArray[np.complex128]:
    """Shape (subcarriers, tx, streams), and spelt out if the signals are independent."""
    if "precoder" not in solution:
        return np.diag(np.sqrt(np.asarray(solution["powers"], np.complex128)))[None]
    precoder = complex_values(solution["precoder"])
    return precoder if precoder.ndim == 3 else precoder[None]


def layers_by_subband(solution: Mapping[str, Any]) -> NDArray[np.int64]:
    """How many columns its schedule gives to each user; shape (users, subbands)."""
    layers = np.zeros((len(solution["users"]), len(solution["schedule"])), np.int64)
    for subband, users in enumerate(solution["schedule"]):
        np.add.at(layers[:, subband], users, 1)
    return layers


def solved_subcarriers(solution: Mapping[str, Any], count: int) -> NDArray[np.bool_]:
    """Of all in the request, whether each is among the `count` that a file did not leave out."""
    left_out = solution.get("subcarriers_left_out", [])
    return ~np.isin(np.arange(count + len(left_out)), left_out)
