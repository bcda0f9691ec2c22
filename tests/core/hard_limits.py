"""Seeded hard problems with limits, for one link and for several users."""

import numpy as np

from pgpc_core import LeastPower, Link, MaxMin, MaxRate, ProportionalFair, User

from .constraints import Setting, random_limits
from .hard_matrices import hard_problem
from .oracles import gaussians
from .problems import random_budgets, rows


def _typical_power(nested, tx):
    _, budgets = rows(nested, tx)
    return float(np.median(budgets[budgets > 0])) if budgets.any() else 1.0


def _random_link(rng, has_layers=True):
    if rng.random() < 0.6:
        return Link()
    cap = rng.choice([0.5, 4.4, 8]) if has_layers and rng.random() < 0.7 else None
    return Link(
        snr_gap_db=rng.choice([0, 3.0]), efficiency=rng.choice([1, 0.6]), max_bits_per_layer=cap
    )


def hard_link(seed):
    """Returns amplitudes, a setting and a link."""
    _, h, nested = hard_problem(seed)
    rng, tx = np.random.default_rng([seed, 1]), h.shape[-1]
    limits = random_limits(rng, tx, 1 if h.ndim == 2 else len(h), _typical_power(nested, tx))
    return h, Setting(nested, limits), _random_link(rng)


def _nearly_parallel(rng, h):
    h[..., -1, :] = h[..., 0, :] + 10 ** rng.uniform(-4, -1) * h[..., -1, :]
    return h


def _one_without_channel(rng, h):
    h[..., rng.integers(h.shape[-2]), :] = 0
    return h


CELLS = (
    lambda rng, h: h,
    lambda rng, h: h.real + 0j,
    lambda rng, h: h * 10 ** rng.uniform(-3, 0, (h.shape[-2], 1)),
    lambda rng, h: h * 10 ** rng.uniform(-3, 0, h.shape[-1]),
    lambda rng, h: h * 10 ** rng.uniform(-3, 0, h.shape[-2:]),
    _nearly_parallel,
    _one_without_channel,
)
CONVEX = (
    ("zero_forcing", MaxRate),
    ("zero_forcing", MaxMin),
    ("zero_forcing", ProportionalFair),
    ("zero_forcing", LeastPower),
    ("linear", MaxMin),
    ("linear", LeastPower),
)


def hard_cell(seed, kinds=CONVEX):
    """Returns amplitudes, users, the precoding, a setting, a link and an objective."""
    rng = np.random.default_rng([seed, 2])
    precoding, kind = kinds[seed % len(kinds)]
    is_general = precoding == "zero_forcing" or kind is MaxRate
    sizes = rng.integers(1, rng.choice([2, 2, 4]) if is_general else 2, rng.integers(1, 7))
    count = int(rng.integers(2, 6)) if is_general and rng.random() < 0.25 else 1
    tx = int(rng.integers(1, 17) + (sizes.sum() + 2) * (precoding == "zero_forcing"))
    h = CELLS[seed % len(CELLS)](rng, gaussians(rng, count, sizes.sum(), tx))
    h *= 10 ** (rng.uniform(-3, 6) / 2)
    weights = (
        rng.choice([1, 1, 0.3, 2, 0], sizes.size) if rng.random() < 0.5 else np.ones(sizes.size)
    )
    weights[0] = weights[0] or 1
    nested = random_budgets(rng, tx)
    limits = random_limits(rng, tx, count, _typical_power(nested, tx)) if rng.random() < 0.4 else []
    objective = LeastPower(10 ** rng.uniform(-2.5, 0.5) * weights) if kind is LeastPower else kind()
    users = [User(int(size), float(weight)) for size, weight in zip(sizes, weights, strict=True)]
    link = _random_link(rng, precoding == "zero_forcing")
    return h if count > 1 else h[0], users, precoding, Setting(nested, limits), link, objective
