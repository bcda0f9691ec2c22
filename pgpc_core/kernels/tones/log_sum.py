"""Sums of logarithms, at about one logarithm for each 500 nats."""

import math

from ..compile import kernel

MAX_POOLED = 1e250


@kernel
def add_log1p(total: float, pooled: float, value: float) -> tuple[float, float]:
    """Add ln(1 + value) to the sum total + ln(1 + pooled), as (1 + a)(1 + b) = 1 + (a + b + ab)."""
    if pooled * value > MAX_POOLED:
        return total + math.log1p(pooled), value
    return total, (pooled + value) + pooled * value
