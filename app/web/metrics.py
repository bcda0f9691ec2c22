"""Prometheus metrics. Every label has a fixed, small set of values.

Counts live in files under PROMETHEUS_MULTIPROC_DIR, which the launcher sets before this is
imported, so that any API process can report for all. Should a cleaner take that folder, the counts
are lost, and nothing else is.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from ..schemas.jobs import JobStatus

_REQUESTS = Counter("pgpc_http_requests", "Requests answered.", ["route", "method", "status"])
_SECONDS = Histogram(
    "pgpc_http_request_duration_seconds",
    "Time to answer.",
    ["route"],
    buckets=(0.0005, 0.002, 0.01, 0.05, 0.25, 1, 5, 30),
)
_JOBS_SUBMITTED = Counter("pgpc_jobs_submitted", "Jobs accepted.", ["kind"])


@cache
def recorder(route: str, method: str, status: int) -> Callable[[float], None]:
    """Cached, since looking labels up costs more than counting."""
    try:
        count, observe = _REQUESTS.labels(route, method, status).inc, _SECONDS.labels(route).observe
    except OSError:
        return lambda _: None

    def record(seconds: float) -> None:
        count()
        observe(seconds)

    return record


def count_job(kind: str) -> None:
    with suppress(OSError):
        _JOBS_SUBMITTED.labels(kind).inc()


@dataclass(frozen=True, eq=False)
class JobCensus(Collector):
    """The job store at the time of a scrape; `jobs` is None if it did not answer."""

    jobs: Mapping[str, int] | None = None
    workers: int = 0
    takes_writes: bool = False

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("pgpc_job_store_up", "1 if it takes writes.", self.takes_writes)
        if self.jobs is not None:
            yield GaugeMetricFamily("pgpc_job_workers", "Workers that are alive.", self.workers)
            by_status = GaugeMetricFamily("pgpc_jobs", "Stored jobs.", labels=["status"])
            for status in get_args(JobStatus):
                by_status.add_metric([status], self.jobs.get(status, 0))
            yield by_status


def exposition(census: JobCensus) -> bytes:
    registry = CollectorRegistry()
    with suppress(ValueError):
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    registry.register(census)
    return generate_latest(registry)
