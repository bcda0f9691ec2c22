"""A summary of simulated rates that has a bounded size and can be merged."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices

MAX_BINS = 16_384


@dataclass(frozen=True, slots=True, eq=False)
class RateHistogram:
    """Moments and a histogram of non-negative rates.

    A rate's bin is its bit pattern with the last `shift` bits dropped, and `shift` is the least
    that leaves at most MAX_BINS occupied. So bins have a constant relative width, which suits an
    outage tail; few or repeated values are kept exactly; and nothing needs choosing in advance.
    Stored jobs hold these fields by name.
    """

    count: int
    mean: float
    squares: float
    """The sum of squared deviations from the mean."""
    lowest: float
    highest: float
    shift: int
    bins: Indices
    counts: Indices

    @classmethod
    def of(cls, rates: Floats, shift: int = 0) -> "RateHistogram":
        """The `shift` of a histogram that this will join changes no sum, and saves a sort."""
        mean = float(rates.mean())
        squares = float(np.square(rates - mean).sum())
        keys = np.abs(rates).view(np.int64) >> shift
        first = keys.min()
        if keys.max() - first < 16 * MAX_BINS:
            counts = np.bincount(keys - first)
            bins = first + np.flatnonzero(counts)
            counts = counts[bins - first]
        else:
            bins, counts = np.unique(keys, return_counts=True)
        lowest, highest = float(rates.min()), float(rates.max())
        return cls(rates.size, mean, squares, lowest, highest, *_coarsened(shift, bins, counts))

    def __add__(self, other: "RateHistogram") -> "RateHistogram":
        count = self.count + other.count
        step = other.mean - self.mean
        shift = max(self.shift, other.shift)
        bins = np.concatenate([part.bins >> (shift - part.shift) for part in (self, other)])
        order = np.argsort(bins, kind="stable")
        return RateHistogram(
            count,
            self.mean + step * (other.count / count),
            self.squares + other.squares + step * step * (self.count * other.count / count),
            min(self.lowest, other.lowest),
            max(self.highest, other.highest),
            *_coarsened(shift, bins[order], np.concatenate([self.counts, other.counts])[order]),
        )

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.squares / max(self.count - 1, 1) / self.count)

    def skewness(self) -> float:
        """From the bins' centres; zero if the rates differ only by rounding."""
        _, centres, _ = self.ranked(np.cumsum(self.counts) - self.counts // 2)
        spread = math.sqrt(self.squares / self.count)
        if spread <= 1e-12 * self.mean:
            return 0.0
        return float(self.counts @ ((centres - self.mean) / spread) ** 3) / self.count

    def ranked(self, ranks: Indices) -> tuple[Floats, Floats, Floats]:
        """For each rank from 1: the least that rate can be, its estimate, and the most."""
        ends = np.cumsum(self.counts)
        k = np.searchsorted(ends, ranks)
        edges = np.stack([self.bins[k] << self.shift, ((self.bins[k] + 1) << self.shift) - 1])
        least, most = np.clip(edges.view(np.float64), self.lowest, self.highest)
        share = 1 - (ends[k] - ranks + 0.5) / self.counts[k]
        return least, least + share * (most - least), most


def _coarsened(shift: int, bins: Indices, counts: Indices) -> tuple[int, Indices, Indices]:
    """Join neighbours among sorted bins until few enough are left."""
    # Neighbours stay apart while their highest differing bit is kept.
    differences = bins[1:] ^ bins[:-1]
    more = 0
    if differences.size >= MAX_BINS:
        more = int(np.partition(differences, -MAX_BINS)[-MAX_BINS]).bit_length()
    starts = np.concatenate([[0], 1 + np.flatnonzero(differences >> more)])
    return shift + more, bins[starts] >> more, np.add.reduceat(counts, starts)
