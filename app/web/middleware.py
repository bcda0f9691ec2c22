"""What happens around every request: its id, its key, its metrics and its line in the log."""

import hashlib
import hmac
import logging
import os
import re
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .. import logs
from ..errors import ServiceError, UnauthorizedError
from ..settings import Settings
from . import metrics
from .proxy import Proxy
from .responses import problem_response

log = logging.getLogger(__name__)

_PLAIN_ID = re.compile(rb"[\w.:-]{1,64}")
_METHODS = frozenset(("GET", "HEAD", "POST", "DELETE"))
_UNLOGGED = frozenset(("/healthz", "/readyz", "/metrics"))


def _owner(key: bytes) -> str:
    """Jobs are stored under this, so it never changes, and the key itself is never stored."""
    return hashlib.sha256(b"pgpc-owner:" + key).hexdigest()


class RequestMiddleware:
    def __init__(self, app: ASGIApp, settings: Settings, proxy: Proxy) -> None:
        self._app, self._proxy = app, proxy
        self._owners = [_owner(key.get_secret_value().encode()) for key in settings.api_keys]
        self._logs_requests = settings.log_level in ("debug", "info")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started = time.perf_counter()
        headers = dict(scope["headers"])
        request_id = headers.get(b"x-request-id", b"")
        if not _PLAIN_ID.fullmatch(request_id):
            request_id = os.urandom(8).hex().encode()
        status, method = 0, scope["method"]
        if method == "HEAD":
            # The server, which keeps the first scope, leaves the body out.
            scope = {**scope, "method": "GET", "is_head": True}

        async def send_stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    (b"x-request-id", request_id),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        try:
            # By the very path that the router will match, so that no prefix can hide a route.
            guarded = self._proxy.route_path(scope, headers).startswith("/v1") and self._owners
            scope["owner"] = self._admit(headers.get(b"authorization", b"")) if guarded else ""
            await self._app(scope, receive, send_stamped)
        except UnauthorizedError as error:
            await problem_response(error)(scope, receive, send_stamped)
        except Exception:
            log.exception("A request failed", extra={"fields": {"request_id": request_id.decode()}})
            if not status:
                failure = ServiceError("The service failed. Its log has the cause.")
                await problem_response(failure)(scope, receive, send_stamped)
        self._record(scope, method, request_id, status, time.perf_counter() - started)
        return None

    def _admit(self, authorization: bytes) -> str:
        scheme, _, key = authorization.partition(b" ")
        owner = _owner(key.strip())
        # Digests have one length, and every one is compared, so timing tells nothing.
        matches = sum(hmac.compare_digest(owner, known) for known in self._owners)
        if scheme.lower() != b"bearer" or not matches:
            raise UnauthorizedError("Send a valid API key, as `Authorization: Bearer KEY`.")
        return owner

    def _record(
        self, scope: Scope, method: str, request_id: bytes, status: int, seconds: float
    ) -> None:
        """By the route's pattern: a caller's path or query may hold anything, secrets included."""
        route = getattr(scope.get("route"), "path", "other")
        method = method if method in _METHODS else "other"
        metrics.recorder(route, method, status)(seconds)
        if self._logs_requests and route not in _UNLOGGED:
            logs.request(request_id.decode(), method, route, status, seconds)
