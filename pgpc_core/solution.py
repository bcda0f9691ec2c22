"""What every solver returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .arrays import Complexes, Floats, Indices
from .budgets import BudgetTree
from .errors import InvalidProblemError
from .kernels.budgets.pricing import violation
from .linalg import powers_of
from .rates import NATS_PER_BIT, InBits, InNats
from .settings import FEASIBLE

Status = Literal["optimal", "inaccurate", "infeasible", "local_optimum"]
CapacityMethod = Literal[
    "closed_form", "quadrature", "dual_newton", "sample_average", "monte_carlo"
]
Reason = Literal["iteration_limit", "stalled", "rounding", "time_limit"]
Scope = Literal[
    "ergodic_rate",
    "symmetry",
    "deterministic_equivalent",
    "training_draws",
    "zero_forcing",
    "linear",
    "dirty_paper",
    "maximum_ratio",
]
Scalar = TypeVar("Scalar", float, Floats)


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
        return self if factor == 1 else self._plus(self, factor, 0.0)

    def _plus(self, other: "Duals[Scalar]", factor: float, other_factor: float) -> "Duals[Scalar]":
        def combined(first: Any, second: Any) -> Any:
            if isinstance(first, tuple):
                return tuple(map(combined, first, second))
            if first is None or second is None:
                return None
            return factor * first + other_factor * second if other_factor else factor * first

        return Duals(
            *(combined(getattr(self, name), getattr(other, name)) for name in self.__slots__)
        )


@dataclass(frozen=True, slots=True, eq=False)
class LimitUse:
    """Flat arrays, by subcarrier and then by direction, in linear power."""

    name: str | None
    used: Floats
    budget: Floats


@dataclass(frozen=True, slots=True)
class ObjectiveValue:
    """`bound` is what the duals prove that no allocation within the certificate's scope can
    better; infinite if none is feasible. `nats`, `bits` and `bound_bits` are None for least power,
    whose value is a power."""

    type: str
    value: float
    bound: float

    bits = InBits[float | None]("nats")
    bound_bits = InBits[float | None]("_bound_nats")

    @property
    def nats(self) -> float | None:
        return None if self.type == "least_power" else self.value

    @property
    def _bound_nats(self) -> float | None:
        return None if self.nats is None else self.bound


@dataclass(frozen=True, slots=True)
class UserResult:
    """Attributes:
    rate: In nats, with all interference. `nats` is the same, and `bits` is in bits.
    streams: Its columns of the precoder; None where those differ from subband to subband.
    sinr: Linear; for a user with one antenna on one subcarrier.
    """

    name: str | None
    rate: float
    power: float
    streams: tuple[int, ...] | None
    sinr: float | None = None

    nats = InNats[float]("rate")
    bits = InBits[float]("rate")


@dataclass(frozen=True, slots=True, eq=False)
class Certificate(Generic[Scalar]):
    """Proof of optimality, computed from the returned allocation and duals.

    Attributes:
        upper_bound: No feasible allocation within the `scope` has a higher rate, in nats;
            `upper_bound_bits` is in bits. With users it bounds the objective, so under least power
            it is no rate.
        relative_gap: (upper_bound - rate) / upper_bound.
        max_violation: The largest excess over a budget, as a share of it.
        scope: What the gap was proved for, where the capacity is simulated: the "ergodic_rate"
            itself; the same, by "symmetry"; its "deterministic_equivalent"; or its mean over the
            "training_draws". The upper bound is then the capacity plus that gap, and shares its
            standard error. With users, the class of precoders: "zero_forcing", "linear", or all
            of them, by the "dirty_paper" bound. For a `PathLoss`, its precoding.
            None if the proof needs no such qualification; ""
            in a batch.
    """

    upper_bound: Scalar
    relative_gap: Scalar
    max_violation: Scalar
    scope: Scope | NDArray[np.str_] | None = None

    @property
    def upper_bound_bits(self) -> Scalar:
        return self.upper_bound / NATS_PER_BIT


@dataclass(frozen=True, slots=True, eq=False)
class Solution:
    """An allocation with its capacity, duals and certificate.

    Attributes:
        status: "inaccurate" if the gap missed the tolerance; "infeasible" if a target is proved out
            of reach; "local_optimum" if the problem is not convex and the gap did not close. The
            allocation is within its budgets in every case.
        capacity: In nats per second per hertz. `nats` is the same, and `bits` is in bits.
        method: How the capacity was found.
        powers: Shape (tx,), linear; summed over subcarriers.
        group_powers: Shape (groups,).
        precoder: F with covariance F F^H, shape (tx, streams) or (subcarriers, tx, streams).
            None where the covariance is diag(powers) by the model's structure.
        standard_error: Of a simulated capacity, and None for an exact one.
        iterations: The solver's steps; 0 for a closed form.
        reason: Why the status is "inaccurate", and otherwise None. The solver met its
            "time_limit" or its "iteration_limit"; or it "stalled", finding no step that helps; or
            it converged, and "rounding" is all that is left of the gap.
        limits: What is used of each of `Budgets.limits`.
        objective: Present if one was given, or with users. The certificate's gap is then its own.
        users: For a `Downlink`.
        warnings: How near an infeasible target came, and which users cannot be served. The
            service's replies have more: see docs/python.md.
        solver: The search that found it, as named in docs/methods.md.
        schedule: Where users are chosen: for each subband, the user of each column of the
            precoder. Any further columns are zero there.
        subband_size: How many subcarriers share each of those choices.
        pilot_assignment: For a `PathLoss` with pilots, each user's.
    """

    status: Status
    capacity: float
    method: CapacityMethod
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
    solver: str | None = None
    schedule: tuple[tuple[int, ...], ...] | None = None
    subband_size: int | None = None
    pilot_assignment: tuple[int, ...] | None = None

    nats = InNats[float]("capacity")
    bits = InBits[float]("capacity")
    standard_error_bits = InBits[float | None]("standard_error")

    @property
    def covariance(self) -> Complexes:
        """The transmit covariance, shape (tx, tx) or (subcarriers, tx, tx); built on each use."""
        if self.precoder is None:
            return np.diag(self.powers.astype(np.complex128))
        return self.precoder @ self.precoder.conj().swapaxes(-1, -2)

    @property
    def user_powers(self) -> Floats:
        """What each antenna, or site, gives each user; shape (users, tx). Built on each use."""
        if not self.users:
            return self.powers[None]
        return self._allocation.user_powers(len(self.users))

    @property
    def _allocation(self) -> "Allocation":
        if self.schedule and self.subband_size and self.precoder is not None:
            width, count = (
                self.precoder.shape[-1],
                len(self.precoder) if self.precoder.ndim > 2 else 1,
            )
            owners = np.array(
                [[*row, *[-1] * (width - len(row))] for row in self.schedule], np.int64
            )
            return Allocation(
                self.powers, self.precoder, owners.repeat(self.subband_size, 0)[:count]
            )
        sizes = [len(user.streams or ()) for user in self.users]
        return Allocation(self.powers, self.precoder, np.arange(len(sizes)).repeat(sizes))


class Allocation(NamedTuple):
    powers: Floats
    precoder: Complexes | None = None
    """None where the antennas' signals are independent."""
    owners: Indices = np.zeros(0, np.int64)
    """With users, each column's, or -1 for none; shape (columns,) or (subcarriers, columns)."""

    @classmethod
    def of(cls, precoder: Complexes) -> "Allocation":
        """For a precoder of shape (subcarriers, tx, streams)."""
        parts = np.ascontiguousarray(precoder).view(np.float64)
        return cls(np.einsum("kis,kis->i", parts, parts), precoder)

    @property
    def beams(self) -> Complexes:
        """The precoder, spelt out if the signals are independent."""
        if self.precoder is None:
            return np.diag(np.sqrt(self.powers).astype(np.complex128))
        return self.precoder

    def user_powers(self, users: int) -> Floats:
        is_own = self.owners[..., None, :] == np.arange(users)[:, None]
        each = is_own @ powers_of(self.beams).mT
        return np.asarray(each.reshape(-1, *each.shape[-2:]).sum(axis=0), np.float64)


class Rating(NamedTuple):
    rate: float
    standard_error: float | None = None
    """None where the rate is exact."""
    users: tuple[UserResult, ...] = ()


def is_optimal(relative_gap: Scalar, excess: Scalar, tolerance: float) -> bool | NDArray[np.bool_]:
    """The one rule that decides a status."""
    return (relative_gap <= tolerance) & (excess <= FEASIBLE)


def scope_in_words(scope: object, *, has_sites: bool = False) -> str:
    """What to add to a claim about all allocations, so that it is no more than was proved."""
    if has_sites:
        return " with this precoding, these serving sites and these pilots"
    return {
        "zero_forcing": " under zero-forcing",
        "linear": " under linear precoding",
        "deterministic_equivalent": " for the deterministic equivalent",
        "training_draws": " on the training draws",
    }.get(str(scope), "")


def too_extreme() -> InvalidProblemError:
    return InvalidProblemError(
        ("channel",), "The SNR is too extreme to compute with. Check the units and the noise."
    )


def assemble(
    tree: BudgetTree,
    summary: tuple[float, float, float],
    nodes: tuple[Floats, Floats],
    tolerance: float,
    method: CapacityMethod = "dual_newton",
    *,
    nonnegativity: Floats | None = None,
    precoder: Complexes | None = None,
    iterations: int = 0,
) -> Solution:
    """From the capacity, duality gap and violation; and from the nodes' usage and duals."""
    (capacity, duality_gap, excess), (usage, duals), first = summary, nodes, tree.first_antenna
    duality_gap = max(duality_gap, 0.0)
    if not math.isfinite(capacity + duality_gap):
        raise too_extreme()
    relative_gap = duality_gap / (capacity + duality_gap) if duality_gap else 0.0
    optimal = is_optimal(relative_gap, excess, tolerance)
    antenna_duals = duals[first:] if tree.has_antenna_budgets else None
    return Solution(
        "optimal" if optimal else "inaccurate",
        capacity,
        method,
        usage[first:],
        usage[1:first],
        Duals(duals.item(0), duals[1:first], antenna_duals, nonnegativity),
        Certificate(capacity + duality_gap, relative_gap, excess),
        precoder,
        None,
        iterations,
        None if optimal else "rounding",
    )


def measure(tree: BudgetTree, allocation: Allocation) -> tuple[Floats, tuple[LimitUse, ...], float]:
    """What it uses of the nodes and the limits, and its largest excess as a share of a budget."""
    (powers, precoder, _), uses = allocation, []
    usage = tree.summed(powers)
    excess = violation(usage, tree.budgets)
    for name, limit in zip(tree.limit_names, tree.limits, strict=True):
        if precoder is None:
            used = limit.usage_of_powers(powers)
        else:
            used = limit.usage(precoder if precoder.ndim == 3 else precoder[None])
        scale = limit.budgets
        if not scale.all():
            # A null can be met only to rounding, which is judged beside the power that was sent.
            scale = np.where(scale > 0, scale, usage[0] * limit.diagonals().sum(axis=2).max() or 1)
        excess = max(excess, float(((used - limit.budgets) / scale).max()))
        uses.append(LimitUse(name, used.ravel(), limit.budgets.ravel()))
    return usage, tuple(uses), excess


def amend(result: object, **changes: object) -> None:
    """For a frozen result that nobody else holds yet. A copy costs a tenth of a small solve."""
    for name, value in changes.items():
        object.__setattr__(result, name, value)


def with_limits(solution: Solution, uses: Sequence[LimitUse], duals: Sequence[Floats]) -> Solution:
    priced = replace(solution.duals, limits=tuple(each.ravel() for each in duals))
    return replace(solution, limits=tuple(uses), duals=priced)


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
    objective: ObjectiveValue,
    tolerance: float,
    upper_bound: float | None = None,
) -> Solution:
    """The gap, and so the status, becomes that between the objective's value and its bound."""
    larger = max(objective.value, objective.bound)
    gap = abs(objective.bound - objective.value) / larger if 0 < larger < math.inf else 0.0
    status: Status = "local_optimum" if solution.status == "local_optimum" else "inaccurate"
    if is_optimal(gap, solution.certificate.max_violation, tolerance):
        status = "optimal"
    reason = solution.reason or "rounding" if status == "inaccurate" else None
    given = solution.certificate
    upper_bound = given.upper_bound if upper_bound is None else upper_bound
    proof = Certificate(upper_bound, gap, given.max_violation, given.scope)
    return replace(solution, status=status, reason=reason, certificate=proof, objective=objective)


def short_of_target(nearest: Solution, is_proved: bool, warning: str) -> Solution:
    """For least power, from the allocation that comes nearest."""
    return replace(
        nearest,
        status="infeasible" if is_proved else "inaccurate",
        reason=None if is_proved else nearest.reason or "stalled",
        objective=ObjectiveValue(
            "least_power", float(nearest.powers.sum()), math.inf if is_proved else 0.0
        ),
        warnings=(*nearest.warnings, warning),
    )


def with_efficiency(solution: Solution, efficiency: float) -> Solution:
    """Of a link whose every rate is this share of the ideal one."""
    proof, error = solution.certificate, solution.standard_error
    return replace(
        solution,
        capacity=efficiency * solution.capacity,
        standard_error=None if error is None else efficiency * error,
        duals=solution.duals._scaled(efficiency),
        certificate=replace(proof, upper_bound=efficiency * proof.upper_bound),
    )
