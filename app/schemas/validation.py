"""Check a payload against a schema, and word each error as a pointer and a fix."""

import difflib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from .. import limits
from ..errors import FieldError, InvalidRequestError, pointer
from ..packed import BadArray
from .mending import mended

Parsed = TypeVar("Parsed")
Location = Sequence[str | int]

_FIXES = {
    "bool_type": "Give true or false.",
    "finite_number": "Give a finite number, not NaN or infinity.",
    "string_type": "Give text in double quotes.",
    "string_too_long": "Shorten this to {max_length} characters.",
    "list_type": "Give a list, in square brackets.",
    "model_type": "Give a JSON object, in braces.",
    "model_attributes_type": "Give a JSON object, in braces.",
    "literal_error": "Use {expected}.",
    "too_short": "Give at least {min_length} here.",
    "too_long": "The limit is {max_length:,} items. Split the request.",
    "greater_than": "Give a number above {gt:g}.",
    "greater_than_equal": "Give a number of at least {ge:g}.",
    "less_than": "Give a number below {lt:g}.",
    "less_than_equal": "Give a number of at most {le:g}.",
}
_NOT_NUMBERS = {
    str: "Give a number, without quotes.",
    list: "Give one number here, not a list.",
    type(None): "Give a number, not null. MATLAB writes NaN and Inf as null.",
    bool: "Give a number, not true or false.",
    dict: "Give a number, not an object. A complex array is given as `real` and `imag`.",
}


class Validator(Generic[Parsed]):
    def __init__(self, schema: type[Parsed] | Any) -> None:
        self._schema = schema
        self._validate: Callable[[Any], Parsed] = TypeAdapter(schema).validator.validate_python

    def __call__(self, payload: Any, prefix: Location = ()) -> Parsed:
        try:
            return self._validate(payload)
        except ValidationError:
            return self._mended(payload, prefix)

    def _mended(self, payload: Any, prefix: Location) -> Parsed:
        try:
            return self._validate(mended(self._schema, payload))
        except ValidationError as error:
            if error.error_count() > 10_000:
                raise InvalidRequestError.at(
                    prefix, "Thousands of fields here are unknown. See /docs for the right ones."
                ) from None
            errors = error.errors(include_url=False, include_input=True)
            # A misspelt field is also a missing one, and its spelling is the news.
            errors.sort(key=lambda issue: issue["type"] != "extra_forbidden")
            raise InvalidRequestError(
                [self._word(issue, payload, prefix) for issue in errors[: limits.ERRORS_LISTED]]
            ) from None

    def _word(self, issue: ErrorDetails, payload: Any, prefix: Location) -> FieldError:
        kind, location, context = issue["type"], issue["loc"], issue.get("ctx", {})
        path = [*prefix, *_present_steps(location, payload)]
        if kind == "extra_forbidden":
            known = list(_fields_at(self._schema, location[:-1]))
            close = difflib.get_close_matches(str(location[-1])[:100].lower(), known, n=1)
            fix = f'Did you mean "{close[0]}"?' if close else "Remove it."
            detail = f"Unknown field. {fix} The fields here are {', '.join(known)}."
        elif isinstance(issue["input"], BadArray):
            detail = str(issue["input"])
        elif kind == "missing":
            path = [*prefix, *_present_steps(location[:-1], payload), location[-1]]
            description = _fields_at(self._schema, location[:-1]).get(str(location[-1]), "")
            detail = f'Add "{location[-1]}". {description}'.strip()
        elif kind in ("union_tag_invalid", "union_tag_not_found"):
            field = context["discriminator"].strip("'")
            path.append(field)
            tags = (tag_of(model) for model in _models_at(self._schema, location))
            detail = f'Set "{field}" to one of {", ".join(map(str, tags))}.'
        elif kind == "model_type" and location and (models := _models_at(self._schema, location)):
            detail = f"{_FIXES[kind]} {' '.join((models[0].__doc__ or '').split())}".strip()
        elif kind == "float_type":
            detail = _NOT_NUMBERS.get(type(issue["input"]), "Give a number.")
        else:
            detail = _FIXES[kind].format(**context) if kind in _FIXES else issue["msg"]
        return {"pointer": pointer(path), "detail": detail}


def _present_steps(location: Location, payload: Any) -> Iterator[str | int]:
    """Drop the steps that name a branch of a union and not a part of the payload."""
    for step in location:
        in_list = isinstance(payload, list) and isinstance(step, int)
        if in_list or (isinstance(payload, dict) and step in payload):
            payload = payload[step]
            yield step


def models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in models_in(argument)]


def tag_of(model: type[BaseModel]) -> object:
    """What tells a member of a union apart: its field of one literal value."""
    annotations = (field.annotation for field in model.model_fields.values())
    return next(get_args(each)[0] for each in annotations if get_origin(each) is Literal)


def _models_at(schema: Any, location: Location) -> list[type[BaseModel]]:
    models = models_in(schema)
    for step in location:
        if isinstance(step, int):
            continue
        if len(models) > 1:
            models = [model for model in models if tag_of(model) == step]
        elif models and step in models[0].model_fields:
            models = models_in(models[0].model_fields[str(step)].annotation)
    return models


def _fields_at(schema: Any, location: Location) -> dict[str, str]:
    """The names and descriptions of the fields of the object at `location`."""
    return {
        name: " ".join((field.description or "").split())
        for model in _models_at(schema, location)
        for name, field in model.model_fields.items()
    }
