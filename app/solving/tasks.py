"""A request's body in, its answer's bytes out, in whichever process there is room for it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import jsonio
from ..jsonio import Bytes
from ..processes.pool import Reply, needs
from .plans import Plan


@dataclass(frozen=True, slots=True)
class Answer:
    """The task of a synchronous JSON route."""

    parse: Callable[[Any], Plan]

    def __call__(self, body: Bytes, seconds: float) -> Reply:
        plan = self.parse(jsonio.decode(body))
        needs(plan.effort.seconds, seconds)
        return Reply(jsonio.encode(plan.run()))
