"""Probes. They are async, so that they never wait for a thread."""

from typing import Literal

from fastapi import APIRouter
from typing_extensions import TypedDict

from .. import __version__
from .spec import Contract

router = APIRouter(tags=["Operation"])


class Health(TypedDict):
    status: Literal["ok"]
    version: str


class Readiness(TypedDict):
    status: Literal["ready"]


@router.get("/healthz", summary="Is the process alive?")
@Contract(Health)
async def health() -> Health:
    """Answers whenever the event loop turns."""
    return {"status": "ok", "version": __version__}


@router.get("/readyz", summary="Can it solve?")
@Contract(Readiness)
async def readiness() -> Readiness:
    """The port opens only once every kernel is compiled, so an answer means yes."""
    return {"status": "ready"}
