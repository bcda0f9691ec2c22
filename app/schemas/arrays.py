"""Complex arrays, as nested lists of real and imaginary parts."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Discriminator, Tag
from typing_extensions import TypeAliasType

from pgpc_core import InvalidProblemError
from pgpc_core.internal import Complexes, Path, checks

from .axes import MAX_AXES
from .base import List, Schema, depth

Rows = List[List[float]]
Stack = List[Rows]

if TYPE_CHECKING:
    AnyDepth = list[Any]
else:
    AnyDepth = TypeAliasType(
        "AnyDepth",
        Annotated[
            Annotated[List[float], Tag("1-d")] | Annotated[List["AnyDepth"], Tag("n-d")],
            Discriminator(lambda value: "1-d" if depth(value) in ("0-d", "1-d") else "n-d"),
        ],
    )


def _usual_depth(value: Any) -> str | None:
    found = depth(value)
    if found in ("2-d", "3-d"):
        return found
    return "n-d" if 0 < int(found[:-2]) <= MAX_AXES else None


NestedNumbers = Annotated[
    Annotated[Rows, Tag("2-d")] | Annotated[Stack, Tag("3-d")] | Annotated[AnyDepth, Tag("n-d")],
    Discriminator(
        _usual_depth,
        custom_error_type="worded",
        custom_error_message="Give a list of rows. One receive antenna is [[1, 2, 3]].",
    ),
]


class ComplexMatrix(Schema):
    real: Rows
    """A list of rows."""
    imag: Rows | None = None
    """Imaginary parts, in the same shape."""


class Correlation(Schema):
    """A Hermitian, positive semidefinite matrix. Give `real`, or `exponential`."""

    real: Rows | None = None
    """A list of rows."""
    imag: Rows | None = None
    """Imaginary parts, in the same shape."""
    exponential: float | None = None
    """r, from -1 to 1, for the entries r^|i - j|."""

    def build(self, path: Path) -> Complexes | float:
        if self.exponential is not None and self.real is None and self.imag is None:
            return self.exponential
        if self.exponential is None and self.real is not None:
            return complex_array(self.real, self.imag, path)
        raise InvalidProblemError(path, 'Give one of "real" and "exponential".')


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
    if first and isinstance(first[0], list) != isinstance(nested[0], list):
        raise InvalidProblemError(
            path, "This is nested differently from the first. Make them equal."
        )
    if first and isinstance(first[0], list):
        for index, row in enumerate(nested):
            _name_ragged_row(row, first[0], (*path, index))
