"""What a channel model supplies. Members with an underscore are not public: see `internal`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Complexes, Floats
from ..batch import BatchSolution
from ..budgets import BudgetTree
from ..errors import InvalidProblemError
from ..link import UNLIMITED, Layers
from ..simulation.sampling import Sampler
from ..solution import TOLERANCE, Duals, Solution

MAX_ANTENNAS = 2**31


class Forecast(NamedTuple):
    """A forecast of one solve, made before anything is allocated."""

    seconds: float
    """On one core, to within a small factor."""
    numbers: int
    """How many the solution may hold, without the duals of antenna budgets."""
    working_bytes: int = 0
    """The most memory that the channel and the solver take."""
    records: int = 1
    """How many solutions and groups those numbers are spread over."""


Setting = Callable[[], tuple[BudgetTree, float]]
"""Gives a problem's budgets and noise power. Laying them out takes time, so few models ask."""


class Options(NamedTuple):
    """Each is set only for a model that has the feature."""

    layers: Layers = UNLIMITED
    start: Duals[float] | None = None


PLAIN = Options()


class Estimate(NamedTuple):
    rate: float
    standard_error: float | None = None
    """None where the rate is exact."""


class Channel(ABC):
    """A channel model. Pass one to `solve`, or one with a leading axis to `solve_batch`."""

    __slots__ = ()

    tx_antennas: int
    _name: ClassVar[str]
    _features: ClassVar[frozenset[str]]
    """Which kinds of limit it takes, and which of "subcarriers", "cap", "layers" and "start"."""

    def __repr__(self) -> str:
        facts = ", ".join(
            f"{name}={_brief(value)}" for name, value in self._facts().items() if value is not None
        )
        return f"{type(self).__name__}({facts})"

    def _facts(self) -> dict[str, object]:
        """For its `repr`."""
        return {"tx_antennas": self.tx_antennas}

    @property
    def _title(self) -> str:
        """What a refusal calls it."""
        return self._name

    def _takes(self, feature: str) -> bool:
        return feature in self._features

    @property
    def _subcarriers(self) -> int:
        """How many covariances a solution has."""
        return 1

    @property
    def _tolerance(self) -> float:
        """The default, under limits too."""
        return TOLERANCE

    @abstractmethod
    def _peak_signal(self, powers: Floats) -> float:
        """The mean power of independent signals at the receive antenna, or tone, that has most."""

    def _warnings(self) -> list[str]:
        """What a caller should know of any solution for this channel."""
        return []

    @abstractmethod
    def _forecast(self, budget_count: int, setting: Setting) -> Forecast:
        """For a solve under this many separate budgets."""

    @abstractmethod
    def _singles(self) -> Sequence["Channel"]:
        """The channels along its leading axis."""

    def _solve_batch(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None
    ) -> BatchSolution | None:
        """With no limits, link or objective, if the model has a quicker way than one by one."""
        return None

    def _whitened(self, noise: Floats | float) -> tuple["Channel", float]:
        """The same link with white noise, and that noise's power."""
        if isinstance(noise, float):
            return self, noise
        raise InvalidProblemError(
            ("noise_power",), f"Give one number: `{self._name}` takes no list of noise powers."
        )


class SingleLink(Channel):
    """A channel to one receiver, which decodes all its antennas together."""

    __slots__ = ()

    @abstractmethod
    def _solve(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None, options: Options
    ) -> Solution:
        """The highest rate; a tolerance of None asks for the model's own."""

    @abstractmethod
    def _equal_power_rate(self, tree: BudgetTree, noise_power: float, layers: Layers) -> Estimate:
        """The rate in nats when antennas send independent signals with `tree.equal_powers()`."""


class FadingChannel(SingleLink):
    """A channel of which the transmitter knows only the distribution."""

    __slots__ = ()

    @abstractmethod
    def _jensen(self, solution: Solution, noise_power: float) -> float:
        """Jensen's upper bound on the ergodic rate of this allocation."""

    @abstractmethod
    def _exact_rate(
        self, powers: Floats, precoder: Complexes | None, noise_power: float
    ) -> float | None:
        """The ergodic rate under a solution's allocation, if it can be had without simulation."""

    @abstractmethod
    def _sampler(self, powers: Floats, precoder: Complexes | None, noise_power: float) -> Sampler:
        """Draws of the rate under a solution's allocation."""

    @abstractmethod
    def _seconds_per_draw(self) -> float:
        """A forecast, which sets the size of chunks: changing it changes seeded results."""


def _brief(value: object) -> str:
    if not isinstance(value, np.ndarray):
        return "..." if value is ... else repr(value)
    return repr(value.tolist()) if value.size <= 8 else f"<{' x '.join(map(str, value.shape))}>"


def mean_gains(values: ArrayLike, tx_antennas: int) -> Floats:
    """Check a `mean_gain` of shape (), (tx,) or (batch, tx)."""
    gains = checks.gains(values, ("channel", "mean_gain"))
    if gains.ndim > 2 or (gains.ndim > 0 and gains.shape[-1] != tx_antennas):
        raise InvalidProblemError(
            ("channel", "mean_gain"),
            f"Give one mean gain, or one for each of the {tx_antennas} transmit antennas.",
        )
    return gains


def noise_for_each(noise: Floats, count: int, what: str) -> Floats:
    if noise.size != count:
        raise InvalidProblemError(
            ("noise_power",), f"Give one noise power, or one for each of the {count} {what}."
        )
    return noise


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
