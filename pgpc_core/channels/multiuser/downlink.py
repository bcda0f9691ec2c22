"""Several users, served at once over a fixed channel."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Floats
from ...errors import InvalidProblemError
from ...linalg import powers_of
from ...objectives import CAPACITY, Objective
from ...problem import Problem
from ...solution import Allocation, Rating, Solution
from ...solvers.downlink.cell import Cell, padded_columns
from ...solvers.downlink.methods import METHODS
from ...solvers.downlink.rzf import regularised_zero_forcing
from ...solvers.downlink.serving import Serving
from ...solvers.table import Cost
from ..base import REFUSALS, Channel, peak_signal, require_batch, require_single
from ..fixed.matrix import FIXED_FEATURES, checked_matrices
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
    _features = FIXED_FEATURES | {"max_min", "proportional_fair"}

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

    def _refusal(self, feature: str) -> str | None:
        if self._precoding == "zero_forcing":
            return super()._refusal(feature)
        if feature in ("max_bits_per_layer", "max_layers"):
            return REFUSALS[feature].format("linear")
        if feature == "proportional_fair":
            return (
                f"`linear` precoding does not serve `{feature}`. Use `zero_forcing`, or `max_min`."
            )
        if feature in ("max_min", "least_power") and max(self._sizes.max(), self._subcarriers) > 1:
            return (
                f"`linear` precoding serves `{feature}` for users with one antenna, on one "
                "subcarrier. Use `zero_forcing`, or `max_rate`."
            )
        return super()._refusal(feature)

    @property
    def _user_count(self) -> int:
        return self._sizes.size

    @property
    def _subcarriers(self) -> int:
        return 1 if self._h.ndim == 2 else len(self._h)

    def _with(self, h: ArrayLike) -> "Downlink":
        other = copy.copy(self)
        other._h = checked_matrices(h)
        return other

    def _whitened(self, noise: Floats | float) -> tuple["Downlink", float]:
        if isinstance(noise, float):
            return self, noise
        return self._with(whitened(self._h, noise, None)), 1.0

    def _facts(self) -> dict[str, object]:
        return {"h": self._h, "users": self._sizes.size, "precoding": self._precoding}

    def _singles(self) -> list["Downlink"]:
        require_batch("h", self._h.ndim > 2)
        return [self._with(h) for h in self._h]

    def _serving(self, problem: Problem, objective: Objective = CAPACITY) -> Serving:
        require_single("h", self._h.ndim == 4)
        rows = self._h.reshape(-1, *self._h.shape[-2:])
        rows = rows * (problem.subcarriers / problem.noise_power) ** 0.5
        cell = Cell(rows, self._sizes, problem.link._snr_gap, problem.layers)
        is_zero_forcing = self._precoding == "zero_forcing"
        return Serving(cell, self._names, is_zero_forcing, problem, objective._goal, self._weights)

    def _solve(self, problem: Problem, objective: Objective) -> Solution:
        solution = objective._for_users(self._serving(problem, objective))
        if self._h.ndim == 3:
            return solution
        assert solution.precoder is not None
        duals = solution.duals
        if duals.uplink_covariance is not None:
            duals = replace(duals, uplink_covariance=duals.uplink_covariance[0])
        return replace(solution, precoder=solution.precoder[0], duals=duals)

    def _baseline(self, problem: Problem) -> Allocation:
        serving, users = self._serving(problem), self._sizes.size
        precoder = regularised_zero_forcing(serving.cell, serving.feasible)
        owners = np.arange(users).repeat(precoder.shape[2] // users)
        return Allocation(powers_of(precoder).sum(axis=(0, 2)), precoder, owners)

    def _rate(self, problem: Problem, allocation: Allocation) -> Rating:
        precoder = allocation.beams.reshape(problem.subcarriers, *allocation.beams.shape[-2:])
        by_user = padded_columns(precoder, allocation.owners, self._sizes.size)
        users = self._serving(problem).results(by_user)[1]
        return Rating(sum(user.rate for user in users), None, users)

    def _cost(self, problem: Problem, objective: Objective) -> Cost:
        seconds = 1e-3 + 1e-8 * self._h.size * min(self._h.shape[-2:])
        search = METHODS.cost(self._serving(problem, objective))
        return Cost.of_steps(1, seconds, 8 * self._h.nbytes).plus(
            search, 1 + objective._chooses_power
        )

    def _peak_signal(self, powers: Floats) -> float:
        return peak_signal(self._h, powers)

    def _numbers(self, problem: Problem) -> int:
        (rx, tx), users = self._h.shape[-2:], self._sizes.size
        columns = users * min(int(self._sizes.max()), tx)
        return int(2 * self._subcarriers * (tx * columns + rx * rx) + tx + 5 * users)


def _checked(user: User, index: int) -> User:
    path = ("channel", "users", index)
    if not isinstance(user, User):
        raise InvalidProblemError(path, "Give a User, such as User(size=2, weight=1).")
    checks.whole_number(user.size, (*path, "size"), 1, 2**31)
    if checks.number(user.weight, (*path, "weight"), 0.0, _WEIGHT_RANGE[1]):
        checks.number(user.weight, (*path, "weight"), *_WEIGHT_RANGE)
    return user
