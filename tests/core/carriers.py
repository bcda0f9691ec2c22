"""Seeded carriers of every shape that the lanes serve, in the units of a real link."""

from typing import NamedTuple

import numpy as np

from pgpc_core import Budgets, Group

from .constraints import Setting
from .oracles import gaussians

COUNTS = (1, 2, 3, 4, 7, 8, 9, 17, 41, 70)


class Carrier(NamedTuple):
    given: np.ndarray
    """At a real path loss, in single or double precision."""
    noise: float
    budgets: Budgets
    snr_db: float

    @property
    def h(self):
        """The same numbers, over the noise."""
        return self.given.astype(np.complex128) / self.noise**0.5


def unequal_groups(rng, tx, total):
    """Of shuffled antennas. Some may be left out, and the budgets add up to about the total."""
    cuts = np.sort(rng.choice(np.arange(1, tx), min(rng.integers(1, 10), tx - 1), replace=False))
    parts = np.split(rng.permutation(tx), cuts)[rng.integers(2) :]
    return [Group(part, total * part.size / tx * rng.uniform(0.5, 2)) for part in parts]


def carrier(seed, rays=None):
    """Of random channels; or of rows drawn from `rays`, shape (draws, rx, tx)."""
    rng = np.random.default_rng(seed)
    rows, count, tx = 1 + seed % 16, rng.choice(COUNTS), rng.choice([24, 32, 61, 64])
    if rays is None:
        h = gaussians(rng, count, rows, tx)
    else:
        draws = [rng.choice(len(rays), -(-rows // rays.shape[1]), False) for _ in range(count)]
        h = rays[np.array(draws)].reshape(count, -1, rays.shape[2])[:, :rows]
        h = h / np.sqrt(np.mean(abs(h) ** 2))
    gain, total, snr_db = 10 ** rng.uniform(-15, -7), rng.uniform(1, 200), rng.uniform(-20, 40)
    given = (gain**0.5 * h).astype([np.complex64, np.complex128][rng.integers(2)])
    budgets = Budgets(total, unequal_groups(rng, h.shape[2], total))
    return Carrier(given, gain * total / 10 ** (snr_db / 10), budgets, snr_db)


def spectral_mask(seed, case):
    """Slack, tight or mixed; on some antennas or subcarriers; at times with a notch or a panel."""
    rng, (count, _, tx) = np.random.default_rng([seed, 1]), case.given.shape
    covered = list(range(count)) if rng.random() < 0.7 else list(range(0, count, 2))
    budget = case.budgets.total / count * rng.choice([0.3, 1, 1.5]) * rng.uniform(0.5, 1.5, count)
    budget[0] *= count < 3 or rng.random() > 0.15
    mask = {"type": "power", "per_subcarrier": True, "subcarriers": covered}
    mask["budget"] = budget[: len(covered)]
    if rng.random() < 0.2:
        mask["weights"] = 1.0 + (np.arange(tx) < tx // 2)
    panel = {"type": "power", "antennas": list(range(tx // 3)), "budget": case.budgets.total / 4}
    return Setting(case.budgets, [mask, panel][: 1 + (rng.random() < 0.3)])
