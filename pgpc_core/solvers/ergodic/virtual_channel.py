"""A Kronecker channel as its virtual antennas see it, and its rate in the solvers' two forms."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...linalg import row_powers, thin_svd
from .concave_rates import Rate, Tangent
from .iterative_waterfilling import ErgodicRate


def draw_entries(rx: int, directions: int, bulk_sizes: Indices) -> int:
    return rx * (directions + int(np.minimum(bulk_sizes, rx).sum()))


@dataclass(frozen=True, slots=True)
class VirtualChannel:
    """H = [L + C^1/2 W M,  C^1/2 W_bulk], with C diagonal. See `symmetry` for the bulks."""

    direct: Complexes
    """L, shape (rx, directions)."""
    receive_gains: Floats
    """The diagonal of C, shape (rx,)."""
    mixing: Complexes
    """M, shape (directions, directions)."""
    bulk_gains: Floats
    """The SNR of each of a bulk's dimensions for one unit of the bulk's power, shape (bulks,)."""
    bulk_sizes: Indices

    @property
    def entries(self) -> int:
        """Of one draw."""
        return draw_entries(len(self.direct), len(self.mixing), self.bulk_sizes)

    def scaled(self, amplitude: float) -> "VirtualChannel":
        return replace(
            self,
            direct=amplitude * self.direct,
            mixing=amplitude * self.mixing,
            bulk_gains=amplitude**2 * self.bulk_gains,
        )

    def split(self, precoder: Complexes) -> tuple[Complexes, Floats]:
        """The directions' rows of a precoder, and the bulks' powers."""
        return precoder[: len(self.mixing)], row_powers(precoder[len(self.mixing) :])


@dataclass(frozen=True, slots=True)
class Streams:
    """A precoder F, as streams that scatter independently: M F = U diag(sigma) V^H."""

    channel: VirtualChannel
    left: Complexes
    amplitudes: Floats
    right: Complexes
    along: Complexes
    """U^H M, shape (streams, directions)."""
    direct: Complexes
    """L F V, shape (rx, streams)."""

    @classmethod
    def of(cls, channel: VirtualChannel, precoder: Complexes) -> "Streams":
        # L may see what M does not, so V must span every stream.
        basis = None
        if precoder.shape[1] > len(precoder):
            basis, triangle = np.linalg.qr(precoder.conj().T)
            precoder = np.asarray(triangle.conj().T, np.complex128)
        left, amplitudes, right = thin_svd(channel.mixing @ precoder)
        direct, along = channel.direct @ precoder @ right.conj().T, left.conj().T @ channel.mixing
        right = right if basis is None else right @ basis.conj().T
        return cls(channel, left, amplitudes, right, along, direct)

    def scattering_root(self, weights: Floats, idle_weight: float) -> Complexes:
        """Y with Y^H Y = M^H X M, where X has these weights on the streams and off them."""
        used: Complexes = np.sqrt(weights)[:, None] * self.along
        mixing = self.channel.mixing
        if len(used) == len(mixing):
            return used
        return np.vstack([used, np.sqrt(idle_weight) * (mixing - self.left @ self.along)])


VirtualRate = Callable[[Complexes, Floats], tuple[Tangent, Floats]]
"""(the directions' precoder, the bulks' powers) -> a tangent and slopes, for each in turn."""


def as_rate(channel: VirtualChannel, rate: VirtualRate) -> Rate:
    """For `maximise`. A bulk is a row of the precoder, of which only the power counts."""

    def tangent(precoder: Complexes) -> Tangent:
        directed, slopes = rate(*channel.split(precoder))
        bulk_rows = slopes[:, None] * precoder[len(channel.mixing) :]

        def root() -> Complexes:
            top = directed.root()
            whole = np.zeros((len(top) + slopes.size, len(precoder)), np.complex128)
            whole[: len(top), : top.shape[1]] = top
            whole[len(top) :, top.shape[1] :] = np.diag(np.sqrt(slopes))
            return whole

        return Tangent(directed.rate, np.vstack([directed.factor_gradient, bulk_rows]), root)

    return tangent


def as_diagonal_rate(channel: VirtualChannel, rate: VirtualRate) -> ErgodicRate:
    """For iterated water-filling, where there are only bulks. Their powers stand as the SNRs."""

    def diagonal(powers: Floats, slopes: Floats, curvatures: Floats) -> float:
        tangent, slopes[:] = rate(np.zeros((0, 0), np.complex128), powers)
        # That of a fixed channel; the solver's line search makes up the difference.
        curvatures[:] = slopes**2 / np.minimum(channel.bulk_sizes, channel.receive_gains.size)
        return tangent.rate

    return diagonal
