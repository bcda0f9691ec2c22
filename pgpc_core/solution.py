"""What every solver returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from .arrays import Complexes, Floats
from .budgets import BudgetTree
from .errors import InvalidProblemError
from .objectives import Objective

Status = Literal["optimal", "inaccurate", "infeasible", "local_optimum"]
Method = Literal["closed_form", "quadrature", "dual_newton", "sample_average", "monte_carlo"]
Reason = Literal["iteration_limit", "stalled", "rounding"]
Scope = Literal[
    "ergodic_rate",
    "symmetry",
    "deterministic_equivalent",
    "training_draws",
    "zero_forcing",
    "linear",
    "dirty_paper",
]
Scalar = TypeVar("Scalar", float, Floats)

# The default largest gap of an optimal solution, for every solver but `lbfgs`.
TOLERANCE = 1e-9
# Rounding in a sum of powers; anything larger is an error.
FEASIBLE = 1e-12


@dataclass(frozen=True, slots=True, eq=False)
class Duals(Generic[Scalar]):
    """The gain in capacity, in nats, for one more linear unit of each budget.

    Attributes:
        total: The total budget's dual; zero where there is no such budget.
        groups: Shape (groups,).
        antennas: Shape (tx,), or None without antenna budgets.
        nonnegativity: Shape (tx,): how far an idle antenna's marginal rate falls short of its
            price. None where the optimum is not diagonal.
        limits: For each limit, a flat array by subcarrier and then by direction.
        users: Shape (users,): the weights on their rates that prove a zero-forcing bound; or the
            uplink powers that prove a linear one.
        uplink_covariance: Shape (rx, rx) or (subcarriers, rx, rx): proves a dirty-paper bound.
    """

    total: Scalar
    groups: Floats
    antennas: Floats | None
    nonnegativity: Floats | None
    limits: tuple[Floats, ...] = ()
    users: Floats | None = None
    uplink_covariance: Complexes | None = None

    def _by_node(self, tree: BudgetTree) -> Floats:
        nodes = tree.usage(0.0 if self.antennas is None else self.antennas)
        nodes[0], nodes[1 : tree.first_antenna] = self.total, self.groups
        return nodes

    def _scaled(self, factor: float) -> "Duals[Scalar]":
        if factor == 1:
            return self
        values = (getattr(self, each.name) for each in fields(self))
        return Duals(*(_scaled(value, factor) for value in values))


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, tuple):
        return tuple(factor * each for each in value)
    return None if value is None else factor * value


@dataclass(frozen=True, slots=True, eq=False)
class LimitUse:
    """Flat arrays, by subcarrier and then by direction, in linear power."""

    name: str | None
    used: Floats
    budget: Floats


@dataclass(frozen=True, slots=True)
class ObjectiveValue:
    """`bound` is what the duals prove that no allocation can better; infinite if none is
    feasible."""

    type: str
    value: float
    bound: float


@dataclass(frozen=True, slots=True)
class UserResult:
    """Attributes:
    rate: In nats, with all interference.
    streams: Its columns of the precoder, the same on every subcarrier.
    sinr: Linear; for a user with one antenna on one subcarrier.
    """

    name: str | None
    rate: float
    power: float
    streams: tuple[int, ...]
    sinr: float | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Certificate(Generic[Scalar]):
    """Proof of optimality, computed from the returned allocation and duals.

    Attributes:
        upper_bound: No feasible allocation has a higher rate, in nats.
        relative_gap: (upper_bound - rate) / upper_bound.
        max_violation: The largest excess over a budget, as a share of it.
        scope: What the gap was proved for, where the capacity is simulated: the "ergodic_rate"
            itself; the same, by "symmetry"; its "deterministic_equivalent"; or its mean over the
            "training_draws". The upper bound is then the capacity plus that gap, and shares its
            standard error. With users, the class of precoders: "zero_forcing", "linear", or all
            of them, by the "dirty_paper" bound. None if the proof needs no such qualification; ""
            in a batch.
    """

    upper_bound: Scalar
    relative_gap: Scalar
    max_violation: Scalar
    scope: Scope | NDArray[np.str_] | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Solution:
    """An allocation with its capacity, duals and certificate.

    Attributes:
        status: "inaccurate" if the gap missed the tolerance; "infeasible" if a target is proved out
            of reach; "local_optimum" if the problem is not convex and the gap did not close. The
            allocation is within its budgets in every case.
        capacity: In nats per second per hertz.
        method: How the capacity was found.
        powers: Shape (tx,), linear; summed over subcarriers.
        group_powers: Shape (groups,).
        precoder: F with covariance F F^H, shape (tx, streams) or (subcarriers, tx, streams).
            None where the covariance is diag(powers) by the model's structure.
        standard_error: Of a simulated capacity, and None for an exact one.
        iterations: The solver's steps; 0 for a closed form.
        reason: Why the status is "inaccurate", and otherwise None. The solver met its
            "iteration_limit"; or it "stalled", finding no step that helps; or it converged, and
            "rounding" is all that is left of the gap.
        limits: What is used of each of `Budgets.limits`.
        objective: Present if one was given, or with users. The certificate's gap is then its own.
        users: For a `Downlink`.
        warnings: How near an infeasible target came, and which users cannot be served.
    """

    status: Status
    capacity: float
    method: Method
    powers: Floats
    group_powers: Floats
    duals: Duals[float]
    certificate: Certificate[float]
    precoder: Complexes | None = None
    standard_error: float | None = None
    iterations: int = 0
    reason: Reason | None = None
    limits: tuple[LimitUse, ...] = ()
    objective: ObjectiveValue | None = None
    users: tuple[UserResult, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def bits(self) -> float:
        """The capacity, in bits per second per hertz."""
        return self.capacity / math.log(2)

    @property
    def covariance(self) -> Complexes:
        """The transmit covariance, shape (tx, tx) or (subcarriers, tx, tx); built on each use."""
        if self.precoder is None:
            return np.diag(self.powers.astype(np.complex128))
        return self.precoder @ self.precoder.conj().swapaxes(-1, -2)


def is_optimal(
    relative_gap: Scalar, violation: Scalar, tolerance: float
) -> bool | NDArray[np.bool_]:
    """The one rule that decides a status."""
    return (relative_gap <= tolerance) & (violation <= FEASIBLE)


def too_extreme() -> InvalidProblemError:
    return InvalidProblemError(
        ("channel",), "The SNR is too extreme to compute with. Check the units and the noise."
    )


def assemble(
    tree: BudgetTree,
    *,
    method: Method,
    capacity: float,
    gap: float,
    violation: float,
    tolerance: float,
    usage: Floats,
    duals: Floats,
    nonnegativity: Floats | None = None,
    precoder: Complexes | None = None,
    iterations: int = 0,
    stopped_by: Reason = "rounding",
    limits: Sequence[LimitUse] = (),
    limit_duals: Sequence[Floats] = (),
) -> Solution:
    """Make a solution from a solver's node-by-node arrays and its duality gap in nats.

    `stopped_by` becomes the reason, should the gap miss the tolerance.
    """
    if not math.isfinite(capacity + gap):
        raise too_extreme()
    first = tree.first_antenna
    relative_gap = gap / (capacity + gap) if gap else 0.0
    optimal = is_optimal(relative_gap, violation, tolerance)
    return Solution(
        "optimal" if optimal else "inaccurate",
        capacity,
        method,
        usage[first:],
        usage[1:first],
        Duals(
            duals.item(0),
            duals[1:first],
            duals[first:] if tree.has_antenna_budgets else None,
            nonnegativity,
            tuple(limit_duals),
        ),
        Certificate(capacity + gap, relative_gap, violation),
        precoder,
        None,
        iterations,
        None if optimal else stopped_by,
        tuple(limits),
    )


def with_progress(solution: Solution, iterations: int, stopped_by: Reason) -> Solution:
    """For a solver that returns the best of its iterates: say how the whole search went."""
    reason = None if solution.status == "optimal" else stopped_by
    return replace(solution, iterations=iterations, reason=reason)


def as_local_optimum(solution: Solution) -> Solution:
    """For a stationary point of a problem that is not convex, unless its gap closed all the
    same."""
    if solution.status == "optimal" or solution.certificate.max_violation > FEASIBLE:
        return solution
    return replace(solution, status="local_optimum", reason=None)


def with_objective(
    solution: Solution,
    objective: Objective,
    value: float,
    bound: float,
    tolerance: float,
    upper_bound: float | None = None,
) -> Solution:
    """The gap, and so the status, becomes that between this value and its bound."""
    larger, proof = max(value, bound), solution.certificate
    gap = abs(bound - value) / larger if 0 < larger < math.inf else 0.0
    status: Status = "local_optimum" if solution.status == "local_optimum" else "inaccurate"
    if is_optimal(gap, solution.certificate.max_violation, tolerance):
        status = "optimal"
    return replace(
        solution,
        status=status,
        reason=solution.reason or "rounding" if status == "inaccurate" else None,
        certificate=Certificate(
            proof.upper_bound if upper_bound is None else upper_bound,
            gap,
            proof.max_violation,
            proof.scope,
        ),
        objective=ObjectiveValue(objective.type, value, bound),
    )


def with_efficiency(solution: Solution, efficiency: float) -> Solution:
    """Of a link whose every rate is this share of the ideal one."""
    if efficiency == 1:
        return solution
    proof, error = solution.certificate, solution.standard_error
    return replace(
        solution,
        capacity=efficiency * solution.capacity,
        standard_error=None if error is None else efficiency * error,
        duals=solution.duals._scaled(efficiency),
        certificate=replace(proof, upper_bound=efficiency * proof.upper_bound),
    )
