"""Newton's method on a dense price matrix, for limits that price every subcarrier alike.

That matrix is formed and factored outright, and projected Newton needs no barrier. The result is
returned only if it converged and the price matrix is well conditioned.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...kernels.dual.bounded_step import bounded_minimum
from ...kernels.matrix.dense_newton import hessian_of, respond
from ...linalg import at_most_square, squared_singular_values
from ...problem import Problem
from ...settings import LineSearch, MatrixSearch
from ...solution import Solution
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import Outcome, solution_of
from ..dual.responses.modes import price_level
from ..dual.search import start_from, worst_and_spread
from ..dual.zero_limits import duals_of
from ..line_search import backtrack
from ..table import Cost
from . import price_search
from .shared_kernels import load_shared_kernels


def applies(matrices: Complexes, problem: Problem) -> bool:
    """An ideal link of up to 128 antennas, whose limits each bound a sum over all subcarriers."""
    (count, rx, tx), limits = matrices.shape, problem.budgets.limits
    is_small = 4 * tx * count * min(rx, tx) ** 2 <= MatrixSearch.DENSE_MAX_MOMENTS
    is_small &= tx <= MatrixSearch.DENSE_MAX_ANTENNAS
    is_common = all(limit._is_common(count) for limit in limits)
    return bool(limits) and problem.is_ideal and is_small and is_common


def cost(matrices: Complexes, problem: Problem) -> Cost:
    """That of the search to which it gives way, which no size foretells."""
    return price_search.cost(matrices, problem).if_lucky()


def solve(matrices: Complexes, problem: Problem) -> Solution | None:
    feasible = FeasibleSet(problem.tree, len(matrices))
    diagonal = sum(family.budgets.size for family in feasible.families if family.rows is None)
    if not problem.tree.is_all_on or diagonal > MatrixSearch.DENSE_MAX_DIAGONAL_DUALS:
        return None
    load_shared_kernels()
    channel = at_most_square(matrices) / math.sqrt(problem.noise_with_gap)
    dual, start = _DenseDual(feasible, channel), start_from(feasible, problem.start)
    with np.errstate(all="ignore"):
        outcome = (start and dual.minimise(dual.vector(start.costs))) or dual.minimise(dual.even())
    if outcome is None:
        return None
    precoder = outcome.precoder[..., outcome.precoder.any(axis=(0, 1))]
    rates = np.log1p(len(channel) * squared_singular_values(channel @ precoder)).sum(axis=1)
    outcome = replace(outcome, precoder=precoder, value=float(rates.mean()))
    if outcome.relative_gap > min(problem.tolerance, MatrixSearch.DENSE_MAX_GAP):
        return None
    return solution_of(feasible, outcome, duals_of(feasible, outcome.costs, 0.0), problem.tolerance)


class _Point(NamedTuple):
    x: Floats
    bound: float
    magnification: float
    """Of rounding."""
    gradient: Floats


class _DenseDual:
    """The vector has the costs of the constraints on powers, and then of those with rows."""

    def __init__(self, feasible: FeasibleSet, channel: Complexes) -> None:
        families, scale, (count, modes, tx) = feasible.families, feasible.amplitudes, channel.shape
        self._feasible, self._channel = feasible, np.ascontiguousarray(channel * scale)
        self._order = sorted(range(len(families)), key=lambda k: families[k].rows is not None)
        weights, rows, heights = [], [np.zeros((0, tx), np.complex128)], []
        for family in (families[k] for k in self._order):
            if family.rows is None:
                weights.append(family.diagonals()[0] / family.budgets.T)
            else:
                rows.append((family.rows[0] / np.sqrt(family.budgets.T[..., None])).reshape(-1, tx))
                heights += [family.rows.shape[2]] * family.budgets.size
        self._weights = np.ascontiguousarray(np.concatenate(weights) * scale**2)
        self._rows = np.ascontiguousarray(np.concatenate(rows) * scale)
        self._first = len(self._weights)
        self._size = self._first + len(heights)
        self._owners = np.arange(self._first, self._size).repeat(np.array(heights, np.int64))
        bases = np.zeros((count, modes, modes), np.complex128) + np.eye(modes)
        inverse, sigma = np.empty((tx, tx), np.complex128), np.empty((count, modes))
        self._state, self._evaluations = (inverse, bases, sigma, np.empty_like(self._channel)), 0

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
        spread = x[self._first :: 1 + directions // MatrixSearch.DENSE_FIRST_DIRECTIONS]
        spread[:] = self._first / max(spread.size, self._first)
        sigma = self._state[2]
        if self._evaluate(x).bound == math.inf or not sigma.max() > 0:
            return 0 * x
        return x * price_level(sigma, 1 / len(sigma), np.inf, x.sum())

    def _evaluate(self, x: Floats) -> _Point:
        """It sets the state."""
        gradient, terms = np.empty(x.size), (self._weights, self._rows, self._owners)
        self._evaluations += 1
        return _Point(x, *respond(self._channel, terms, x, self._state, gradient), gradient)

    def minimise(self, x: Floats) -> Outcome | None:
        self._evaluations, tolerance = 0, MatrixSearch.DENSE_BUDGET_TOLERANCE
        point: _Point | None = self._evaluate(x)
        while point and point.bound < math.inf:
            x, bound, magnification, gradient = point
            if gradient.min() >= -tolerance and gradient @ x <= tolerance * x.sum():
                is_sound = magnification <= MatrixSearch.DENSE_MAX_MAGNIFICATION * bound
                return self._outcome(point) if is_sound else None
            point = self._descend(point)
        return None

    def _descend(self, point: _Point) -> _Point | None:
        step = self._step(point.x, point.gradient)
        slope = LineSearch.SUFFICIENT_DECREASE * point.gradient @ step
        return backtrack(
            lambda length: self._evaluate(point.x + length * step),
            lambda trial, length: trial.bound <= point.bound * (1 + 1e-13) + length * slope,
            MatrixSearch.DENSE_MAX_EVALUATIONS - self._evaluations,
            lambda length, *_: length * (0.6 if length > 0.3 else 0.25),
        )

    def _step(self, x: Floats, gradient: Floats) -> Floats:
        """Over the constraints that have a dual and, of many directions, a few that are broken."""
        if x.size <= self._first + MatrixSearch.DENSE_FIRST_DIRECTIONS:
            hessian = hessian_of((self._weights, self._rows, self._owners), self._state, x.size)
            return bounded_minimum(hessian, gradient, x) - x
        chosen, step = x > 0, np.zeros(x.size)
        excess = np.where(chosen, 0.0, np.maximum(-gradient, 0.0))[None, self._first :]
        chosen[: self._first] = True
        chosen[self._first :] |= worst_and_spread(excess)[0]
        is_in, costs = chosen[self._owners], x[chosen]
        terms = self._weights, self._rows[is_in], chosen.cumsum()[self._owners[is_in]] - 1
        hessian = hessian_of(terms, self._state, costs.size)
        step[chosen] = bounded_minimum(hessian, gradient[chosen], costs) - costs
        return step

    def _outcome(self, point: _Point) -> Outcome:
        """Its value is left for the caller to find from the precoder."""
        levels, beams = np.maximum(self._state[2], 1.0), self._state[3]
        load = 1 - point.gradient.min()
        amplitudes = np.sqrt((levels - 1) / (load * len(levels))) / levels
        precoder = (beams * amplitudes[..., None] * self._feasible.amplitudes).mT
        return Outcome(
            precoder, 0.0, point.bound, self._costs(point.x), iterations=self._evaluations
        )
