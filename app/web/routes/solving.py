"""The synchronous routes."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter
from starlette.requests import Request
from starlette.responses import Response

from ... import packed
from ...errors import NotAcceptableError
from ...schemas import replies
from ...schemas.files import Upload
from ...schemas.problem import Batch, Evaluate, Problem, Sweep
from ...solving import examples
from ...solving.batches import BatchPlan
from ...solving.evaluations import EvaluatePlan
from ...solving.plans import Plan, SolvePlan
from ...solving.sweeps import SweepPlan
from ..responses import DirectRoute, format_of, respond, wants_picture
from ..spec import Contract
from ..state import state_of
from ..tasks import AnswerJson, AnswerUpload

router = APIRouter(prefix="/v1", tags=["Solving"], route_class=DirectRoute)


async def _answer(
    request: Request, parse: Callable[[Any], Plan], *, inline: bool = False
) -> Response:
    """Only a single problem may stay inline: merely checking a short list of them can take long."""
    task = AnswerJson(parse, format_of(request), wants_picture(request))
    dispatcher = state_of(request).dispatcher
    return respond(
        await dispatcher.answer(request, task, inline=inline and task.format in ("json", "msgpack"))
    )


@router.post("/solve", summary="Solve one problem")
@Contract(
    replies.Solution,
    Problem,
    examples.PROBLEMS,
    example_replies=examples.SOLUTIONS,
    has_formats=True,
    has_picture=True,
)
async def solve(request: Request) -> Response:
    """Returns the optimal powers, the duals, the capacity and a certificate."""
    return await _answer(request, SolvePlan.parse, inline=True)


@router.post("/batch", summary="Solve many problems")
@Contract(
    replies.BatchResults,
    Batch,
    examples.BATCHES,
    example_replies=examples.BATCH_RESULTS,
    has_formats=True,
)
async def batch(request: Request) -> Response:
    """Results come in order. A bad problem gives `status: invalid` and its error in its place.

    A batch has no picture.
    """
    return await _answer(request, BatchPlan.parse)


@router.post("/sweep", summary="Capacity against total power, or any field")
@Contract(
    replies.SweepPoints,
    Sweep,
    examples.SWEEPS,
    example_replies=examples.SWEEP_POINTS,
    has_formats=True,
    has_picture=True,
)
async def sweep(request: Request) -> Response:
    """Each point has the capacity and its bounds, as the paper's two figures do."""
    return await _answer(request, SweepPlan.parse)


@router.post("/evaluate", summary="Rate your own allocation")
@Contract(
    replies.Evaluation,
    Evaluate,
    examples.EVALUATIONS,
    failures=(NotAcceptableError,),
    other_media=(packed.MEDIA_TYPE,),
)
async def evaluate(request: Request) -> Response:
    """Returns what a precoder, or a list of powers, earns and uses. It is never scaled to fit."""
    if format_of(request) not in ("json", "msgpack") or wants_picture(request):
        raise NotAcceptableError("An evaluation has no table or picture. Ask for json or msgpack.")
    return await _answer(request, EvaluatePlan.parse)


@router.post("/solve/file", summary="Solve a channel from a file")
@Contract(
    replies.Solution | replies.SnapshotResults, upload=Upload, has_formats=True, has_picture=True
)
async def solve_file(request: Request) -> Response:
    """With a `snapshot` axis, each snapshot is solved by itself and the reply has `results`."""
    task = AnswerUpload(
        request.headers.get("content-type", ""), format_of(request), wants_picture(request)
    )
    return respond(await state_of(request).dispatcher.answer(request, task, inline=False))
