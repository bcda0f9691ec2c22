"""One covariance for any concave rate: L-BFGS on its factor F, with a certificate.

With G the rate's gradient in R = F F^H, the budgets give prices D at which G F - D F vanishes at
the optimum, and that serves as the gradient. See `projections`.

The direction is the two-loop recursion of Nocedal, "Updating quasi-Newton matrices with limited
storage" (1980). Its symbols are s: `step`, y: `gradient_change`, 1 / rho: `curvature`, and
H_0: `precondition`. The rate is maximised, so y has the sign of the gradient's fall.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...linalg import row_powers
from ...solution import Method, Reason, Solution, too_extreme, with_progress
from .concave_rates import Rate, Tangent
from .projections import LimitedProjection, NestedProjection, Prices, Projection

TOLERANCE = 1e-6
MAX_ITERATIONS = 1500
_MAX_ITERATIONS_AFTER_PRUNING = 60
_MEMORY = 12
# A certificate costs an eigenvalue, which is more than a step.
_ITERATIONS_PER_CERTIFICATE = 5
# Most problems end within this, before preconditioning by stream would repay its cost.
_QUICK_ITERATIONS = 40
# The search aims this far inside the tolerance, but for no gap that rounding would swamp.
_MARGIN = 10
_MIN_GAP = 1e-13

_MAX_BACKTRACKS = 8
_BACKTRACK = 0.3
# A step may lower the rate by this share, which is rounding.
_RATE_ROUNDING = 1e-14
# A stream with a smaller share of the budgets is dropped, whatever its marginal rate.
_MIN_STREAM_SHARE = 1e-12
# Streams that cost under this share of the mean are left out of the typical cost.
_MINOR_STREAM = 1e-3


@dataclass(frozen=True, slots=True)
class _Iterate:
    precoder: Complexes
    """F, shape (tx, streams)."""
    tangent: Tangent
    prices: Prices
    gradient: Complexes
    """G F - D F, shape (tx, streams)."""


class _CurvaturePair(NamedTuple):
    step: Complexes
    gradient_change: Complexes
    curvature: float


def maximise(
    rate_at: Callable[[float], Rate],
    tree: BudgetTree,
    tolerance: float | None,
    method: Method,
    start: Floats | None = None,
) -> Solution:
    """`rate_at(amplitude)` is the rate with the channel, over the noise, scaled by that much.

    The rate only rises from that of the independent powers `start`, if they are given.
    """
    unit = float(tree.max_power.max()) or 1.0
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
            rate = rate_at(unit**0.5)
            root_at_zero = rate(np.zeros((tree.parent.size, 0), np.complex128)).root()
            kind = LimitedProjection if tree.limits else NestedProjection
            projection = kind(tree, unit, root_at_zero, tolerance or TOLERANCE, method)
            return _Search(rate, projection, tree.max_power / unit, tolerance or TOLERANCE).run(
                start
            )
    except (FloatingPointError, np.linalg.LinAlgError):
        raise too_extreme() from None


class _Search:
    def __init__(
        self, rate: Rate, projection: Projection, max_power: Floats, tolerance: float
    ) -> None:
        self._rate, self._projection, self._tolerance = rate, projection, tolerance
        self._max_power = max_power
        self._iterations = 0

    def run(self, powers: Floats | None) -> Solution:
        start = self._evaluate(self._projection.initial_precoder(powers), None)
        if not start.precoder.size:
            return self._certify(start, is_final=True)
        iterate, solution, stopped_by = self._ascend(start, MAX_ITERATIONS)
        sparser = self._projection.project(self._prune_streams(iterate), iterate.prices, 0.0)
        pruned, sparse, _ = self._ascend(
            self._evaluate(sparser, iterate.prices), _MAX_ITERATIONS_AFTER_PRUNING
        )
        if sparse.status == "optimal" or _gap(sparse) <= _gap(solution):
            iterate, solution = pruned, sparse
        if solution.limits or not self._max_power.all():
            solution = self._certify(iterate, is_final=True)
        return with_progress(solution, self._iterations, stopped_by)

    def _ascend(self, iterate: _Iterate, max_iterations: int) -> tuple[_Iterate, Solution, Reason]:
        """Returns the iterate with the least gap, its solution, and what ended the search."""
        history: deque[_CurvaturePair] = deque(maxlen=_MEMORY)
        best = iterate, self._certify(iterate)
        for iteration in range(1, max_iterations + 1):
            if _gap(best[1]) <= max(self._tolerance / _MARGIN, _MIN_GAP):
                return *best, "rounding"
            self._iterations += 1

            precondition = _preconditioner(iterate, by_stream=iteration > _QUICK_ITERATIONS)
            direction = _two_loop_direction(iterate.gradient, history, precondition)
            following = self._line_search(iterate, direction)
            if following is None:
                if not history:
                    return *self._better_of(best, iterate), "stalled"
                history.clear()
                continue

            _update_history(history, iterate, following)
            iterate = following
            if iteration % _ITERATIONS_PER_CERTIFICATE == 0:
                best = self._better_of(best, iterate)
        return *best, "iteration_limit"

    def _better_of(
        self, best: tuple[_Iterate, Solution], iterate: _Iterate
    ) -> tuple[_Iterate, Solution]:
        return min(best, (iterate, self._certify(iterate)), key=lambda each: _gap(each[1]))

    def _evaluate(self, precoder: Complexes, last_prices: Prices | None) -> _Iterate:
        tangent = self._rate(precoder)
        prices = self._projection.prices(tangent.factor_gradient, last_prices)
        return _Iterate(precoder, tangent, prices, tangent.factor_gradient - prices.times(precoder))

    def _line_search(self, iterate: _Iterate, direction: Complexes) -> _Iterate | None:
        """Backtrack until the rate does not fall, from a step no longer than F itself."""
        prices = iterate.prices
        size = row_powers(prices.root_times(direction)).sum()
        if size == 0:
            return None
        length = min(1.0, math.sqrt(prices.cost / size))
        for backtracks in range(_MAX_BACKTRACKS):
            share = _BACKTRACK**backtracks
            moved = self._projection.project(
                iterate.precoder + share * length * direction, prices, share
            )
            trial = self._evaluate(moved, prices)
            if trial.tangent.rate >= iterate.tangent.rate * (1 - _RATE_ROUNDING):
                return trial
        return None

    def _prune_streams(self, iterate: _Iterate) -> Complexes:
        """Drop each stream that falls further short of its price than its share of the budgets."""
        priced = iterate.prices.root_times(iterate.precoder)
        _, amplitudes, rotation = np.linalg.svd(priced, full_matrices=False)
        streams = iterate.precoder @ rotation.conj().T
        gradients = iterate.tangent.factor_gradient @ rotation.conj().T
        marginals = (streams.conj() * gradients).real.sum(axis=0)
        shortfalls = 1 - marginals / np.where(amplitudes > 0, amplitudes**2, np.inf)
        shares = 1 / np.where(self._max_power > 0, self._max_power, np.inf) @ abs(streams) ** 2
        keep = shares > np.maximum(shortfalls, _MIN_STREAM_SHARE)
        keep[0] = True
        return np.asarray(streams[:, keep], np.complex128)

    def _certify(self, iterate: _Iterate, *, is_final: bool = False) -> Solution:
        return self._projection.certify(
            iterate.precoder, iterate.tangent, iterate.prices, is_final=is_final
        )


def _two_loop_direction(
    gradient: Complexes,
    history: deque[_CurvaturePair],
    precondition: Callable[[Complexes], Complexes],
) -> Complexes:
    direction = gradient.copy()
    alphas = []
    for step, gradient_change, curvature in reversed(history):
        alphas.append(_dot(step, direction) / curvature)
        direction -= alphas[-1] * gradient_change
    direction = precondition(direction)
    if history:
        _, gradient_change, curvature = history[-1]
        direction *= curvature / _dot(gradient_change, precondition(gradient_change))
    for (step, gradient_change, curvature), alpha in zip(history, reversed(alphas), strict=True):
        direction += (alpha - _dot(gradient_change, direction) / curvature) * step
    return direction


def _update_history(history: deque[_CurvaturePair], before: _Iterate, after: _Iterate) -> None:
    """A pair without positive curvature would spoil the direction, and is skipped."""
    step, gradient_change = after.precoder - before.precoder, before.gradient - after.gradient
    if (curvature := _dot(step, gradient_change)) > 0:
        history.append(_CurvaturePair(step, gradient_change, curvature))


def _preconditioner(iterate: _Iterate, *, by_stream: bool) -> Callable[[Complexes], Complexes]:
    """Put strong and weak antennas on a par, by price; and streams, by what they cost."""
    if not by_stream:
        return iterate.prices.divide
    priced = iterate.prices.root_times(iterate.precoder)
    costs, streams = np.linalg.eigh(priced.conj().T @ priced)
    typical = np.median(costs[costs > _MINOR_STREAM * costs.mean()])
    # At low SNR the rate is all but linear, and no stream has more curvature than another.
    hessian_diagonal = min(1.0, costs.sum()) ** 2 * costs / typical + 0.5
    columns = (streams / hessian_diagonal) @ streams.conj().T
    return lambda step: iterate.prices.divide(step) @ columns


def _gap(solution: Solution) -> float:
    return solution.certificate.relative_gap


def _dot(first: Complexes, second: Complexes) -> float:
    return float(np.vdot(first, second).real)
