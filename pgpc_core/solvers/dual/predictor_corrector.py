"""Mehrotra's predictor-corrector method, on `zero_forcing_dual`.

Each dual x has a slack z, which tends to the unused share of its budget. Steps are relative.
"""

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats
from ...settings import MARGIN, Barrier, PrimalDual
from .zero_forcing_dual import Linearised, Response, ZeroForcingDual


def approach(
    dual: ZeroForcingDual, x: Floats, loads: Floats | None, accuracy: float, *, is_warm: bool
) -> Iterator[tuple[Response, float]]:
    """Each step's response, with the share of its value by which it is out. It ends if it fails."""
    response, miss = _responded(dual, x, loads)
    if response is None:
        return
    slacks = np.maximum(response.unused, min(miss, 1.0) if is_warm else 1.0)
    least_miss, idle = np.inf, 0
    for _ in range(PrimalDual.MAX_STEPS):
        yield response, miss
        least_miss, idle = (miss, 0) if miss < least_miss else (least_miss, idle + 1)
        if idle > PrimalDual.MAX_IDLE_STEPS[least_miss < PrimalDual.NEAR_END]:
            return
        x, loads, model = response.x, response.loads, dual.linearised(response)
        least = max(PrimalDual.CENTRING * miss**2, accuracy / MARGIN) * response.value / x.size
        try:
            step, slack_step = _steps(model, x * slacks, least)
        except np.linalg.LinAlgError:
            return
        kept = min(max(miss, PrimalDual.KEPT_RANGE[0]), PrimalDual.KEPT_RANGE[1])
        length, most = _length(step, kept), PrimalDual.MAX_RISE * max(miss, PrimalDual.NEAR_END)
        for share in PrimalDual.STEP_SHARES:
            moved = loads
            if loads is not None and model.load_steps:
                moved = loads + share * length * model.load_steps(step)
                moved = np.maximum(moved, loads / PrimalDual.MAX_FALL)
            response, miss = _responded(dual, x * (1 + share * length * step), moved)
            if miss <= most:
                break
        if response is None:
            return
        slacks = slacks * (1 + share * _length(slack_step, kept) * slack_step)


def _responded(
    dual: ZeroForcingDual, x: Floats, loads: Floats | None
) -> tuple[Response | None, float]:
    response = dual.respond(x, loads)
    miss = _miss(response) / response.value if response else np.inf
    return (response, miss) if miss < np.inf else (None, np.inf)


def _miss(response: Response) -> float:
    """About what the precoder falls short by, once it is scaled into its budgets."""
    x, unused = response.x, response.unused
    miss = x @ abs(unused) - x.sum() * min(unused.min(), 0.0)
    if response.loads is not None and response.mismatch is not None:
        miss += abs(response.loads * response.mismatch).sum() + abs(response.mismatch.prod(1)).sum()
    return float(miss)


def _steps(model: Linearised, products: Floats, least: float) -> tuple[Floats, Floats]:
    def toward(targets: Floats | float) -> tuple[Floats, Floats]:
        step = model.hessian.solve(products, Barrier.REGULARISATIONS[1], targets - model.gradient)
        return step, targets / products - 1 - step

    step, slack_step = toward(0.0)
    step, slack_step = _length(step, 0.0) * step, _length(slack_step, 0.0) * slack_step
    now, reached = products.mean(), (products * (1 + step) * (1 + slack_step)).mean()
    target = max(now * min(reached / now, 1.0) ** 3, min(least, now))
    return toward(target - products * step * slack_step)


def _length(step: Floats, kept: float) -> float:
    """The longest, up to 1, that leaves every variable this share of itself."""
    return (1 - kept) / max(-float(step.min()), 1 - kept)
