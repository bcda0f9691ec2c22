"""The proportional-fair scheduler in examples/, over a few slots."""

import runpy

import numpy as np
import pytest

from pgpc_core import Budgets, Downlink, Group, evaluate
from tests.public_data import ROOT

PATH = ROOT / "examples/proportional_fair.py"


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(PATH))


def test_it_stays_short():
    assert len(PATH.read_text().splitlines()) < 60


def test_the_usual_rule_spends_its_tightest_budget_and_no_more(example):
    users, rng = example["USERS"], np.random.default_rng(0)
    h = 5 * rng.normal(size=(users, 8, 2)) @ [1, 1j]
    budgets = Budgets(groups=[Group(range(4), 0.5), Group(range(4, 8), 0.5)])
    precoder = example["usual"](h, np.ones(users), np.ones(users), budgets)
    rated = evaluate(Downlink(h), budgets, precoder)
    assert rated.group_powers.max() == pytest.approx(0.5)
    assert 1 < precoder.any(axis=0).sum() <= example["MOST"]


@pytest.mark.slow
def test_it_serves_everyone_and_beats_the_usual_rule(example):
    """With an amplifier for each antenna even the first allocation wins, so speed plays no part."""
    ours, usual = example["run"](60, 15, -30, 8)
    assert min(ours.min(), usual.min()) > 0
    assert np.log(ours / usual).mean() > 0.02
