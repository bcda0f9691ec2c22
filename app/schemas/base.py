"""Building blocks of request schemas."""

from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AllowInfNan,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    GetPydanticSchema,
    Tag,
)
from pydantic_core import core_schema


class Schema(BaseModel):
    """Strict, so that `true` is no number and a misspelt budget is never dropped."""

    model_config = ConfigDict(
        strict=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    never_empty: ClassVar[frozenset[str]] = frozenset()
    """Optional fields in which [] cannot stand for none. See `mending`."""
    rows_of_one_width: ClassVar[frozenset[str]] = frozenset()
    """Matrices in which a flat list can only be one row."""


def whole(low: int, high: int) -> GetPydanticSchema:
    """An integer in a range, however it is written: JSON does not tell 1e9 from 1000000000."""
    schema = core_schema.union_schema(
        [
            core_schema.int_schema(strict=True, ge=low, le=high),
            core_schema.chain_schema(
                [
                    core_schema.float_schema(strict=True, allow_inf_nan=False),
                    core_schema.int_schema(strict=False, ge=low, le=high),
                ]
            ),
        ],
        mode="left_to_right",
        custom_error_type="worded",
        custom_error_message=f"Give a whole number from {low:,} to {high:,}.",
    )
    return GetPydanticSchema(
        lambda *_: schema, lambda *_: {"type": "integer", "minimum": low, "maximum": high}
    )


def worded(fix: str) -> GetPydanticSchema:
    """One error for a union, in place of one for each of its members."""
    return GetPydanticSchema(
        lambda source, handler: core_schema.custom_error_schema(
            handler(source), "worded", custom_error_message=fix
        )
    )


def depth(value: Any) -> str:
    """How deep the first element lies, as the tag of a union."""
    levels = 0
    while isinstance(value, list):
        levels += 1
        value = value[0] if value else None
    return f"{levels}-d"


def by_depth(expected: str) -> Discriminator:
    return Discriminator(depth, custom_error_type="worded", custom_error_message=expected)


Item = TypeVar("Item")
# Stops at the first bad cell, or ten thousand of them would make a megabyte of errors.
List = Annotated[list[Item], Field(fail_fast=True)]

Filled = Annotated[list[Item], Field(fail_fast=True, min_length=1)]

_OneOrList = Annotated[float, Tag("0-d")] | Annotated[Filled[float], Tag("1-d")]
OneOrEach = Annotated[
    _OneOrList, by_depth("Give one number, or a flat list with one for each antenna.")
]
OneOrMany = Annotated[_OneOrList, by_depth("Give one number, or a flat list.")]


def _table_depth(value: Any) -> str:
    """A row may be one number, so the first element does not tell."""
    return "2-d" if isinstance(value, list) and list in map(type, value) else depth(value)


OneOrTable = Annotated[
    _OneOrList | Annotated[Filled[OneOrMany], Tag("2-d")], Discriminator(_table_depth)
]

# Minus infinity is a gain of zero in dB. The core refuses any other that is not finite.
Gain = Annotated[float, AllowInfNan(True)]
OneGainOrEach = Annotated[
    Annotated[Gain, Tag("0-d")] | Annotated[Filled[Gain], Tag("1-d")],
    by_depth("Give one number, or a flat list with one for each antenna."),
]
