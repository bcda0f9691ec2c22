"""The quick way to one link's optimum under limits that put the same prices on every subcarrier.

The price matrix is then formed and factored outright, and projected Newton needs no barrier. Its
result is returned only if it converged and the price matrix is well conditioned.
"""

import math

import numpy as np

from ...arrays import Complexes, Floats
from ...kernels.dual.bounded_step import bounded_minimum
from ...kernels.matrix.dense_newton import hessian_of, respond
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import Outcome
from ..dual.responses.modes import price_level
from ..dual.search import Start, worst_and_spread
from .shared_kernels import load_shared_kernels

_MAX_ANTENNAS, _MAX_DIAGONAL_DUALS, _MAX_MOMENTS = 128, 160, 2**22
_MAX_EVALUATIONS = 80
# Every budget is met to this share, or has no dual.
_MET = 5e-12
_MAX_MAGNIFICATION = 1e5
_FIRST_DIRECTIONS = 32


def quick_outcome(feasible: FeasibleSet, channel: Complexes, start: Start | None) -> Outcome | None:
    """Of a channel of shape (subcarriers, rows, tx), as `ParallelLinks` scales it."""
    (count, rows, tx), families = channel.shape, feasible.families
    is_common = all(
        family.subcarriers.size == count
        and family.budgets.all()
        and (count == 1 or not family.is_local)
        and (family.rows is None or len(family.rows) == 1)
        for family in families
    )
    diagonal = sum(family.budgets.size for family in families if family.rows is None)
    if (
        not is_common
        or tx > _MAX_ANTENNAS
        or diagonal > _MAX_DIAGONAL_DUALS
        or 4 * tx * count * rows**2 > _MAX_MOMENTS
    ):
        return None
    load_shared_kernels()
    problem = _DenseDual(
        feasible, np.ascontiguousarray(channel * (feasible.amplitudes / math.sqrt(count)))
    )
    with np.errstate(all="ignore"):
        return (start and problem.minimise(problem.vector(start.costs))) or problem.minimise(
            problem.even()
        )


class _DenseDual:
    """The vector has the costs of the constraints on powers, and then of those with rows."""

    def __init__(self, feasible: FeasibleSet, channel: Complexes) -> None:
        self._feasible, self._channel, tx = feasible, channel, channel.shape[2]
        families, scale = feasible.families, feasible.amplitudes
        self._order = sorted(range(len(families)), key=lambda k: families[k].rows is not None)
        weights, rows, heights = [], [np.zeros((0, tx), np.complex128)], []
        for family in (families[k] for k in self._order):
            if family.rows is None:
                weights.append(family.diagonals()[0] / family.budgets.T)
            else:
                rows.append((family.rows[0] / np.sqrt(family.budgets.T[..., None])).reshape(-1, tx))
                heights += [family.rows.shape[2]] * family.budgets.size
        self._weights, self._rows = (
            np.ascontiguousarray(np.concatenate(weights) * scale**2),
            np.ascontiguousarray(np.concatenate(rows) * scale),
        )
        self._first = len(self._weights)
        self._size = self._first + len(heights)
        self._owners = np.arange(self._first, self._size).repeat(np.array(heights, np.int64))
        count, modes, _ = channel.shape
        bases = np.zeros((count, modes, modes), np.complex128) + np.eye(modes)
        self._state = (
            np.empty((tx, tx), np.complex128),
            bases,
            np.empty((count, modes)),
            np.empty_like(channel),
        )

    def vector(self, costs: list[Floats]) -> Floats:
        return np.concatenate([costs[k].ravel() for k in self._order])

    def _costs(self, x: Floats) -> list[Floats]:
        costs, start = [x] * len(self._order), 0
        for k in self._order:
            size = self._feasible.families[k].budgets.size
            costs[k], start = x[None, start : start + size], start + size
        return costs

    def even(self) -> Floats:
        """Equal costs, of which each kind of constraint has half, at the level that suits them."""
        x, directions = np.zeros(self._size), self._size - self._first
        x[: self._first] = 1.0
        spread = x[self._first :: 1 + directions // _FIRST_DIRECTIONS]
        spread[:] = self._first / max(spread.size, self._first)
        sigma = self._state[2]
        if self._evaluate(x)[0] == math.inf or not sigma.max() > 0:
            return 0 * x
        return x * price_level(sigma, 1 / len(sigma), np.inf, x.sum())

    def _evaluate(self, x: Floats) -> tuple[float, float, Floats]:
        """The bound, its magnification of rounding, and the gradient. It sets the state."""
        gradient, terms = np.empty(x.size), (self._weights, self._rows, self._owners)
        return *respond(self._channel, terms, x, self._state, gradient), gradient

    def minimise(self, x: Floats) -> Outcome | None:
        (value, growth, gradient), evaluations = self._evaluate(x), 1
        while value < math.inf:
            if gradient.min() >= -_MET and gradient @ x <= _MET * x.sum():
                is_sound = growth <= _MAX_MAGNIFICATION * value
                return (
                    self._outcome(x, value, 1 - gradient.min(), evaluations) if is_sound else None
                )
            step = self._step(x, gradient)
            ceiling, slope, length = value * (1 + 1e-13), 1e-4 * gradient @ step, 1.0
            while (evaluations := evaluations + 1) <= _MAX_EVALUATIONS:
                value, growth, gradient = self._evaluate(trial := x + length * step)
                if value <= ceiling + length * slope:
                    break
                length *= 0.6 if length > 0.3 else 0.25
            else:
                return None
            x = trial
        return None

    def _step(self, x: Floats, gradient: Floats) -> Floats:
        """Over the constraints that have a dual and, of many directions, a few that are broken."""
        if x.size <= self._first + _FIRST_DIRECTIONS:
            hessian = hessian_of((self._weights, self._rows, self._owners), self._state, x.size)
            return bounded_minimum(hessian, gradient, x) - x
        chosen, step = x > 0, np.zeros(x.size)
        excess = np.where(chosen, 0.0, np.maximum(-gradient, 0.0))[None, self._first :]
        chosen[: self._first] = True
        chosen[self._first :] |= worst_and_spread(excess)[0]
        is_in, own = chosen[self._owners], x[chosen]
        terms = self._weights, self._rows[is_in], chosen.cumsum()[self._owners[is_in]] - 1
        step[chosen] = (
            bounded_minimum(hessian_of(terms, self._state, own.size), gradient[chosen], own) - own
        )
        return step

    def _outcome(self, x: Floats, bound: float, load: float, iterations: int) -> Outcome:
        """Its value is left for the caller to find from the precoder."""
        levels, beams = np.maximum(self._state[2], 1.0), self._state[3]
        amplitudes = np.sqrt((levels - 1) / (load * len(levels))) / levels
        precoder = (beams * amplitudes[..., None] * self._feasible.amplitudes).mT
        return Outcome(precoder, 0.0, bound, self._costs(x), np.zeros(0), iterations)
