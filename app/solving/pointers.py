"""The core's errors, as errors in a request."""

from pgpc_core import InvalidProblemError

from ..errors import InvalidRequestError
from ..schemas.validation import Location

_REQUEST_FIELDS: dict[str | int, str] = {"total": "total_power", "antennas": "antenna_budgets"}


def request_error(error: InvalidProblemError, prefix: Location) -> InvalidRequestError:
    """A core error, with its path as the request spells it."""
    head, *rest = error.path
    if head == "limits" and rest[1:2] == ["g"]:
        rest[1] = "real"
    return InvalidRequestError.at((*prefix, _REQUEST_FIELDS.get(head, head), *rest), error.detail)
