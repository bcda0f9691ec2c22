"""The entry point of Monte Carlo: a fading channel's rates under a given allocation."""

import math
import secrets
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arguments import checked_call
from .budgets import Budgets
from .channels.base import Channel
from .channels.fading.base import FadingChannel
from .errors import InvalidProblemError
from .link import Link
from .simulation.sampling import LARGEST_SEED, Sampler
from .simulation.schedule import CHUNK_SECONDS, Schedule
from .simulation.summary import Simulation, summarise
from .solution import Allocation, Solution

DEFAULT_SAMPLES = 100_000
DEFAULT_MAX_SAMPLES = 10**9
MAX_SAMPLES = 10**12


def simulate(
    channel: Channel,
    solution: Solution,
    *,
    noise_power: ArrayLike = 1.0,
    link: Link | None = None,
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
        link: Likewise.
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
    histogram = schedule.run(sampler_of(fading, solution._allocation, noise_power, link))
    # The allocation is given, so any budget will do.
    white, problem, _ = checked_call(channel, Budgets(1.0), noise_power, link=link)
    exact = white._rate(problem, solution._allocation).rate if fading._is_exact else None
    return summarise(histogram, schedule, outage, confidence, exact)


def sampler_of(
    channel: Channel, allocation: Allocation, noise_power: ArrayLike, link: Link | None = None
) -> Sampler:
    white, problem, _ = checked_call(channel, Budgets(1.0), noise_power, link=link)
    ideal = require_fading(white)._sampler(allocation, problem.noise_with_gap)
    efficiency = problem.link.efficiency
    return ideal if efficiency == 1 else lambda rng, count: efficiency * ideal(rng, count)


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
        samples = DEFAULT_SAMPLES if target is None else DEFAULT_MAX_SAMPLES
    # 53 bits survive any JSON reader.
    seed = secrets.randbits(53) if seed is None else seed
    return Schedule(
        checks.whole_number(seed, ("seed",), 0, LARGEST_SEED),
        checks.whole_number(samples, ("samples",), 2, MAX_SAMPLES),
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
