"""The paper's figures, its citation, and the version."""

import json
import re
import sys

import numpy as np
import pytest
from scipy.special import expi

import pgpc_core
import pgpc_service
from pgpc_service.cli import paper
from pgpc_service.cli.main import main
from pgpc_service.cli.solve import answer_to
from tests.public_data import ROOT


@pytest.fixture(scope="module")
def curves():
    """For each figure, each curve's values by total power."""
    return [
        {line.get_label(): dict(line.get_xydata()) for line in axes.lines}
        for axes in paper.figure().axes
    ]


def test_the_first_figure_is_the_services_sweep(curves):
    points = answer_to(json.loads((ROOT / "examples/paper-sweep.json").read_text()))[0]["points"]
    for point in points:
        rates = point["capacity"], point["bounds"]["total_only"], point["bounds"]["groups_only"]
        drawn = [curve[point["total_power"]] for curve in curves[0].values()]
        assert drawn == pytest.approx([rate["nats"] for rate in rates])


def test_the_second_figure_follows_the_papers_formula(curves):
    def rate(*powers):
        p = np.array(powers)
        return -(np.exp(1 / p) * expi(-1 / p)).sum()

    joint = [1.75] * 4 + [0.75] * 4
    assert {label: curve[10] for label, curve in curves[1].items()} == pytest.approx(
        {
            "Total and group budgets": rate(*joint),
            "Total budget alone": rate(*[1.25] * 8),
            "Group budgets alone": rate(5, 5, 5, 0.75, 0.75, 0.75, 0.75, 6),
            "Jensen's bound": np.log1p(joint).sum(),
        }
    )


@pytest.mark.parametrize(
    ("name", "advice"), [("paper.csv", "End the name"), ("none/paper.svg", "Cannot write")]
)
def test_a_picture_that_cannot_be_saved_is_refused(name, advice, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["pgpc", "paper", "-o", str(tmp_path / name)])
    with pytest.raises(SystemExit, match="2"):
        main()
    assert advice in capsys.readouterr().err


def test_both_packages_the_command_and_the_citation_have_one_version(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["pgpc", "--version"])
    with pytest.raises(SystemExit, match="0"):
        main()
    cited = re.findall(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(), re.M)
    printed = capsys.readouterr().out.split()[1]
    assert {pgpc_service.__version__, printed, *cited} == {pgpc_core.__version__}
    assert cited
