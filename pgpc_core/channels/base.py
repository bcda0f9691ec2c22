"""What a channel model supplies. Members with an underscore are not public: see `internal`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ..arrays import Complexes, Floats, Indices
from ..batch import BatchSolution
from ..budgets import Budgets
from ..errors import InvalidProblemError
from ..objectives import Objective
from ..problem import Problem
from ..settings import TOLERANCE
from ..solution import Allocation, Rating, Solution, with_efficiency
from ..solvers.table import Cost, Table
from .estimation import EstimationError

_ELSEWHERE = "Remove it, or use the type `matrix` on a fixed channel."
_FOR_USERS = "`{feature}` is for several users. Use the type `downlink` or `path_loss`."
_NO_DIRECTIONS = "`{}` has no directions, so it takes no `{feature}` limit. Use the type `matrix`."
REFUSALS = {
    "received": _NO_DIRECTIONS,
    "eirp": _NO_DIRECTIONS,
    "subcarriers": "`{}` has no subcarriers. Remove this; for a mask on tones give antenna "
    "budgets, or use the type `matrix`.",
    "max_bits_per_layer": f"`{{}}` takes no cap on bits. {_ELSEWHERE}",
    "max_layers": f"`{{}}` takes no limit on layers. {_ELSEWHERE}",
    "start": "`{}` takes no start, which is for `matrix`, `downlink` and `path_loss`. Remove it.",
    "max_min": _FOR_USERS,
    "proportional_fair": _FOR_USERS,
}
"""For each feature that some model lacks."""


class Channel(ABC):
    """A channel model. Pass one to `solve`, or one with a leading axis to `solve_batch`."""

    __slots__ = ()

    tx_antennas: int
    _name: ClassVar[str]
    _features: ClassVar[frozenset[str]]
    """Which of the `REFUSALS` it takes."""
    _weights: Floats = np.ones(1)
    """Each user's."""
    _names: Sequence[str | None] = ()
    """Likewise."""
    _error: EstimationError | None = None
    """As it was given. Whitening lays it over the channel."""

    @abstractmethod
    def _solve(self, problem: Problem, objective: Objective) -> Solution: ...

    @abstractmethod
    def _baseline(self, problem: Problem) -> Allocation:
        """What a radio does without optimising."""

    @abstractmethod
    def _rate(self, problem: Problem, allocation: Allocation) -> Rating:
        """What any allocation earns on the problem's link."""

    @abstractmethod
    def _cost(self, problem: Problem, objective: Objective) -> Cost: ...

    @abstractmethod
    def _numbers(self, problem: Problem) -> int:
        """How many a solution may hold, without the duals of antenna budgets and of limits."""

    @abstractmethod
    def _singles(self) -> Sequence["Channel"]:
        """The channels along its leading axis."""

    @abstractmethod
    def _peak_signal(self, powers: Floats) -> float:
        """The mean power of independent signals at the receive antenna, or tone, that has most."""

    def _solve_batch(self, problem: Problem) -> BatchSolution | None:
        """With no limits, link or objective, if the model has a quicker way than one by one."""
        return None

    def _trusted(self) -> "Channel":
        """Of a whitened channel: the same, as if it were known exactly."""
        return self

    def _owners(
        self, precoder: Complexes, schedule: Sequence[Sequence[int]] | None, size: int | None
    ) -> Indices:
        """See `Allocation.owners`. `size` is that of the schedule's subbands, if it is known."""
        return np.zeros(0, np.int64)

    def _excess_users(self, allocation: Allocation) -> float:
        """How many too many it serves on a subband, as a share of the most that it may."""
        return 0.0

    def _jensen(self, allocation: Allocation, noise_power: float) -> float | None:
        """For fading, Jensen's upper bound on this allocation's rate."""
        return None

    def _refusal(self, feature: str) -> str | None:
        if feature in self._features or feature not in REFUSALS:
            return None
        return REFUSALS[feature].format(self._name, feature=feature)

    def _whitened(self, noise: Floats | float) -> tuple["Channel", float]:
        """The same link with white noise, and that noise's power."""
        if isinstance(noise, float):
            return self, noise
        raise InvalidProblemError(
            ("noise_power",), f"Give one number: `{self._name}` takes no list of noise powers."
        )

    @property
    def _subcarriers(self) -> int:
        """How many covariances a solution has."""
        return 1

    @property
    def _user_count(self) -> int | None:
        """None for one link."""
        return None

    def _default_tolerance(self, budgets: Budgets) -> float:
        return TOLERANCE

    def _warnings(self) -> list[str]:
        """What a caller should know of any solution for this channel."""
        return []

    def _facts(self) -> dict[str, object]:
        """For its `repr`."""
        return {"tx_antennas": self.tx_antennas}

    def __repr__(self) -> str:
        facts = self._facts().items()
        listed = ", ".join(f"{name}={_brief(value)}" for name, value in facts if value is not None)
        return f"{type(self).__name__}({listed})"


class SingleLink(Channel):
    """A channel to one receiver. Its model need know only ideal rates: the SNR gap is more noise,
    the efficiency is a factor, and every objective is a search around the highest rate."""

    __slots__ = ()

    _methods: ClassVar[Table[[Any, Problem], Solution]]

    @abstractmethod
    def _model(self, problem: Problem) -> Any:
        """The channel as its family's methods take it."""

    @abstractmethod
    def _ideal_rate(self, problem: Problem, allocation: Allocation) -> Rating: ...

    def _ideal_optimum(self, problem: Problem) -> Solution:
        return self._methods.solve(self._model(problem), problem)

    def _highest_rate(self, problem: Problem) -> Solution:
        efficiency = problem.link.efficiency
        if efficiency == 1:
            return self._ideal_optimum(problem)
        start = problem.start and problem.start._scaled(1 / efficiency)
        return with_efficiency(self._ideal_optimum(replace(problem, start=start)), efficiency)

    def _solve(self, problem: Problem, objective: Objective) -> Solution:
        return objective._for_link(self, problem)

    def _baseline(self, problem: Problem) -> Allocation:
        return Allocation(problem.tree.equal_powers(problem.subcarriers))

    def _rate(self, problem: Problem, allocation: Allocation) -> Rating:
        ideal, efficiency = self._ideal_rate(problem, allocation), problem.link.efficiency
        error = ideal.standard_error
        return Rating(efficiency * ideal.rate, error and efficiency * error)

    def _cost(self, problem: Problem, objective: Objective) -> Cost:
        cost = self._methods.cost(self._model(problem), problem)
        return (
            cost._replace(seconds=6 * (cost.seconds + 3e-4)) if objective._chooses_power else cost
        )


def _brief(value: object) -> str:
    if not isinstance(value, np.ndarray):
        return "..." if value is ... else repr(value)
    return repr(value.tolist()) if value.size <= 8 else f"<{' x '.join(map(str, value.shape))}>"


def peak_signal(h: Complexes, powers: Floats) -> float:
    """Of amplitudes of shape (..., rx, tx), in the mean over any leading axis."""
    parts = h.reshape(-1, *h.shape[-2:]).view(np.float64)
    gains = np.einsum("kij,kij->ij", parts, parts)
    return float((gains @ powers.repeat(2)).max()) / len(parts)


def require_single(field: str, is_batch: bool) -> None:
    if is_batch:
        raise InvalidProblemError(
            ("channel", field), "This has a leading axis of problems. Call solve_batch for it."
        )


def require_batch(field: str, is_batch: bool) -> None:
    if not is_batch:
        raise InvalidProblemError(
            ("channel", field),
            "solve_batch needs a leading axis of problems here. Add one, or call solve.",
        )
