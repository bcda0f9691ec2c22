"""One channel of each model, and limits of each kind, for the tests to share."""

import numpy as np
import pytest

from pgpc_core import (
    Budgets,
    Group,
    Matrix,
    Orthogonal,
    OrthogonalFading,
    Rayleigh,
    Rician,
    Samples,
)

from .constraints import azimuths, line_array
from .hard_matrices import KINDS
from .oracles import gaussians

GROUPED = Budgets(10, [Group(range(k, k + 8), 1 + k / 40) for k in range(0, 64, 8)])
TX = 5
_rng = np.random.default_rng(0)
GAINS, H, DRAWS = _rng.exponential(size=TX), gaussians(_rng, 3, TX), gaussians(_rng, 12, 2, TX)
MODELS = {
    "orthogonal": Orthogonal(GAINS),
    "orthogonal_fading": OrthogonalFading(TX, mean_gain=GAINS),
    "matrix": Matrix(H),
    "wideband": Matrix(DRAWS),
    "samples": Samples(DRAWS),
    "rayleigh": Rayleigh(TX, 2, mean_gain=GAINS),
    "correlated": Rayleigh(TX, 2, tx_correlation=0.6),
    "rician": Rician(TX, 4, k_factor=2, mean_gain=GAINS, fresh_draws=2000),
}
every_model = pytest.mark.parametrize("channel", MODELS.values(), ids=list(MODELS))
MIXED = [
    {"type": "power", "antennas": [1, 2, 3], "weights": [1, 2, 0.5], "budget": 1.5},
    {"type": "received", "g": gaussians(_rng, 2, TX), "budget": 0.8},
    {"type": "eirp", "positions": line_array(TX), "directions": azimuths(4), "budget": 2.0},
]


def fitting(channel, limits):
    return limits[:1] if isinstance(channel, Orthogonal | OrthogonalFading) else limits


def random_correlation(rng, size):
    factor = gaussians(rng, size, size) + gaussians(rng, size, 1)
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    return factor @ factor.conj().T


def random_channel(rng, m, snr):
    gains = snr * 10 ** rng.uniform(-rng.choice([0.01, 2, 6]), 0, m) * (rng.random(m) > 0.1)
    n = int(rng.integers(1, 5))
    correlation = (
        rng.choice([1, 0.5, 0.999, -0.7]) if rng.random() < 0.6 else random_correlation(rng, m)
    )
    draws = rng.choice(list(KINDS.values()))(rng, gaussians(rng, rng.choice([1, 3, 40]), n, m))
    return [
        (OrthogonalFading(m, mean_gain=gains), 1e-9),
        (Rayleigh(m, n, mean_gain=gains), 1e-9),
        (Rayleigh(m, n, mean_gain=gains, tx_correlation=correlation), 1e-6),
        (Samples(draws * np.sqrt(gains)), 1e-6),
    ][rng.integers(4)]
