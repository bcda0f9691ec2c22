"""What a fading model supplies beyond any channel's calls: draws."""

from abc import abstractmethod

from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Floats
from ...errors import InvalidProblemError
from ...simulation.sampling import Sampler
from ...solution import Allocation
from ..base import Channel

MAX_ANTENNAS = 2**31


class FadingChannel(Channel):
    __slots__ = ()

    @property
    def _is_exact(self) -> bool:
        """Whether `_rate` needs no simulation."""
        return True

    @abstractmethod
    def _sampler(self, allocation: Allocation, noise_power: float) -> Sampler:
        """Draws of the allocation's rate."""

    @abstractmethod
    def _seconds_per_draw(self) -> float:
        """A forecast, which sets the size of chunks: changing it changes seeded results."""


def mean_gains(values: ArrayLike, tx_antennas: int) -> Floats:
    """Check a `mean_gain` of shape (), (tx,) or (batch, tx)."""
    gains = checks.gains(values, ("channel", "mean_gain"))
    if gains.ndim > 2 or (gains.ndim > 0 and gains.shape[-1] != tx_antennas):
        raise InvalidProblemError(
            ("channel", "mean_gain"),
            f"Give one mean gain, or one for each of the {tx_antennas} transmit antennas.",
        )
    return gains
