"""The one backtracking line search, and the one bisection, that the Python solvers share."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..settings import DualSearch, LineSearch

Trial = TypeVar("Trial")


def backtrack(
    trial_at: Callable[[Any], Trial],
    is_accepted: Callable[[Trial, Any], bool | np.bool_],
    max_trials: int = LineSearch.MAX_TRIALS,
    shorten: Callable[[Any, Trial, int], Any] = lambda length, *_: LineSearch.BACKTRACK * length,
) -> Trial | None:
    """The first trial that is accepted, from the whole step down; None if there is none.

    `shorten(length, trial, trials so far)` gives the next length, which may be an array.
    """
    length = 1.0
    for count in range(1, max_trials + 1):
        trial = trial_at(length)
        if is_accepted(trial, length):
            return trial
        length = shorten(length, trial, count)
    return None


def bisect(
    is_too_low: Callable[[Floats], NDArray[np.bool_]],
    low: Floats,
    high: Floats,
    halvings: int = DualSearch.BISECTIONS,
) -> Floats:
    """For many intervals at once, the upper end of what is left of each."""
    for _ in range(halvings):
        middle = (low + high) / 2
        rises = is_too_low(middle)
        low, high = np.where(rises, middle, low), np.where(rises, high, middle)
    return high
