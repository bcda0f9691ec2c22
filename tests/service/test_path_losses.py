"""Planning from path losses: requests, summaries, sweeps, jobs and the clients."""

import asyncio
import json

import numpy as np
import pytest

from pgpc_service.client import AsyncClient, Client
from pgpc_service.solving.examples import PROBLEMS
from tests.public_data import ROOT

KNOWN = json.loads((ROOT / "tests/data/known_answers_with_path_losses.json").read_text())
PLAN = PROBLEMS["Planning from path losses"]
NAMED = PLAN | {
    "site_budgets": None,
    "groups": [{"size": 1, "budget": 30, "name": name} for name in ("North", "Mall", "Depot")],
}
ALONE = {
    "channel": {
        "type": "rayleigh",
        "mean_gain": [1, 0.5],
        "antennas_per_site": [1, 3],
        "rx_antennas": 2,
    },
    "site_budgets": [1, 2],
}


def on(problem, **fields):
    return problem | {"channel": problem["channel"] | fields}


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: case["name"])
def test_known_answers(solved, case):
    reply, ((name, value),) = solved(case["problem"]), case["expect"].items()
    found = reply["capacity"]["nats"] if name == "nats" else reply["objective"]["value"]
    assert reply["status"] == "optimal"
    assert found == pytest.approx(value, rel=case["relative_tolerance"])


def test_a_reply_has_each_sites_split_and_both_summaries(solved):
    reply = solved(PLAN | {"coverage_bits_per_second": 8e7})
    assert "precoder" not in reply
    assert np.sum(reply["user_powers"], axis=0) == pytest.approx(reply["powers"])
    assert np.count_nonzero(reply["user_powers"], axis=1).max() == 2
    assert sorted(set(reply["pilot_assignment"])) == [0, 1, 2]
    assert [group["budget"] for group in reply["groups"]] == [1, 1, 1]
    for each, covered in ((reply, 1), (reply["baseline"], 0.5)):
        speeds, summary = [user["bits_per_second"] for user in each["users"]], each["summary"]
        found = [summary[name]["bits_per_second"] for name in ("p5", "p50", "p95", "mean")]
        assert found == pytest.approx([*np.percentile(speeds, (5, 50, 95)), np.mean(speeds)])
        assert (summary["count"], summary["covered"]) == (4, covered)


def test_an_included_precoder_can_be_rated(solved):
    reply = solved(PLAN | {"include": ["precoder", "bounds", "covariance"]})
    rated = solved({"problem": PLAN, "precoder": reply["precoder"], "compare": True}, "evaluate")
    assert rated["feasible"]
    assert rated["capacity"]["nats"] == pytest.approx(reply["capacity"]["nats"])
    assert len(rated["groups"]) == 3


def test_users_at_their_target_are_covered(solved):
    reply = solved(PLAN | {"objective": {"type": "least_power", "bits_per_second": 5e7}})
    assert reply["summary"]["covered"] == 1


def test_null_is_a_site_that_is_not_heard(solved):
    plain = on(PLAN, pilots=None, serving=None, precoding=None)
    gains = [[95, None, None], [None, 99, None]]
    reply = solved(on(plain, gains=gains))
    masked = solved(
        on(plain, gains=[[95, 800, 800], [800, 99, 800]], serving=[[1, 0, 0], [False, True, False]])
    )
    assert reply["powers"][2] == 0
    assert reply["objective"]["value"] == pytest.approx(masked["objective"]["value"])


def test_sites_are_short_for_groups_and_repeated_gains(solved):
    channel = {
        "type": "rayleigh",
        "mean_gain": [1, 0.5, 0.5, 0.5],
        "tx_antennas": 4,
        "rx_antennas": 2,
    }
    groups = [{"size": 1, "budget": 1}, {"size": 3, "budget": 2}]
    assert solved(ALONE) == solved({"channel": channel, "groups": groups})


def test_a_noise_figure_means_the_same_in_milliwatts(solved):
    other = on(PLAN, pilots=PLAN["channel"]["pilots"] | {"power": 100})
    reply = solved(other | {"units": {"power": "mW"}, "site_budgets": 1000})
    assert reply["objective"]["value"] == pytest.approx(solved(PLAN)["objective"]["value"])


@pytest.mark.parametrize(
    ("problem", "pointer", "mend"),
    [
        (on(PLAN, gains=[[95, 104], [99]]), "/channel/gains/1", "null"),
        (on(PLAN, gains=[[95, "x"]]), "/channel/gains/0/1", "number"),
        (on(PLAN, gains=[[]]), "/channel/gains/0", "at least 1"),
        (on(PLAN, antennas_per_site=1), "/channel/antennas_per_site", "maximum_ratio"),
        (on(PLAN, antennas_per_site=[4, 4]), "/channel/antennas_per_site", "3 sites"),
        (on(NAMED, antennas_per_site=[4, 1, 4]), "/channel/antennas_per_site", 'Site "Mall" has'),
        (on(PLAN, serving=2), "/channel/serving", "strongest"),
        (on(PLAN, serving={"best": 2}), "/channel/serving/best", "strongest"),
        (on(PLAN, serving=[[True]]), "/channel/serving", "each of the 3 sites"),
        (on(PLAN, users=[{"name": "one"}]), "/channel/users", "4"),
        (on(PLAN, pilots={"length": 2, "power": 1e4}), "/channel/pilots/power", "dB"),
        (PLAN | {"site_budgets": [30, 30]}, "/site_budgets", "3 sites"),
        (PLAN | {"groups": [{"size": 1, "budget": 1}]}, "/site_budgets", "limits"),
        (PLAN | {"noise_power": -90}, "/noise_figure_db", "only one"),
        (PLAN | {"units": None}, "/noise_figure_db", "units"),
        (PLAN | {"bandwidth_hz": None}, "/noise_figure_db", "bandwidth_hz"),
        (PLAN | {"noise_figure_db": None, "noise_power": [-90] * 4}, "/noise_power", "one"),
        (ALONE | {"coverage_bits_per_second": 1}, "/coverage_bits_per_second", "bandwidth_hz"),
        (ALONE | {"site_budgets": [1, -1]}, "/site_budgets/1", ""),
        (on(ALONE, mean_gain=[1, -1]), "/channel/mean_gain/1", "negative"),
        (on(ALONE, tx_antennas=3), "/channel/tx_antennas", "4 antennas"),
        (on(ALONE, antennas_per_site=None), "/channel/tx_antennas", "antennas_per_site"),
        (on(ALONE, antennas_per_site=16384), "/channel/antennas_per_site", "16,384"),
        (
            {"channel": {"type": "matrix", "real": [[95]], "values": "loss_db"}, "total_power": 1},
            "/channel/values",
            "`path_loss` to serve all places at once, or `rayleigh`",
        ),
    ],
)
def test_a_bad_problem_names_its_field_and_the_mend(http, problem, pointer, mend):
    reply = http.post("/v1/solve", json=problem)
    assert reply.status_code == 422, reply.text
    error = reply.json()["errors"][0]
    assert error["pointer"] == pointer
    assert mend in error["detail"]


@pytest.mark.parametrize(
    ("vary", "values", "varied"),
    [
        ("/site_budgets", [10, 30.5], lambda x: PLAN | {"site_budgets": x}),
        ("/link/snr_gap_db", [3], lambda x: PLAN | {"link": {"snr_gap_db": x}}),
        ("/bandwidth_hz", [1e6, 1e8], lambda x: PLAN | {"bandwidth_hz": x}),
        ("/channel/precoding", ["maximum_ratio"], lambda x: on(PLAN, precoding=x)),
        ("/channel/serving/strongest", [1, 2], lambda x: on(PLAN, serving={"strongest": x})),
    ],
)
def test_a_sweep_varies_any_field(solved, vary, values, varied):
    reply = solved({"problem": PLAN, "vary": vary, "values": values}, "sweep")
    results = solved({"problems": list(map(varied, values))}, "batch")["results"]
    assert reply["vary"] == vary
    assert [point["value"] for point in reply["points"]] == values
    assert [point["summary"] for point in reply["points"]] == [each["summary"] for each in results]


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({}, "/total_powers"),
        ({"vary": "/site_budgets"}, "/values"),
        ({"values": [1]}, "/vary"),
        ({"vary": "/site_budgets", "values": [1], "total_powers": [1]}, "/total_powers"),
        ({"vary": "", "values": [1]}, "/vary"),
        ({"vary": "site_budgets", "values": [1]}, "/vary"),
        ({"vary": "/site_budget", "values": [1]}, "/vary"),
        ({"vary": "/site_budgets/0", "values": [1]}, "/vary"),
        ({"vary": "/channel/gains/9/0", "values": [1]}, "/vary"),
        ({"vary": "/channel/antennas_per_site", "values": [4, 2.5]}, "/values/1"),
        ({"vary": "/channel/antennas_per_site", "values": [4, 1]}, "/values/1"),
        ({"vary": "/site_budgets", "values": [None]}, "/values/0"),
    ],
)
def test_a_bad_sweep_names_its_field(http, fields, pointer):
    reply = http.post("/v1/sweep", json={"problem": PLAN, **fields})
    assert (reply.status_code, reply.json()["errors"][0]["pointer"]) == (422, pointer)


def test_both_clients_send_and_return_arrays(server, solved):
    gains = np.array(PLAN["channel"]["gains"])
    problem = on(PLAN, gains=gains, serving=gains < 112, antennas_per_site=np.array([4, 4, 8]))
    sweep = {"vary": "/channel/gains/0/0", "values": np.array([95, 100])}

    async def swept():
        async with AsyncClient(server.url) as client:
            return await client.sweep(problem, **sweep)

    with Client(server.url) as client:
        reply, points = client.solve(problem), client.sweep(problem, **sweep)
    assert not reply["user_powers"][gains >= 112].any()
    assert points[0]["summary"] == reply["summary"]
    assert [each["summary"] for each in asyncio.run(swept())] == [p["summary"] for p in points]


@pytest.mark.slow
def test_jobs_give_what_requests_give(server, solved):
    sweep = {"problem": PLAN, "vary": "/site_budgets", "values": [20, 30]}
    assert server.result({"kind": "sweep", **sweep}) == solved(sweep, "sweep")
    for problem in (PLAN, ALONE):
        job = server.finished(server.submit({"kind": "solve", "problem": problem}))
        assert job["result"] == solved(problem)
        table = server.http.get(f"/v1/jobs/{job['id']}", params={"format": "csv"})
        assert table.text == server.http.post("/v1/solve?format=csv", json=problem).text


@pytest.mark.slow
def test_a_file_of_places_runs_in_chunks_and_is_summarised(server):
    losses = np.random.default_rng(0).uniform(80, 140, (3000, 3)).round(1)
    rows = [f"p{k},{a},{b},{c}" for k, (a, b, c) in enumerate(losses)]
    channel = {"type": "rayleigh", "values": "loss_db", "antennas_per_site": 2}
    problem = PLAN | {"channel": channel, "objective": None}
    upload = {"channel": "\n".join(["place,A,B,C", *rows]), "problem": json.dumps(problem)}
    job = server.finished(server.http.post("/v1/jobs", files=upload).json()["id"])
    assert job["result"] == server.http.post("/v1/solve/file", files=upload).json()
    assert (job["result"]["summary"]["count"], job["result"]["results"][-1]["id"]) == (
        3000,
        "p2999",
    )
