"""What the routes of one API process share."""

from dataclasses import dataclass

from starlette.requests import Request

from .dispatch import Dispatcher


@dataclass(frozen=True, slots=True)
class State:
    dispatcher: Dispatcher


def state_of(request: Request) -> State:
    state: State = request.scope["state"]["service"]
    return state
