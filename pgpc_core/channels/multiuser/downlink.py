"""Several users, served at once over a fixed channel."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NoReturn, get_args

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Floats
from ...budgets import BudgetTree
from ...errors import InvalidProblemError
from ...link import Link
from ...objectives import EnergyEfficiency, LeastPower, MaxRate, Objective, ProportionalFair
from ...solution import TOLERANCE, Duals, Solution
from ...solvers.downlink.cell import Cell
from ...solvers.downlink.rzf import regularised_zero_forcing
from ...solvers.downlink.serving import Serving
from ...solvers.dual.feasible_set import FeasibleSet
from ...solvers.objectives.users import serve
from ..base import Channel, Forecast, Setting, peak_signal, require_batch, require_single
from ..fixed.matrix import Matrix, checked_matrices
from ..noise import whitened

Precoding = Literal["zero_forcing", "linear"]

_WEIGHT_RANGE = (1e-12, 1e12)


@dataclass(frozen=True, slots=True)
class User:
    """The next `size` rows of the channel. One of weight zero is not served, but under
    zero-forcing is still spared interference. `LeastPower` takes no notice of weights."""

    size: int = 1
    weight: float = 1.0
    name: str | None = None


class Downlink(Channel):
    """A fixed channel whose rows are several users' receive antennas.

    Args:
        h: Amplitudes, as for `Matrix`.
        users: By default each row is a user of weight 1.
        precoding: "zero_forcing" lets no user hear another's streams. "linear" allows any linear
            precoder, and counts interference as noise.

    >>> from pgpc_core import Budgets, MaxMin, solve
    >>> solution = solve(Downlink([[1, 0], [0, 2]]), Budgets(total=5), objective=MaxMin())
    >>> [round(user.power, 6) for user in solution.users]
    [4.0, 1.0]
    """

    __slots__ = ("_h", "_names", "_precoding", "_sizes", "_weights", "tx_antennas")
    _name = "downlink"
    _features = Matrix._features

    def __init__(
        self,
        h: ArrayLike,
        users: Iterable[User] | None = None,
        precoding: Precoding = "zero_forcing",
    ) -> None:
        self._h = checked_matrices(h)
        rx, self.tx_antennas = self._h.shape[-2:]
        if precoding not in get_args(Precoding):
            raise InvalidProblemError(("channel", "precoding"), 'Give "zero_forcing" or "linear".')
        self._precoding = precoding
        self._names: list[str | None] = [None] * rx
        self._sizes, self._weights = np.ones(rx, np.int64), np.ones(rx)
        if users is not None:
            self._take_users([_checked(user, k) for k, user in enumerate(users)])

    def _take_users(self, users: list[User]) -> None:
        rx, path = self._sizes.size, ("channel", "users")
        self._names = [user.name for user in users]
        self._sizes = np.array([user.size for user in users], np.int64)
        self._weights = np.array([user.weight for user in users], np.float64)
        if self._sizes.sum() != rx:
            raise InvalidProblemError(
                path,
                f"The users' sizes add up to {self._sizes.sum()}, and the channel has {rx} rows. "
                "Give each row to one user.",
            )
        if not self._weights.any():
            raise InvalidProblemError(
                path, "Every weight is zero. Give some user a weight above zero."
            )

    @property
    def _title(self) -> str:
        return self._precoding

    def _takes(self, feature: str) -> bool:
        return self._precoding == "zero_forcing" or feature not in ("cap", "layers")

    @property
    def _subcarriers(self) -> int:
        return 1 if self._h.ndim == 2 else len(self._h)

    def _with(self, h: ArrayLike) -> "Downlink":
        other = copy.copy(self)
        other._h = checked_matrices(h)
        return other

    def _whitened(self, noise: Floats | float) -> tuple["Downlink", float]:
        return (
            (self, noise)
            if isinstance(noise, float)
            else (self._with(whitened(self._h, noise, None)), 1.0)
        )

    def _facts(self) -> dict[str, object]:
        return {"h": self._h, "users": self._sizes.size, "precoding": self._precoding}

    def _singles(self) -> list["Downlink"]:
        require_batch("h", self._h.ndim > 2)
        return [self._with(h) for h in self._h]

    def _check_objective(self, objective: Objective) -> None:
        def refuse(detail: str) -> NoReturn:
            raise InvalidProblemError(("objective", "type"), detail)

        if isinstance(objective, EnergyEfficiency):
            refuse("`energy_efficiency` is for one link. With users, give `least_power`.")
        if isinstance(objective, LeastPower) and objective.nats.shape not in (
            (),
            self._sizes.shape,
        ):
            raise InvalidProblemError(
                ("objective",), f"Give one target, or one for each of the {self._sizes.size} users."
            )
        if self._precoding == "zero_forcing" or isinstance(objective, MaxRate):
            return
        if isinstance(objective, ProportionalFair):
            refuse(
                "`linear` precoding does not serve `proportional_fair`. Use `zero_forcing`, or "
                "`max_min`."
            )
        if self._sizes.max() > 1 or self._subcarriers > 1:
            refuse(
                f"`linear` precoding serves `{objective.type}` for users with one antenna, on one "
                "subcarrier. Use `zero_forcing`, or `max_rate`."
            )

    def _cell(self, noise_power: float, link: Link) -> Cell:
        require_single("h", self._h.ndim == 4)
        rows = self._h.reshape(-1, *self._h.shape[-2:]) * math.sqrt(self._subcarriers / noise_power)
        return Cell(rows, self._sizes, link._gap, link._layers)

    def _serve(
        self,
        tree: BudgetTree,
        noise_power: float,
        tolerance: float | None,
        link: Link,
        objective: Objective,
        start: Duals[float] | None,
    ) -> Solution:
        cell, is_zero_forcing = self._cell(noise_power, link), self._precoding == "zero_forcing"
        serving = Serving(
            cell,
            self._names,
            self._weights,
            is_zero_forcing,
            tree,
            link.efficiency,
            tolerance or TOLERANCE,
        )
        solution = serve(serving, objective, start)
        if self._h.ndim == 3:
            return solution
        assert solution.precoder is not None
        duals = solution.duals
        if duals.uplink_covariance is not None:
            duals = replace(duals, uplink_covariance=duals.uplink_covariance[0])
        return replace(solution, precoder=solution.precoder[0], duals=duals)

    def _baseline(self, tree: BudgetTree, noise_power: float, link: Link) -> tuple[Floats, Floats]:
        """The antennas' powers and the users' rates."""
        cell = self._cell(noise_power, link)
        precoder = regularised_zero_forcing(cell, FeasibleSet(tree, self._subcarriers))
        return (abs(precoder) ** 2).sum(axis=(0, 2)), link.efficiency * cell.rates(precoder)

    def _peak_signal(self, powers: Floats) -> float:
        return peak_signal(self._h, powers)

    def _forecast(self, budget_count: int, setting: Setting) -> Forecast:
        (rx, tx), users, count = self._h.shape[-2:], self._sizes.size, self._subcarriers
        columns = users * min(int(self._sizes.max()), tx)
        numbers = 2 * count * (tx * columns + rx * rx) + tx + 5 * users
        return Forecast(
            1e-3 + 1e-8 * self._h.size * min(rx, tx), numbers, 8 * self._h.nbytes, users + 1
        )


def _checked(user: User, index: int) -> User:
    path = ("channel", "users", index)
    if not isinstance(user, User):
        raise InvalidProblemError(path, "Give a User, such as User(size=2, weight=1).")
    checks.whole_number(user.size, (*path, "size"), 1, 2**31)
    if checks.number(user.weight, (*path, "weight"), 0.0, _WEIGHT_RANGE[1]):
        checks.number(user.weight, (*path, "weight"), *_WEIGHT_RANGE)
    return user
