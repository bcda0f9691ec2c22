"""What a fading model supplies beyond any channel's calls: draws."""

import copy
from abc import abstractmethod
from typing import Self

from numpy.typing import ArrayLike

from ... import checks
from ...errors import InvalidProblemError
from ...simulation.sampling import Sampler
from ...solution import Allocation
from ...solvers.ergodic.methods import METHODS
from ..base import Channel, SingleLink, require_batch

_MAX_TX = 2**31


class FadingChannel(Channel):
    __slots__ = ()

    _is_exact: bool = True
    """Whether `_rate` needs no simulation."""

    @abstractmethod
    def _sampler(self, allocation: Allocation, noise_power: float) -> Sampler:
        """Draws of the allocation's rate."""

    @abstractmethod
    def _seconds_per_draw(self) -> float:
        """A forecast, which sets the size of chunks: changing it changes seeded results."""


class ParametricFading(SingleLink, FadingChannel):
    """A link that fades about a `mean_gain` of shape (), (tx,) or (batch, tx)."""

    __slots__ = ("_mean_gain", "tx_antennas")
    _methods = METHODS

    def __init__(self, tx_antennas: int, mean_gain: ArrayLike) -> None:
        self.tx_antennas = checks.whole_number(tx_antennas, ("channel", "tx_antennas"), 1, _MAX_TX)
        self._mean_gain = gains = checks.gains(mean_gain, ("channel", "mean_gain"))
        if gains.ndim > 2 or (gains.ndim > 0 and gains.shape[-1] != tx_antennas):
            raise InvalidProblemError(
                ("channel", "mean_gain"),
                f"Give one mean gain, or one for each of the {tx_antennas} transmit antennas.",
            )

    def _singles(self) -> list[Self]:
        require_batch("mean_gain", self._mean_gain.ndim == 2)
        channels = [copy.copy(self) for _ in self._mean_gain]
        for channel, gains in zip(channels, self._mean_gain, strict=True):
            channel._mean_gain = gains
        return channels
