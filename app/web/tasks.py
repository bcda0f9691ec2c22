"""A request's body in, its answer's bytes out, in whichever process there is room for it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from .. import jsonio
from ..files.plan import FilePlan, decode_problem
from ..files.upload import split_upload
from ..formats.cost import cost_of
from ..formats.fields import complex_values
from ..formats.media import MEDIA_TYPES, Format
from ..formats.render import render
from ..jobs.kinds import stored_settings
from ..jsonio import Bytes
from ..processes.tasks import Allowance, Reply
from ..solving.plans import Plan


def _answer(
    plan: Plan, format: Format, allowance: Allowance, held: int, with_picture: bool
) -> Reply:
    """`held` is the memory that the request has taken so far."""
    seconds, memory = cost_of(plan.forecast, format)
    if with_picture:
        seconds = max(seconds, cost_of(plan.forecast, "svg")[0])
    allowance.require(seconds, held + memory, plan.forecast.least_seconds)
    answer = plan.run()
    if with_picture:
        answer["picture"] = render(answer, "svg", plan.settings).decode()
    return Reply(render(answer, format, plan.settings), MEDIA_TYPES[format])


@dataclass(frozen=True, slots=True)
class AnswerJson:
    parse: Callable[[Any], Plan]
    format: Format
    with_picture: bool = False

    def __call__(self, body: Bytes, allowance: Allowance) -> Reply:
        allowance.require(0.0, held := jsonio.bytes_to_decode(body))
        return _answer(
            self.parse(jsonio.decode(body)), self.format, allowance, held, self.with_picture
        )


@dataclass(frozen=True, slots=True)
class AnswerUpload:
    content_type: str
    format: Format
    with_picture: bool = False

    def __call__(self, body: Bytes, allowance: Allowance) -> Reply:
        content, problem = split_upload(body, self.content_type)
        plan = FilePlan.parse(content, decode_problem(problem))
        held = len(body) + len(content) + plan.snapshots.values.nbytes
        return _answer(plan, self.format, allowance, held, self.with_picture)


@dataclass(frozen=True, slots=True)
class Reformat:
    """For a job's stored result, which its request may follow in the body."""

    format: Format
    result_bytes: int
    summary: Mapping[str, object]

    def __call__(self, body: Bytes, allowance: Allowance) -> Reply:
        allowance.require(0.0, jsonio.bytes_to_decode(body))
        result, request = (
            orjson.loads(memoryview(body)[: self.result_bytes]),
            body[self.result_bytes :],
        )
        settings = stored_settings(request, result) if request else None
        if self.format == "msgpack":
            result = {**self.summary, "result": _with_arrays(result)}
        return Reply(render(result, self.format, settings), MEDIA_TYPES[self.format])


def _with_arrays(value: Any) -> Any:
    """A stored result's long lists of numbers, as arrays again."""
    if isinstance(value, list):
        return (
            [_with_arrays(each) for each in value]
            if value and isinstance(value[0], dict)
            else value
        )
    if not isinstance(value, dict):
        return value
    if "imag" in value:
        return complex_values(value)
    return {
        name: np.array(each) if name in ("powers", "user_powers") else _with_arrays(each)
        for name, each in value.items()
    }
