"""Complex arrays, as nested lists of real and imaginary parts."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Discriminator, Tag, WithJsonSchema
from pydantic.json_schema import SkipJsonSchema
from typing_extensions import TypeAliasType

from pgpc_core import InvalidProblemError
from pgpc_core.internal import Complexes, Indices, Path, checks

from .axes import MAX_AXES
from .base import Filled, List, Schema, depth

Rows = List[List[float]]
Stack = List[Rows]
_SomeRows = Filled[List[float]]

if TYPE_CHECKING:
    AnyDepth = list[Any]
else:
    AnyDepth = TypeAliasType(
        "AnyDepth",
        Annotated[
            Annotated[List[float], Tag("1-d")] | Annotated[List["AnyDepth"], Tag("n-d")],
            Discriminator(lambda value: "1-d" if depth(value) in ("0-d", "1-d") else "n-d"),
            # Generated clients cannot take a type that holds itself.
            WithJsonSchema({"type": "array", "items": {}, "description": "Lists, to any depth."}),
        ],
    )


# What a binary body gives in place of nested lists.
_Array = Annotated[Any, SkipJsonSchema()]


def _usual_depth(value: Any) -> str | None:
    if isinstance(value, np.ndarray):
        return "array"
    if isinstance(value, list) and not value:
        return None
    found = depth(value)
    if found in ("2-d", "3-d"):
        return found
    return "n-d" if 0 < int(found[:-2]) <= MAX_AXES else None


NestedNumbers = Annotated[
    Annotated[Rows, Tag("2-d")]
    | Annotated[Stack, Tag("3-d")]
    | Annotated[AnyDepth, Tag("n-d")]
    | Annotated[_Array, Tag("array")],
    Discriminator(
        _usual_depth,
        custom_error_type="worded",
        custom_error_message="Give a list of rows. One receive antenna is [[1, 2, 3]].",
    ),
]


class ComplexMatrix(Schema):
    real: Rows
    """A list of rows."""
    imag: _SomeRows | None = None
    """Imaginary parts, in the same shape."""


class Interference(Schema):
    """A covariance that is added to the noise. Linear, on the scale of `noise_power`; in watts
    where that is in decibels."""

    real: NestedNumbers
    """[rx][rx], or one for each subcarrier or draw."""
    imag: NestedNumbers | None = None
    """Imaginary parts, in the same shape."""

    def build(self) -> Complexes:
        return complex_array(self.real, self.imag, ("channel", "interference"))


class Precoder(Schema):
    """F, whose squared magnitudes are linear powers: in watts where `units.power` is in
    decibels."""

    real: NestedNumbers
    """[tx][stream] or [subcarrier][tx][stream]."""
    imag: NestedNumbers | None = None
    """Imaginary parts, in the same shape."""

    def build(self) -> Complexes:
        path = ("precoder",)
        if depth(self.real) not in ("2-d", "3-d"):
            raise InvalidProblemError(
                (*path, "real"), "Give [tx][stream] or [subcarrier][tx][stream]."
            )
        # A solution that sends nothing has no streams.
        return complex_array(self.real, self.imag, path, may_be_empty=True)


def on_subcarriers(parts: Any, kept: Indices, count: int) -> dict[str, Any]:
    """Its `real` and `imag` on some subcarriers, if they hold a matrix for each of `count`."""
    given = {name: getattr(parts, name) for name in ("real", "imag")}
    return {
        name: [values[k] for k in kept]
        for name, values in given.items()
        if depth(values) == "3-d" and len(values) == count
    }


class Correlation(Schema):
    """A Hermitian, positive semidefinite matrix. Give `real`, or `exponential`, as in
    `{"exponential": 0.7}`."""

    real: _SomeRows | None = None
    """A list of rows."""
    imag: _SomeRows | None = None
    """Imaginary parts, in the same shape."""
    exponential: float | None = None
    """r, from -1 to 1, for the entries r^|i - j|."""

    def build(self, path: Path) -> Complexes | float:
        if self.exponential is not None and self.real is None and self.imag is None:
            return self.exponential
        if self.exponential is None and self.real is not None:
            return complex_array(self.real, self.imag, path)
        raise InvalidProblemError(path, 'Give one of "real" and "exponential".')


def complex_array(
    real: list[Any], imag: list[Any] | None, path: Path, *, may_be_empty: bool = False
) -> Complexes:
    values = _part(real, (*path, "real"), may_be_empty)
    if imag is not None:
        other = _part(imag, (*path, "imag"), may_be_empty)
        if other.shape != values.shape:
            raise InvalidProblemError(
                (*path, "imag"), f"Give the shape of `real`, {' x '.join(map(str, values.shape))}."
            )
        values.imag = other.real
    return values


def _part(nested: list[Any], path: Path, may_be_empty: bool) -> Complexes:
    try:
        array = np.asarray(nested, np.float64)
    except ValueError:
        _name_ragged_row(nested, nested, path)
        raise
    if may_be_empty and not array.size:
        return array.astype(np.complex128)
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
