"""Requests for jobs, and what is said of them."""

from typing import Annotated, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from pgpc_core.internal import LARGEST_SEED, MAX_SAMPLES

from .. import limits
from ..errors import ProblemDetails
from .base import List, Schema, whole
from .problem import Batch, Problem, Sweep
from .replies import BatchResults, Capacity, Rate, Solution, SweepPoints, documented

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class MonteCarloJob(Schema):
    """Solve a fading problem, then simulate its channel under that allocation."""

    kind: Literal["monte_carlo"]
    problem: Problem
    """A problem with a fading channel."""
    samples: Annotated[int, whole(2, MAX_SAMPLES)] | None = None
    """How many draws: 100,000 by default. With a target, the most to make: 1e9 by default."""
    target_standard_error: float | None = None
    """Stop once the mean's standard error, in nats, is this small."""
    seed: Annotated[int, whole(0, LARGEST_SEED)] | None = None
    """Fixes the result. If omitted, one is drawn and reported."""
    outage: List[float] = Field([], max_length=limits.OUTAGE_PROBABILITIES)
    """Probabilities at which to find the outage capacity, such as 0.01."""
    confidence: float = 0.95
    """The level of every interval."""


class SolveJob(Schema):
    """One problem, however long it takes."""

    kind: Literal["solve"]
    problem: Problem
    """As for `/v1/solve`."""


class BatchJob(Batch):
    """As `/v1/batch`, shared among the workers."""

    kind: Literal["batch"]


class SweepJob(Sweep):
    """As `/v1/sweep`, shared among the workers."""

    kind: Literal["sweep"]


JobRequest = Annotated[MonteCarloJob | SolveJob | BatchJob | SweepJob, Field(discriminator="kind")]


@documented
class SimulatedCapacity(Capacity):
    confidence_interval: tuple[float, float]
    """Its lower and upper ends, in nats."""


@documented
class Quantile(Rate):
    probability: float
    """The probability of a lower rate."""


@documented
class Outage(Quantile):
    confidence_interval: tuple[float, float]
    """Its lower and upper ends, in nats."""


@documented
class MonteCarloResult(TypedDict):
    solution: Solution
    """As `/v1/solve` gives it."""
    capacity: SimulatedCapacity
    """The mean of the simulated rates."""
    exact: NotRequired[Rate]
    """The same mean without simulation, where the model has one."""
    outage: list[Outage]
    """The outage rates of the allocation with the best mean. Another may have better ones."""
    cdf: list[Quantile]
    """The rate at probabilities from 0 to 1, in steps of 0.005."""
    samples: int
    """How many draws were made."""
    seed: int
    """The seed that repeats this run."""
    confidence: float
    """The level of every interval."""
    warnings: list[str]
    """Anything that the caller should know."""


@documented
class Estimate(Rate):
    standard_error: float
    """The standard error of the mean, in nats."""
    samples: int
    """How many draws so far."""


@documented
class JobSummary(TypedDict):
    id: str
    """The job's identifier, for `/v1/jobs/{id}`."""
    kind: str
    """The `kind` of the request, or `file` for an upload."""
    status: JobStatus
    """A job that has `succeeded`, `failed` or been `cancelled` has ended."""
    progress: float
    """The share of the job that is done, from 0 to 1."""
    created_at: str
    """When the job was submitted, in RFC 3339."""
    finished_at: NotRequired[str]
    """When the job ended, in RFC 3339."""
    seed: NotRequired[int]
    """The seed of a Monte Carlo job."""
    estimate: NotRequired[Estimate]
    """The mean of a Monte Carlo job's draws so far."""
    error: NotRequired[ProblemDetails]
    """Why the job failed."""


@documented
class Job(JobSummary):
    result: NotRequired[MonteCarloResult | Solution | BatchResults | SweepPoints]
    """Present once the job has succeeded."""


@documented
class JobPage(TypedDict):
    jobs: list[JobSummary]
    """Newest first, without their results."""
    next_cursor: str | None
    """Pass as `cursor` for the next page; null on the last."""
