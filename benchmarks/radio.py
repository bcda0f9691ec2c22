"""Estimated channels, the choice of users, and the time limit."""

import time
from collections.abc import Iterator
from functools import partial
from itertools import count, islice

import numpy as np

import pgpc_core as core
from pgpc_core.internal import checked_call
from pgpc_core.solvers.downlink.methods import answer_for
from pgpc_core.solvers.downlink.seats import seated
from tests.core.constraints import azimuths, line_array
from tests.core.oracles import gaussians
from tests.core.radio import checked_gap, hard_radio

from .library import budgets_for
from .limits import certified
from .measure import Row, duration, side_by_side, timed


def estimates() -> Iterator[Row]:
    channels = gaussians(np.random.default_rng(7), 20, 8, 64)
    uneven = np.linspace(0.5, 1.5, 64) * np.full((8, 1), 0.03)
    for name, total, error in (
        ("-20 dB, at 10 dB", 10, core.EstimationError(relative_db=-20)),
        ("-10 dB, at 10 dB", 10, core.EstimationError(relative_db=-10)),
        ("-10 dB, at 25 dB", 316, core.EstimationError(relative_db=-10)),
        ("-15 dB that differs by antenna, at 10 dB", 10, core.EstimationError(uneven)),
    ):

        def fairest(error: core.EstimationError | None, budgets: core.Budgets) -> None:
            for h in channels:
                cell = core.Downlink(h, precoding="linear", estimation_error=error)
                assert core.solve(cell, budgets, objective=core.MaxMin()).status == "optimal"

        budgets = budgets_for(64, 8, total)
        ours, known = side_by_side(
            partial(fairest, error, budgets), partial(fairest, None, budgets)
        )
        work = f"Linear max-min, 8 x 64, with an error of {name}, against none"
        yield Row(work, duration(ours / 20), duration(known / 20), ours / known, at_most=3)


def carrier(candidates: int) -> tuple[core.Downlink, core.Budgets, core.Link]:
    """273 subcarriers with 8 taps, in subbands of 16, under an EIRP mask that binds."""
    rng = np.random.default_rng(8)
    sizes, layers = rng.choice([2, 4], candidates), rng.choice([1, 2], candidates)
    gains = 10 ** rng.uniform(-2, 0, candidates).repeat(sizes)
    taps = gaussians(rng, 8, sizes.sum(), 64) * np.sqrt(gains / 8)[:, None]
    users = [
        core.User(int(size), rng.uniform(0.5, 2), layers=int(most))
        for size, most in zip(sizes, layers, strict=True)
    ]
    error = core.EstimationError(relative_db=rng.uniform(-25, -10, candidates))
    h, nested = np.fft.fft(taps, 273, axis=0), budgets_for(64, 8, 100)
    mask = core.EirpLimit(line_array(64), azimuths(13), 90)
    cell = core.Downlink(h, users, estimation_error=error, max_users=8, subband_size=16)
    budgets = core.Budgets(nested.total, nested.groups, limits=[mask])
    return cell, budgets, core.Link(max_bits_per_layer=7.4)


def scheduling() -> Iterator[Row]:
    cell, budgets, link = carrier(40)
    found = core.solve(cell, budgets, link=link)
    choices = tuple(tuple(sorted(set(users))) for users in found.schedule or ())

    def chosen_alone(is_estimated: bool) -> None:
        """No public call takes other users on each subband."""
        white, problem, _ = checked_call(cell, budgets, 1.0, link=link)
        serving = white._serving(problem)  # type: ignore[attr-defined]
        answer_for(seated(serving if is_estimated else serving.trusting, choices)[0])

    solve = partial(core.solve, budgets=budgets, link=link)
    whole, *alone = map(timed, (partial(solve, cell), *(partial(chosen_alone, x) for x in (1, 0))))
    work = "8 of 40 users, 273 subcarriers, 64 antennas, with errors, a mask and a cap"
    for each, which in zip(alone, ("with their errors", "as if known exactly"), strict=True):
        against = f"{work}, against zero-forcing those chosen, {which}"
        yield Row(against, duration(whole), duration(each), whole / each, at_most=10)
    more = timed(partial(solve, carrier(400)[0]))
    yield Row("The same from 400 users", duration(more), duration(whole), more / whole, at_most=15)

    limit, first = whole / 5, timed(partial(solve, cell, time_limit=0))
    answers, times = [], []
    for _ in range(100 if whole < 5 else 10):
        times.append(timed(lambda: answers.append(solve(cell, time_limit=limit))))
    worst = float(np.quantile(times, 0.99))
    share = min(each.objective.value for each in answers) / found.objective.value
    yield Row(
        f"The same under a time limit of a fifth, p99 of {len(times)} calls, against that limit or "
        f"two thirds of the first answer's {duration(first)}",
        f"{duration(worst)}, for {share:.1%} of the value",
        duration(limit),
        worst / max(limit, first / 1.5),
        at_most=1.5,
    )


def hard_radio_problems() -> Iterator[Row]:
    def cases() -> Iterator[tuple[float, float]]:
        for case in map(hard_radio, count()):
            started = time.perf_counter()
            try:
                solution = case.solve()
            except core.InvalidProblemError as error:
                if "Zero-forcing is impossible" not in error.detail:
                    raise
                continue
            yield time.perf_counter() - started, checked_gap(case, solution)

    work = "hard problems with errors or choices: budgets, rates, bounds, and the exact ones' gaps"
    yield certified(work, islice(cases(), 3000))
