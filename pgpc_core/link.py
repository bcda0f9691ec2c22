"""What a real modem makes of a layer's SNR."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import checks
from .arrays import Floats

# ln(1 + SNR) beyond which a cap can never bind.
_MAX_NATS = 600.0


class Layers(NamedTuple):
    """The part of a link that a solver must know: the SNR gap and efficiency only scale it."""

    max_snr: float = math.inf
    max_count: int | None = None

    def rates(self, snrs: Floats) -> Floats:
        """In nats, summed over the last axis, along which the SNRs fall."""
        rates: Floats = np.log1p(np.minimum(snrs[..., : self.max_count], self.max_snr)).sum(axis=-1)
        return rates


UNLIMITED = Layers()


@dataclass(frozen=True, slots=True, kw_only=True)
class Link:
    """A layer's rate is min(efficiency x log2(1 + SNR / gap), max_bits_per_layer).

    Attributes:
        snr_gap_db: The gap to Shannon's limit, at least 0.
        efficiency: Above 0 and at most 1.
        max_bits_per_layer: For fixed channels. Where more power would be useless, none is spent.
        max_layers: The most streams on a subcarrier, or for a user. For fixed matrices.
    """

    snr_gap_db: float = 0.0
    efficiency: float = 1.0
    max_bits_per_layer: float | None = None
    max_layers: int | None = None

    def __post_init__(self) -> None:
        checks.number(self.snr_gap_db, ("link", "snr_gap_db"), 0.0, 100.0)
        checks.number(self.efficiency, ("link", "efficiency"), 1e-6, 1.0)
        if self.max_bits_per_layer is not None:
            checks.number(self.max_bits_per_layer, ("link", "max_bits_per_layer"), 1e-6, 1e6)
        if self.max_layers is not None:
            checks.whole_number(self.max_layers, ("link", "max_layers"), 1, 2**31)

    @property
    def _snr_gap(self) -> float:
        return float(10 ** (self.snr_gap_db / 10))

    @property
    def _layers(self) -> Layers:
        nats = (self.max_bits_per_layer or math.inf) * math.log(2) / self.efficiency
        return Layers(math.expm1(nats) if nats < _MAX_NATS else math.inf, self.max_layers)


IDEAL = Link()
