"""Places in a request: where the core's errors lie, and the field that a sweep varies."""

import re
from collections.abc import Mapping
from typing import Any

from pgpc_core import InvalidProblemError

from ..errors import InvalidRequestError
from ..schemas.validation import Location

_REQUEST_FIELDS: dict[str | int, str] = {"total": "total_power", "antennas": "antenna_budgets"}
_SITE = re.compile(r"Site (\d+)\b")


def request_error(error: InvalidProblemError, prefix: Location) -> InvalidRequestError:
    """A core error, with its path as the request spells it."""
    head, *rest = error.path
    if head == "limits" and rest[1:2] == ["g"]:
        rest[1] = "real"
    return InvalidRequestError.at((*prefix, _REQUEST_FIELDS.get(head, head), *rest), error.detail)


def naming_site(error: InvalidRequestError, names: Mapping[int, str | None]) -> InvalidRequestError:
    """The core knows a site only by its number."""
    first = error.errors[0]
    if (found := _SITE.match(first["detail"])) and (name := names.get(int(found[1]))):
        detail = f'Site "{name}"{first["detail"][found.end() :]}'
        return InvalidRequestError([{**first, "detail": detail}])
    return error


def replaced(document: Any, pointer: str, value: object) -> Any:
    """A copy with the value at a JSON pointer. Objects on the way are made if they are missing."""
    if not pointer:
        raise _bad_pointer()
    return _replaced(document, pointer, value)


def _replaced(document: Any, pointer: str, value: object) -> Any:
    if not pointer:
        return value
    if not pointer.startswith("/"):
        raise _bad_pointer()
    step, slash, rest = pointer[1:].partition("/")
    if document is None or isinstance(document, dict):
        fields = document or {}
        return {**fields, step: _replaced(fields.get(step), slash + rest, value)}
    items = document.tolist() if hasattr(document, "tolist") else document
    if not (isinstance(items, list) and step.isdecimal() and int(step) < len(items)):
        raise _bad_pointer()
    k = int(step)
    return [*items[:k], _replaced(items[k], slash + rest, value), *items[k + 1 :]]


def _bad_pointer() -> InvalidRequestError:
    return InvalidRequestError.at(
        ("vary",),
        'The problem has no such field. Give a JSON pointer into it, such as "/site_budgets" or '
        '"/groups/0/budget". Lists count from 0.',
    )
