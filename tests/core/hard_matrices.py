"""Seeded matrix problems of the kinds that break solvers, and a check that uses only NumPy."""

import numpy as np

from .oracles import gaussians
from .problems import multipliers, random_budgets, rows


def _rank_one(rng, h):
    return h[..., :1] @ h[..., :1, :]


def _repeated_singular_values(rng, h):
    left, values, right = np.linalg.svd(h, full_matrices=False)
    return (left * rng.choice([1.0, 1.0, 0.5], values.shape)[..., None, :]) @ right


def _identical_columns(rng, h):
    return h[..., rng.integers(0, max(1, h.shape[-1] // 2), h.shape[-1])]


def _zero_rows_and_columns(rng, h):
    return h * (rng.random(h.shape[-1]) > 0.3) * (rng.random((h.shape[-2], 1)) > 0.3)


def _nearly_orthogonal(rng, h):
    diagonal = np.eye(*h.shape[-2:]) * rng.choice([1.0, 1.0, 0.3], h.shape[-1])
    return diagonal + rng.choice([0, 1e-13, 1e-9, 1e-5, 1e-2]) * h


KINDS = {
    "general": lambda rng, h: h,
    "real": lambda rng, h: h.real,
    "small integers": lambda rng, h: np.round(h.real),
    "rank one": _rank_one,
    "repeated singular values": _repeated_singular_values,
    "identical columns": _identical_columns,
    "zero rows and columns": _zero_rows_and_columns,
    "antennas 60 dB apart": lambda rng, h: h * 10 ** rng.uniform(-3, 0, h.shape[-1]),
    "two tiers 60 dB apart": lambda rng, h: h * rng.choice([1, 1e-3], h.shape[-1]),
    "sparse": lambda rng, h: h * (rng.random(h.shape) < 0.3),
    "nearly orthogonal": _nearly_orthogonal,
}


def hard_problem(seed, snr_exponents=(-6, 8)):
    """Returns the kind's name, amplitudes and budgets."""
    rng = np.random.default_rng(seed)
    kind = list(KINDS)[seed % len(KINDS)]
    subcarriers = () if rng.random() < 0.75 else (int(rng.integers(1, 9)),)
    rx, tx = int(rng.integers(1, 9)), int(rng.integers(1, rng.choice([5, 12, 33])))
    h = KINDS[kind](rng, gaussians(rng, *subcarriers, rx, tx))
    return kind, h * 10 ** (rng.uniform(*snr_exponents) / 2), random_budgets(rng, tx)


def independent_gap(h, budgets, solution, noise_power=1.0):
    """The relative duality gap of the returned precoder and duals. Asserts feasibility."""
    h = h.reshape(-1, *h.shape[-2:]) / np.sqrt(noise_power)
    precoder = solution.precoder.reshape(len(h), *solution.precoder.shape[-2:])
    matrix, limits = rows(budgets, h.shape[-1])
    powers = (abs(precoder) ** 2).sum(axis=(0, 2))
    np.testing.assert_allclose(solution.powers, powers, rtol=1e-12)
    assert (matrix @ powers <= limits * (1 + 1e-12)).all()

    rate = np.log1p(len(h) * np.linalg.svd(h @ precoder, compute_uv=False) ** 2).sum() / len(h)
    np.testing.assert_allclose(solution.capacity, rate, rtol=1e-11)
    duals = multipliers(solution, budgets)
    assert (duals >= 0).all()
    used = h.any(axis=(0, 1))
    sigma = np.linalg.svd(h[..., used] / np.sqrt(duals @ matrix)[used], compute_uv=False) ** 2
    excess = sigma[sigma > 1] - 1
    bound = (np.log1p(excess) - excess / (1 + excess)).sum() / len(h) + duals @ limits
    return (bound - rate) / bound if bound else 0.0
