"""A run, cut into chunks that can be drawn anywhere and in any order."""

from dataclasses import dataclass
from functools import partial

from ..parallel import over_slices, threads_for
from .histogram import RateHistogram
from .sampling import Sampler, generator, piece_sizes

CHUNK_SECONDS = 2.0
# Small first chunks give an early estimate, and let an easy target stop early.
_OPENING_DIVISORS = (64, 16, 4)
_RATES_AT_ONCE = 2**16
# A spread estimated from fewer draws than this could stop a run by luck.
_MIN_DRAWS_TO_STOP = 1000


@dataclass(frozen=True, slots=True)
class Schedule:
    """How a run is cut up. Its result depends on this alone, never on who ran which chunk.

    Stored jobs hold these fields by name.
    """

    seed: int
    samples: int
    target_standard_error: float | None
    full_chunk: int

    @property
    def chunks(self) -> int:
        opening = len(_OPENING_DIVISORS)
        rest = self.samples - self._start(opening)
        if rest > 0:
            return opening + -(-rest // self.full_chunk)
        return sum(self._start(index) < self.samples for index in range(opening))

    def _start(self, index: int) -> int:
        opening = sum(max(1, self.full_chunk // d) for d in _OPENING_DIVISORS[:index])
        return opening + max(0, index - len(_OPENING_DIVISORS)) * self.full_chunk

    def draw(self, sampler: Sampler, index: int) -> RateHistogram:
        rng = generator(self.seed, index)
        count = min(self._start(index + 1), self.samples) - self._start(index)
        first, *others = piece_sizes(count, _RATES_AT_ONCE)
        histogram = RateHistogram.of(sampler(rng, first))
        for piece in others:
            histogram += RateHistogram.of(sampler(rng, piece), histogram.shift)
        return histogram

    def run(self, sampler: Sampler) -> RateHistogram:
        """The whole run, on this machine's cores."""
        histogram, done = self.draw(sampler, 0), 1
        while self.progress(histogram) < 1:
            threads = threads_for(self.chunks - done, CHUNK_SECONDS)
            wave = partial(self._draw_one_of, sampler, done)
            for part in over_slices(wave, threads, threads):
                if self.progress(histogram) < 1:
                    histogram += part
            done += threads
        return histogram

    def _draw_one_of(self, sampler: Sampler, first: int, place: slice) -> RateHistogram:
        return self.draw(sampler, first + place.start)

    def progress(self, histogram: RateHistogram) -> float:
        """The share done, given the histogram of the first so many chunks. At 1 the run ends."""
        done = histogram.count / self.samples
        if self.target_standard_error is None:
            return done
        error = max(histogram.standard_error, self.target_standard_error)
        return max(
            done,
            min(histogram.count / _MIN_DRAWS_TO_STOP, (self.target_standard_error / error) ** 2),
        )
