"""Monte Carlo: the distribution of a fading channel's rate under a given allocation."""

import bisect
import math
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import checks
from .arrays import Floats
from .channels.base import Channel, FadingChannel
from .errors import InvalidProblemError
from .sampling import CHUNK_SECONDS, LARGEST_SEED, Schedule
from .solution import Solution
from .tally import Tally

DEFAULT_SAMPLES = 100_000
DEFAULT_MOST_SAMPLES = 10**9
MOST_SAMPLES = 10**12
CDF_PROBABILITIES = np.arange(201) / 200
_FEWEST_IN_A_TAIL = 10


@dataclass(frozen=True, slots=True)
class Outage:
    """The rate, in nats, that the channel falls short of with this probability."""

    probability: float
    rate: float
    confidence_interval: tuple[float, float]


@dataclass(frozen=True, slots=True, eq=False)
class Simulation:
    """Rates are in nats.

    Attributes:
        cdf: Shape (201, 2): rows of probability and rate, from 0 to 1.
        warnings: Where the samples were too few for what was asked.
    """

    mean: float
    standard_error: float
    confidence_interval: tuple[float, float]
    outage: tuple[Outage, ...]
    cdf: Floats
    samples: int
    seed: int
    warnings: tuple[str, ...]


def simulate(
    channel: Channel,
    solution: Solution,
    *,
    noise_power: float = 1.0,
    samples: int | None = None,
    target_standard_error: float | None = None,
    seed: int | None = None,
    outage: Sequence[float] = (),
    confidence: float = 0.95,
) -> Simulation:
    """Draw the channel and record its rate under `solution`, in bounded memory, on all cores.

    Args:
        channel: A fading channel. It need not be the one that `solution` was found for.
        noise_power: As was given to `solve`.
        samples: How many draws; with a target, the most to make.
        target_standard_error: Stop once the mean's standard error, in nats, is this small.
        seed: Fixes the result, whatever the number of cores. Drawn and reported if None.
        outage: Probabilities at which to find the outage capacity.
        confidence: The level of every interval.

    >>> from pgpc_core import Budgets, Rayleigh, solve
    >>> channel = Rayleigh(4, 4)
    >>> run = simulate(channel, solve(channel, Budgets(10)), seed=1, outage=[0.01])
    >>> round(run.mean, 1), round(run.outage[0].rate, 1)
    (7.6, 5.6)
    """
    fading = require_fading(channel)
    schedule = schedule_for(fading, samples, target_standard_error, seed)
    outage, confidence = checked_questions(outage, confidence)
    if not isinstance(solution, Solution) or solution.powers.shape != (channel.tx_antennas,):
        raise InvalidProblemError(
            ("solution",), f"Give a result of solve, for {channel.tx_antennas} antennas."
        )
    if solution.precoder is not None and solution.precoder.ndim > 2:
        raise InvalidProblemError(("solution",), "Give a solution without subcarriers.")
    sampler = fading._sampler(solution.powers, solution.precoder, checks.noise_power(noise_power))
    return summarise(schedule.run(sampler), schedule, outage, confidence)


def require_fading(channel: Channel) -> FadingChannel:
    if not isinstance(channel, FadingChannel):
        raise InvalidProblemError(
            ("channel",), "This channel is fixed, so there is nothing to draw. Give a fading one."
        )
    return channel


def schedule_for(
    channel: FadingChannel, samples: int | None, target: float | None, seed: int | None
) -> Schedule:
    if target is not None:
        target = checks.number(target, ("target_standard_error",), 1e-100, 1e100)
    if samples is None:
        samples = DEFAULT_SAMPLES if target is None else DEFAULT_MOST_SAMPLES
    # 53 bits survive any JSON reader.
    seed = secrets.randbits(53) if seed is None else seed
    return Schedule(
        checks.whole_number(seed, ("seed",), 0, LARGEST_SEED),
        checks.whole_number(samples, ("samples",), 2, MOST_SAMPLES),
        target,
        math.ceil(CHUNK_SECONDS / channel._seconds_per_draw()),
    )


def checked_questions(outage: Sequence[float], confidence: float) -> tuple[list[float], float]:
    def probability(value: float, *path: str | int) -> float:
        if not 0 < checks.number(value, path, -math.inf, math.inf) < 1:
            raise InvalidProblemError(path, "Give a probability above 0 and below 1: 1% is 0.01.")
        return float(value)

    if np.ndim(outage) != 1:
        raise InvalidProblemError(("outage",), "Give a list of probabilities, such as [0.01].")
    probabilities = [probability(value, "outage", k) for k, value in enumerate(outage)]
    return probabilities, probability(confidence, "confidence")


def summarise(
    tally: Tally, schedule: Schedule, outage: Sequence[float], confidence: float
) -> Simulation:
    from scipy.special import stdtrit  # noqa: PLC0415 - slow to import

    margin = -float(stdtrit(tally.count - 1, (1 - confidence) / 2)) * tally.standard_error
    return Simulation(
        tally.mean,
        tally.standard_error,
        (tally.mean - margin, tally.mean + margin),
        tuple(_outage(tally, probability, confidence) for probability in outage),
        np.column_stack([CDF_PROBABILITIES, _quantiles(tally, CDF_PROBABILITIES)]),
        tally.count,
        schedule.seed,
        tuple(_warnings(tally, schedule, outage)),
    )


def _quantiles(tally: Tally, probabilities: Floats) -> Floats:
    # The slack keeps 0.07 x 100, which rounds to just above 7, at rank 7.
    ranks = np.ceil(probabilities * tally.count * (1 - 1e-15)).astype(np.int64)
    return tally.ranked(np.maximum(ranks, 1))[1]


def _outage(tally: Tally, probability: float, confidence: float) -> Outage:
    """The interval lies between two order statistics, so it assumes nothing of the rate's law."""
    from scipy.special import betainc  # noqa: PLC0415 - slow to import

    n, tail = tally.count, (1 - confidence) / 2

    def chance_above(rank: int) -> float:
        """That the rate of this rank exceeds the true quantile."""
        return 1 - float(betainc(rank, n - rank + 1, probability))

    ranks = range(1, n + 1)
    lower = bisect.bisect_right(ranks, tail, key=chance_above)
    upper = bisect.bisect_left(ranks, 1 - tail, key=chance_above) + 1
    least, _, most = tally.ranked(np.array([max(lower, 1), min(upper, n)]))
    rate = _quantiles(tally, np.array([probability])).item()
    return Outage(probability, rate, (least.item(0) if lower else 0.0, most.item(1)))


def _warnings(tally: Tally, schedule: Schedule, outage: Sequence[float]) -> list[str]:
    warnings = [
        f"{tally.count:,} samples are too few for an outage probability of {probability:g}. "
        f"Use about {100 / min(probability, 1 - probability):.1g} or more."
        for probability in outage
        if tally.count * min(probability, 1 - probability) < _FEWEST_IN_A_TAIL
    ]
    target = schedule.target_standard_error
    if target is not None and tally.standard_error > target:
        warnings.append(
            f"The standard error is still above its target after {tally.count:,} samples. "
            "Raise `samples`."
        )
    return warnings
