"""The job routes."""

from collections.abc import AsyncIterator
from datetime import UTC, datetime
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Header, Query
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from ... import jsonio, packed
from ...errors import (
    InvalidRequestError,
    NotAcceptableError,
    NotFoundError,
    QueueFullError,
    UnavailableError,
)
from ...jobs.chunks import REQUEST
from ...jobs.service import JobService
from ...jobs.store import PIECE_BYTES, UNFINISHED, JobRecord
from ...jobs.tasks import CheckSubmission
from ...schemas.files import Upload
from ...schemas.jobs import Job, JobPage, JobRequest, JobStatus, JobSummary
from ...solving import examples
from .. import metrics
from ..responses import format_of, respond
from ..spec import Contract
from ..state import owner_of, state_of
from ..tasks import Reformat

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])

_LOOKUP_FAILURES = (NotFoundError, UnavailableError)
_POLL_AGAIN = {"Retry-After": "1"}
_SUBMISSION_BYTES_PER_SECOND = 5e6
_DELETE_TIMEOUT_SECONDS = 60
_MAX_PIECES_AT_ONCE = 500
_JSON = "application/json"


@router.post("", status_code=202, summary="Submit a job")
@Contract(JobSummary, JobRequest, examples.JOBS, (QueueFullError,), upload=Upload)
async def submit_job(
    request: Request,
    idempotency_key: Annotated[
        str | None,
        Header(
            pattern=r"^[ -~]{1,255}$",
            description="A retry with the same key and body gets the same job.",
        ),
    ] = None,
) -> Response:
    """The job is checked and stored before the 202, and is then never lost. Poll its `Location`.

    The upload that `/v1/solve/file` takes makes a job of the kind `file`.
    """
    state, owner = state_of(request), owner_of(request)
    state.dispatcher.require_room(request)
    async with state.dispatcher.bodies.read(request) as body:
        check = CheckSubmission(request.headers.get("content-type", ""))
        checked = await state.dispatcher.run(request, check, body)
        job, is_new = await state.jobs.call(
            lambda service: service.submit(owner, idempotency_key, checked.note, checked.content),
            timeout=10 + len(checked.content) / _SUBMISSION_BYTES_PER_SECOND,
        )
    if is_new:
        metrics.count_job(job.kind)
    location = f"{request.scope.get('root_path', '')}/v1/jobs/{job.id}"
    return _json(_summary(job), 202, {"Location": location, **_POLL_AGAIN})


@router.get("", summary="List jobs")
@Contract(JobPage, failures=(InvalidRequestError, UnavailableError))
async def list_jobs(
    request: Request,
    limit: Annotated[int, Query(ge=1, le=1000, description="Jobs on a page.")] = 50,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9a-f]{32}$", description="The last page's `next_cursor`.")
    ] = None,
    status: Annotated[JobStatus | None, Query(description="Only jobs in this state.")] = None,
) -> Response:
    """Newest first. With API keys, each key sees only its own jobs."""
    owner = owner_of(request)
    jobs = await state_of(request).jobs.call(
        lambda service: service.store.page(owner, status, cursor, limit + 1)
    )
    page: JobPage = {
        "jobs": [_summary(job) for job in jobs[:limit]],
        "next_cursor": jobs[limit - 1].id if len(jobs) > limit else None,
    }
    return _json(page)


@router.get("/{id}", summary="Get a job, and its result")
@Contract(Job, failures=_LOOKUP_FAILURES, has_formats=True)
async def get_job(request: Request, id: str) -> Response:
    """While the job runs, `progress` rises and a Monte Carlo job has an `estimate`.

    In any format but JSON and MessagePack the reply is the result alone.
    """
    owner, wanted = owner_of(request), format_of(request)

    def look_up(service: JobService) -> tuple[JobRecord, dict[str, int]]:
        job = service.find(owner, id)
        sizes = service.store.result_sizes(id) if job.status == "succeeded" else {}
        # Empty if the job was deleted between the two reads, and then this raises.
        return job if sizes or job.status != "succeeded" else service.find(owner, id), sizes

    state = state_of(request)
    job, sizes = await state.jobs.call(look_up)
    size = sum(sizes.values())
    if wanted == "msgpack" and not sizes:
        again = _POLL_AGAIN if job.status in UNFINISHED else None
        return Response(packed.pack(_summary(job)), 200, again, packed.MEDIA_TYPE)
    if wanted != "json":
        if not sizes:
            raise NotAcceptableError(
                f"The job is {job.status}, and has no result to give as {wanted}."
            )
        with state.dispatcher.bodies.holding(size):
            result = bytearray()
            async for piece in _result(request, id, sizes):
                result += piece
            if wanted in ("csv", "svg", "png") and job.kind in ("solve", "sweep", "file"):
                # For its groups, limits and units.
                result += await state.jobs.call(partial(_joined, id, [REQUEST]))
            return respond(
                await state.dispatcher.run(request, Reformat(wanted, size, _summary(job)), result)
            )
    if not sizes:
        return _json(_summary(job), headers=_POLL_AGAIN if job.status in UNFINISHED else None)

    # Spliced in as stored, since parsing a large result would hold up the event loop.
    opening = jsonio.encode(_summary(job))[:-1] + b',"result":'

    async def pieces() -> AsyncIterator[bytes]:
        yield opening
        async for piece in _result(request, id, sizes):
            yield piece
        yield b"}"

    if size <= PIECE_BYTES:
        return Response(b"".join([piece async for piece in pieces()]), media_type=_JSON)
    # So that a caller can tell a reply that was cut short.
    length = {"Content-Length": str(len(opening) + size + 1)}
    if request.scope.get("is_head"):
        return Response(headers=length, media_type=_JSON)
    return StreamingResponse(pieces(), headers=length, media_type=_JSON)


async def _result(request: Request, job_id: str, sizes: dict[str, int]) -> AsyncIterator[bytes]:
    """The stored pieces, as many at a time as make one of full size."""
    names, filled, last = [], 0, next(reversed(sizes))
    for name, size in sizes.items():
        names.append(name)
        filled += size
        if filled >= PIECE_BYTES or len(names) >= _MAX_PIECES_AT_ONCE or name == last:
            yield await state_of(request).jobs.call(partial(_joined, job_id, names))
            names, filled = [], 0


def _joined(job_id: str, names: list[str], service: JobService) -> bytes:
    found = service.store.read(job_id, *names)
    if len(found) < len(names):
        raise NotFoundError("The job was deleted while its result was being read.")
    return b"".join(found[name] for name in names)


@router.post("/{id}/cancel", summary="Cancel a job")
@Contract(JobSummary, failures=_LOOKUP_FAILURES)
async def cancel_job(request: Request, id: str) -> Response:
    """A job that has already ended is returned as it is."""
    owner = owner_of(request)
    return _json(
        _summary(await state_of(request).jobs.call(lambda service: service.cancel(owner, id)))
    )


@router.delete("/{id}", status_code=204, summary="Delete a job")
@Contract(failures=_LOOKUP_FAILURES)
async def delete_job(request: Request, id: str) -> Response:
    """Cancels the job if it is still going, and removes it with its result."""
    owner = owner_of(request)
    await state_of(request).jobs.call(
        lambda service: service.delete(owner, id), _DELETE_TIMEOUT_SECONDS
    )
    return Response(status_code=204)


def _summary(job: JobRecord) -> JobSummary:
    summary: JobSummary = {
        "id": job.id,
        "kind": job.kind,
        "status": job.status,
        "progress": job.progress,
        "created_at": _timestamp(job.created_at),
    }
    if job.finished_at is not None:
        summary["finished_at"] = _timestamp(job.finished_at)
    if "schedule" in job.outline:
        summary["seed"] = job.outline["schedule"]["seed"]
    if job.estimate is not None:
        summary["estimate"] = job.estimate
    if job.error is not None:
        summary["error"] = job.error
    return summary


def _timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")


def _json(document: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(jsonio.encode(document), status, headers, _JSON)
