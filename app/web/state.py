"""What the routes of one API process share."""

from dataclasses import dataclass

from starlette.requests import Request

from ..jobs.gateway import JobGateway
from .dispatch import Dispatcher


@dataclass(frozen=True, slots=True)
class State:
    dispatcher: Dispatcher
    jobs: JobGateway


def state_of(request: Request) -> State:
    state: State = request.scope["state"]["service"]
    return state


def owner_of(request: Request) -> str:
    """Whose jobs the request may see: its key's, or everyone's where there are no keys."""
    owner: str = request.scope["owner"]
    return owner
