"""Forecasts of time and memory against what is then taken, over every model and format."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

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
