"""The time limit of the solve that this thread is running."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import perf_counter


@dataclass(slots=True)
class Deadline:
    at: float
    has_cut_short: bool = False
    """Whether some search has stopped for it."""


_DEADLINE: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


@contextmanager
def deadline_after(seconds: float) -> Iterator[Deadline]:
    deadline = Deadline(perf_counter() + seconds)
    token = _DEADLINE.set(deadline)
    try:
        yield deadline
    finally:
        _DEADLINE.reset(token)


@contextmanager
def share_of_time(share: float) -> Iterator[None]:
    """Of what is left, for a first stage."""
    if (deadline := _DEADLINE.get()) is None:
        yield
        return
    whole = deadline.at
    deadline.at -= (1 - share) * max(whole - perf_counter(), 0)
    try:
        yield
    finally:
        deadline.at = whole


def has_time_left() -> bool:
    """Whether there is a time limit, and it has not passed."""
    return (deadline := _DEADLINE.get()) is not None and perf_counter() < deadline.at


def is_late() -> bool:
    """Asked by a search that has more to do, and that will stop if so."""
    if (deadline := _DEADLINE.get()) is None or perf_counter() < deadline.at:
        return False
    deadline.has_cut_short = True
    return True
