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
from ...clock import is_late
from ...linalg import row_powers
from ...settings import Lbfgs, LineSearch
from ...solution import CapacityMethod, Reason, Solution, too_extreme, with_progress
from ..line_search import backtrack
from .concave_rates import Rate, Tangent
from .projections import LimitedProjection, NestedProjection, Prices, Projection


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
    tolerance: float,
    method: CapacityMethod,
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
            projection = kind(tree, unit, root_at_zero, tolerance, method)
            return _Search(rate, projection).run(start)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise too_extreme() from None


class _Search:
    def __init__(self, rate: Rate, projection: Projection) -> None:
        self._rate, self._projection, self._tolerance = rate, projection, projection.tolerance
        self._max_power = projection.tree.max_power / projection.unit
        self._iterations = 0

    def run(self, powers: Floats | None) -> Solution:
        start = self._evaluate(self._projection.initial_precoder(powers), None)
        if not start.precoder.size:
            return self._certify(start, is_final=True)
        iterate, solution, stopped_by = self._ascend(start, Lbfgs.MAX_ITERATIONS)
        sparser = self._projection.project(self._prune_streams(iterate), iterate.prices, 0.0)
        pruned, sparse, _ = self._ascend(
            self._evaluate(sparser, iterate.prices), Lbfgs.MAX_ITERATIONS_AFTER_PRUNING
        )
        if sparse.status == "optimal" or _gap(sparse) <= _gap(solution):
            iterate, solution = pruned, sparse
        if solution.limits or not self._max_power.all():
            solution = self._certify(iterate, is_final=True)
        return with_progress(solution, self._iterations, stopped_by)

    def _ascend(self, iterate: _Iterate, max_iterations: int) -> tuple[_Iterate, Solution, Reason]:
        """Returns the iterate with the least gap, its solution, and what ended the search."""
        history: deque[_CurvaturePair] = deque(maxlen=Lbfgs.MEMORY)
        best = iterate, self._certify(iterate)
        for iteration in range(1, max_iterations + 1):
            if _gap(best[1]) <= max(self._tolerance / Lbfgs.MARGIN, Lbfgs.MIN_GAP):
                return *best, "rounding"
            if is_late():
                return *self._better_of(best, iterate), "time_limit"
            self._iterations += 1

            precondition = _preconditioner(iterate, by_stream=iteration > Lbfgs.QUICK_ITERATIONS)
            direction = _two_loop_direction(iterate.gradient, history, precondition)
            following = self._line_search(iterate, direction)
            if following is None:
                if not history:
                    return *self._better_of(best, iterate), "stalled"
                history.clear()
                continue

            _update_history(history, iterate, following)
            iterate = following
            if iteration % Lbfgs.ITERATIONS_PER_CERTIFICATE == 0:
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
        step, floor = length * direction, iterate.tangent.rate * (1 - LineSearch.ROUNDING)

        def trial_at(share: float) -> _Iterate:
            moved = self._projection.project(iterate.precoder + share * step, prices, share)
            return self._evaluate(moved, prices)

        return backtrack(trial_at, lambda trial, _: trial.tangent.rate >= floor, Lbfgs.MAX_TRIALS)

    def _prune_streams(self, iterate: _Iterate) -> Complexes:
        """Drop each stream that falls further short of its price than its share of the budgets."""
        priced = iterate.prices.root_times(iterate.precoder)
        _, amplitudes, rotation = np.linalg.svd(priced, full_matrices=False)
        streams = iterate.precoder @ rotation.conj().T
        gradients = iterate.tangent.factor_gradient @ rotation.conj().T
        marginals = (streams.conj() * gradients).real.sum(axis=0)
        shortfalls = 1 - marginals / np.where(amplitudes > 0, amplitudes**2, np.inf)
        shares = 1 / np.where(self._max_power > 0, self._max_power, np.inf) @ abs(streams) ** 2
        keep = shares > np.maximum(shortfalls, Lbfgs.MIN_STREAM_SHARE)
        keep[0] = True
        return np.asarray(streams[:, keep], np.complex128)

    def _certify(self, iterate: _Iterate, *, is_final: bool = False) -> Solution:
        return self._projection.certify(iterate.precoder, iterate.tangent, iterate.prices, is_final)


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
    typical = np.median(costs[costs > Lbfgs.MINOR_STREAM * costs.mean()])
    # At low SNR the rate is all but linear, and no stream has more curvature than another.
    hessian_diagonal = min(1.0, costs.sum()) ** 2 * costs / typical + 0.5
    columns = (streams / hessian_diagonal) @ streams.conj().T
    return lambda step: iterate.prices.divide(step) @ columns


def _gap(solution: Solution) -> float:
    return solution.certificate.relative_gap


def _dot(first: Complexes, second: Complexes) -> float:
    return float(np.vdot(first, second).real)
