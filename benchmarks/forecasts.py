"""Forecasts of time and memory against what is then taken, over every model and format."""

import signal
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from pgpc_service.errors import InvalidRequestError
from pgpc_service.formats.cost import cost_of
from pgpc_service.formats.media import MEDIA_TYPES, Format
from pgpc_service.formats.render import render
from pgpc_service.processes.warmup import warm_up
from pgpc_service.solving.batches import BatchPlan
from pgpc_service.solving.plans import Plan, SolvePlan
from pgpc_service.solving.sweeps import SweepPlan
from tests.core.constraints import azimuths, line_array

from .measure import Row, timed
from .scaling import peak_megabytes

# A task is stopped at four times its allowance.
_MAX_TIME_RATIO = 4
# Less than this is lost in the process's own.
_MIN_MEGABYTES = 50
# A problem that may take more is left out.
_MAX_BYTES = 2**31
_MASKED_SEEDS = 360
_MASKED_MODELS = (
    *("orthogonal", "orthogonal_fading", "matrix", "rayleigh", "rician", "samples"),
    *("zero_forcing", "linear", "matrix"),
)


def _channels() -> dict[str, dict[str, Any]]:
    rng = np.random.default_rng(0)

    def gains(count: int) -> list[float]:
        return list((10 ** rng.uniform(-3, 0, count)).tolist())

    def array(model: str, *shape: int) -> dict[str, Any]:
        real, imag = rng.normal(size=(2, *shape)).tolist()
        return {"type": model, "real": real, "imag": imag}

    def mimo(model: str, tx: int, rx: int, **more: Any) -> dict[str, Any]:
        return {"type": model, "tx_antennas": tx, "rx_antennas": rx, **more}

    fading, correlated = {"type": "orthogonal_fading"}, {"exponential": 0.8}
    return {
        "500,000 tones": {"type": "orthogonal", "gains": gains(500_000)},
        "1,000,000 fading tones": {**fading, "tx_antennas": 10**6},
        "lognormal 30 dB, 5,000 gains": {
            **fading,
            "tx_antennas": 5000,
            "mean_gain": gains(5000),
            "distribution": {"name": "lognormal", "sigma_db": 30},
        },
        "matrix 128 x 256": array("matrix", 128, 256),
        "matrix 1,000 x 4 x 64": array("matrix", 1000, 4, 64),
        "samples 4,000 x 4 x 32": array("samples", 4000, 4, 32),
        "Rayleigh 1024 x 1024": mimo("rayleigh", 1024, 1024),
        "Rayleigh 256 x 16, unequal": mimo("rayleigh", 256, 16, mean_gain=gains(256)),
        "Rayleigh 128 x 8, correlated": mimo("rayleigh", 128, 8, tx_correlation=correlated),
        "Rayleigh 512 x 16, at the receiver": mimo("rayleigh", 512, 16, rx_correlation=correlated),
        "Rician 1024 x 4": mimo("rician", 1024, 4, k_factor=1),
        "Rician 256 x 2": mimo("rician", 256, 2, k_factor=0.01),
        "Rician 64 x 4, correlated": mimo("rician", 64, 4, k_factor=1, tx_correlation=correlated),
    }


def _beyond_nested_budgets() -> dict[str, dict[str, Any]]:
    rng = np.random.default_rng(0)

    def array(model: str, *shape: int, **more: Any) -> dict[str, Any]:
        real, imag = rng.normal(size=(2, *shape)).tolist()
        return {"channel": {"type": model, "real": real, "imag": imag, **more}}

    def mask(tx: int, directions: int, budget: float, **more: Any) -> dict[str, Any]:
        where = {"positions": line_array(tx).tolist(), "directions": azimuths(directions).tolist()}
        return {"limits": [{"type": "eirp", **where, "budget": budget, **more}]}

    fading = {"channel": {"type": "rayleigh", "tx_antennas": 32, "rx_antennas": 4}}
    least_power = {"objective": {"type": "least_power", "bits": 2}}
    return {
        "360 directions on each of 27 subcarriers": array("matrix", 27, 4, 64)
        | mask(64, 360, 1, per_subcarrier=True),
        "matrix 4 x 256, 720 directions": array("matrix", 4, 256) | mask(256, 720, 30),
        "Rayleigh under a mask": fading | mask(32, 60, 8),
        "least power, 273 x 4 x 64": array("matrix", 273, 4, 64) | least_power,
        "least power, 50 x 16 x 64 users": array("downlink", 50, 16, 64) | least_power,
        "sum rate, 8 x 16 x 64 users": array("downlink", 8, 16, 64, precoding="linear"),
    }


def masked_problem(seed: int) -> dict[str, Any]:
    """Of any model and objective, under limits that range from a null to never binding."""
    rng, model = np.random.default_rng(seed), _MASKED_MODELS[seed % len(_MASKED_MODELS)]

    def pick(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    def array(*shape: int) -> dict[str, Any]:
        real, imag = rng.normal(size=(2, *shape)).tolist()
        return {"real": real, "imag": imag}

    tx, rx, count = pick(4, 16, 64, 256), pick(1, 2, 4), 1
    objectives: list[Any] = [None, None, {"type": "least_power", "bits": 0.5}]
    kinds = ["power", "received", "eirp", "eirp"]
    channel: dict[str, Any] = {"type": model}
    if model.startswith("orthogonal"):
        tx, kinds = pick(16, 1000, 20_000), ["power"]
        gains = rng.exponential(size=tx).tolist()
        fading = {"tx_antennas": tx, "mean_gain": pick(1, gains)}
        channel |= {"gains": gains} if model == "orthogonal" else fading
    elif model in ("rayleigh", "rician"):
        channel |= {"tx_antennas": tx, "rx_antennas": rx}
        channel |= pick({}, {"tx_correlation": {"exponential": 0.7}})
        channel |= {"k_factor": pick(0.1, 10)} if model == "rician" else {}
    elif model == "samples":
        channel |= array(pick(10, 300), rx, tx)
    else:
        count = pick(1, 8, 64)
        channel |= array(count, min(rx * pick(1, 4), tx), tx)
        if model != "matrix":
            channel |= {"type": "downlink", "precoding": model}
            objectives.append({"type": "max_min"})

    def limit(kind: str) -> dict[str, Any]:
        found: dict[str, Any] = {"type": kind, "budget": pick(0, 1e9, *10 ** rng.uniform(-1, 4, 4))}
        if kind == "power":
            found["antennas"] = np.sort(rng.choice(tx, tx // 2, replace=False)).tolist()
        elif kind == "received":
            found |= array(pick(1, 4, 32), tx)
        else:
            directions = azimuths(pick(8, 60, 360)).tolist()
            found |= {"positions": line_array(tx).tolist(), "directions": directions}
        return found | ({"per_subcarrier": pick(False, True)} if count > 1 else {})

    return {
        "channel": channel,
        "total_power": pick(0, 0.01, 0.01, 10, 10, 10),
        "groups": pick([], [{"size": tx // 4, "budget": 3}] * 4),
        "limits": [limit(pick(*kinds)) for _ in range(pick(1, 1, 2, 6, 30))],
        "objective": pick(*objectives),
    }


def floor_over_time(plan: Plan) -> float:
    """In processor time. A solve is stopped far past its floor, which only raises the ratio."""

    def stop(*_: object) -> None:
        raise TimeoutError

    floor, started = plan.forecast.least_seconds, time.process_time()
    before = signal.signal(signal.SIGALRM, stop)
    # Numba turns an error that is raised inside a kernel's call into a SystemError.
    with suppress(TimeoutError, SystemError):
        try:
            signal.setitimer(signal.ITIMER_REAL, 20 * floor + 0.05)
            plan.run()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, before)
    return floor / (time.process_time() - started)


def _floors() -> Row:
    ratios = {}
    for seed in range(_MASKED_SEEDS):
        # Not every model takes every pairing.
        with suppress(InvalidRequestError):
            plan = SolvePlan.parse(problem := masked_problem(seed))
            if plan.forecast.working_bytes <= _MAX_BYTES:
                ratios[f"{problem['channel']['type']}, seed {seed}"] = floor_over_time(plan)
    worst = max(ratios, key=ratios.__getitem__)
    return Row(
        f"Floor over time under masks, the worst of {len(ratios)} cases: {worst}",
        "",
        ratio=ratios[worst],
        at_most=1,
    )


def _cases() -> Iterator[tuple[str, Plan, Format]]:
    channels, groups = _channels(), [{"size": 4, "budget": 1}] * 8
    for name, channel in channels.items():
        for power in (1e-3, 10, *[1e30] * (name == "Rayleigh 1024 x 1024")):
            budgets = {"total_power": power, "groups": groups}
            yield f"{name} at {power:g}", SolvePlan.parse({"channel": channel, **budgets}), "json"
    for name, problem in _beyond_nested_budgets().items():
        yield name, SolvePlan.parse({"total_power": 10, "groups": groups, **problem}), "json"
    small = {"channel": {"type": "orthogonal", "gains": [1, 2] * 16}, "groups": groups}
    plans: dict[str, Plan] = {
        "500,000 tones": SolvePlan.parse(
            {"channel": channels["500,000 tones"], "total_power": 1e6}
        ),
        "32 tones": SolvePlan.parse(small),
        "a sweep of 2,000": SweepPlan.parse({"problem": small, "total_powers": [*range(2000)]}),
        "a batch of 3,000": BatchPlan.parse({"problems": [small] * 3000}),
    }
    for name, plan in plans.items():
        for format in MEDIA_TYPES:
            if "." not in format and (plan.settings or not MEDIA_TYPES[format].startswith("image")):
                yield f"{name} as {format}", plan, format


def _answer(plan: Plan, format: Format) -> None:
    render(plan.run(), format, plan.settings)


def forecasts() -> Iterator[Row]:
    warm_up()
    # No watchdog runs here, so memory is forecast as if every limit binds.
    with mock.patch("pgpc_service.solving.forecasts.IS_MEMORY_WATCHED", False):
        rows = [*_typical_costs(), _floors()]
    yield from rows


def _typical_costs() -> Iterator[Row]:
    times, memories = {}, {}
    for name, plan, format in _cases():
        seconds, memory = cost_of(plan.forecast, format)
        work = partial(_answer, plan, format)
        taken = peak_megabytes(work)
        if taken > _MIN_MEGABYTES:
            memories[name] = taken * 2**20 / memory
        if seconds > 0.01:
            times[name] = timed(work) / seconds
    for what, ratios, at_most in (("Time", times, _MAX_TIME_RATIO), ("Memory", memories, 1)):
        least, most = min(ratios, key=ratios.__getitem__), max(ratios, key=ratios.__getitem__)
        yield Row(
            f"{what} over its forecast, the worst of {len(ratios)} cases: {most}",
            f"median {np.median(list(ratios.values())):.2f}",
            f"least {ratios[least]:.2f}",
            ratios[most],
            at_most=at_most,
        )
