import csv
import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from pgpc_service.formats.media import wanted
from pgpc_service.formats.style import label_powers
from pgpc_service.solving.examples import JOBS, PROBLEMS, SWEEPS

from .running import texts

FIXED = next(iter(PROBLEMS.values()))
SITE = PROBLEMS["Two amplifiers in dBm"]


def table(reply):
    assert reply.headers["content-type"].startswith("text/csv"), reply.text
    return list(csv.DictReader(io.StringIO(reply.text)))


def named(*names):
    return {
        **SITE,
        "groups": [{**g, "name": n} for g, n in zip(SITE["groups"], names, strict=True)],
    }


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("image/png", "png"),
        ("*/*, image/svg+xml", "svg"),
        ("text/csv;q=0.5, application/json", "json"),
        ("text/html,image/png,*/*;q=0.8", "json"),
        ("image/png;q=0, text/plain", "json"),
    ],
)
def test_accept_chooses_the_format(accept, expected):
    assert wanted(None, accept) == expected


def test_powers_too_small_beside_their_noise_floors_are_drawn_alone(http):
    problem = {"channel": {"type": "orthogonal", "gains": [1e3, 1e-3]}, "antenna_budgets": 1}
    picture = http.post("/v1/solve?format=svg", json=problem).text
    assert ("Power (linear)" in picture, "Noise / gain" in picture) == (True, False)


def test_a_water_filling_picture_has_its_levels_budgets_and_units(http):
    shown = texts(http.post("/v1/solve?format=svg", json=SITE))
    assert {"Level", "Budget binds", "north", "south", "Noise / gain + power (W)"} <= set(shown)
    png = http.post("/v1/solve", json=SITE, headers={"Accept": "image/png"})
    assert png.content.startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        *PROBLEMS.values(),
        {**FIXED, "total_power": 0},
        {**FIXED, "noise_power": 1e18},
        {"channel": {"type": "orthogonal", "gains": [0]}, "antenna_budgets": 1},
        {"channel": {"type": "orthogonal", "gains": [1, 2] * 5000}, "antenna_budgets": 1},
        {
            **FIXED,
            "channel": {"type": "orthogonal_fading", "tx_antennas": 1024},
            "groups": [{"size": 2, "budget": 1}] * 512,
        },
    ],
)
def test_any_solution_has_a_picture_with_few_labels(http, problem):
    shown = texts(http.post("/v1/solve?format=svg", json=problem))
    assert any("bit/s" in text for text in shown)
    assert len(shown) < 70


@pytest.mark.parametrize(
    ("objective", "name"),
    [
        ({"type": "least_power", "bits": 4}, "Least power"),
        ({"type": "energy_efficiency", "static_power": 30}, "Energy efficiency"),
    ],
)
def test_a_picture_has_the_objectives_name_and_the_callers_unit(http, objective, name):
    problem = SITE | {"objective": objective}
    alone = texts(http.post("/v1/solve?format=svg", json=problem))
    sweep = {"problem": problem, "total_powers": [30, 40]}
    for shown in (alone, texts(http.post("/v1/sweep?format=svg", json=sweep))):
        assert any(text.startswith(name) for text in shown)
        assert not any("Capacity" in text or "(W)" in text for text in shown)
    assert any(text.endswith("of 40 dBm") for text in alone)


@pytest.mark.parametrize(("unit", "label"), [("dBm", "30"), ("dBW", "0")])
def test_ticks_in_decibels_stand_at_their_linear_heights(unit, label):
    axes = Figure().subplots()
    axes.set_ylim(0, 1.1)
    label_powers(axes, unit)
    assert (axes.get_yticks()[0], axes.get_yticklabels()[0].get_text()) == (1, label)


def test_names_are_escaped_in_svg_and_csv(http):
    shown = texts(http.post("/v1/solve?format=svg", json=named("<script>&", "$\\x^$\x00")))
    assert {"<script>&", "$\\x^$ "} <= set(shown)
    (row,) = table(http.post("/v1/batch?format=csv", json={"problems": [named("=1+1", 'a,"b')]}))
    assert (row["groups_name_0"], row["groups_name_1"]) == ("'=1+1", 'a,"b')


def test_a_sweep_reproduces_the_papers_second_figure(http):
    sweep = SWEEPS["The paper's second figure"]
    shown = set(texts(http.post("/v1/sweep?format=svg", json=sweep)))
    assert {"All budgets", "Total budget alone", "Group budgets alone", "Jensen's bound"} <= shown
    rows = table(http.post("/v1/sweep?format=csv", json=sweep))
    assert float(rows[1]["capacity_nats"]) == pytest.approx(5.363311645580113)


def test_each_point_of_a_sweep_names_its_solver_in_the_last_column(http, solved):
    problem = FIXED | {"limits": [{"type": "power", "budget": 5}], "include": ["baseline"]}
    sweep = {"problem": problem, "total_powers": [1, 10]}
    assert {point["solver"] for point in solved(sweep, "sweep")["points"]} == {"overlapping_limits"}
    for row in table(http.post("/v1/sweep?format=csv", json=sweep)):
        assert row.popitem() == ("solver", "overlapping_limits")


def test_csv_and_npz_hold_what_json_holds(http, solved):
    solution, batch = solved(SITE), {"problems": [SITE, {}, PROBLEMS["Correlated array"]]}
    rows = table(http.post("/v1/solve?format=csv", json=SITE))
    assert [float(row["powers"]) for row in rows] == solution["powers"]
    assert [row["powers_dbm"] == "" for row in rows] == [p is None for p in solution["powers_dbm"]]

    arrays = np.load(io.BytesIO(http.post("/v1/batch?format=npz", json=batch).content))
    assert arrays["status"].tolist() == ["optimal", "invalid", "optimal"]
    np.testing.assert_array_equal(arrays["powers"][0], [*solution["powers"], np.nan, np.nan])
    assert (abs(arrays["precoder"][2]) ** 2).sum(axis=1) == pytest.approx(arrays["powers"][2])
    assert "channel" in table(http.post("/v1/batch?format=csv", json=batch))[1]["error_detail"]
    assert table(http.post("/v1/batch?format=csv", json={"problems": []})) == []


@pytest.mark.slow
def test_a_monte_carlo_job_has_a_cdf_in_every_format(server, http):
    job = server.finished(server.submit({**JOBS["Monte Carlo"], "samples": 5000}))
    address, rates = f"/v1/jobs/{job['id']}", [point["bits"] for point in job["result"]["cdf"]]
    assert "Rate (bit/s/Hz)" in texts(http.get(f"{address}?format=svg"))
    assert [float(row["bits"]) for row in table(http.get(f"{address}?format=csv"))] == rates
    assert (
        np.load(io.BytesIO(http.get(f"{address}?format=npz").content))["cdf_bits"].tolist() == rates
    )


def test_a_format_that_does_not_apply_is_refused(http):
    assert http.post("/v1/batch?format=png", json={"problems": [FIXED]}).status_code == 406
    assert "svg" in http.post("/v1/solve?format=pdf", json=FIXED).json()["errors"][0]["detail"]
