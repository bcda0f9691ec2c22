"""One link over a fixed matrix that is only estimated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats
from ...objectives import CAPACITY, Objective
from ...problem import Problem
from ...solution import Allocation, Rating, Solution
from ...solvers.downlink.cell import Cell
from ...solvers.downlink.methods import METHODS
from ...solvers.downlink.serving import Serving
from ...solvers.table import Cost
from ..base import Channel, SingleLink


class EstimatedLink(Channel):
    """What whitening makes of a `Matrix` with an error, whose variances over the noise have the
    shape (subcarriers or 1, rx, tx).

    On one subcarrier, where every receive antenna has the same error, a change of variable makes it
    a known link. Otherwise it is solved as a downlink with one user.
    """

    __slots__ = ("_errors", "_estimate", "_has_subcarrier_axis", "tx_antennas")
    _name = "matrix"

    def __init__(self, estimate: SingleLink, errors: Floats, has_subcarrier_axis: bool) -> None:
        self._has_subcarrier_axis = has_subcarrier_axis
        self._estimate, self._errors, self.tx_antennas = estimate, errors, estimate.tx_antennas

    def _refusal(self, feature: str) -> str | None:
        if feature == "energy_efficiency":
            return f"`{feature}` takes no `estimation_error`. Use `max_rate` or `least_power`."
        return self._estimate._refusal(feature)

    @property
    def _subcarriers(self) -> int:
        return self._estimate._subcarriers

    def _trusted(self) -> Channel:
        return self._estimate

    def _as_known(self, problem: Problem) -> Problem | None:
        errors = self._errors[0]
        is_exact = problem.subcarriers == 1 and np.allclose(errors, errors[0], rtol=1e-14, atol=0)
        return replace(problem, errors=errors.max(axis=0)) if is_exact else None

    def _serving(self, problem: Problem, objective: Objective = CAPACITY) -> Serving:
        count, rows = problem.subcarriers, self._estimate._model(problem)
        sizes, errors = np.array(rows.shape[1:2]), count * self._errors
        cell = Cell(rows * count**0.5, sizes, problem.link._snr_gap, problem.layers, errors)
        return Serving(cell, [None], True, problem, objective._goal, self._weights)

    def _solve(self, problem: Problem, objective: Objective) -> Solution:
        if known := self._as_known(problem):
            return self._estimate._solve(known, objective)
        serving = self._serving(problem, objective)
        if not objective._goal.minimises_power:
            # So that the answer is never below it.
            serving = replace(serving, incumbent=self._precoder(self._baseline(problem)))
        found = objective._for_users(serving)
        assert found.precoder is not None
        return replace(
            found,
            precoder=found.precoder if self._has_subcarrier_axis else found.precoder[0],
            duals=replace(found.duals, users=None),
            certificate=replace(found.certificate, scope=None),
            objective=None if objective is CAPACITY else found.objective,
            users=(),
        )

    def _precoder(self, allocation: Allocation) -> Complexes:
        beams, count = allocation.beams, self._subcarriers
        shared = beams / count**0.5 if allocation.precoder is None else beams
        return np.broadcast_to(shared, (count, *beams.shape[-2:]))

    def _rate(self, problem: Problem, allocation: Allocation) -> Rating:
        rates = self._serving(problem).cell.rates(self._precoder(allocation))
        return Rating(problem.link.efficiency * rates.item())

    def _baseline(self, problem: Problem) -> Allocation:
        return self._estimate._baseline(problem)

    def _cost(self, problem: Problem, objective: Objective) -> Cost:
        if known := self._as_known(problem):
            return self._estimate._cost(known, objective)
        return METHODS.cost(self._serving(problem, objective))

    def _numbers(self, problem: Problem) -> int:
        return self._estimate._numbers(problem)

    def _peak_signal(self, powers: Floats) -> float:
        return self._estimate._peak_signal(powers)

    def _singles(self) -> Sequence[Channel]:
        raise AssertionError("A batch is split before its errors are whitened.")
