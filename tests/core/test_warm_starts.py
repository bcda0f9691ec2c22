"""A start saves steps, and can do no harm."""

from dataclasses import replace

import numpy as np
import pytest

from pgpc_core import (
    Budgets,
    Downlink,
    InvalidProblemError,
    LeastPower,
    Matrix,
    MaxMin,
    Orthogonal,
    PowerLimit,
    solve,
)

from .models import GROUPED
from .oracles import gaussians

MASKED = Budgets(10, GROUPED.groups, limits=[PowerLimit(2, range(4, 20))])
SPECTRAL = Budgets(10, GROUPED.groups, limits=[PowerLimit([2, 4, 6], per_subcarrier=True)])


@pytest.mark.parametrize(
    ("model", "budgets", "objective"),
    [
        (Matrix, GROUPED, None),
        (Matrix, MASKED, None),
        (Matrix, SPECTRAL, None),
        (Downlink, GROUPED, None),
        (Downlink, MASKED, MaxMin()),
        (Downlink, GROUPED, LeastPower(1)),
        (lambda h: Downlink(h[0], None, "linear"), GROUPED, MaxMin()),
        (lambda h: Downlink(h[0], None, "linear"), MASKED, MaxMin()),
    ],
)
def test_a_start_saves_steps_and_an_absurd_one_costs_no_accuracy(model, budgets, objective):
    rng = np.random.default_rng(1)
    h, change = gaussians(rng, 2, 3, 4, 64)
    last, channel = solve(model(h), budgets, objective=objective), model(h + 1e-3 * change)
    cold, warm = (solve(channel, budgets, objective=objective, start=each) for each in (None, last))
    assert warm.iterations < cold.iterations
    duals, steps = last.duals, set()
    for absurd in (
        *(duals._scaled(factor) for factor in (0, 1e-250, 1e-9, 1e9, 1e250)),
        replace(duals, total=0.0, groups=np.eye(8)[0], users=None),
    ):
        solution = solve(channel, budgets, objective=objective, start=absurd)
        assert (solution.status, solution.capacity) == (
            "optimal",
            pytest.approx(cold.capacity, rel=1e-7),
        )
        steps.add(solution.iterations)
    # Some are set aside, but not all.
    assert steps != {cold.iterations}


def test_a_start_is_used_where_it_fits_and_refused_elsewhere():
    h = gaussians(np.random.default_rng(0), 2, 64)
    last = solve(Matrix(h), GROUPED)
    assert solve(Matrix(h), GROUPED, start=last).iterations < last.iterations
    with pytest.raises(InvalidProblemError, match=r"start\.duals\.groups: This has 8 duals"):
        solve(Matrix(h), Budgets(1), start=last)
    with pytest.raises(InvalidProblemError, match=r"start\.duals\.limits"):
        solve(Matrix(h), MASKED, start=last)
    with pytest.raises(InvalidProblemError, match="`orthogonal` takes no start"):
        solve(Orthogonal(np.ones(64)), GROUPED, start=last)
