"""A precoder and the duals that bound it, as a Solution."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Complexes, Floats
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
from .feasible_set import FeasibleSet


@dataclass(frozen=True, slots=True)
class Outcome:
    precoder: Complexes
    """Feasible, of shape (subcarriers, tx, streams)."""
    value: float
    bound: float
    costs: list[Floats]
    """Each dual times its budget, by family."""
    user_duals: Floats = field(default_factory=lambda: np.zeros(0))
    """The weights on the users' rates, or their uplink powers, where those were sought too."""
    iterations: int = 0
    stopped_by: Reason = "rounding"
    is_local: bool = False
    """Whether it is a stationary point of a problem that is not convex."""

    @property
    def relative_gap(self) -> float:
        larger = max(self.value, self.bound)
        return abs(self.bound - self.value) / larger if larger > 0 else 0.0

    def with_precoder(self, precoder: Complexes, value: float, is_power: bool) -> "Outcome":
        """A power under its bound has used the tolerance on the targets, and leaves no gap."""
        bound = min(self.bound, value) if is_power else self.bound
        return replace(self, precoder=precoder, value=value, bound=bound)


def silence(feasible: FeasibleSet, streams: int = 0) -> Outcome:
    precoder = np.zeros((feasible.subcarriers, feasible.amplitudes.size, streams), np.complex128)
    return Outcome(precoder, 0.0, 0.0, [np.zeros(each.budgets.shape) for each in feasible.families])


def fitted(feasible: FeasibleSet, precoder: Complexes, max_growth: float = math.inf) -> Complexes:
    """Scaled to meet the tightest budget, unless the power would grow by more than this factor."""
    load = feasible.load(precoder)
    return precoder / math.sqrt(load) if load > 1 / max_growth else precoder


def solution_of(
    feasible: FeasibleSet,
    outcome: Outcome,
    duals: list[Floats],
    tolerance: float,
    method: CapacityMethod = "dual_newton",
) -> Solution:
    """Its capacity is the outcome's value."""
    tree, precoder = feasible.tree, outcome.precoder
    usage, uses, excess = measure(tree, Allocation.of(precoder))
    node_duals = np.zeros(tree.budgets.size)
    node_duals[feasible.nodes] = duals[0][0]
    summary = outcome.value, outcome.bound - outcome.value, excess
    solution = assemble(tree, summary, (usage, node_duals), tolerance, method, precoder=precoder)
    solution = with_limits(solution, uses, duals[1:]) if uses else solution
    return with_progress(solution, outcome.iterations, outcome.stopped_by)
