"""The ergodic rate of one fading link, for a gain distribution given as a quadrature rule."""

import math
from typing import Annotated

from ...arrays import Floats
from ..compile import vector_kernel
from ..shapes import PerAntenna


@vector_kernel
def link_rates(
    snrs: PerAntenna,
    gains: Annotated[Floats, "point"],
    weights: Annotated[Floats, "point"],
    slopes: PerAntenna,
    curvatures: PerAntenna,
) -> float:
    """Return the sum of E ln(1 + snr * g); set each term's slope and minus its curvature."""
    total = rate = slope = curvature = 0.0
    for i in range(snrs.size):
        # I.i.d. antennas come in long runs of equal power.
        if i == 0 or snrs[i] != snrs[i - 1]:
            rate = slope = curvature = 0.0
            for k in range(gains.size):
                marginal = gains[k] / (1 + snrs[i] * gains[k])
                slope += weights[k] * marginal
                curvature += weights[k] * marginal * marginal
            if snrs[i] > 0:
                for k in range(gains.size):
                    rate += weights[k] * math.log1p(snrs[i] * gains[k])
        total += rate
        slopes[i] = slope
        curvatures[i] = curvature
    return total
