"""A request's body in, its answer's bytes out, in whichever process there is room for it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import orjson

from .. import jsonio
from ..files.plan import FilePlan, decode_problem
from ..files.upload import split_upload
from ..formats.media import MEDIA_TYPES, Format
from ..formats.render import render
from ..jsonio import Bytes
from ..processes.pool import Reply, needs
from ..solving.plans import Plan


def _answer(plan: Plan, format: Format, seconds: float) -> Reply:
    needs(plan.forecast.seconds, seconds)
    return Reply(render(plan.run(), format, plan.settings), MEDIA_TYPES[format])


@dataclass(frozen=True, slots=True)
class AnswerJson:
    parse: Callable[[Any], Plan]
    format: Format

    def __call__(self, body: Bytes, seconds: float) -> Reply:
        return _answer(self.parse(jsonio.decode(body)), self.format, seconds)


@dataclass(frozen=True, slots=True)
class AnswerUpload:
    content_type: str
    format: Format

    def __call__(self, body: Bytes, seconds: float) -> Reply:
        content, problem = split_upload(body, self.content_type)
        return _answer(FilePlan.parse(content, decode_problem(problem)), self.format, seconds)


@dataclass(frozen=True, slots=True)
class Reformat:
    """For a job's stored result."""

    format: Format

    def __call__(self, body: Bytes, seconds: float) -> Reply:
        return Reply(render(orjson.loads(body), self.format), MEDIA_TYPES[self.format])
