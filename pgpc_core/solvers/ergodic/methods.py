"""Which method serves a fading channel."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...arrays import Floats
from ...problem import Problem
from ...solution import CapacityMethod, Solution
from ..dual.cost import search_cost
from ..table import Cost, Method, Table
from ..tones import overlapping_limits
from . import lbfgs, simulated
from .concave_rates import Rate
from .iterative_waterfilling import ErgodicRate, IterativeWaterFilling
from .kronecker import KroneckerModel
from .level_bisection import tabulated_optimum

_TYPICAL_STEPS, _TYPICAL_FILLINGS, _TYPICAL_PROJECTIONS = 60, 20, 12


@dataclass(slots=True)
class ExactModel:
    """A rate that needs no draws, over the noise. It has one of two forms."""

    evaluation_cost: Callable[[Problem], Cost]
    of_powers: ErgodicRate | None = None
    """Where independent signals are best. It takes `gains` times the powers."""
    gains: Floats = field(default_factory=lambda: np.zeros(0))
    is_heavy_tailed: Callable[[], bool] = bool
    of_covariance: Callable[[float], Rate] | None = None
    """For the channel scaled by an amplitude. Its optimum has at most `streams`."""
    streams: int = 0
    method: CapacityMethod = "quadrature"


def _has_rate_of_powers(model: ExactModel | KroneckerModel, problem: Problem) -> bool:
    """The rate is exact, and independent signals are best."""
    return isinstance(model, ExactModel) and model.of_powers is not None


def _filling_cost(model: ExactModel, problem: Problem) -> Cost:
    cost = model.evaluation_cost(problem)
    if problem.budgets.limits:
        # Zero budgets may leave no rate to evaluate.
        rating = cost.plus(cost, _TYPICAL_FILLINGS)._replace(least_seconds=0)
        return rating.plus(overlapping_limits.cost(model.gains, problem), 10)
    # With equal gains, Algorithm 1 is the answer.
    steps = _TYPICAL_FILLINGS if np.ptp(model.gains) else 1
    return Cost.of_steps(steps, 1e-4 + cost.seconds, cost.working_bytes)


def _fill(model: ExactModel, problem: Problem) -> Solution:
    rate, gains, tree = model.of_powers, model.gains, problem.tree
    assert rate
    needs_table = not tree.limits and model.is_heavy_tailed() and np.ptp(gains) > 0
    search = IterativeWaterFilling(rate, gains, tree, problem.tolerance)
    start = tabulated_optimum(rate, gains, tree) if needs_table else search.equal_powers()
    return search.run(start)


def _has_rate_of_covariance(model: ExactModel | KroneckerModel, problem: Problem) -> bool:
    """The rate is exact and needs a precoder: samples, transmit correlation, or beam limits."""
    return isinstance(model, ExactModel) and model.of_covariance is not None


def _lbfgs_cost(model: ExactModel, problem: Problem) -> Cost:
    tx, (seconds, _, working_bytes, _) = problem.tx_antennas, model.evaluation_cost(problem)
    step = 3e-4 + seconds + 1e-9 * tx * model.streams**2
    cost = Cost.of_steps(_TYPICAL_STEPS, step, working_bytes + 16 * 40 * tx * model.streams)
    return _with_projections(cost, problem)


def _ascend(model: ExactModel, problem: Problem) -> Solution:
    assert model.of_covariance
    return lbfgs.maximise(model.of_covariance, problem.tree, problem.tolerance, model.method)


def _simulated_cost(model: KroneckerModel, problem: Problem) -> Cost:
    return _with_projections(simulated.cost(model, problem, _TYPICAL_STEPS), problem)


def _with_projections(cost: Cost, problem: Problem) -> Cost:
    """Under limits, each step of L-BFGS searches over prices for a precoder with every stream."""
    if not problem.budgets.limits:
        return cost
    tx = problem.tx_antennas
    cost = cost.plus(Cost.of_steps(_TYPICAL_STEPS, 6e-9 * tx**3, 16 * 60 * tx**2)).if_lucky()
    return cost.plus(search_cost(problem, height=tx), _TYPICAL_PROJECTIONS)


METHODS: Table[[Any, Problem], Solution] = Table(
    Method("iterative_waterfilling", _has_rate_of_powers, _filling_cost, _fill),
    Method("lbfgs", _has_rate_of_covariance, _lbfgs_cost, _ascend),
    Method(
        "laplace_quadrature", simulated.has_one_receiver, _simulated_cost, simulated.by_quadrature
    ),
    Method("symmetry", simulated.is_symmetric, _simulated_cost, simulated.by_symmetry),
    Method(
        "deterministic_equivalent", simulated.is_general, _simulated_cost, simulated.by_equivalent
    ),
)
