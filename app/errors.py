"""Every way that a request can fail. Replies and the spec are both made from these classes."""

from collections.abc import Iterable
from typing import ClassVar, NotRequired, Self

from typing_extensions import TypedDict

MEDIA_TYPE = "application/problem+json"


class FileVariable(TypedDict):
    name: str
    """The array's name, in the form that `variable` takes."""
    shape: list[int]
    """The array's shape, as the file's author saw it."""


class FieldError(TypedDict):
    """An error in one field."""

    pointer: str
    """A JSON Pointer into the request."""
    detail: str
    """What is wrong, and the fix."""
    variables: NotRequired[list[FileVariable]]
    """The arrays in a file that could not be read as asked."""
    shape: NotRequired[list[int]]
    """The shape of the array that was read."""


class ProblemDetails(TypedDict):
    """An error, as RFC 9457 describes. Status 422 always comes with `errors`."""

    type: str
    """Such as `urn:pgpc:invalid-request`."""
    title: str
    """The type, in words."""
    status: int
    """The reply's HTTP status."""
    detail: str
    """What is wrong, and the fix."""
    errors: NotRequired[list[FieldError]]
    """The errors in single fields, up to 20 of them."""


class StartupError(Exception):
    """A command cannot start. The message says what to change."""


class ServiceError(Exception):
    """The service failed; the request may have been sound."""

    status: ClassVar[int] = 500
    title: ClassVar[str] = "Internal error"
    code: ClassVar[str] = "internal-error"
    headers: ClassVar[dict[str, str]] = {}

    def document(self) -> ProblemDetails:
        return {
            "type": f"urn:pgpc:{self.code}",
            "title": self.title,
            "status": self.status,
            "detail": str(self),
        }


class InvalidRequestError(ServiceError):
    """The request breaks a rule or a limit. `errors` says where, and what to change."""

    status, title, code = 422, "Invalid request", "invalid-request"

    def __init__(self, errors: list[FieldError]) -> None:
        super().__init__(errors)
        self.errors = errors

    @classmethod
    def at(cls, path: Iterable[str | int], detail: str) -> Self:
        return cls([{"pointer": pointer(path), "detail": detail}])

    def __str__(self) -> str:
        first = self.errors[0]
        return f"{first['pointer']}: {first['detail']}" if first["pointer"] else first["detail"]

    def document(self) -> ProblemDetails:
        return {**super().document(), "errors": self.errors}


class TooMuchWorkError(InvalidRequestError):
    """The request is sound, but would take more time or memory than it may."""

    title, code = "Too much work", "too-much-work"


class UnauthorizedError(ServiceError):
    """The service has API keys, and the request has none of them."""

    status, title, code = 401, "Unauthorized", "unauthorized"
    headers: ClassVar[dict[str, str]] = {"WWW-Authenticate": "Bearer"}


class NotFoundError(ServiceError):
    """There is nothing at this address."""

    status, title, code = 404, "Not found", "not-found"


class MethodNotAllowedError(ServiceError):
    """This route does not take that method."""

    status, title, code = 405, "Method not allowed", "method-not-allowed"


class NotAcceptableError(ServiceError):
    """This answer does not come in the format that was asked for."""

    status, title, code = 406, "Not acceptable", "not-acceptable"


class BodyTimeoutError(ServiceError):
    """The body stopped arriving."""

    status, title, code = 408, "Request timeout", "request-timeout"
    headers: ClassVar[dict[str, str]] = {"Connection": "close"}


class BodyTooLargeError(ServiceError):
    """The body is over the size limit."""

    status, title, code = 413, "Body too large", "body-too-large"


class QueueFullError(ServiceError):
    """Too many jobs are unfinished. Try again after `Retry-After` seconds."""

    status, title, code = 429, "Queue full", "queue-full"
    headers: ClassVar[dict[str, str]] = {"Retry-After": "10"}


class UnavailableError(ServiceError):
    """The service cannot take this now. Try again after `Retry-After` seconds."""

    status, title, code = 503, "Service unavailable", "unavailable"
    headers: ClassVar[dict[str, str]] = {"Retry-After": "2"}


def from_document(document: ProblemDetails) -> ServiceError:
    """The error that a reply describes."""
    kinds: list[type[ServiceError]] = [
        ServiceError,
        *ServiceError.__subclasses__(),
        *InvalidRequestError.__subclasses__(),
    ]
    kind = next((k for k in kinds if document["type"] == f"urn:pgpc:{k.code}"), ServiceError)
    return kind(document["errors"] if issubclass(kind, InvalidRequestError) else document["detail"])


def pointer(path: Iterable[str | int]) -> str:
    """The JSON Pointer for a path. A key is the caller's text, so it is cut short."""
    return "".join("/" + str(step)[:100].replace("~", "~0").replace("/", "~1") for step in path)
