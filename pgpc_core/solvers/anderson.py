"""Anderson's acceleration of a fixed-point iteration."""

from collections.abc import Iterable
from typing import TypeVar, cast

import numpy as np

from ..arrays import Complexes, Floats

Iterate = TypeVar("Iterate", Floats, Complexes)


def mixture(history: Iterable[tuple[Iterate, Iterate]]) -> Iterate:
    """Of the steps' results, with the shares that make the mixture of their moves least."""
    results, moves = (np.array(each) for each in zip(*history, strict=True))
    flat = moves.reshape(len(moves), -1).view(np.float64)
    shares = np.linalg.lstsq((flat[-1] - flat[:-1]).T, flat[-1], rcond=1e-8)[0]
    return cast("Iterate", results[-1] + np.tensordot(shares, results[:-1] - results[-1], 1))
