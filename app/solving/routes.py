"""The synchronous routes."""

from fastapi import APIRouter
from starlette.requests import Request
from starlette.responses import Response

from ..schemas import replies
from ..schemas.problem import Batch, Problem, Sweep
from ..web.responses import DirectRoute, respond
from ..web.spec import Contract
from ..web.state import state_of
from . import examples
from .plans import BatchPlan, SolvePlan, SweepPlan
from .tasks import Answer

router = APIRouter(prefix="/v1", tags=["Solving"], route_class=DirectRoute)


@router.post("/solve", summary="Solve one problem")
@Contract(replies.Solution, Problem, examples.PROBLEMS)
async def solve(request: Request) -> Response:
    """Returns the optimal powers, the duals, the capacity and a certificate."""
    return respond(await state_of(request).dispatcher.answer(request, Answer(SolvePlan.parse)))


@router.post("/batch", summary="Solve many problems")
@Contract(replies.BatchResults, Batch, examples.BATCHES)
async def batch(request: Request) -> Response:
    """Results come in order. A bad problem gives `status: invalid` and its error in its place."""
    return respond(await state_of(request).dispatcher.answer(request, Answer(BatchPlan.parse)))


@router.post("/sweep", summary="Capacity against total power")
@Contract(replies.SweepPoints, Sweep, examples.SWEEPS)
async def sweep(request: Request) -> Response:
    """Each point has the capacity and its bounds, as the paper's two figures do."""
    return respond(await state_of(request).dispatcher.answer(request, Answer(SweepPlan.parse)))
