"""Draws of a virtual channel: fresh ones to rate a precoder on, and matched ones to fit it on."""

import math

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...linalg import at_most_square, row_powers
from ...simulation.sampling import Sampler, gaussians, in_pieces, rates_of
from .concave_rates import Tangent, mean_rate
from .virtual_channel import VirtualChannel, VirtualRate


def default_draws(entries_each: int, rule: tuple[int, int, int]) -> int:
    entries, fewest, most = rule
    return min(max(entries // entries_each, fewest), most)


def _bulk_of_each_column(channel: VirtualChannel) -> Indices:
    widths = np.minimum(channel.bulk_sizes, channel.receive_gains.size)
    return np.repeat(np.arange(widths.size), widths)


def _scattering(channel: VirtualChannel, rng: np.random.Generator, count: int) -> Complexes:
    """W, shape (count, rx, columns). A wide bulk is drawn as Bartlett's triangle."""
    rx, directions = channel.direct.shape
    sizes = channel.bulk_sizes
    noise = gaussians(rng, count, rx, channel.entries // rx)
    ends, diagonal = directions + np.cumsum(np.minimum(sizes, rx)), np.arange(rx)
    for size, end in zip(sizes[sizes > rx], ends[sizes > rx], strict=True):
        block = noise[..., end - rx : end]
        block[:] = np.tril(block)
        block[:, diagonal, diagonal] = np.sqrt(rng.standard_gamma(size - diagonal, (count, rx)))
    return noise


def fresh_sampler(channel: VirtualChannel, precoder: Complexes, bulk_powers: Floats) -> Sampler:
    """The draws do not depend on the allocation, so two allocations are rated on the same ones."""
    rx, directions = channel.direct.shape
    direct, mixed = channel.direct @ precoder, channel.mixing @ precoder
    amplitudes = np.sqrt(channel.bulk_gains * bulk_powers)[_bulk_of_each_column(channel)]

    def draw(rng: np.random.Generator, count: int) -> Floats:
        noise = np.sqrt(channel.receive_gains)[:, None] * _scattering(channel, rng, count)
        scattered = noise[..., :directions].reshape(count * rx, directions) @ mixed
        beams = direct + scattered.reshape(count, *direct.shape)
        return rates_of(np.concatenate([beams, noise[..., directions:] * amplitudes], axis=2))

    return in_pieces(draw, rx * (directions + amplitudes.size))


def matched_scattering(channel: VirtualChannel, rng: np.random.Generator, count: int) -> Complexes:
    """Draws of W in opposite pairs, adjusted to have exactly its first two moments.

    A precoder would otherwise learn their errors in those.
    """
    half, (rx, directions) = (count + 1) // 2, channel.direct.shape
    noise = _scattering(channel, rng, half)
    if 0 < rx * directions <= half:
        white = np.linalg.qr(noise[..., :directions].reshape(half, -1))[0] * math.sqrt(half)
        noise[..., :directions] = white.reshape(half, rx, directions)
    bulks = _bulk_of_each_column(channel)
    for bulk, size in enumerate(channel.bulk_sizes):
        columns = directions + np.flatnonzero(bulks == bulk)
        energies = row_powers(noise[..., columns]).mean(axis=0)
        noise[..., columns] *= np.sqrt(size / energies)[:, None]
    return np.concatenate([noise, -noise]) if directions else noise


def sample_average_rate(channel: VirtualChannel, scattering: Complexes) -> VirtualRate:
    directions, bulks = len(channel.mixing), _bulk_of_each_column(channel)
    draws = np.sqrt(channel.receive_gains)[:, None] * scattering
    draws[..., :directions] = channel.direct + draws[..., :directions] @ channel.mixing
    draws[..., directions:] *= np.sqrt(channel.bulk_gains)[bulks]
    rate_of = mean_rate(at_most_square(draws))

    def rate(precoder: Complexes, bulk_powers: Floats) -> tuple[Tangent, Floats]:
        streams = precoder.shape[1]
        whole = np.zeros((directions + bulks.size, streams + bulks.size), np.complex128)
        whole[:directions, :streams] = precoder
        whole[directions:, streams:] = np.diag(np.sqrt(bulk_powers)[bulks])
        tangent = rate_of(whole)
        root = tangent.root()
        slopes = row_powers(root.T)[directions:]
        gradient = tangent.factor_gradient[:directions, :streams]
        directed = Tangent(tangent.rate, gradient, lambda: root[:, :directions])
        return directed, np.bincount(bulks, slopes, bulk_powers.size).astype(np.float64)

    return rate
