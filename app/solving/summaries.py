"""Many rates as a few figures: the mean, three percentiles and the coverage."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgpc_core.internal import Floats

from ..schemas import replies
from ..schemas.problem import ProblemSettings
from .present import rate

# A rate that was solved for as a target may miss it by rounding.
_NEARLY = 1 - 1e-9


def rates_of(results: Iterable[Mapping[str, Any]]) -> list[float]:
    """In nats: each user's where there are users. An invalid result has none."""
    return [
        each["nats"]
        for result in results
        if result.get("status") != "invalid"
        for each in result.get("users") or [result.get("capacity", result)]
    ]


def is_covered(nats: Floats, settings: ProblemSettings) -> NDArray[np.bool_]:
    speeds = nats / np.log(2) * (settings.bandwidth_hz or 0)
    return np.asarray(speeds >= _NEARLY * (settings.coverage_bits_per_second or 0))


def covered_each(
    rates: Iterable[Mapping[str, Any]], settings: ProblemSettings | None
) -> list[bool]:
    """Empty unless coverage was asked for. An invalid result, which has no rate, is not covered."""
    if not settings or settings.coverage_bits_per_second is None:
        return []
    return list(
        is_covered(np.array([each.get("nats", np.nan) for each in rates]), settings).tolist()
    )


def summary(nats: Sequence[float], settings: ProblemSettings) -> replies.Summary:
    rates = np.array(nats)
    low, middle, high = np.percentile(rates, (5, 50, 95)).tolist()
    reply: replies.Summary = {
        "count": rates.size,
        "mean": rate(float(rates.mean()), settings),
        "p5": rate(low, settings),
        "p50": rate(middle, settings),
        "p95": rate(high, settings),
    }
    if settings.coverage_bits_per_second is not None and settings.bandwidth_hz:
        reply["covered"] = float(is_covered(rates, settings).mean())
    return reply
