"""What L-BFGS must know of the budgets: how to price a gradient, and how to bring a step back.

Precoders here are in the root of `unit`, the most that any antenna may have. Prices minimise
tr(X^H D^-1 X) + cost for X = G F, which makes G F - D F vanish at the optimum.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...kernels.budgets.pricing import budget_cost, price, violation
from ...linalg import row_powers
from ...link import UNLIMITED
from ...settings import Lbfgs, ZeroBudgets
from ...solution import Allocation, CapacityMethod, Solution, assemble
from ..dual.feasible_set import FeasibleSet, Links, without
from ..dual.outcome import Outcome, fitted, solution_of
from ..dual.price_space import PricedLinks
from ..dual.responses.goals import WeightedSum
from ..dual.responses.linear import LinearResponse
from ..dual.responses.links import LinkResponse
from ..dual.search import Found, PriceSearch, Start
from ..dual.zero_budgets import price_zero_budgets
from ..dual.zero_limits import duals_of
from .concave_rates import Tangent


@dataclass(frozen=True, slots=True)
class Prices:
    """The price matrix D, through its root. For nested budgets both are diagonals."""

    root: Floats | Complexes
    inverse_root: Floats | Complexes
    cost: float
    source: Floats | Start
    """The powers to which they are complementary; or under limits, each constraint's cost."""

    def root_times(self, precoder: Complexes) -> Complexes:
        return _times(self.root, precoder)

    def times(self, precoder: Complexes) -> Complexes:
        return _times(self.root.conj().T, _times(self.root, precoder))

    def divide(self, gradient: Complexes) -> Complexes:
        return _times(self.inverse_root.conj().T, _times(self.inverse_root, gradient))

    def top_eigenvalue(self, root: Complexes) -> float:
        """Of D^-1 G for G = root^H root, through the smaller of two Gram matrices."""
        wide = _times(self.inverse_root, root.conj().T)
        wide = wide if len(wide) <= wide.shape[1] else wide.T
        return float(np.linalg.eigvalsh(wide @ wide.conj().T).max(initial=0))


def _times(factor: Floats | Complexes, matrix: Complexes) -> Complexes:
    return np.asarray(
        factor[:, None] * matrix if factor.ndim == 1 else factor @ matrix, np.complex128
    )


@dataclass
class Projection(ABC):
    tree: BudgetTree
    unit: float
    root_at_zero: Complexes
    tolerance: float
    method: CapacityMethod

    @abstractmethod
    def initial_precoder(self, powers: Floats | None) -> Complexes:
        """Feasible, and with as many streams as the optimum can have: none is ever added."""

    @abstractmethod
    def prices(self, gradient: Complexes, last: Prices | None) -> Prices: ...

    @abstractmethod
    def project(self, precoder: Complexes, prices: Prices, share: float) -> Complexes:
        """After this share of a whole step; or after none, with only streams dropped."""

    @abstractmethod
    def certify(
        self, precoder: Complexes, tangent: Tangent, prices: Prices, is_final: bool
    ) -> Solution:
        """Prices D >= G prove that no feasible rate exceeds f - tr(G R) + cost.

        The duals of budgets of zero add nothing to the gap, so they wait until it `is_final`.
        """


@dataclass
class NestedProjection(Projection):
    """Water-filling does both jobs in closed form."""

    def __post_init__(self) -> None:
        self._on = 1.0 * self.root_at_zero.any(axis=0) * (self.tree.max_power > 0)

    def initial_precoder(self, powers: Floats | None) -> Complexes:
        on = self._on
        if powers is not None:
            streams = Allocation(powers / self.unit).beams[:, on > 0]
        elif len(self.root_at_zero) < on.sum():
            streams = np.linalg.qr(self.root_at_zero.conj().T * on[:, None])[0]
        else:
            streams = np.eye(on.size, dtype=np.complex128)[:, on > 0]
        return self._scaled_rows(streams * on[:, None], 1.0)

    def _share_budgets(self, widths: Floats) -> Floats:
        return self.tree.water_fill(np.zeros(widths.size), widths * self._on) / self.unit

    def _scaled_rows(self, precoder: Complexes, bias: Floats | float) -> Complexes:
        powers = row_powers(precoder)
        return precoder * np.sqrt(_ratio(self._share_budgets(powers * bias), powers))[:, None]

    def prices(self, gradient: Complexes, last: Prices | None) -> Prices:
        demand = row_powers(gradient)
        if last is not None:
            demand += Lbfgs.MIN_DEMAND * self.tree.max_power / self.unit * last.root.real**4
        powers = self._share_budgets(demand)
        prices = np.sqrt(_ratio(demand, powers))
        if prices.any():
            prices[(self._on > 0) & (prices == 0)] = prices[prices > 0].min()
        root = np.sqrt(prices)
        return Prices(root, _ratio(np.ones(root.size), root), float(prices @ powers), powers)

    def project(self, precoder: Complexes, prices: Prices, share: float) -> Complexes:
        """A bias of price^2 keeps binding budgets full. It fades with the step, so that a short
        enough step stays near the iterate."""
        relative = prices.root.real / prices.root.real.max()
        return self._scaled_rows(precoder, relative ** min(4.0, 8 * share))

    def certify(
        self, precoder: Complexes, tangent: Tangent, prices: Prices, is_final: bool
    ) -> Solution:
        tree, root = self.tree, tangent.root()
        assert isinstance(prices.source, np.ndarray)
        marginals = prices.root.real**2 * prices.top_eigenvalue(root)
        priced, duals = tree.summed(self.unit * prices.source), np.empty(tree.budgets.size)
        price(marginals / self.unit, priced, tree.parent, tree.budgets, duals)
        if is_final:
            price_zero_budgets(duals, root[None] / self.unit**0.5, tree, is_gradient_root=True)
        usage, scaled = tree.summed(self.unit * row_powers(precoder)), self.unit**0.5 * precoder
        linear_term = float(np.vdot(precoder, tangent.factor_gradient).real)
        duality_gap = budget_cost(duals, tree.budgets) - linear_term
        summary = tangent.rate, duality_gap, violation(usage, tree.budgets)
        return assemble(tree, summary, (usage, duals), self.tolerance, self.method, precoder=scaled)


@dataclass
class LimitedProjection(Projection):
    """Each job is a search over prices, with a linear response."""

    def __post_init__(self) -> None:
        self._feasible = feasible = FeasibleSet(self.tree, 1)
        self._search = PriceSearch(feasible, Lbfgs.PROJECTION_ACCURACY)
        self._nulls = feasible.nulls()
        self._scale = feasible.amplitudes / math.sqrt(self.unit)
        allowed = without(self._nulls[0, 0], np.diag(feasible.enabled[0] + 0j))
        values, vectors = np.linalg.eigh(allowed)
        self._is_tight = [
            family.budgets < Lbfgs.TIGHT_BUDGET * family.diagonals() @ feasible.amplitudes**2
            for family in feasible.families
        ]
        self._allowed = vectors[:, values > 0.5]

    def initial_precoder(self, powers: Floats | None) -> Complexes:
        heard = self._feasible.links(self.root_at_zero[None, None]).channel[0, 0]
        norms = np.linalg.norm(heard, axis=1)
        streams = (heard[norms > 0] / norms[norms > 0, None]).conj().T
        return self._fitted(self._scale[:, None] * streams)

    def _fitted(self, precoder: Complexes) -> Complexes:
        """Rounding leaks into the nulls, where the rate may gain by it, so it must not build up."""
        root, scale = math.sqrt(self.unit), self._scale[:, None]
        allowed = without(self._nulls[0, 0].conj(), (precoder / scale).T).T
        precoder = allowed * scale * self._feasible.enabled.T
        return np.asarray(fitted(self._feasible, root * precoder[None])[0] / root, np.complex128)

    def _response(self, reward: Complexes) -> LinearResponse:
        rows = without(
            self._nulls, reward.conj().T[None, None] * self._scale * self._feasible.enabled
        )
        return LinearResponse(Links(rows, self._nulls))

    def _run(self, response: LinearResponse, last: Prices | None) -> Found[PricedLinks]:
        start = last.source if last and isinstance(last.source, Start) else None
        return self._search.run(response, start)

    def prices(self, gradient: Complexes, last: Prices | None) -> Prices:
        if not gradient.size:
            nothing = np.zeros(self._scale.size)
            costs = [np.zeros(family.budgets.shape) for family in self._feasible.families]
            return Prices(nothing, nothing, 0.0, Start(costs))
        response, allowed = self._response(gradient), self._allowed
        found = self._run(response, last)
        duals = found.pruned(response)[0]
        if any(tight.any() for tight in self._is_tight):
            extra = Lbfgs.TIGHT_BUDGET_COST * self.tolerance * duals.sum() / duals.size
            duals = duals + found.space.vector([extra * tight for tight in self._is_tight])
        lower = np.linalg.cholesky(allowed.conj().T @ found.space.matrix(duals) @ allowed)
        return Prices(
            (allowed @ lower).conj().T / self._scale,
            np.linalg.solve(lower, allowed.conj().T) * self._scale,
            float(duals.sum()),
            Start(found.space.costs(duals)),
        )

    def project(self, precoder: Complexes, prices: Prices, share: float) -> Complexes:
        if share >= Lbfgs.MIN_SHARE_TO_PROJECT:
            precoder = self._run(self._response(prices.times(precoder)), prices).precoder[0]
        return self._fitted(precoder)

    def certify(
        self, precoder: Complexes, tangent: Tangent, prices: Prices, is_final: bool
    ) -> Solution:
        root = tangent.root()
        assert isinstance(prices.source, Start)
        factor = prices.top_eigenvalue(root)
        costs = [factor * each for each in prices.source.costs]
        duality_gap = factor * prices.cost - float(np.vdot(precoder, tangent.factor_gradient).real)
        scaled, channel = self.unit**0.5 * precoder[None], root[None, None] / self.unit**0.5
        outcome = Outcome(scaled, tangent.rate, tangent.rate + duality_gap, costs)

        def response_for(feasible: FeasibleSet) -> LinkResponse:
            """As a fixed channel, the root earns nothing exactly where D >= G."""
            return LinkResponse(feasible.links(channel), WeightedSum(np.ones(1)), UNLIMITED)

        gain, sought = float(np.vdot(channel, channel).real), response_for if is_final else None
        duals = duals_of(self._feasible, costs, gain, sought, ZeroBudgets.GRADIENT_SLACK)
        solution = solution_of(self._feasible, outcome, duals, self.tolerance, self.method)
        return replace(solution, precoder=outcome.precoder[0])


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero where `bottom` is."""
    ratio: Floats = np.divide(top, bottom, out=np.zeros(bottom.size), where=bottom > 0)
    return ratio
