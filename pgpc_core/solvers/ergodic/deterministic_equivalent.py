"""The large-array equivalent of a Kronecker channel's ergodic rate: concave, and free of draws.

From Dumont, Hachem, Lasaulce, Loubaton and Najim, arXiv 0710.4051. In the basis of `Streams`, with
scattered SNRs s and the direct part N,

    f = sum ln(1 + a s) + sum ln(1 + b c) + ln det(I + Z Z^H) - a b,
    Z = diag(1 + b c)^-1/2 N diag(1 + a s)^-1/2,

at the (a, b) where f is stationary. Their own fixed-point iteration crawls at high SNR, so Newton's
method finds them, in logarithms.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Complexes, Floats
from ...linalg import powers_of, thin_svd
from ...settings import Kronecker
from ..line_search import backtrack
from .concave_rates import Tangent
from .virtual_channel import Streams, VirtualChannel, VirtualRate

# Stands for an a or b of zero, which has no logarithm.
_TINY = 1e-150


@dataclass(frozen=True, slots=True)
class _Trial:
    logs: Floats
    """ln a and ln b."""
    residual: Floats
    jacobian: Floats
    rate: float
    left: Complexes
    """Z's left singular vectors."""
    values: Floats
    solved: Complexes
    """(I + Z Z^H)^-1 Z."""

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.residual))


def deterministic_rate(channel: VirtualChannel) -> VirtualRate:
    logs = None

    def rate(precoder: Complexes, bulk_powers: Floats) -> tuple[Tangent, Floats]:
        nonlocal logs
        streams, bulk_snrs = Streams.of(channel, precoder), channel.bulk_gains * bulk_powers
        # Each call starts from the last, since a search moves the precoder little.
        found = _stationary_point(streams, bulk_snrs, logs)
        logs = found.logs if found.logs.min() > math.log(2 * _TINY) else None
        a = math.exp(found.logs[0]) if channel.receive_gains.any() else 0.0
        slopes = channel.bulk_sizes * channel.bulk_gains * a / (1 + a * bulk_snrs)
        return _tangent(streams, found, a), slopes

    return rate


def _stationary_point(streams: Streams, bulk_snrs: Floats, start: Floats | None) -> _Trial:
    channel = streams.channel
    if start is None:
        load = (streams.amplitudes**2).sum() + channel.bulk_sizes @ bulk_snrs
        a = channel.receive_gains.sum()
        start = np.log(np.maximum([a, load], _TINY)) - math.log1p(a * load) / 2
    trial = _try(streams, bulk_snrs, start)
    for _ in range(Kronecker.MAX_ITERATIONS):
        if trial.error <= Kronecker.RESIDUAL_TOLERANCE * max(1.0, *abs(trial.logs)):
            break
        if (following := _newton_step(streams, bulk_snrs, trial)) is None:
            break  # Only rounding is left.
        trial = following
    return trial


def _newton_step(streams: Streams, bulk_snrs: Floats, last: _Trial) -> _Trial | None:
    step = -np.linalg.lstsq(last.jacobian, last.residual)[0]
    step *= Kronecker.MAX_STEP / max(Kronecker.MAX_STEP, *abs(step))
    return backtrack(
        lambda length: _try(streams, bulk_snrs, last.logs + length * step),
        lambda trial, _: trial.error < last.error,
    )


def _try(streams: Streams, bulk_snrs: Floats, logs: Floats) -> _Trial:
    """The residuals say how far (a, b) is from what stationarity makes of it."""
    gains, sizes = streams.channel.receive_gains, streams.channel.bulk_sizes
    a, b = np.exp(logs)
    snrs = streams.amplitudes**2
    columns, rows = 1 / (1 + a * snrs), 1 / (1 + b * gains)
    z = np.sqrt(rows)[:, None] * streams.direct * np.sqrt(columns)
    left, values, right = thin_svd(z)
    x, y, bulk = snrs * columns, gains * rows, bulk_snrs / (1 + a * bulk_snrs)
    transmit, transmit_squared = _traces(x, right.T, values)
    receive, receive_squared = _traces(y, left, values)
    solved = (left * (values / (1 + values**2))) @ right
    coupling = y @ powers_of(solved) @ x

    new_b, new_a = max(transmit + sizes @ bulk, _TINY), max(receive, _TINY)
    jacobian = [
        [a * coupling / new_a - 1, -b * receive_squared / new_a],
        [-a * (transmit_squared + sizes @ bulk**2) / new_b, b * coupling / new_b - 1],
    ]
    rate = np.log1p(a * snrs).sum() + sizes @ np.log1p(a * bulk_snrs) + np.log1p(values**2).sum()
    # Without scattering there is only the direct part, and the stand-in for zero must not show.
    if min(new_a, new_b) > _TINY:
        rate += np.log1p(b * gains).sum() - a * b
    else:
        rate = np.log1p(values**2).sum()
    residual = np.log([new_a, new_b]) - logs
    return _Trial(logs, residual, np.array(jacobian), float(rate), left, values, solved)


def _traces(weights: Floats, vectors: Complexes, values: Floats) -> tuple[float, float]:
    """tr(X P) and tr(X P X P), for X = diag(weights) and P = (I + V diag(values)^2 V^H)^-1."""
    inverse = (vectors / (1 + values**2)) @ vectors.conj().T
    if len(vectors) > values.size:
        inverse += np.eye(len(vectors)) - vectors @ vectors.conj().T
    return float(weights @ abs(inverse.diagonal())), float(weights @ powers_of(inverse) @ weights)


def _tangent(streams: Streams, found: _Trial, a: float) -> Tangent:
    """f is stationary in (a, b), so its gradient is that of the fixed channel which they define."""
    channel, sigma = streams.channel, streams.amplitudes
    columns = 1 / (1 + a * sigma**2)
    rows = 1 / (1 + math.exp(found.logs[1]) * channel.receive_gains)
    unresolved = channel.direct - (streams.direct * (a * sigma * columns)) @ streams.along
    unresolved *= np.sqrt(rows)[:, None]
    gradient = streams.along.conj().T * (a * sigma * columns)
    gradient += unresolved.conj().T @ (found.solved * np.sqrt(columns))

    def root() -> Complexes:
        seen = found.left.conj().T @ unresolved
        parts = [streams.scattering_root(a * columns, a), seen / np.hypot(1, found.values)[:, None]]
        if len(seen) < len(unresolved):
            parts.append(unresolved - found.left @ seen)
        return np.vstack(parts)

    return Tangent(found.rate, gradient @ streams.right, root)
