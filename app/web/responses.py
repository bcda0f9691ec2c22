"""Replies and errors as HTTP responses."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from .. import errors, jsonio
from ..errors import ServiceError
from ..formats.media import MEDIA_TYPES, Format, wanted
from ..processes.tasks import Reply

# An SVG opened by itself is a page, and holds the caller's names.
_PICTURE_HEADERS = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}


class DirectRoute(APIRoute):
    """For an endpoint that takes the request and gives a response.

    FastAPI's search for parameters and dependencies would cost more than a small solve.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.endpoint


def format_of(request: Request) -> Format:
    named = request.query_params.get("format") if request.scope["query_string"] else None
    accept = request.headers.get("accept", "*/*")
    return "json" if named is None and accept == "*/*" else wanted(named, accept)


def wants_picture(request: Request) -> bool:
    named = request.query_params.get("picture") if request.scope["query_string"] else None
    if named not in (None, "svg"):
        raise errors.InvalidRequestError.at(("query", "picture"), "Use svg, or leave this out.")
    return named is not None


def respond(reply: Reply) -> Response:
    headers = _PICTURE_HEADERS if reply.media_type == MEDIA_TYPES["svg"] else None
    return Response(memoryview(reply.content), headers=headers, media_type=reply.media_type)


def problem_response(error: ServiceError) -> Response:
    return Response(jsonio.encode(error.document()), error.status, error.headers, errors.MEDIA_TYPE)


def handle_errors(app: FastAPI, methods_at: Callable[[str], list[str]]) -> None:
    """Make every error problem+json, and echo no input in it."""

    @app.exception_handler(ServiceError)
    async def refused(_: Request, error: ServiceError) -> Response:
        return problem_response(error)

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        if error.status_code != errors.MethodNotAllowedError.status:
            return problem_response(errors.NotFoundError("No such route. /docs lists them all."))
        path = request.scope["path"].removeprefix(request.scope.get("root_path", ""))
        allowed = ", ".join(methods_at(path) or ["GET", "HEAD"])
        response = problem_response(errors.MethodNotAllowedError(f"Use {allowed} on this route."))
        response.headers["Allow"] = allowed
        return response

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(_: Request, error: RequestValidationError) -> Response:
        return problem_response(
            errors.InvalidRequestError(
                [
                    {"pointer": errors.pointer(issue["loc"]), "detail": f"{issue['msg']}."}
                    for issue in error.errors()
                ]
            )
        )

    @app.exception_handler(ClientDisconnect)
    async def gone(_: Request, __: ClientDisconnect) -> Response:
        return problem_response(errors.BodyTimeoutError("The caller hung up."))
