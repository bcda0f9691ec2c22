"""Estimated channels, zero-forcing under a mask, the choice of users, and the time limit."""

import statistics
import time
from collections.abc import Iterator
from functools import partial
from itertools import count, islice

import numpy as np

import pgpc_core as core
from pgpc_core.internal import Complexes, checked_call
from pgpc_core.solvers.downlink.methods import answer_for
from pgpc_core.solvers.downlink.seats import seated
from tests.core.constraints import Setting, azimuths, line_array
from tests.core.downlink_proofs import gap_of
from tests.core.oracles import gaussians
from tests.core.radio import checked_gap, hard_radio

from .floor import svd
from .library import budgets_for
from .limits import certified
from .measure import Row, duration, side_by_side, timed

_CORRELATION = 0.99
_SLOT_BUDGETS = budgets_for(64, 8, 100)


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


def tight_mask(directions: int, tx: int, total: float = 100.0) -> Setting:
    """No direction may have more than 0.7 of what the total would give it, if spread evenly."""
    mask = {"positions": line_array(tx), "directions": azimuths(directions), "budget": 0.7 * total}
    return Setting(budgets_for(tx, 8, total), [{"type": "eirp", **mask}])


def masked_zero_forcing() -> Iterator[Row]:
    rng, setting = np.random.default_rng(9), tight_mask(86, 64)
    for layers in (8, 16):
        users, times = [core.User()] * layers, []
        for h in gaussians(rng, 5, 24, layers, 64):
            started = time.perf_counter()
            found = core.solve(core.Downlink(h), setting.budgets)
            times.append(time.perf_counter() - started)
            assert gap_of(h, users, "zero_forcing", setting, found) <= 1e-9
        work = f"Zero-forcing, 24 subcarriers of {layers} x 64, a tight mask of 86 directions"
        worst = max(times)
        yield Row(f"{work}: the slowest of 5, in seconds", duration(worst), "", worst, at_most=1)


def fading_slots(subcarriers: int) -> Iterator[Complexes]:
    """40 users over 20 dB of path gain, with 8 taps that are correlated from slot to slot."""
    rng = np.random.default_rng(10)
    amplitudes, taps = np.sqrt(10 ** rng.uniform(-2, 0, (40, 1)) / 8), gaussians(rng, 8, 40, 64)
    delays = np.exp(-2j * np.pi * np.outer(range(subcarriers), range(8)) / subcarriers)
    while True:
        taps = _CORRELATION * taps + (1 - _CORRELATION**2) ** 0.5 * gaussians(rng, *taps.shape)
        h = np.tensordot(delays, amplitudes * taps, 1)
        yield h if subcarriers > 1 else h[0]


def slot(h: Complexes, error_db: float | None, last: core.Solution | None) -> core.Solution:
    error = None if error_db is None else core.EstimationError(relative_db=error_db)
    cell = core.Downlink(h, estimation_error=error, max_users=8, subband_size=16)
    found = core.solve(cell, _SLOT_BUDGETS, start=last)
    assert found.precoder is not None
    return found


def slots() -> Iterator[Row]:
    for subcarriers, many in ((273, 20), (1, 200)):
        for error_db, known in ((-20.0, "an error of -20 dB"), (None, "no error")):
            channels = fading_slots(subcarriers)
            last, times, floors = slot(next(channels), error_db, None), [], []
            for h in islice(channels, many):
                started = time.perf_counter()
                last = slot(h, error_db, last)
                times.append(time.perf_counter() - started)
                floors.append(timed(partial(svd, h)))
                assert last.status in ("optimal", "local_optimum")
            ours, floor = statistics.median(times), statistics.median(floors)
            band = "273 subcarriers in subbands of 16" if subcarriers > 1 else "narrowband"
            yield Row(
                f"A warm slot, 8 of 40 users, 64 antennas, {band}, {known}, in SVDs of all 40",
                f"{duration(ours)}, slowest of {many} {duration(max(times))}",
                duration(floor),
                ours / floor,
            )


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
