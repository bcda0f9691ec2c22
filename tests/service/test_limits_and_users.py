"""Limits, links, objectives and users, over HTTP."""

import csv
import io
import json

import numpy as np
import pytest
from scipy.io import loadmat

import pgpc_core as core
from tests.core.oracles import gaussians
from tests.public_data import ROOT

from .running import pgpc, texts

KNOWN = json.loads((ROOT / "tests/data/known_answers_with_limits.json").read_text())
ACCESS_POINT, MACRO_CELL, SITE = (
    json.loads((ROOT / f"examples/{name}.json").read_text())
    for name in ("indoor-6ghz", "macro-cell", "distributed-users")
)
MATRIX = {"channel": {"type": "matrix", "real": [[1, 2], [0, 1]]}, "total_power": 2}
EIRP = {"type": "eirp", "positions": [[0, 0, 0], [0, 0.5, 0]], "directions": [[0, 0]], "budget": 1}


def rows(reply):
    assert reply.status_code == 200, reply.text
    return list(csv.DictReader(io.StringIO(reply.text)))


def upload(http, array, problem, route="solve/file"):
    stream = io.BytesIO()
    np.save(stream, array)
    return http.post(
        f"/v1/{route}", files={"channel": stream.getvalue(), "problem": json.dumps(problem)}
    )


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: case["name"])
def test_problems_with_limits_and_users_give_their_known_answers(solved, case):
    reply, expected = solved(case["problem"]), dict(case["expect"])
    assert reply["status"] == expected.pop("status", "optimal")
    found = {
        "nats": reply["capacity"]["nats"],
        "powers": reply["powers"],
        **reply.get("objective", {}),
    }
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, rel=case["relative_tolerance"], abs=1e-9)


def test_an_access_point_keeps_both_its_masks(http, solved):
    reply = solved(ACCESS_POINT)
    (density, whole), f = (
        reply["limits"],
        np.array(reply["precoder"]["real"]) + 1j * np.array(reply["precoder"]["imag"]),
    )
    steering = np.exp(1j * np.pi * np.outer(np.sin(np.radians(range(-90, 91, 5))), range(4)))
    eirp = 10**0.3 * (abs(steering @ f) ** 2).sum(axis=2)
    np.testing.assert_allclose(density["used"], eirp.ravel(), rtol=1e-9)
    assert (reply["status"], reply["id"], eirp.max()) == (
        "optimal",
        ACCESS_POINT["id"],
        pytest.approx(10**-1.199),
    )
    assert max(whole["used"]) <= whole["budget"][0] == 1
    assert all(
        active
        for active, dual in zip(density["active"], reply["duals"]["limits"][0], strict=True)
        if dual > 1e-6
    )
    assert {"Beam pattern", "Mask", "Subcarrier", "Antenna's budget"} <= set(
        texts(http.post("/v1/solve?format=svg", json=ACCESS_POINT))
    )
    assert len(rows(http.post("/v1/solve?format=limits.csv", json=ACCESS_POINT))) == 17 * 37


def test_a_macro_cell_reports_bits_per_joule(solved):
    reply = solved(MACRO_CELL | {"include": ["baseline", "bounds"]})
    drawn = 10**2.114 + sum(reply["powers"]) / 0.2
    assert reply["objective"]["bits_per_joule"] == pytest.approx(
        reply["capacity"]["bits_per_second"] / drawn
    )
    assert sum(reply["baseline"]["powers"]) == pytest.approx(sum(reply["powers"]))
    assert sum(reply["powers"]) < 10**1.9


def test_a_target_out_of_reach_is_an_answer_in_every_format(http, solved):
    problem = MATRIX | {
        "bandwidth_hz": 1e6,
        "objective": {"type": "least_power", "bits_per_second": 5e7},
    }
    reply = solved(problem)
    assert (reply["status"], reply["objective"]["bound"]) == ("infeasible", None)
    assert "50 bit/s/Hz is out of reach" in reply["warnings"][0]
    batch = {"problems": [problem, problem | {"total_power": 1e20}]}
    assert [row["status"] for row in rows(http.post("/v1/batch?format=csv", json=batch))] == [
        "infeasible",
        "optimal",
    ]
    bounds = loadmat(io.BytesIO(http.post("/v1/batch?format=mat", json=batch).content))[
        "objective_bound"
    ]
    assert np.isinf(bounds).ravel().tolist() == [True, False]


def test_users_come_with_their_rates_and_the_baselines(http, solved):
    reply = solved(SITE)
    assert (reply["status"], reply["certificate"]["scope"]) == ("optimal", "linear")
    for k, user in enumerate(reply["users"]):
        assert (user["streams"], user["nats"]) == ([k], pytest.approx(reply["objective"]["value"]))
        assert user["bits"] == pytest.approx(np.log2(1 + 10 ** (user["sinr_db"] / 10)))
    assert min(user["nats"] for user in reply["baseline"]["users"]) < reply["objective"]["value"]
    assert "user A" in texts(http.post("/v1/solve?format=svg", json=SITE))
    assert rows(http.post("/v1/solve?format=users.csv", json=SITE))[1]["name"] == "user B"
    again = solved(SITE | {"start": {"duals": reply["duals"]}})
    assert again["iterations"] < reply["iterations"]


def test_a_start_saves_steps_on_each_route_and_is_refused_where_it_does_not_fit(
    server, http, solved
):
    problem = MATRIX | {"limits": [EIRP]}
    cold = solved(problem)
    warm = problem | {"start": {"duals": cold["duals"]}}
    h = np.array(MATRIX["channel"]["real"], float)
    for reply in (
        solved(warm),
        solved({"problems": [warm]}, "batch")["results"][0],
        upload(http, h, warm | {"channel": {"type": "matrix"}}).json(),
        server.result({"kind": "solve", "problem": warm}),
    ):
        assert reply["iterations"] < cold["iterations"]
    unfit = warm | {"groups": [{"size": 1, "budget": 1}]}
    (error,) = http.post("/v1/solve", json=unfit).json()["errors"]
    assert (error["pointer"], "same budgets" in error["detail"]) == ("/start/duals/groups", True)


def test_a_sweep_keeps_the_limits_and_the_users(solved):
    problem = {"channel": {**MATRIX["channel"], "type": "downlink"}, "limits": [EIRP], "id": 7}
    swept = solved({"problem": problem, "total_powers": [0.1, 1e3]}, "sweep")
    alone = solved(problem | {"total_power": 1e3})
    assert (swept["id"], swept["points"][1]["users"]) == (7, alone["users"])


def test_a_file_with_an_axis_of_users_is_solved_as_a_downlink(http):
    h = gaussians(np.random.default_rng(0), 3, 2, 2, 6, 4)
    channel = {
        "type": "downlink",
        "axes": ["snapshot", "user", "rx", "tx", "subcarrier"],
        "users": [{"name": "a"}, {"weight": 2}],
    }
    problem = {"channel": channel, "total_power": 5, "objective": {"type": "proportional_fair"}}
    downlink = core.Downlink(
        h[2].reshape(4, 6, 4).transpose(2, 0, 1), [core.User(2), core.User(2, 2)]
    )
    expected = core.solve(downlink, core.Budgets(5), objective=core.ProportionalFair())
    assert upload(http, h, problem).json()["results"][2]["objective"]["value"] == pytest.approx(
        expected.objective.value
    )
    assert "Users' rates over 3 snapshots" in texts(
        upload(http, h, problem, "solve/file?format=svg")
    )
    refused = upload(http, h, problem | {"channel": channel | {"users": [{}]}}).json()
    assert refused["errors"][0]["pointer"] == "/problem/channel/users"


def test_limits_number_a_files_subcarriers_as_the_file_does(http):
    h = np.array([np.nan, 1, np.nan, 2, 3]).reshape(5, 1, 1)
    limits = [
        {"type": "power", "subcarriers": [2, 3], "budget": 0.25},
        {"type": "power", "per_subcarrier": True, "budget": [9, 0.5, 9, 9, 0.75]},
    ]
    problem = {"channel": {"type": "matrix", "axes": ["subcarrier", "rx", "tx"]}, "limits": limits}
    assert upload(http, h, problem).json()["limits"][1]["used"] == pytest.approx([0.5, 0.25, 0.75])
    assert upload(http, h, problem, "solve/file?format=svg").status_code == 200


@pytest.mark.slow
def test_jobs_respect_the_link_and_the_limits_and_have_pictures(server, http, solved):
    fading = {"channel": {"type": "rayleigh", "tx_antennas": 2, "rx_antennas": 2}, "total_power": 5}
    fading |= {"limits": [EIRP], "link": {"snr_gap_db": 3, "efficiency": 0.5}}
    run = server.result({"kind": "monte_carlo", "problem": fading, "seed": 1})
    assert run["capacity"]["nats"] == pytest.approx(
        solved(fading)["capacity"]["nats"], abs=5 * run["capacity"]["standard_error"]
    )
    job = server.finished(server.submit({"kind": "solve", "problem": SITE}))
    assert "user A" in texts(http.get(f"/v1/jobs/{job['id']}?format=svg"))
    assert rows(http.get(f"/v1/jobs/{job['id']}?format=csv"))[2]["group"] == "AP 1"


@pytest.mark.slow
def test_the_command_line_takes_users_groups_and_units(tmp_path):
    np.save(tmp_path / "h.npy", 1e-5 * np.eye(2))
    flags = (
        "--type downlink --objective max_min --power-unit dBm --noise-power -100 --group 0:0:left "
        "--group 1:10"
    )
    printed = json.loads(pgpc("solve", str(tmp_path / "h.npy"), *flags.split()).stdout)
    assert (printed["groups"][0]["name"], printed["users"][0]["bits"]) == ("left", pytest.approx(1))


@pytest.mark.parametrize(
    ("change", "pointer", "fix"),
    [
        (
            {"limits": [EIRP | {"positions": [[0, 0, 0], [0, 0.025, 0]]}]},
            "/limits/0/positions",
            "metres",
        ),
        ({"limits": [EIRP | {"directions": [[0, 0], [1]]}]}, "/limits/0/directions", "same length"),
        ({"limits": [EIRP | {"budget": [1, 2]}]}, "/limits/0/budget", "each of the 1 directions"),
        ({"limits": [EIRP | {"direction": 1}]}, "/limits/0/direction", '"directions"'),
        (
            {"limits": [{"type": "received", "real": [[1, 2, 3]], "budget": 1}]},
            "/limits/0/real",
            "2 antennas",
        ),
        (
            {"limits": [{"type": "power", "weights": [1, -1], "budget": 1}]},
            "/limits/0/weights/1",
            "negative",
        ),
        (
            {"limits": [{"type": "power", "antennas": [], "budget": 1}]},
            "/limits/0/antennas",
            "at least one",
        ),
        ({"limits": [{"type": "sar", "budget": 1}]}, "/limits/0/type", "power, received, eirp"),
        ({"link": {"efficiency": 60}}, "/link/efficiency", "to 1"),
        ({"noise_power": [1, 0]}, "/noise_power/1", "above zero"),
        (
            {"objective": {"type": "least_power", "bits_per_second": 1}},
            "/objective/bits_per_second",
            "bandwidth_hz",
        ),
        ({"objective": {"type": "max_min"}}, "/objective/type", "downlink"),
        (
            {"channel": MATRIX["channel"] | {"interference": {"real": [[1, 1], [0, 1]]}}},
            "/channel/interference",
            "Hermitian",
        ),
        (
            {"channel": {"type": "downlink", "real": [[1, 1], [2, 2]]}},
            "/channel/precoding",
            "user 0 and user 1",
        ),
        (
            {
                "channel": {"type": "matrix", "real": [[[1, 1]]] * 1000},
                "limits": [EIRP | {"directions": [[0, 0]] * 2001, "per_subcarrier": True}],
            },
            "/limits",
            "2,000,000",
        ),
    ],
)
def test_bad_input_gets_a_pointer_and_the_fix(http, change, pointer, fix):
    error = http.post("/v1/solve", json=MATRIX | change).json()["errors"][0]
    assert error["pointer"].startswith(pointer)
    assert fix in error["detail"]


def test_inseparable_users_invalidate_only_their_snapshot(http):
    problem = {
        "channel": {"type": "downlink", "axes": ["snapshot", "rx", "tx"]},
        "total_power": 1,
        "id": 2**53 + 1,
    }
    reply = upload(http, np.array([np.eye(2), np.ones((2, 2))]), problem).json()
    assert ([each["status"] for each in reply["results"]], reply["id"]) == (
        ["optimal", "invalid"],
        2**53 + 1,
    )
