"""Water-filling of independent antennas under power limits, which may overlap.

Each antenna's own budget is only a cap on its response. The total, the groups and the limits have
duals, which the search in `prices` finds.
"""

from typing import Any

import numpy as np

from ...arrays import Floats
from ...budgets import BudgetTree
from ...kernels.budgets.pricing import FULL, sum_usage, violation
from ...kernels.budgets.waterfill import HIGHEST_FLOOR
from ...solution import TOLERANCE, LimitUse, Method, Reason, Solution, assemble
from ..dual.barrier_newton import ArrowMatrix, Point, minimise
from ..dual.responses.modes import price_level, respond
from ..dual.search import accuracy_for

# A floor of zero is taken as this share of the power over it.
_NEGLIGIBLE_FLOOR = 1e-9
# A constraint with this share unused, and a dual of under this share of the cost, is slack.
_UNUSED, _SLACK = 1e-4, 1e-7
_FEASIBLE = 1 + 1e-12


class OverlappingLimits:
    """Keeps the duals of its last water-filling, to start the next and to certify it."""

    def __init__(self, tree: BudgetTree, tolerance: float) -> None:
        from scipy import sparse  # noqa: PLC0415 - slow to import

        self._tree, self._accuracy = tree, accuracy_for(tolerance) / 10
        nodes = tree.needed_nodes()
        self._nodes, tx = nodes[nodes < tree.first_antenna], tree.parent.size
        groups = sparse.csr_array(
            (np.ones(tx), (tree.parent, np.arange(tx))), (tree.first_antenna, tx)
        )
        rows: list[Any] = [np.ones((1, tx))] * (0 in self._nodes)
        rows += [groups[self._nodes[self._nodes > 0]], *(limit.weights for limit in tree.limits)]
        self._weights: Any = sparse.vstack([sparse.csr_array(each) for each in rows], "csr")
        self._budgets = np.array(
            [*tree.budgets[self._nodes], *(k.budgets.item() for k in tree.limits)]
        )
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
        lowest = _NEGLIGIBLE_FLOOR * tree.max_power[free] / widths[free].sum()
        floors, widths = np.where(floors[free] > 0, floors[free], lowest), widths[free]
        start = self._duals[kept] * self._budgets[kept]
        costs, powers = self._search(weights, widths, floors, caps[free], start)
        self._duals[:] = 0.0
        self._duals[kept] = costs / self._budgets[kept]

        loads = weights @ powers
        if loads.max() > _FEASIBLE or costs @ abs(1 - loads) > 10 * self._accuracy * costs.sum():
            # At low SNR the powers hang on the last digits of the prices. Filling in proportion to
            # their cost meets the budgets exactly, and loses only in second order.
            on, spending = powers > 0, powers * (costs @ weights)
            on &= spending > 0
            floors = 1e-30 * powers[on] / spending[on]
            powers[on] = self._search(weights[:, on], spending[on], floors, caps[free][on], costs)[
                1
            ]
        caps[free] = powers / max(1.0, (weights @ powers).max())
        return caps

    def _search(
        self, weights: Any, widths: Floats, floors: Floats, caps: Floats, start: Floats
    ) -> tuple[Floats, Floats]:
        noise, columns = widths * floors, weights.T.tocsr()
        with np.errstate(over="ignore"):
            max_snr = caps / noise

        def evaluate(x: Floats, tau: float) -> Point[tuple[Floats, Floats]]:
            prices = columns @ x
            modes = respond(1 / (noise * prices), widths, max_snr, tau)
            powers = np.where(modes.snrs < max_snr, modes.spending / prices, caps)

            def hessian() -> ArrowMatrix:
                curved = weights.multiply(modes.by_gain / prices**2) @ columns
                return ArrowMatrix.dense(curved.toarray() * np.outer(x, x))

            cost, rate = float(x.sum()), float(modes.weighted_rates.sum())
            scale, gradient = (
                min(cost + modes.spending.sum(), cost + rate) / 2,
                x * (1 - weights @ powers),
            )
            scale = max(scale, _SLACK * rate)
            return Point(
                modes.values.sum() + cost,
                scale,
                gradient,
                hessian,
                (powers, modes.spending),
                cost + rate,
            )

        even = np.ones(weights.shape[0])
        cold = even * price_level(1 / (noise * (columns @ even)), widths, max_snr, even.size)
        warm = [(np.maximum(start, _SLACK * start.max()), True)] if start.any() else []
        for x, is_direct in (*warm, (cold, True), (cold, False)):
            found = minimise(evaluate, x, self._accuracy, is_direct=is_direct)
            self.iterations, self.stopped_by = self.iterations + found.iterations, found.stopped_by
            if found.stopped_by == "rounding":
                break
        point, (powers, spending) = found.point, found.point.state
        # What only smoothing keeps alive is further short of its price than its share of a budget.
        shares = powers * weights.max(axis=0).toarray().ravel()
        powers = np.where((shares * spending > found.tau) | (powers >= caps), powers, 0.0)
        is_slack = (point.gradient > _UNUSED * found.x) & (found.x < _SLACK * point.scale)
        return np.where(is_slack, 0.0, found.x), powers

    def certify(
        self,
        powers: Floats,
        marginals: Floats,
        capacity: float,
        method: Method,
        tolerance: float,
        *,
        is_logarithmic: bool = False,
    ) -> Solution:
        """As `certify_diagonal`. A marginal rate above its price is charged to the antenna's own
        budget if that is spent, and otherwise to the tightest that it lies under."""
        tree, duals = self._tree, self._duals.copy()
        caps = tree.budgets[tree.first_antenna :]
        is_capped = (powers >= FULL * caps) | (caps <= tree.max_power)
        unpaid = np.maximum(marginals - duals @ self._weights, 0.0)
        owing = np.flatnonzero((unpaid > 0) & ~is_capped)
        if owing.size:
            weights = self._weights[:, owing]
            loads = weights.multiply(1 / np.maximum(self._budgets, 1e-200)[:, None]).tocsc()
            tightest = loads.argmax(axis=0)
            rises = np.zeros(duals.size)
            np.maximum.at(rises, tightest, unpaid[owing] / weights[tightest, np.arange(owing.size)])
            duals += rises
        prices = duals @ self._weights
        own_duals = np.where(is_capped, np.maximum(marginals - prices, 0.0), 0.0)
        overcharge = prices + own_duals - marginals

        usage, used = tree.usage(powers), self._weights @ powers
        sum_usage(tree.parent, usage)
        losses = overcharge * powers
        if is_logarithmic:
            # The rate is known exactly, so the bound need not rest on its tangent.
            on = (losses > 0) & (marginals > 0)
            paid = marginals[on] + overcharge[on]
            moves = np.maximum(-overcharge[on] / paid / marginals[on], -powers[on])
            losses[on] = np.log1p(marginals[on] * moves) - paid * moves
        gap = duals @ (self._budgets - used) + losses.sum()
        gap += own_duals[own_duals > 0] @ (caps - powers)[own_duals > 0]
        node_duals = tree.usage(own_duals)
        node_duals[: tree.first_antenna] = 0.0
        node_duals[self._nodes] = duals[: self._nodes.size]
        first = self._nodes.size
        return assemble(
            tree,
            method=method,
            capacity=capacity,
            gap=max(float(gap), 0.0),
            violation=max(violation(usage, tree.budgets), violation(used, self._budgets)),
            tolerance=tolerance,
            usage=usage,
            duals=node_duals,
            nonnegativity=np.where(powers == 0, np.maximum(overcharge, 0.0), 0.0),
            iterations=self.iterations,
            stopped_by=self.stopped_by,
            limits=[
                LimitUse(name, used[k : k + 1], self._budgets[k : k + 1])
                for k, name in enumerate(tree.limit_names, first)
            ],
            limit_duals=list(duals[first:, None]),
        )


def solve_overlapping(gains: Floats, tree: BudgetTree, tolerance: float | None) -> Solution:
    """Maximise sum ln(1 + gains x powers)."""
    budgets = OverlappingLimits(tree, tolerance or TOLERANCE)
    with np.errstate(divide="ignore", over="ignore"):
        floors = 1 / gains
    powers = budgets.water_fill(floors, (floors < HIGHEST_FLOOR).astype(np.float64))
    capacity, marginals = float(np.log1p(gains * powers).sum()), gains / (1 + gains * powers)
    return budgets.certify(
        powers, marginals, capacity, "dual_newton", tolerance or TOLERANCE, is_logarithmic=True
    )
