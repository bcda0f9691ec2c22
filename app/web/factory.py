"""Put the application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from typing import Any

from fastapi import FastAPI
from fastapi.routing import APIRoute
from fastapi_offline import FastAPIOffline
from starlette.middleware.cors import CORSMiddleware

from .. import __version__
from ..jobs.gateway import JobGateway
from ..settings import Settings
from .dispatch import Dispatcher, Pools
from .middleware import RequestMiddleware
from .proxy import Proxy
from .responses import handle_errors
from .routes import jobs, page, probes, solving
from .spec import build_spec
from .state import State

_ROUTES = [
    route
    for router in (solving.router, jobs.router, probes.router, page.router)
    for route in router.routes
    if isinstance(route, APIRoute)
]

_DESCRIPTION = """\
Optimal transmit power under total, per-group and per-antenna budgets and further limits, for one
link or many users, with duals, capacity and a certificate of optimality.

Every error is `application/problem+json`. A 422 lists each error with a JSON Pointer and its fix.
"""


def create_app(settings: Settings, pools: Pools) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, State]]:
        yield {"service": State(Dispatcher(settings, pools), JobGateway(settings))}

    app = _outline(lifespan=lifespan)
    app.add_middleware(
        RequestMiddleware, settings, Proxy(settings, lambda at: bool(_methods_at(at)))
    )
    if settings.cors_origins:
        # Outermost, so that a preflight needs no key and a browser may read a 401.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=("GET", "HEAD", "POST", "DELETE"),
            allow_headers=("Authorization", "Idempotency-Key", "X-Request-ID"),
            expose_headers=("Location", "Retry-After", "X-Request-ID"),
        )
    return app


def _methods_at(path: str) -> list[str]:
    methods = {m for route in _ROUTES if route.path_regex.match(path) for m in route.methods or ()}
    return sorted(methods | {"HEAD"} if "GET" in methods else methods)


def openapi() -> dict[str, Any]:
    return _outline().openapi()


def _outline(**options: Any) -> FastAPI:
    app = FastAPIOffline(
        title="PGPC",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        # The validator badge would call out to the internet.
        swagger_ui_parameters={"validatorUrl": None},
        **options,
    )
    # One flat list, with the solves first: routes are tried in order on every request.
    app.router.routes[:0] = _ROUTES
    app.openapi = cache(partial(build_spec, app, _ROUTES))  # type: ignore[method-assign]
    handle_errors(app, _methods_at)
    return app
