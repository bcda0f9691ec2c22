"""The certificate must be able to fail."""

import numpy as np
import pytest
from hypothesis import given

from pgpc_core import Budgets, Orthogonal, solve
from pgpc_core.kernels.budgets.pricing import certify_diagonal

from .problems import random_budgets, rngs


def certify(gains, powers, budgets):
    tree = budgets._tree(gains.size)
    marginals = gains / (1 + gains * powers)
    outputs = np.empty(tree.budgets.size), np.empty(gains.size)
    return certify_diagonal(marginals, tree.parent, tree.budgets, tree.usage(powers), *outputs)


@given(rngs)
def test_the_bound_from_any_feasible_allocation_covers_the_optimum(rng):
    gains, budgets = rng.exponential(8, 8), random_budgets(rng, 8)
    other = solve(Orthogonal(rng.exponential(8, 8)), budgets).powers * rng.choice([1, 0.9])
    gap, violation = certify(gains, other, budgets)
    best = solve(Orthogonal(gains), budgets).capacity
    assert np.log1p(gains * other).sum() + gap >= best * (1 - 1e-13)
    assert violation < 1e-14


def test_overspending_is_reported():
    assert certify(np.ones(2), np.array([2.0, 2.0]), Budgets(3))[1] == pytest.approx(1 / 3)
