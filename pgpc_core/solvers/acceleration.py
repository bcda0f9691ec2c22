"""Speed up an ascent whose plain steps crawl, and never let it lose."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..clock import is_late
from ..settings import Acceleration


class Rated(NamedTuple):
    point: NDArray[Any]
    value: float


def stationary_for(tolerance: float, least: float) -> float:
    """The gain under which an ascent ends. No tolerance loosens what `local_optimum` promises."""
    return min(max(tolerance, least), Acceleration.LOOSEST_STATIONARY)


def ascend(
    step: Callable[[NDArray[Any]], Rated],
    best: Rated,
    stationary: float,
    window: int,
    units: NDArray[Any] | float = 1.0,
) -> tuple[Rated, bool]:
    """Until `window` steps together gain under the share `stationary`; and whether that happened.

    Each step is taken from a point further on, by Nesterov's momentum, which a loss resets; and
    now and then from Anderson's mixture of the last few, whose moves are measured in `units`.
    """
    history: deque[tuple[NDArray[Any], NDArray[Any]]] = deque(maxlen=Acceleration.MEMORY)
    values, velocity, streak = deque([best.value], maxlen=window), np.zeros_like(best.point), 0
    for count in range(1, Acceleration.MAX_STEPS + 1):
        if is_late():
            break
        origin = best.point + streak / (streak + 3) * velocity
        trial = step(origin)
        history.append((trial.point, (trial.point - origin) / units))
        if trial.value > best.value:
            best, velocity, streak = trial, trial.point - best.point, streak + 1
        elif not streak:
            return best, True
        else:
            streak = 0
        if count % Acceleration.STEPS_PER_MIXTURE == 0:
            best = max(best, step(_mixture(history)), key=lambda each: each.value)
        values.append(best.value)
        if len(values) == window and values[-1] - values[0] <= stationary * abs(best.value):
            return best, True
    return best, False


def _mixture(history: deque[tuple[NDArray[Any], NDArray[Any]]]) -> NDArray[Any]:
    """Of the steps' results, with the shares that make the mixture of their moves least."""
    results, moves = (np.array(each) for each in zip(*history, strict=True))
    flat = moves.reshape(len(moves), -1).view(np.float64)
    shares = np.linalg.lstsq((flat[-1] - flat[:-1]).T, flat[-1], rcond=1e-8)[0]
    return np.asarray(results[-1] + np.tensordot(shares, results[:-1] - results[-1], 1))
