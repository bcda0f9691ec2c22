"""What every solver returns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Generic, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from .arrays import Complexes, Floats, Indices
from .budgets import BudgetTree
from .errors import InvalidProblemError
from .linalg import precoder_for

Status = Literal["optimal", "inaccurate"]
Method = Literal["closed_form", "quadrature", "dual_newton", "sample_average", "monte_carlo"]
Reason = Literal["iteration_limit", "stalled", "rounding"]
Scope = Literal["ergodic_rate", "symmetry", "deterministic_equivalent", "training_draws"]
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
    """

    total: Scalar
    groups: Floats
    antennas: Floats | None
    nonnegativity: Floats | None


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
            standard error. None if the proof needs no such qualification; "" in a batch.
    """

    upper_bound: Scalar
    relative_gap: Scalar
    max_violation: Scalar
    scope: Scope | NDArray[np.str_] | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Solution:
    """An allocation with its capacity, duals and certificate.

    Attributes:
        status: "inaccurate" if the gap missed the tolerance; the allocation is still feasible.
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

    @property
    def covariance(self) -> Complexes:
        """The transmit covariance, shape (tx, tx) or (subcarriers, tx, tx); built on each use."""
        if self.precoder is None:
            return np.diag(self.powers.astype(np.complex128))
        return self.precoder @ self.precoder.conj().swapaxes(-1, -2)


@dataclass(frozen=True, slots=True, eq=False)
class BatchSolution:
    """The fields of `Solution`, each with a leading axis of problems.

    Precoders with fewer streams than the widest are padded with zero columns. `reason` is ""
    where a solution's is None.
    """

    status: NDArray[np.str_]
    capacity: Floats
    method: NDArray[np.str_]
    powers: Floats
    group_powers: Floats
    duals: Duals[Floats]
    certificate: Certificate[Floats]
    precoder: Complexes | None = None
    standard_error: Floats | None = None
    iterations: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    reason: NDArray[np.str_] = field(default_factory=lambda: np.zeros(0, np.str_))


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
        ),
        Certificate(capacity + gap, relative_gap, violation),
        precoder,
        None,
        iterations,
        None if optimal else stopped_by,
    )


def with_progress(solution: Solution, iterations: int, stopped_by: Reason) -> Solution:
    """For a solver that returns the best of its iterates: say how the whole search went."""
    reason = None if solution.status == "optimal" else stopped_by
    return replace(solution, iterations=iterations, reason=reason)


def stack(solutions: list[Solution]) -> BatchSolution:
    """Join solutions of one model and one size."""

    def column(values: list[Floats | None] | list[float | None]) -> Floats | None:
        return None if any(value is None for value in values) else np.array(values)

    errors = [solution.standard_error for solution in solutions]
    scopes = [solution.certificate.scope for solution in solutions]
    simulated = any(error is not None for error in errors)
    return BatchSolution(
        status=np.array([solution.status for solution in solutions]),
        capacity=np.array([solution.capacity for solution in solutions]),
        method=np.array([solution.method for solution in solutions]),
        powers=np.array([solution.powers for solution in solutions]),
        group_powers=np.array([solution.group_powers for solution in solutions]),
        duals=Duals(
            np.array([solution.duals.total for solution in solutions]),
            np.array([solution.duals.groups for solution in solutions]),
            column([solution.duals.antennas for solution in solutions]),
            column([solution.duals.nonnegativity for solution in solutions]),
        ),
        certificate=Certificate(
            np.array([solution.certificate.upper_bound for solution in solutions]),
            np.array([solution.certificate.relative_gap for solution in solutions]),
            np.array([solution.certificate.max_violation for solution in solutions]),
            np.array([scope or "" for scope in scopes]) if any(scopes) else None,
        ),
        precoder=_padded_precoders(solutions),
        standard_error=np.array([error or 0.0 for error in errors]) if simulated else None,
        iterations=np.array([solution.iterations for solution in solutions]),
        reason=np.array([solution.reason or "" for solution in solutions]),
    )


def unstack(batch: BatchSolution) -> Iterator[Solution]:
    """The solutions of a batch one by one, without the padding of their precoders."""

    def row(values: Floats | None, k: int) -> Floats | None:
        return None if values is None else values[k]

    duals, proof = batch.duals, batch.certificate
    for k in range(len(batch.capacity)):
        precoder = None if batch.precoder is None else batch.precoder[k]
        if precoder is not None:
            precoder = precoder[..., precoder.any(axis=tuple(range(precoder.ndim - 1)))]
        yield Solution(
            batch.status.item(k),  # type: ignore[arg-type]
            batch.capacity.item(k),
            batch.method.item(k),  # type: ignore[arg-type]
            batch.powers[k],
            batch.group_powers[k],
            Duals(
                duals.total.item(k),
                duals.groups[k],
                row(duals.antennas, k),
                row(duals.nonnegativity, k),
            ),
            Certificate(
                proof.upper_bound.item(k),
                proof.relative_gap.item(k),
                proof.max_violation.item(k),
                proof.scope[k].item() or None if isinstance(proof.scope, np.ndarray) else None,
            ),
            precoder,
            None if batch.standard_error is None else batch.standard_error.item(k),
            batch.iterations.item(k),
            batch.reason.item(k) or None,  # type: ignore[arg-type]
        )


def _padded_precoders(solutions: list[Solution]) -> Complexes | None:
    if all(solution.precoder is None for solution in solutions):
        return None
    precoders = [precoder_for(solution.powers, solution.precoder) for solution in solutions]
    streams = max(precoder.shape[-1] for precoder in precoders)
    padded = np.zeros((len(precoders), *precoders[0].shape[:-1], streams), np.complex128)
    for row, precoder in zip(padded, precoders, strict=True):
        row[..., : precoder.shape[-1]] = precoder
    return padded
