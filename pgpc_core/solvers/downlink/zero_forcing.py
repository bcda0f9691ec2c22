"""Zero-forcing, or block diagonalisation: each user is a link in the null space of the others."""

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...solution import Duals
from ..dual.feasible_set import FeasibleSet
from ..dual.parallel_links import ParallelLinks
from ..dual.price_space import Mask
from ..dual.responses.goals import WeightedSum
from ..dual.responses.links import as_columns
from ..dual.search import start_from
from .cell import Answer, Cell

# Of a user's gain, outside the others' channels.
_NEARLY_NOTHING = 1e-12


class ZeroForcing:
    """Users who are not served are still spared all interference."""

    def __init__(self, cell: Cell, served: Indices, feasible: FeasibleSet) -> None:
        self._cell, self._feasible = cell.only(served), feasible
        self._channel = self._cell.by_user(self._cell.rows) / cell.gap**0.5
        is_other = cell.owners != served[:, None]
        self._protected = cell.rows[:, None] * is_other[..., None]
        self._links = feasible.links(self._channel, self._protected)

    @property
    def is_blocked(self) -> Mask:
        """For each served user, whether the others' channels leave it none."""
        return np.asarray(~self._links.channel.any(axis=(0, 2, 3)))

    @property
    def is_nearly_blocked(self) -> Mask:
        whole, left = (
            (abs(each) ** 2).sum(axis=(0, 2, 3))
            for each in (self._feasible.scaled(self._channel), self._links.channel)
        )
        return np.asarray(left < _NEARLY_NOTHING * whole)

    def solve(self, goal: WeightedSum, tolerance: float, start: Duals[float] | None) -> Answer:
        def rates_of(streams: Complexes) -> Floats:
            return self._cell.rates(as_columns(streams))

        problem = ParallelLinks(
            self._feasible,
            self._channel,
            self._protected,
            goal,
            self._cell.layers,
            rates_of,
            tolerance,
        )
        if goal.has_variables and start is not None:
            origin = None if start.users is None else start_from(self._feasible, start, start.users)
        else:
            origin = start_from(self._feasible, start)
        outcome, is_local = problem.solve(self._links, origin)
        return Answer(outcome, problem.duals(outcome), is_local)
