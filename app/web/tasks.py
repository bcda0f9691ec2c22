"""A request's body in, its answer's bytes out, in whichever process there is room for it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import orjson

from .. import jsonio
from ..files.plan import FilePlan, decode_problem
from ..files.upload import split_upload
from ..formats.cost import cost_of
from ..formats.media import MEDIA_TYPES, Format
from ..formats.render import render
from ..jsonio import Bytes
from ..processes.tasks import Allowance, Reply
from ..solving.plans import Plan


def _answer(plan: Plan, format: Format, allowance: Allowance, held: int) -> Reply:
    """`held` is the memory that the request has taken so far."""
    seconds, memory = cost_of(plan.forecast, format)
    allowance.require(seconds, held + memory)
    return Reply(render(plan.run(), format, plan.settings), MEDIA_TYPES[format])


@dataclass(frozen=True, slots=True)
class AnswerJson:
    parse: Callable[[Any], Plan]
    format: Format

    def __call__(self, body: Bytes, allowance: Allowance) -> Reply:
        allowance.require(0.0, held := jsonio.bytes_to_decode(body))
        return _answer(self.parse(jsonio.decode(body)), self.format, allowance, held)


@dataclass(frozen=True, slots=True)
class AnswerUpload:
    content_type: str
    format: Format

    def __call__(self, body: Bytes, allowance: Allowance) -> Reply:
        content, problem = split_upload(body, self.content_type)
        plan = FilePlan.parse(content, decode_problem(problem))
        held = len(body) + len(content) + plan.snapshots.values.nbytes
        return _answer(plan, self.format, allowance, held)


@dataclass(frozen=True, slots=True)
class Reformat:
    """For a job's stored result."""

    format: Format

    def __call__(self, body: Bytes, allowance: Allowance) -> Reply:
        allowance.require(0.0, jsonio.bytes_to_decode(body))
        return Reply(render(orjson.loads(body), self.format), MEDIA_TYPES[self.format])
