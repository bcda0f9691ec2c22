"""The exact ergodic rate with one receive antenna, from the Laplace transform of its SNR X.

    E ln(1 + X) = integral of  exp(-t) (1 - E exp(-t X)) dt / t

X is a quadratic form in Gaussians, so the transform is a product over the streams. The trapezoid
rule in ln t converges geometrically.
"""

import math

import numpy as np

from ...arrays import Complexes, Floats
from .concave_rates import Tangent
from .virtual_channel import Streams, VirtualChannel, VirtualRate

_STEP = 0.25
# The rule ends where its terms have fallen by exp(-_TAIL).
_TAIL = 38.0


def miso_rate(channel: VirtualChannel) -> VirtualRate:
    (gain,), sizes = channel.receive_gains, channel.bulk_sizes

    def rate(precoder: Complexes, bulk_powers: Floats) -> tuple[Tangent, Floats]:
        streams, bulk_snrs = Streams.of(channel, precoder), gain * channel.bulk_gains * bulk_powers
        sigma, (direct,) = streams.amplitudes, streams.direct
        snrs, direct_snrs = gain * sigma**2, abs(direct) ** 2
        mean = snrs.sum() + direct_snrs.sum() + sizes @ bulk_snrs
        t = np.exp(np.arange(-_TAIL - math.log1p(mean), math.log(_TAIL + 7), _STEP))[:, None]
        columns = 1 / (1 + t * snrs)
        exponent = (np.log1p(t * snrs) + t * direct_snrs * columns).sum(axis=1)
        exponent += np.log1p(t * bulk_snrs) @ sizes
        value = -_STEP * np.exp(-t[:, 0]) @ np.expm1(-exponent)

        # The gradient is the mean of h^H h under the density tilted by exp(-t X), summed over t.
        weights = _STEP * t[:, 0] * np.exp(-t[:, 0] - exponent)
        means = channel.direct - (gain * t * direct * sigma * columns) @ streams.along
        variances = gain * weights @ columns
        gradient = streams.along.conj().T * (variances * sigma)
        gradient += (means.conj().T * weights) @ (direct * columns)
        slopes = gain * sizes * channel.bulk_gains * (weights @ (1 / (1 + t * bulk_snrs)))

        def root() -> Complexes:
            scattered = streams.scattering_root(variances, gain * weights.sum())
            return np.vstack([scattered, np.sqrt(weights)[:, None] * means])

        return Tangent(float(value), gradient @ streams.right, root), slopes

    return rate
