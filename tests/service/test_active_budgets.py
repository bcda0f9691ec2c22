"""Whether a budget is spent, wherever the service says or draws it."""

import csv
import io
import re

import numpy as np
import pytest

from pgpc_service.cli.solve import answer_to
from pgpc_service.cli.table import show
from pgpc_service.formats.render import render
from pgpc_service.formats.style import ORANGE
from pgpc_service.solving.examples import PROBLEMS
from pgpc_service.solving.present import is_active

POSITIONS = np.array([[0, y / 2, z / 2] for y in range(8) for z in range(8)])
AZIMUTHS, ELEVATIONS = np.radians([[10, -35], [-5, -8]])
TOWARD_USERS = np.cos(ELEVATIONS) * [np.cos(AZIMUTHS), np.sin(AZIMUTHS), np.tan(ELEVATIONS)]
H = 1e-5 * np.exp(2j * np.pi * POSITIONS @ TOWARD_USERS).T
PANEL = {
    "channel": {"type": "downlink", "real": H.real.tolist(), "imag": H.imag.tolist()},
    "units": {"power": "dBm"},
    "noise_power": -94,
    "limits": [
        {
            "type": "eirp",
            "positions": POSITIONS.tolist(),
            "directions": [[a, e] for a in range(-60, 61, 10) for e in (-10, 0, 10)],
            "budget": 62,
        }
    ],
}
AS_GROUPS = PANEL | {"groups": [{"antennas": [i], "budget": 35} for i in range(64)]}
ONE_TONE = {"channel": {"type": "orthogonal", "gains": [1]}}

# Slack as a share of the budget; dual x budget / bound; the relative gap; whether it is active.
CASES = {
    "a tie with no dual": (0, 0, 0, True),
    "over by rounding": (-1e-13, 0.1, 0, True),
    "a saturated amplifier": (7e-9, 1e-5, 5e-12, True),
    "a gap that is rounded to zero": (7e-9, 1e-5, 0, True),
    "nearly met with a tiny dual": (2e-6, 1e-7, 1e-10, True),
    "nearly met with no dual": (2e-6, 0, 1e-10, False),
    "more slack than the gap allows": (2e-6, 0.5, 1e-10, False),
    "slack with a leftover dual": (0.3, 1e-12, 1e-10, False),
    "fading that is met to its tolerance": (5e-5, 1e-2, 1e-6, True),
    "fading with a leftover dual": (5e-4, 1e-6, 1e-6, False),
    "a local optimum that spends it": (1e-6, 0.3, 0.2, True),
    "a local optimum with a leftover dual": (5e-4, 1e-9, 0.2, False),
    "a local optimum with the dual of its bound": (0.01, 0.3, 0.2, False),
}


def arguments(slack, share, gap, budget=4.0, bound=30.0):
    proof = {"upper_bound": bound, "relative_gap": gap}
    return budget * (1 - slack), budget, share * bound / budget, proof


def binding_in_picture(answer, settings):
    """Counts bars: the legend's patches and the mask's marks also have a stroke."""
    return render(answer, "svg", settings).decode().count(f'"fill: {ORANGE}"')


def binding_in_table(answer, settings, capsys):
    show(answer, settings)
    return re.findall(r"^ *(\S+(?: \S+)*) .* yes ", capsys.readouterr().out, re.MULTILINE)


def binding_on_page(answer, problem, on_page):
    (described,) = on_page("describe", (answer, problem))
    return [row[0] for row in described["table"]["rows"] if row[3] == "yes"]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("budget", "bound"), [(4.0, 30.0), (1e-12, 1e3), (1e9, 1e-6)])
def test_active_follows_the_slack_the_dual_and_the_gap_in_any_unit(case, budget, bound):
    *given, expected = CASES[case]
    assert is_active(*arguments(*given, budget, bound)) is expected


def test_the_page_has_the_same_rule_as_the_service(on_page):
    grid = [
        arguments(slack, share, gap)
        for slack in (0, *np.geomspace(1e-10, 1, 41).tolist())
        for share in (0, 1e-9, 1e-6, 1e-4, 1e-2, 1)
        for gap in (0, 1e-10, 1e-6, 0.2)
    ]
    assert on_page("isActive", *grid) == [is_active(*each) for each in grid]


def test_every_saturated_amplifier_of_a_panel_is_active_in_every_format(capsys):
    answer, settings = answer_to(AS_GROUPS)
    assert [group["active"] for group in answer["groups"]] == [True] * 64
    limit = answer["limits"][0]
    assert limit["active"] == (limit["used"] > 0.999 * limit["budget"]).tolist()
    assert np.load(io.BytesIO(render(answer, "npz")))["groups_active"].all()
    (row,) = csv.DictReader(io.StringIO(render({"results": [answer]}, "csv").decode()))
    assert {row[f"groups_active_{j}"] for j in range(64)} == {"True"}
    assert binding_in_picture(answer, settings) == 64 + 1
    assert binding_in_table(answer, settings, capsys) == [f"group {j}" for j in range(64)]


@pytest.mark.parametrize(
    ("problem", "kind"), [(AS_GROUPS, "Group"), (PANEL | {"antenna_budgets": 35}, "Antenna")]
)
def test_every_saturated_amplifier_of_a_panel_binds_on_the_page(on_page, problem, kind):
    binding = binding_on_page(answer_to(problem)[0], problem, on_page)
    assert set(binding) >= {f"{kind} {j}" for j in range(64)}


def test_a_total_that_is_met_within_the_gap_binds(on_page, capsys):
    problem = ONE_TONE | {"total_power": 1}
    answer, settings = answer_to(problem)
    answer["powers"] = answer["powers"] * (1 - 1e-7)
    answer["certificate"]["relative_gap"] = 1e-6
    assert binding_in_picture(answer, settings) == 1
    assert binding_in_table(answer, settings, capsys) == ["total"]
    assert binding_on_page(answer, problem, on_page) == ["Total"]


@pytest.mark.parametrize(("total", "count"), [(1, 1), (1 + 1e-6, 0), (2, 0)])
def test_under_least_power_the_total_binds_only_if_all_is_needed(on_page, capsys, total, count):
    """Its dual is the capacity's slope, which is positive whatever the total budget."""
    problem = ONE_TONE | {"total_power": total, "objective": {"type": "least_power", "bits": 1}}
    answer, settings = answer_to(problem)
    assert answer["duals"]["total"] == pytest.approx(0.5)
    assert binding_in_picture(answer, settings) == count
    assert len(binding_in_table(answer, settings, capsys)) == count
    assert len(binding_on_page(answer, problem, on_page)) == count


def test_a_limit_is_shown_at_an_active_entry_though_another_has_less_slack(on_page, capsys):
    problem = {
        "channel": {"type": "matrix", "real": [[[0]], [[1]]]},
        "limits": [{"type": "power", "per_subcarrier": True, "budget": [1e-9, 1]}],
    }
    answer, settings = answer_to(problem)
    answer["limits"][0] |= {"used": np.array([0, 1 - 1e-8]), "active": [False, True]}
    assert binding_in_table(answer, settings, capsys) == ["limit 0 [1]"]
    assert binding_on_page(answer, problem, on_page) == ["Limit 0 [1]"]


def test_a_budget_that_ties_is_active_without_a_dual():
    limit = {"type": "power", "budget": 1}
    problem = ONE_TONE | {"antenna_budgets": 1, "groups": [{"size": 1, "budget": 1}]}
    answer, _ = answer_to(problem)
    assert (answer["groups"][0]["active"], answer["duals"]["groups"][0]) == (True, 0)
    assert answer_to(problem | {"limits": [limit]})[0]["limits"][0]["active"] == [True]


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"channel": PROBLEMS["Two users, served fairly"]["channel"]}, "local_optimum"),
        ({"channel": PROBLEMS["Rician fading"]["channel"]}, "optimal"),
        ({"objective": {"type": "least_power", "bits": 4}}, "optimal"),
        ({"objective": {"type": "least_power", "bits": 40}}, "infeasible"),
        (
            {
                "channel": PROBLEMS["Two users, served fairly"]["channel"],
                "objective": {"type": "least_power", "bits": 1},
            },
            "optimal",
        ),
    ],
)
def test_a_tight_budget_is_active_and_a_loose_one_is_not(change, status):
    problem = {
        "channel": PROBLEMS["Fixed matrix with antenna budgets"]["channel"],
        "total_power": 6,
        "groups": [{"size": 2, "budget": 0.2}, {"size": 2, "budget": 7}],
        "limits": [
            {"type": "power", "antennas": [2], "budget": 0.1},
            {"type": "received", "real": [[1, 1, 1, 1]], "budget": 25},
        ],
    }
    answer, _ = answer_to(problem | change)
    assert answer["status"] == status
    assert [group["active"] for group in answer["groups"]] == [True, False]
    assert [limit["active"] for limit in answer["limits"]] == [[True], [False]]
