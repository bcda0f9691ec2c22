"""What sets of zero-forced users earn at given prices, against each user's own null space."""

import numpy as np
import pytest
from scipy.linalg import null_space

from pgpc_core.link import Layers
from pgpc_core.solvers.downlink.earnings import subbands_of
from pgpc_core.solvers.downlink.serving import Scheduling

from .oracles import gaussians

USERS, TX = 5, 14


def earned(rows, weights, layers, chosen):
    """By each of those chosen."""
    found = np.zeros(len(chosen))
    for h in rows:
        for place, user in enumerate(chosen):
            others = h[[each for each in chosen if each != user]].reshape(-1, TX)
            free = null_space(others) if others.size else np.eye(TX)
            gains = np.linalg.svd(h[user] @ free, compute_uv=False)[: layers.max_count] ** 2
            gains, weight = gains[gains > 1e-20], weights[user] / len(rows)
            snrs = np.clip(weight * gains - 1, 0, layers.max_snr)
            found[place] += (weight * np.log1p(snrs) - snrs / gains).sum()
    return found


@pytest.mark.parametrize("modes", [1, 2, 3])
@pytest.mark.parametrize(
    ("scale", "count", "layers"),
    [
        (0.7, 3, Layers(np.inf, None)),
        (2.0, 3, Layers(8.0, None)),
        (2.0, 1, Layers(np.inf, 1)),
        # The product of all the subcarriers' 1 + SNR would overflow.
        (1e20, 9, Layers(np.inf, None)),
    ],
)
@pytest.mark.parametrize(
    ("chosen", "is_dropping"), [([], False), ([3, 0], False), ([1], True), ([0, 2, 3], True)]
)
def test_earnings_agree_with_null_spaces(modes, scale, count, layers, chosen, is_dropping):
    rng = np.random.default_rng(modes)
    rows, weights = scale * gaussians(rng, count, USERS, modes, TX), rng.uniform(0.3, 2, USERS)
    rows[:, 3, 1:] = 0
    (subband,) = subbands_of(rows, weights, layers, Scheduling(4, count), TX)
    found = subband.earnings(np.array([chosen], np.int64), is_dropping=is_dropping)
    sets = [chosen[:j] + chosen[j + 1 :] for j in range(len(chosen))] if is_dropping else [chosen]
    for kept, own, joint, alone in zip(sets, *found, strict=True):
        assert own == pytest.approx(earned(rows, weights, layers, kept).sum(), 1e-9, 1e-9)
        assert (joint[chosen] == -np.inf).all()
        for user in set(range(USERS)) - set(chosen):
            each = earned(rows, weights, layers, [*kept, user])
            assert (joint[user], alone[user]) == pytest.approx((each.sum(), each[-1]), 1e-9, 1e-9)
