"""From a histogram of rates to the mean, outage rates and their confidence intervals."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..rates import NATS_PER_BIT, InBits, InNats
from .histogram import RateHistogram
from .schedule import Schedule

CDF_PROBABILITIES = np.arange(201) / 200
_MIN_DRAWS_IN_TAIL = 10
# Cochran's rule for a mean's interval asks for 25 draws for each unit of squared skewness. A heavy
# tail hides most of its skewness from a sample, so this asks for more.
_DRAWS_PER_SQUARED_SKEWNESS = 100
# Chance puts the true mean this many standard errors away about once in two million runs.
_FAR = 5
_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True)
class Outage:
    """The rate, in nats, that the channel falls short of with this probability."""

    probability: float
    rate: float
    confidence_interval: tuple[float, float]

    nats = InNats[float]("rate")
    bits = InBits[float]("rate")
    confidence_interval_bits = InBits[tuple[float, float]]("confidence_interval")


@dataclass(frozen=True, slots=True, eq=False)
class Simulation:
    """Rates are in nats. `nats` and `bits` are the mean, and the others have twins in bits.

    Attributes:
        cdf: Shape (201, 2): rows of probability and rate, from 0 to 1.
        warnings: Where the samples were too few for what was asked, or for the interval to hold.
    """

    mean: float
    standard_error: float
    confidence_interval: tuple[float, float]
    outage: tuple[Outage, ...]
    cdf: Floats
    samples: int
    seed: int
    warnings: tuple[str, ...]

    nats = InNats[float]("mean")
    bits = InBits[float]("mean")
    standard_error_bits = InBits[float]("standard_error")
    confidence_interval_bits = InBits[tuple[float, float]]("confidence_interval")

    @property
    def cdf_bits(self) -> Floats:
        return np.asarray(self.cdf / [1, NATS_PER_BIT], np.float64)


def summarise(
    histogram: RateHistogram,
    schedule: Schedule,
    outage: Sequence[float],
    confidence: float,
    exact: float | None,
) -> Simulation:
    """`exact` is the true mean, where it is known."""
    from scipy.special import stdtrit  # noqa: PLC0415 - slow to import

    margin = -float(stdtrit(histogram.count - 1, (1 - confidence) / 2)) * histogram.standard_error
    return Simulation(
        histogram.mean,
        histogram.standard_error,
        (histogram.mean - margin, histogram.mean + margin),
        tuple(_outage(histogram, probability, confidence) for probability in outage),
        np.column_stack([CDF_PROBABILITIES, _quantiles(histogram, CDF_PROBABILITIES)]),
        histogram.count,
        schedule.seed,
        (*_warnings(histogram, schedule, outage), *_interval_warnings(histogram, margin, exact)),
    )


def _quantiles(histogram: RateHistogram, probabilities: Floats) -> Floats:
    # The slack keeps 0.07 x 100, which rounds to just above 7, at rank 7.
    ranks = np.ceil(probabilities * histogram.count * (1 - 1e-15)).astype(np.int64)
    return histogram.ranked(np.maximum(ranks, 1))[1]


def _outage(histogram: RateHistogram, probability: float, confidence: float) -> Outage:
    """The interval lies between two order statistics, so it assumes nothing of the distribution."""
    from scipy.special import betainc  # noqa: PLC0415 - slow to import

    n, tail = histogram.count, (1 - confidence) / 2

    def chance_above(rank: int) -> float:
        """That the rate of this rank exceeds the true quantile."""
        return 1 - float(betainc(rank, n - rank + 1, probability))

    ranks = range(1, n + 1)
    lower = bisect.bisect_right(ranks, tail, key=chance_above)
    upper = bisect.bisect_left(ranks, 1 - tail, key=chance_above) + 1
    least, _, most = histogram.ranked(np.array([max(lower, 1), min(upper, n)]))
    rate = _quantiles(histogram, np.array([probability])).item()
    return Outage(probability, rate, (least.item(0) if lower else 0.0, most.item(1)))


def _warnings(histogram: RateHistogram, schedule: Schedule, outage: Sequence[float]) -> list[str]:
    warnings = [
        f"{histogram.count:,} samples are too few for an outage probability of {probability:g}. "
        f"Use about {100 / min(probability, 1 - probability):.1g} or more."
        for probability in outage
        if histogram.count * min(probability, 1 - probability) < _MIN_DRAWS_IN_TAIL
    ]
    target = schedule.target_standard_error
    if target is not None and histogram.standard_error > target:
        warnings.append(
            f"The standard error is still above its target after {histogram.count:,} samples. "
            "Raise `samples`."
        )
    return warnings


def _interval_warnings(histogram: RateHistogram, margin: float, exact: float | None) -> list[str]:
    warnings = []
    skewness = histogram.skewness()
    if histogram.count < _DRAWS_PER_SQUARED_SKEWNESS * skewness**2:
        warnings.append(
            f"The rates are so skewed (skewness {skewness:.3g}) that rare draws decide their mean, "
            "and its confidence interval may miss far more often than it says. Raise `samples`."
        )
    far = max(_FAR * histogram.standard_error, 2 * margin, _ROUNDING * histogram.mean)
    if exact is not None and abs(exact - histogram.mean) > far:
        warnings.append(
            f"The exact mean, {exact:.6g} nats, lies far outside the confidence interval: the "
            "draws missed a rare part of the distribution. Use the exact value."
        )
    return warnings
