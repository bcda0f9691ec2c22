"""What a solver process is asked to do, what it may use, and how both cross a socket."""

import pickle
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import TooMuchWorkError
from ..jsonio import Bytes

SIZES = struct.Struct("!QQ")


@dataclass(slots=True)
class Reply:
    content: Bytes
    media_type: str = "application/json"
    note: Any = None
    """Anything small that the caller needs beside the content."""


class NeedsLongerError(Exception):
    """A task's forecast, or the time that it has taken, exceeds what it was allowed."""

    def __init__(self, seconds: float, least_seconds: float, has_overrun: bool = False) -> None:
        super().__init__(seconds, least_seconds, has_overrun)
        self.seconds, self.least_seconds, self.has_overrun = seconds, least_seconds, has_overrun


@dataclass(frozen=True, slots=True)
class Allowance:
    seconds: float
    memory: int
    """In bytes, above the process's own."""
    is_trial: bool = False
    """A trial admits any task whose floor fits, and stops it as soon as the time is used."""

    def admits(self, seconds: float, least_seconds: float) -> bool:
        return (least_seconds if self.is_trial else seconds) <= self.seconds

    def require(self, seconds: float, memory: int, least_seconds: float = 0.0) -> None:
        if memory > self.memory:
            raise self.too_much_memory(f"would take about {memory / 2**20:,.0f} MiB of")
        if not self.admits(seconds, least_seconds):
            raise NeedsLongerError(seconds, least_seconds)

    def too_much_memory(self, how_much: str) -> TooMuchWorkError:
        return TooMuchWorkError.at(
            (),
            f"This {how_much} memory, and the limit is {self.memory / 2**20:,.0f} MiB. Split "
            "it, ask for JSON, or have PGPC_MAX_MEMORY_BYTES raised.",
        )


Task = Callable[[Bytes, Allowance], Reply]
"""(body, allowance) -> reply. It must pickle, and call `require` before any large work."""


def head(message: Any, bulk: Bytes) -> bytes:
    """The bulk travels after the pickle, to spare a copy."""
    pickled = pickle.dumps(message)
    return SIZES.pack(len(pickled), len(bulk)) + pickled
