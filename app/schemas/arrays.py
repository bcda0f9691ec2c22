"""Complex arrays, as nested lists of real and imaginary parts."""

from typing import Annotated, Any

import numpy as np
from pydantic import Tag

from pgpc_core import InvalidProblemError, checks
from pgpc_core.arrays import Complexes
from pgpc_core.errors import Path

from .base import List, by_depth

Rows = List[List[float]]
Stack = List[Rows]
MatrixOrStack = Annotated[
    Annotated[Rows, Tag("2-d")] | Annotated[Stack, Tag("3-d")],
    by_depth("Give rows, [rx][tx], or [subcarrier][rx][tx]. One receive antenna is [[1, 2, 3]]."),
]


def complex_array(real: list[Any], imag: list[Any] | None, path: Path) -> Complexes:
    values = _part(real, (*path, "real"))
    if imag is not None:
        other = _part(imag, (*path, "imag"))
        if other.shape != values.shape:
            raise InvalidProblemError(
                (*path, "imag"), f"Give the shape of `real`, {' x '.join(map(str, values.shape))}."
            )
        values.imag = other.real
    return values


def _part(nested: list[Any], path: Path) -> Complexes:
    try:
        array = np.array(nested, np.float64)
    except ValueError:
        _name_ragged_row(nested, nested, path)
        raise
    return checks.amplitudes(array, path)


def _name_ragged_row(nested: list[Any], first: list[Any], path: Path) -> None:
    if len(nested) != len(first):
        raise InvalidProblemError(
            path,
            f"This has {len(nested)} entries, but the first has {len(first)}. Make them equal.",
        )
    if first and isinstance(first[0], list):
        for index, row in enumerate(nested):
            _name_ragged_row(row, first[0], (*path, index))
