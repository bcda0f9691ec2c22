"""Draws of a fading channel's rate, in chunks that can be made anywhere and in any order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .arrays import Complexes, Floats
from .kernels.log_det import given_rates, wishart_rates
from .parallel import over_slices, threads_for
from .tally import Tally

Sampler = Callable[[np.random.Generator, int], Floats]
"""(generator, count) -> that many rates, in nats."""

LARGEST_SEED = 2**64 - 1
CHUNK_SECONDS = 2.0
# Small first chunks give an early estimate, and let an easy target stop early.
_OPENING_DIVISORS = (64, 16, 4)
_RATES_AT_ONCE = 2**16
_NUMBERS_AT_ONCE = 2**17


def generator(seed: int, *stream: int) -> np.random.Generator:
    """Streams with different keys are independent."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))


@dataclass(frozen=True, slots=True)
class Schedule:
    """How a run is cut up. Its result depends on this alone, never on who ran which chunk."""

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

    def draw(self, sampler: Sampler, index: int) -> Tally:
        rng = generator(self.seed, index)
        count = min(self._start(index + 1), self.samples) - self._start(index)
        first, *others = _pieces(count, _RATES_AT_ONCE)
        tally = Tally.of(sampler(rng, first))
        for piece in others:
            tally += Tally.of(sampler(rng, piece), tally.shift)
        return tally

    def run(self, sampler: Sampler) -> Tally:
        """The whole run, on this machine's cores."""
        tally, done = self.draw(sampler, 0), 1
        while self.progress(tally) < 1:
            threads = threads_for(self.chunks - done, CHUNK_SECONDS)
            wave = partial(self._draw_one_of, sampler, done)
            for part in over_slices(wave, threads, threads):
                if self.progress(tally) < 1:
                    tally += part
            done += threads
        return tally

    def _draw_one_of(self, sampler: Sampler, first: int, place: slice) -> Tally:
        return self.draw(sampler, first + place.start)

    def progress(self, tally: Tally) -> float:
        """The share done, given the tally of the first so many chunks. At 1 the run ends."""
        done = tally.count / self.samples
        if self.target_standard_error is None:
            return done
        error = max(tally.standard_error, self.target_standard_error)
        # A spread estimated from a handful of draws could stop the run by luck.
        return max(done, min(tally.count / 1000, (self.target_standard_error / error) ** 2))


def _pieces(count: int, most: int) -> list[int]:
    return [min(most, count - start) for start in range(0, count, most)]


def in_pieces(sampler: Sampler, numbers_per_draw: int) -> Sampler:
    """Bound the memory of a sampler that holds all its draws at once."""
    most = max(1, _NUMBERS_AT_ONCE // max(1, numbers_per_draw))
    return lambda rng, count: np.concatenate([sampler(rng, n) for n in _pieces(count, most)])


def gaussians(rng: np.random.Generator, *shape: int) -> Complexes:
    """Circular, with unit variance."""
    return math.sqrt(0.5) * rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]


def rates_of(received: Complexes) -> Floats:
    """ln det(I + A A^H) for each A along the first axis."""
    rates = np.zeros(len(received))
    if received.size:
        wide = received if received.shape[1] <= received.shape[2] else received.mT
        given_rates(np.ascontiguousarray(wide), rates, np.empty((0, 0, 0), np.complex128))
    return rates


def wishart_sampler(snrs: Floats, receivers: int) -> Sampler:
    """Independent Rayleigh columns with these SNRs.

    Only Gram matrices matter, and Bartlett's triangle draws one from far fewer variates: one for
    the whole channel if it is tall, and otherwise one for each set of columns with equal SNR.
    """
    snrs = snrs[snrs > 0]
    if snrs.size == 0:
        return lambda _, count: np.zeros(count)
    if snrs.size <= receivers:
        row_scales, levels, sizes = np.sqrt(snrs), np.ones(1), np.array([receivers])
    else:
        row_scales, (levels, sizes) = np.ones(receivers), np.unique(snrs, return_counts=True)
    widths = np.minimum(sizes, row_scales.size)
    firsts = np.concatenate([np.arange(width) for width in widths])
    freedoms = np.repeat(sizes, widths) - firsts
    weights = np.repeat(levels, widths)

    def draw(rng: np.random.Generator, count: int) -> Floats:
        rates = np.empty(count)
        wishart_rates(rng, row_scales, firsts, freedoms, weights, rates)
        return rates

    return draw
