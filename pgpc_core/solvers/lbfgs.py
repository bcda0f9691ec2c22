"""One covariance for any concave rate: L-BFGS on its factor F, with a certificate.

With G the rate's gradient in R = F F^H, water-filling the budgets in proportion to the rows of G F
yields a price for each antenna. G F - D F then vanishes at the optimum and serves as the
gradient, and scaling the rows of F brings a step back onto the budgets.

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

from ..arrays import Complexes, Floats
from ..budgets import BudgetTree
from ..kernels.pricing import budget_cost, price, sum_usage, violation
from ..linalg import precoder_for
from ..solution import Method, Reason, Solution, assemble, too_extreme, with_progress
from .concave_rates import Rate, Tangent
from .zero_budgets import price_zero_budgets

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
# Demand for this share of its most power keeps a price for an antenna whose power is dying away.
_MIN_DEMAND = 1e-13
# A stream with a smaller share of the budgets is dropped, whatever its marginal rate.
_MIN_STREAM_SHARE = 1e-12
# Streams that cost under this share of the mean are left out of the typical cost.
_MINOR_STREAM = 1e-3


@dataclass(frozen=True, slots=True)
class _Iterate:
    precoder: Complexes
    """F, shape (tx, streams)."""
    tangent: Tangent
    prices: Floats
    """The diagonal of D, shape (tx,)."""
    priced_powers: Floats
    """The allocation to which the prices are complementary, shape (tx,)."""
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
            search = _Search(rate_at(unit**0.5), tree, unit, tolerance or TOLERANCE, method)
            return search.run(start)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise too_extreme() from None


class _Search:
    """Works in powers of `unit`, the most that any antenna may have."""

    def __init__(
        self, rate: Rate, tree: BudgetTree, unit: float, tolerance: float, method: Method
    ) -> None:
        self._rate, self._tree, self._unit = rate, tree, unit
        self._tolerance, self._method = tolerance, method
        self._root_at_zero = rate(np.zeros((tree.parent.size, 0), np.complex128)).root()
        self._enabled = (_row_powers(self._root_at_zero.T) > 0) & (tree.max_power > 0)
        self._iterations = 0

    def run(self, powers: Floats | None) -> Solution:
        if not self._enabled.any():
            silent = np.zeros((self._enabled.size, 0), np.complex128)
            iterate = self._evaluate(silent, None)
            return self._with_zero_budgets(iterate, self._certify(iterate))
        start = self._evaluate(self._initial_precoder(powers), None)
        iterate, solution, stopped_by = self._ascend(start, MAX_ITERATIONS)
        pruned = self._evaluate(self._project(self._prune_streams(iterate), 1.0), iterate.prices)
        pruned, sparse, _ = self._ascend(pruned, _MAX_ITERATIONS_AFTER_PRUNING)
        if sparse.status == "optimal" or _gap(sparse) <= _gap(solution):
            iterate, solution = pruned, sparse
        solution = self._with_zero_budgets(iterate, solution)
        return with_progress(solution, self._iterations, stopped_by)

    def _with_zero_budgets(self, iterate: _Iterate, solution: Solution) -> Solution:
        """Their duals add nothing to the gap, so they wait until the end."""
        return solution if self._tree.max_power.all() else self._certify(iterate, price_zeros=True)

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

    def _initial_precoder(self, powers: Floats | None) -> Complexes:
        """As many streams as the optimum can have: the ascent never adds one."""
        enabled = self._enabled
        if powers is not None:
            streams = precoder_for(powers / self._unit, None)[:, enabled]
        elif len(self._root_at_zero) < enabled.sum():
            streams = np.linalg.qr(self._root_at_zero.conj().T * enabled[:, None])[0]
        else:
            streams = np.eye(enabled.size, dtype=np.complex128)[:, enabled]
        return self._project(streams * enabled[:, None], 1.0)

    def _share_budgets(self, widths: Floats) -> Floats:
        """Powers in proportion to `widths`, as far as the budgets allow."""
        return self._tree.water_fill(np.zeros(widths.size), widths * self._enabled) / self._unit

    def _project(self, precoder: Complexes, bias: Floats | float) -> Complexes:
        """Scale the rows to spend the budgets. A bias of price^2 keeps binding budgets full."""
        powers = _row_powers(precoder)
        return precoder * np.sqrt(_ratio(self._share_budgets(powers * bias), powers))[:, None]

    def _evaluate(self, precoder: Complexes, last_prices: Floats | None) -> _Iterate:
        tangent = self._rate(precoder)
        demand = _row_powers(tangent.factor_gradient)
        if last_prices is not None:
            demand += _MIN_DEMAND * self._tree.max_power / self._unit * last_prices**2
        powers = self._share_budgets(demand)
        prices = np.sqrt(_ratio(demand, powers))
        if prices.any():
            prices[self._enabled & (prices == 0)] = prices[prices > 0].min()
        gradient = (tangent.factor_gradient - prices[:, None] * precoder) * self._enabled[:, None]
        return _Iterate(precoder, tangent, prices, powers, gradient)

    def _line_search(self, iterate: _Iterate, direction: Complexes) -> _Iterate | None:
        """Backtrack until the rate does not fall, from a step no longer than F itself."""
        size = iterate.prices @ _row_powers(direction)
        if size == 0:
            return None
        length = min(1.0, math.sqrt(iterate.prices @ iterate.priced_powers / size))
        relative_prices = iterate.prices / iterate.prices.max()
        for backtracks in range(_MAX_BACKTRACKS):
            shrink = _BACKTRACK**backtracks
            # The bias fades with the step, so that a short enough step stays near the iterate.
            bias = relative_prices ** min(2.0, 4 * shrink)
            moved = self._project(iterate.precoder + shrink * length * direction, bias)
            trial = self._evaluate(moved, iterate.prices)
            if trial.tangent.rate >= iterate.tangent.rate * (1 - _RATE_ROUNDING):
                return trial
        return None

    def _prune_streams(self, iterate: _Iterate) -> Complexes:
        """Drop each stream that falls further short of its price than its share of the budgets."""
        priced = np.sqrt(iterate.prices)[:, None] * iterate.precoder
        _, amplitudes, rotation = np.linalg.svd(priced, full_matrices=False)
        streams = iterate.precoder @ rotation.conj().T
        gradients = iterate.tangent.factor_gradient @ rotation.conj().T
        marginal_over_price = _ratio((streams.conj() * gradients).real.sum(axis=0), amplitudes**2)
        shares = _inverse(self._tree.max_power / self._unit) @ abs(streams) ** 2
        keep = shares > np.maximum(1 - marginal_over_price, _MIN_STREAM_SHARE)
        keep[0] = True
        return np.asarray(streams[:, keep], np.complex128)

    def _certify(self, iterate: _Iterate, *, price_zeros: bool = False) -> Solution:
        """Prices D >= G prove that no feasible rate exceeds f - tr(G R) + sum(dual x budget)."""
        tree, root = self._tree, iterate.tangent.root()
        marginals = iterate.prices * _top_eigenvalue(root * np.sqrt(_inverse(iterate.prices)))
        priced, duals = tree.usage(self._unit * iterate.priced_powers), np.empty(tree.budgets.size)
        sum_usage(tree.parent, priced)
        price(marginals / self._unit, priced, tree.parent, tree.budgets, duals)
        if price_zeros:
            price_zero_budgets(duals, root[None] / self._unit**0.5, tree, is_gradient_root=True)

        precoder = self._unit**0.5 * iterate.precoder
        usage = tree.usage(_row_powers(precoder))
        sum_usage(tree.parent, usage)
        linear_term = _dot(iterate.precoder, iterate.tangent.factor_gradient)
        return assemble(
            tree,
            method=self._method,
            capacity=iterate.tangent.rate,
            gap=max(budget_cost(duals, tree.budgets) - linear_term, 0.0),
            violation=violation(usage, tree.budgets),
            tolerance=self._tolerance,
            usage=usage,
            duals=duals,
            precoder=precoder,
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
    rows = _inverse(iterate.prices)[:, None]
    if not by_stream:
        return lambda step: rows * step
    costs, streams = np.linalg.eigh((iterate.precoder.conj().T * iterate.prices) @ iterate.precoder)
    typical = np.median(costs[costs > _MINOR_STREAM * costs.mean()])
    # At low SNR the rate is all but linear, and no stream has more curvature than another.
    hessian_diagonal = min(1.0, costs.sum()) ** 2 * costs / typical + 0.5
    columns = (streams / hessian_diagonal) @ streams.conj().T
    return lambda step: (rows * step) @ columns


def _gap(solution: Solution) -> float:
    return solution.certificate.relative_gap


def _dot(first: Complexes, second: Complexes) -> float:
    return float(np.vdot(first, second).real)


def _row_powers(matrix: Complexes) -> Floats:
    powers: Floats = (matrix.real**2 + matrix.imag**2).sum(axis=1)
    return powers


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero where `bottom` is."""
    ratio: Floats = np.divide(top, bottom, out=np.zeros(bottom.size), where=bottom > 0)
    return ratio


def _inverse(values: Floats) -> Floats:
    return _ratio(np.ones(values.size), values)


def _top_eigenvalue(root: Complexes) -> float:
    """Of root^H root, through the smaller of its two Gram matrices."""
    tall = root if len(root) >= root.shape[1] else root.T
    return float(np.linalg.eigvalsh(tall.conj().T @ tall)[-1])
