"""Many solutions as arrays with a leading axis."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Complexes, Floats, Indices
from .budgets import BudgetTree
from .rates import InBits, InNats
from .solution import CapacityMethod, Certificate, Duals, Solution, is_optimal

_COLUMNS = ("status", "capacity", "method", "powers", "group_powers", "iterations", "solver")
_PRICES = ("total", "groups", "antennas", "nonnegativity", "users")
_PROOFS = ("upper_bound", "relative_gap", "max_violation")


@dataclass(frozen=True, slots=True, eq=False)
class BatchSolution:
    """The fields of `Solution`, each with a leading axis of problems.

    Precoders with fewer streams than the widest are padded with zero columns. `reason` is ""
    where a solution's is None. Index it, or loop over it, for each whole `Solution`, with its
    limits, objective and users.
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
    _solutions: tuple[Solution, ...] = field(default=(), repr=False)
    """Those that it was joined from, if it was."""
    solver: NDArray[np.str_] = field(default_factory=lambda: np.zeros(0, np.str_))

    nats = InNats[Floats]("capacity")
    bits = InBits[Floats]("capacity")
    standard_error_bits = InBits[Floats | None]("standard_error")

    def __len__(self) -> int:
        return len(self.capacity)

    def __iter__(self) -> Iterator[Solution]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> Solution:
        k = operator.index(index)
        if self._solutions:
            return self._solutions[k]

        def row(values: Floats | None) -> Floats | None:
            return None if values is None else values[k]

        duals, proof = self.duals, self.certificate
        precoder = None if self.precoder is None else self.precoder[k]
        if precoder is not None:
            precoder = precoder[..., precoder.any(axis=tuple(range(precoder.ndim - 1)))]
        return Solution(
            self.status.item(k),  # type: ignore[arg-type]
            self.capacity.item(k),
            self.method.item(k),  # type: ignore[arg-type]
            self.powers[k],
            self.group_powers[k],
            Duals(
                duals.total.item(k), duals.groups[k], row(duals.antennas), row(duals.nonnegativity)
            ),
            Certificate(
                proof.upper_bound.item(k), proof.relative_gap.item(k), proof.max_violation.item(k)
            ),
            precoder,
            None,
            self.iterations.item(k),
            self.reason.item(k) or None,  # type: ignore[arg-type]
            solver=self.solver.item(k),
        )


def from_nodes(
    tree: BudgetTree,
    summary: Floats,
    nodes: tuple[Floats, Floats],
    tolerance: float,
    method: CapacityMethod,
    solver: str,
    nonnegativity: Floats | None = None,
) -> BatchSolution:
    """As `solution.assemble`, with a leading axis of problems."""
    (capacity, gap, violation), (usage, duals) = summary.T.copy(), nodes
    count, first = len(capacity), tree.first_antenna
    relative_gap = np.divide(gap, capacity + gap, out=np.zeros(count), where=gap > 0)
    optimal = is_optimal(relative_gap, violation, tolerance)
    antenna_duals = duals[:, first:] if tree.has_antenna_budgets else None
    return BatchSolution(
        status=np.where(optimal, "optimal", "inaccurate"),
        capacity=capacity,
        method=np.full(count, method),
        powers=usage[:, first:],
        group_powers=usage[:, 1:first],
        duals=Duals(duals[:, 0], duals[:, 1:first], antenna_duals, nonnegativity),
        certificate=Certificate(capacity + gap, relative_gap, violation),
        iterations=np.zeros(count, np.int64),
        reason=np.where(optimal, "", "rounding"),
        solver=np.broadcast_to(solver, count),
    )


def stack(solutions: list[Solution]) -> BatchSolution:
    """Join solutions of one model and one size."""

    def column(name: str) -> Any:
        values = list(map(operator.attrgetter(name), solutions))
        return None if any(value is None for value in values) else np.array(values)

    def filled(name: str, default: object) -> Any:
        return np.array([operator.attrgetter(name)(each) or default for each in solutions])

    limits = tuple(map(np.array, zip(*(each.duals.limits for each in solutions), strict=True)))
    total, groups, antennas, idle, users = (column(f"duals.{name}") for name in _PRICES)
    bound, gap, excess = (column(f"certificate.{name}") for name in _PROOFS)
    scopes = filled("certificate.scope", "")
    is_simulated = any(each.standard_error is not None for each in solutions)
    return BatchSolution(
        **{name: column(name) for name in _COLUMNS},
        duals=Duals(total, groups, antennas, idle, limits, users),
        certificate=Certificate(bound, gap, excess, scopes if any(scopes) else None),
        precoder=_padded_precoders(solutions),
        standard_error=filled("standard_error", 0.0) if is_simulated else None,
        reason=filled("reason", ""),
        _solutions=tuple(solutions),
    )


def _padded_precoders(solutions: list[Solution]) -> Complexes | None:
    if all(solution.precoder is None for solution in solutions):
        return None
    precoders = [solution._allocation.beams for solution in solutions]
    streams = max(precoder.shape[-1] for precoder in precoders)
    padded = np.zeros((len(precoders), *precoders[0].shape[:-1], streams), np.complex128)
    for row, precoder in zip(padded, precoders, strict=True):
        row[..., : precoder.shape[-1]] = precoder
    return padded
