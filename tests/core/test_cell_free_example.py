"""The cell-free networks in examples/, a few of them."""

import runpy

import numpy as np
import pytest

from tests.public_data import ROOT


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(ROOT / "examples/cell_free.py"))


def test_the_loss_has_three_slopes(example):
    loss = example["loss_db"](np.array([0.001, 0.01, 0.05, 0.1, 1]))
    assert loss[-1] == pytest.approx(140.7, abs=0.05)
    np.testing.assert_allclose(np.diff(loss), [0, 20 * np.log10(5), 35 * np.log10(2), 35])


def test_max_min_gives_about_the_published_rate_and_twice_the_baseline(example, tmp_path, capsys):
    example["main"]("4", tmp_path / "rates.png")
    ours, usual = (float(line.split()[-2]) for line in capsys.readouterr().out.splitlines())
    assert ours == pytest.approx(14, rel=0.1)
    assert ours > 1.7 * usual
    assert (tmp_path / "rates.png").read_bytes().startswith(b"\x89PNG")
