"""Water-filling of independent antennas under power limits, which may overlap.

Each antenna's own budget is only a cap on its response. The total, the groups and the limits have
duals, which the search in `dual` finds.
"""

from functools import partial
from typing import Any

import numpy as np

from ...arrays import Floats
from ...budgets import BudgetTree
from ...clock import is_late
from ...kernels.budgets.waterfill import HIGHEST_FLOOR
from ...kernels.settings import FULL
from ...problem import Problem
from ...settings import FEASIBLE, DualSearch, WaterFilling
from ...solution import (
    Allocation,
    CapacityMethod,
    Reason,
    Solution,
    assemble,
    measure,
    with_limits,
    with_progress,
)
from ..dual.barrier_newton import ArrowMatrix, Point, minimise
from ..dual.cost import SECONDS_PER_STEP, STEPS
from ..dual.responses.modes import price_level, respond
from ..dual.search import accuracy_for
from ..table import Cost


def cost(gains: Floats, problem: Problem) -> Cost:
    limits = len(problem.budgets.limits)
    duals = 1 + len(problem.budgets.groups) + limits
    step = SECONDS_PER_STEP + 1e-7 * gains.size * (2 + limits) + 3e-11 * duals**3
    return Cost.of_steps(STEPS, step, gains.size * (416 + 64 * limits) + 32 * duals**2).if_lucky()


def solve(gains: Floats, problem: Problem) -> Solution:
    """Maximise sum ln(1 + gains x powers / noise)."""
    gains = gains / problem.noise_with_gap
    limits = OverlappingLimits(problem.tree, problem.tolerance)
    with np.errstate(divide="ignore", over="ignore"):
        floors = 1 / gains
    is_heard = floors < HIGHEST_FLOOR

    def filled(floors: Floats, widths: Floats) -> Solution:
        powers = limits.water_fill(floors, widths)
        capacity, marginals = float(np.log1p(gains * powers).sum()), gains / (1 + gains * powers)
        return limits.certify(powers, marginals, capacity, "dual_newton")

    best = latest = filled(floors, is_heard.astype(np.float64))
    # A faint tone goes from off to its cap within the rounding of its price. The proximal point
    # method gives it the curvature of a higher SNR, about its last power, and has the same optimum.
    for snr in WaterFilling.PROXIMAL_SNRS:
        if best.status == "optimal" or is_late():
            break
        widths = np.minimum(gains * problem.tree.max_power / snr, 1.0) * is_heard
        shifts = latest.powers * (1 / np.where(widths > 0, widths, 1.0) - 1)
        latest = filled(floors - shifts, widths)
        best = min(best, latest, key=lambda each: each.certificate.relative_gap)
    return best


def _loads(weights: Any, powers: Floats) -> Floats:
    """weights @ powers, summed in pairs: over a million tones, a plain sum is out by 1e-11."""
    sums = np.add.reduceat(np.append(weights.data * powers[weights.indices], 0), weights.indptr)
    return np.where(np.diff(weights.indptr) > 0, sums[:-1], 0.0)


class OverlappingLimits:
    """Keeps the duals of its last water-filling, to start the next and to certify it."""

    def __init__(self, tree: BudgetTree, tolerance: float) -> None:
        from scipy import sparse  # noqa: PLC0415 - slow to import

        self._tree, self._tolerance, self._accuracy = tree, tolerance, accuracy_for(tolerance) / 10
        nodes = tree.needed_nodes
        self._nodes, tx = nodes[nodes < tree.first_antenna], tree.parent.size
        members = np.ones(tx), (tree.parent, np.arange(tx))
        groups = sparse.csr_array(members, (tree.first_antenna, tx))
        rows: list[Any] = [np.ones((1, tx))] * (0 in self._nodes)
        rows += [groups[self._nodes[self._nodes > 0]], *(limit.weights for limit in tree.limits)]
        self._weights: Any = sparse.vstack([sparse.csr_array(each) for each in rows], "csr")
        self._budgets = np.append(tree.budgets[self._nodes], [k.budgets for k in tree.limits])
        self._duals = np.zeros(self._budgets.size)
        self.iterations = 0
        self.stopped_by: Reason = "rounding"

    def water_fill(self, floors: Floats, widths: Floats) -> Floats:
        """Powers widths x (1 / price - floors)+, each within its own budget."""
        tree = self._tree
        caps = np.where((widths > 0) & (tree.max_power > 0), tree.budgets[tree.first_antenna :], 0)
        free = np.flatnonzero((caps > 0) & (self._weights.sum(axis=0) > 0))
        self._duals[:] *= free.size > 0
        if not free.size:
            return caps
        weights = self._weights[:, free]
        kept = np.flatnonzero(weights.sum(axis=1))
        weights = weights[kept].multiply(1 / self._budgets[kept, None]).tocsr()
        lowest = WaterFilling.NEGLIGIBLE_FLOOR * tree.max_power[free] / widths[free].sum()
        floors, widths = np.where(floors[free] > 0, floors[free], lowest), widths[free]
        start = self._duals[kept] * self._budgets[kept]
        costs, powers = self._search(weights, widths, floors, caps[free], start)
        self._duals[:] = 0.0
        self._duals[kept] = costs / self._budgets[kept]

        loads = _loads(weights, powers)
        if loads.max() > 1 + FEASIBLE or costs @ abs(1 - loads) > 10 * self._accuracy * costs.sum():
            # At low SNR the powers hang on the last digits of the prices. Filling in proportion to
            # their worth meets the budgets exactly, and loses only in second order.
            spending = powers / (floors + powers / widths)
            on = spending > 0
            floors, tops = 1e-30 * powers[on] / spending[on], caps[free][on]
            _, powers[on] = self._search(weights[:, on], spending[on], floors, tops, costs)
        caps[free] = powers / max(1.0, _loads(weights, powers).max())
        return caps

    def _search(
        self, weights: Any, widths: Floats, floors: Floats, caps: Floats, start: Floats
    ) -> tuple[Floats, Floats]:
        noise, columns = widths * floors, weights.T.tocsr()
        with np.errstate(over="ignore"):
            max_snr = caps / noise

        def evaluate(sharers: int, x: Floats, tau: float) -> Point[Floats]:
            prices = columns @ x
            modes = respond(1 / (noise * prices), widths, max_snr, tau / sharers)
            powers = np.where(modes.snrs < max_snr, modes.spending / prices, caps)

            def hessian() -> ArrowMatrix:
                curved = weights.multiply(modes.by_gain / prices**2) @ columns
                return ArrowMatrix.dense(curved.toarray() * np.outer(x, x))

            cost, rate = float(x.sum()), float(modes.weighted_rates.sum())
            typical = (cost + min(modes.spending.sum(), rate)) / 2
            scale = max(typical, DualSearch.SLACK_DUAL * rate)
            value, gradient = modes.values.sum() + cost, x * (1 - _loads(weights, powers))
            return Point(value, scale, gradient, hessian, powers, cost + rate)

        even = np.ones(weights.shape[0])
        cold = even * price_level(1 / (noise * (columns @ even)), widths, max_snr, even.size)
        warm = np.maximum(start, DualSearch.SLACK_DUAL * start.max())
        # Smoothing costs tau on every tone, so a direct search shares one tau among them. The
        # central path, which serves low SNR, needs all of it to stay centred.
        for x, is_direct in [(warm, True)] * bool(start.any()) + [(cold, True), (cold, False)]:
            smoothed = partial(evaluate, widths.size if is_direct else 1)
            found = minimise(smoothed, x, self._accuracy, is_direct=is_direct)
            self.iterations, self.stopped_by = self.iterations + found.iterations, found.stopped_by
            if found.stopped_by == "rounding":
                break
        point, powers = found.point, found.point.state
        # What only smoothing keeps alive is further short of its price than its share of a budget.
        shares = powers * weights.max(axis=0).toarray().ravel()
        shortfalls = 1 - 1 / (floors * (columns @ found.x))
        powers = np.where((shares > shortfalls) | (powers >= caps), powers, 0.0)
        is_slack = point.gradient > WaterFilling.UNUSED * found.x
        is_slack &= found.x < DualSearch.SLACK_DUAL * point.scale
        return np.where(is_slack, 0.0, found.x), powers

    def certify(
        self, powers: Floats, marginals: Floats, capacity: float, method: CapacityMethod
    ) -> Solution:
        """As `certify_diagonal`. A marginal rate above its price is charged to the antenna's own
        budget if that is spent, and otherwise to the tightest that it lies under."""
        tree, first = self._tree, self._nodes.size
        caps = tree.budgets[tree.first_antenna :]
        is_capped = (powers >= FULL * caps) | (caps <= tree.max_power)
        duals = self._covering(np.where(is_capped, 0.0, marginals))
        prices = duals @ self._weights
        cap_duals = np.where(is_capped, np.maximum(marginals - prices, 0.0), 0.0)
        overcharge = prices + cap_duals - marginals
        losses = overcharge * powers
        if method == "dual_newton":
            # The rate is a logarithm, so the bound need not rest on its tangent.
            on = (losses > 0) & (marginals > 0)
            paid = marginals[on] + overcharge[on]
            moves = np.maximum(-overcharge[on] / paid / marginals[on], -powers[on])
            losses[on] = np.log1p(marginals[on] * moves) - paid * moves
        duality_gap = duals @ (self._budgets - self._weights @ powers) + losses.sum()
        duality_gap += cap_duals[cap_duals > 0] @ (caps - powers)[cap_duals > 0]

        node_duals = np.concatenate([np.zeros(tree.first_antenna), cap_duals])
        node_duals[self._nodes] = duals[:first]
        usage, uses, excess = measure(tree, Allocation(powers))
        summary, nodes = (capacity, float(duality_gap), excess), (usage, node_duals)
        idle = np.where(powers == 0, np.maximum(overcharge, 0.0), 0.0)
        solution = assemble(tree, summary, nodes, self._tolerance, method, nonnegativity=idle)
        solution = with_limits(solution, uses, list(duals[first:, None]))
        return with_progress(solution, self.iterations, self.stopped_by)

    def _covering(self, marginals: Floats) -> Floats:
        """The last duals, raised until no antenna's marginal rate exceeds its price."""
        unpaid, rises = marginals - self._duals @ self._weights, np.zeros(self._duals.size)
        owing = np.flatnonzero(unpaid > 0)
        if owing.size:
            # SciPy's argmax would loop over the tones in Python.
            weights = self._weights[:, owing].tocoo()
            loads = weights.data / np.maximum(self._budgets, 1e-200)[weights.row]
            order = np.lexsort((-loads, weights.col))
            tightest = order[np.diff(weights.col[order], prepend=-1) > 0]
            dues = unpaid[owing[weights.col[tightest]]] / weights.data[tightest]
            np.maximum.at(rises, weights.row[tightest], dues)
        return self._duals + rises
