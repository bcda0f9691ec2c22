"""Many solutions as arrays with a leading axis."""

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .arrays import Complexes, Floats, Indices
from .budgets import BudgetTree
from .linalg import precoder_for
from .solution import Certificate, Duals, Method, Solution, is_optimal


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

    @property
    def bits(self) -> Floats:
        """The capacities, in bits per second per hertz."""
        return self.capacity / math.log(2)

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
        )


def from_nodes(
    tree: BudgetTree,
    method: Method,
    capacity: Floats,
    gap: Floats,
    violation: Floats,
    tolerance: float,
    usage: Floats,
    duals: Floats,
    nonnegativity: Floats | None = None,
) -> BatchSolution:
    """As `solution.assemble`, with a leading axis."""
    count, first = len(capacity), tree.first_antenna
    relative_gap = np.divide(gap, capacity + gap, out=np.zeros(count), where=gap > 0)
    optimal = is_optimal(relative_gap, violation, tolerance)
    return BatchSolution(
        status=np.where(optimal, "optimal", "inaccurate"),
        capacity=capacity,
        method=np.full(count, method),
        powers=usage[:, first:],
        group_powers=usage[:, 1:first],
        duals=Duals(
            duals[:, 0],
            duals[:, 1:first],
            duals[:, first:] if tree.has_antenna_budgets else None,
            nonnegativity,
        ),
        certificate=Certificate(capacity + gap, relative_gap, violation),
        iterations=np.zeros(count, np.int64),
        reason=np.where(optimal, "", "rounding"),
    )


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
            tuple(map(np.array, zip(*(each.duals.limits for each in solutions), strict=True))),
            column([solution.duals.users for solution in solutions]),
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
        _solutions=tuple(solutions),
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
