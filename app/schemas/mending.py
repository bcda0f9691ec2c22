"""What MATLAB's and Octave's `jsonencode` write: a list of one as a bare value, and none as [].

Only a payload that has failed its check comes here, so no other pays for it.
"""

from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np
from pydantic import SkipValidation

from ..packed import BadArray
from .base import Schema


def _choices(annotation: Any) -> list[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        inner, *notes = get_args(annotation)
        return [Any] if any(isinstance(note, SkipValidation) for note in notes) else _choices(inner)  # type: ignore[misc]
    if origin in (Union, UnionType):
        return [choice for each in get_args(annotation) for choice in _choices(each)]
    return [] if annotation is type(None) else [annotation]


def _is_for(model: Any, value: dict[str, Any]) -> bool:
    """Where there are several, a field of one literal value tells them apart."""
    fields = model.model_fields.items()
    tags = (
        (name, get_args(f.annotation)) for name, f in fields if get_origin(f.annotation) is Literal
    )
    return all(value.get(name) == tag[0] for name, tag in tags if len(tag) == 1)


def mended(annotation: Any, value: Any) -> Any:
    choices = _choices(annotation)
    lists = [get_args(each)[0] for each in choices if get_origin(each) is list]
    models = [each for each in choices if isinstance(each, type) and issubclass(each, Schema)]
    if isinstance(value, dict) and models:
        model = next((each for each in models if _is_for(each, value)), None)
        return value if model is None else _mended_fields(model, value)
    is_binary = isinstance(value, np.ndarray | BadArray)
    if value is None or is_binary or models or not lists or float in choices:
        return value
    if not isinstance(value, list):
        return [mended(lists[0], value)]
    # A flat list is never taken for a matrix: it could be a row or a column.
    holds_objects = bool(value) and isinstance(value[0], dict)
    return [mended(lists[0], each) for each in value] if holds_objects else value


def _mended_fields(model: type[Schema], value: dict[str, Any]) -> dict[str, Any]:
    fields = {}
    for name, given in value.items():
        field, is_list = model.model_fields.get(name), isinstance(given, list)
        is_optional = field is None or not (field.is_required() or name in model.never_empty)
        if is_list and not given and is_optional:
            continue
        if is_list and given and name in model.rows_of_one_width and not isinstance(given[0], list):
            fields[name] = [given]
        else:
            fields[name] = given if field is None else mended(field.annotation, given)
    return fields
