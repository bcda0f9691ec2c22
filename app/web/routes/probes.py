"""Probes. They are async, so that they never wait for a thread."""

from typing import Literal

from fastapi import APIRouter
from starlette.requests import Request
from starlette.responses import Response
from typing_extensions import TypedDict

from ... import __version__
from ...errors import UnavailableError
from ...schemas.replies import documented
from .. import metrics
from ..spec import Contract
from ..state import state_of

router = APIRouter(tags=["Operation"])


@documented
class Health(TypedDict):
    status: Literal["ok"]
    version: str
    """The release."""


class Readiness(TypedDict):
    status: Literal["ready"]


@router.get("/healthz", summary="Is the process alive?")
@Contract(Health)
async def health() -> Health:
    """Answers as long as the API process is responsive."""
    return {"status": "ok", "version": __version__}


@router.get("/readyz", summary="Is the service ready to solve?")
@Contract(Readiness)
async def readiness() -> Readiness:
    """The port opens only once every kernel is compiled, so an answer means yes.

    The job store is left out on purpose: solves work without it.
    """
    return {"status": "ready"}


@router.get("/metrics", summary="Prometheus metrics")
@Contract(other_media=("text/plain",))
async def scrape(request: Request) -> Response:
    """Requests, over all API processes; and jobs and workers, over the whole store."""
    try:
        census = await state_of(request).jobs.call(
            lambda service: metrics.JobCensus(
                service.store.counts(), service.count_workers(), service.store.takes_writes()
            ),
            timeout=2,
        )
    except UnavailableError:
        census = metrics.JobCensus()
    return Response(metrics.exposition(census), media_type="text/plain; version=0.0.4")
