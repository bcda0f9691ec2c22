"""Several users, served at once over a fixed channel."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Complexes, Floats, Indices
from ...errors import InvalidProblemError
from ...linalg import powers_of
from ...objectives import CAPACITY, Objective
from ...problem import Problem
from ...solution import Allocation, Rating, Solution, amend
from ...solvers.downlink.cell import Cell
from ...solvers.downlink.methods import METHODS
from ...solvers.downlink.reporting import rated_columns
from ...solvers.downlink.rzf import regularised_zero_forcing
from ...solvers.downlink.scheduling import usual_precoder
from ...solvers.downlink.serving import Scheduling, Serving
from ...solvers.table import Cost
from ..base import Channel, peak_signal, require_batch, require_single
from ..estimation import EstimationError, checked_error
from ..fixed.matrix import FIXED_FEATURES, checked_matrices
from ..noise import whitened, whitening_filters
from .users import User, checked_owners, checked_users, combined

Precoding = Literal["zero_forcing", "linear"]
_PRECODINGS = get_args(Precoding)


class Downlink(Channel):
    """A fixed channel whose rows are several users' receive antennas.

    Args:
        h: Amplitudes, as for `Matrix`.
        users: By default each row is a user of weight 1.
        precoding: "zero_forcing" lets no user hear another's streams. "linear" allows any linear
            precoder, and counts interference as noise.
        estimation_error: Makes `h` an estimate. Every rate then counts the error as noise.
        max_users: The most that are served on a subband. They are chosen for the weighted sum
            rate, and the others get no power and no null.
        subband_size: How many neighbouring subcarriers share one choice; all by default.

    >>> from pgpc_core import Budgets, MaxMin, solve
    >>> solution = solve(Downlink([[1, 0], [0, 2]]), Budgets(total=5), objective=MaxMin())
    >>> [round(user.power, 6) for user in solution.users]
    [4.0, 1.0]
    """

    __slots__ = (
        "_error",
        "_errors",
        "_h",
        "_layers",
        "_max_users",
        "_names",
        "_precoding",
        "_sizes",
        "_subband_size",
        "_weights",
        "tx_antennas",
    )
    _name = "downlink"
    _features = FIXED_FEATURES | {"max_min", "proportional_fair"}

    def __init__(
        self,
        h: ArrayLike,
        users: Iterable[User] | None = None,
        precoding: Precoding = "zero_forcing",
        *,
        estimation_error: EstimationError | None = None,
        max_users: int | None = None,
        subband_size: int | None = None,
    ) -> None:
        self._h = checked_matrices(h)
        rx, self.tx_antennas = self._h.shape[-2:]
        if precoding not in _PRECODINGS:
            raise InvalidProblemError(("channel", "precoding"), 'Give "zero_forcing" or "linear".')
        self._precoding = precoding
        self._names: list[str | None] = [None] * rx
        self._sizes, self._weights = np.ones(rx, np.int64), np.ones(rx)
        self._layers = self._sizes
        if users is not None:
            users = checked_users(users, rx)
            self._names = [user.name for user in users]
            self._sizes = np.array([user.size for user in users], np.int64)
            self._weights = np.array([user.weight for user in users], np.float64)
            layers = np.array([user.layers or user.size for user in users], np.int64)
            self._layers = layers if (layers < self._sizes).any() else self._sizes
        self._error = checked_error(estimation_error, self.tx_antennas, self._sizes.size)
        self._errors: Floats | None = None
        """Once it is whitened: each entry's variance, shape (subcarriers or 1, rx, tx)."""
        self._max_users, self._subband_size = (
            value if value is None else checks.whole_number(value, ("channel", field), 1, 2**31)
            for field, value in (("max_users", max_users), ("subband_size", subband_size))
        )

    def _refusal(self, feature: str) -> str | None:
        is_fair = feature in ("max_min", "least_power", "proportional_fair")
        if is_fair and (self._max_users or self._subband_size):
            return (
                f"Users are chosen for `max_rate`, not for `{feature}`. Use `max_rate`, with each "
                "user's priority as its `weight`."
            )
        if is_fair and self._precoding == "linear":
            # Whether zero-forcing is possible hangs on the budgets and on the channel itself.
            way_out = "Use `max_rate`, with each user's priority as its `weight`."
            if feature == "proportional_fair":
                return f"`linear` precoding does not take `{feature}`. {way_out}"
            if max(self._sizes.max(), self._subcarriers) > 1:
                return (
                    f"`linear` precoding takes `{feature}` only for users with one antenna or one "
                    f"layer, on one subcarrier. {way_out}"
                )
        if feature == "energy_efficiency":
            return f"`{feature}` is for one link. With users, give `max_rate`."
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
        if self._layers is self._sizes and not self._error:
            if isinstance(noise, float):
                return self, noise
            return self._with(whitened(self._h, noise, None)), 1.0
        require_single("h", self._h.ndim == 4 and self._error is not None)
        filters = whitening_filters(self._h.shape[-2], noise, None).diagonal().real
        rows, gains = combined(self._h, filters, self._sizes, self._layers)
        white = self._with(rows)
        white._sizes, white._error = self._layers, None
        if self._error:
            variances = self._error._variances(self._h, self._sizes).repeat(self._layers, axis=0)
            white._errors = gains.reshape(-1, len(variances), 1) * variances
        return white, 1.0

    def _trusted(self) -> "Downlink":
        other = copy.copy(self)
        other._errors = None
        return other

    def _facts(self) -> dict[str, object]:
        return {"h": self._h, "users": self._sizes.size, "precoding": self._precoding}

    def _singles(self) -> list["Downlink"]:
        require_batch("h", self._h.ndim > 2)
        return [self._with(h) for h in self._h]

    def _serving(self, problem: Problem, objective: Objective = CAPACITY) -> Serving:
        require_single("h", self._h.ndim == 4)
        rows = self._h.reshape(-1, *self._h.shape[-2:])
        if (scale := (problem.subcarriers / problem.noise_power) ** 0.5) != 1:
            rows = (scale * rows.view(np.float64)).view(np.complex128)
        count, users, scheduling = problem.subcarriers, self._sizes.size, None
        errors = None if self._errors is None else count * self._errors
        cell = Cell(rows, self._sizes, problem.link._snr_gap, problem.layers, errors)
        if self._max_users or self._subband_size:
            most = min(self._max_users or users, users)
            scheduling = Scheduling(most, min(self._subband_size or count, count))
        given = cell, self._names, self._precoding == "zero_forcing", problem, objective._goal
        return Serving(*given, self._weights, scheduling=scheduling)

    def _solve(self, problem: Problem, objective: Objective) -> Solution:
        solution = objective._for_users(self._serving(problem, objective))
        if self._h.ndim == 2 and solution.precoder is not None:
            amend(solution, precoder=solution.precoder[0])
            if (covariance := solution.duals.uplink_covariance) is not None:
                amend(solution, duals=replace(solution.duals, uplink_covariance=covariance[0]))
        return solution

    def _baseline(self, problem: Problem) -> Allocation:
        serving, users = self._serving(problem), self._sizes.size
        if serving.scheduling:
            precoder, owners = usual_precoder(serving)
        else:
            precoder = regularised_zero_forcing(serving.cell, serving.feasible)
            owners = np.arange(users).repeat(precoder.shape[2] // users)
        return Allocation(powers_of(precoder).sum(axis=(0, 2)), precoder, owners)

    def _rate(self, problem: Problem, allocation: Allocation) -> Rating:
        precoder = allocation.beams.reshape(problem.subcarriers, *allocation.beams.shape[-2:])
        users = rated_columns(self._serving(problem), precoder, allocation.owners)
        return Rating(sum(user.rate for user in users), None, users)

    def _owners(
        self, precoder: Complexes, schedule: Sequence[Sequence[int]] | None, size: int | None
    ) -> Indices:
        if schedule is not None:
            return checked_owners(precoder, schedule, size or self._subband_size, self._sizes.size)
        if precoder.shape[-1] != self._sizes.sum():
            raise InvalidProblemError(
                ("precoder",),
                f"This has {precoder.shape[-1]} columns. Give one for each of the users' "
                f"{self._sizes.sum()} antennas or layers, or name their users in `schedule`.",
            )
        return np.arange(self._sizes.size).repeat(self._sizes)

    def _excess_users(self, allocation: Allocation) -> float:
        if not self._max_users:
            return 0.0
        count = self._subcarriers
        is_sent = allocation.beams.reshape(count, *allocation.beams.shape[-2:]).any(axis=1)
        owners = np.where(is_sent, allocation.owners, -1)
        size = self._subband_size or count
        subbands = (owners[first : first + size] for first in range(0, count, size))
        most = max(np.unique(each[each >= 0]).size for each in subbands)
        return max(most / self._max_users - 1, 0.0)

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
        columns = min(self._max_users or users, users) * min(int(self._sizes.max()), tx)
        uplink = 0 if self._max_users else rx * rx
        return int(2 * self._subcarriers * (tx * columns + uplink) + tx + 5 * users)
