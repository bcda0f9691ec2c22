"""Estimated channels, chosen users, time limits and evaluations, over HTTP."""

import asyncio
import io
import json

import numpy as np
import pytest
from scipy.io import loadmat

from pgpc_service.client import AsyncClient, Client
from pgpc_service.solving.plans import SolvePlan
from pgpc_service.solving.sweeps import SweepPlan
from pgpc_service.web.dispatch import INLINE_SECONDS
from tests.core.oracles import gaussians
from tests.public_data import ROOT

from .running import texts
from .test_limits_and_users import EIRP, MATRIX, rows, upload

KNOWN = json.loads((ROOT / "tests/data/known_answers_with_estimates.json").read_text())
CELL = json.loads((ROOT / "examples/scheduled-cell.json").read_text())
ERROR = {"estimation_error": {"relative_db": -10}}
DBM = {"units": {"power": "dBm"}, "noise_power": 20, "total_power": 33, "bandwidth_hz": 1e6}


def problem_of(kind, *shape, **fields):
    h = gaussians(np.random.default_rng(1), *shape)
    channel = {"type": kind, "real": h.real.tolist(), "imag": h.imag.tolist(), **fields}
    return {"channel": channel, "total_power": 20, "groups": [{"size": 2, "budget": 4}]}


def rates(reply):
    return [each["nats"] for each in (reply["capacity"], *reply.get("users", ()))]


def with_channel(problem, **fields):
    return problem | {"channel": problem["channel"] | fields}


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: case["name"])
def test_known_answers(solved, case):
    reply, expected = solved(case["problem"]), dict(case["expect"])
    assert (reply["status"], reply.get("schedule")) == ("optimal", expected.pop("schedule", None))
    ((name, value),) = expected.items()
    found = reply["capacity"]["nats"] if name == "nats" else reply["objective"]["value"]
    assert found == pytest.approx(value, rel=case["relative_tolerance"])


FIXED = {
    "tones": {"channel": {"type": "orthogonal", "gains": [1, 3, 0.01]}, "total_power": 2},
    "matrix": MATRIX | {"limits": [EIRP], "link": {"snr_gap_db": 2, "efficiency": 0.8}},
    "matrix in dBm": MATRIX | DBM,
    "silence": MATRIX | {"total_power": 0},
    "interference": with_channel(MATRIX, interference={"real": [[2, 1], [1, 2]]}, **ERROR),
    "wideband": problem_of("matrix", 3, 2, 4) | {"link": {"max_bits_per_layer": 2}},
    "estimated wideband": problem_of("matrix", 3, 2, 4, **ERROR),
    "samples": problem_of("samples", 5, 2, 3),
    "zero-forcing": problem_of("downlink", 2, 3, 4) | {"objective": {"type": "max_min"}},
    "linear": problem_of("downlink", 3, 4, precoding="linear", **ERROR),
    "layers": problem_of("downlink", 4, 3, users=[{"size": 2, "layers": 1}] * 2),
    "an idle user": problem_of("downlink", 3, 4, users=[{}, {"weight": 0}, {}]),
    "nobody": problem_of("downlink", 2, 3, 2, max_users=1) | {"total_power": 0},
    "a short subband": problem_of("downlink", 5, 4, 3, max_users=2, subband_size=2),
    "the example": CELL,
}


@pytest.mark.parametrize("problem", FIXED.values(), ids=FIXED)
def test_a_returned_allocation_earns_the_returned_rates(solved, problem):
    reply = solved(problem)
    sent = {name: reply[name] for name in ("precoder", "schedule") if name in reply}
    if "users" in reply and "subband_size" not in problem["channel"]:
        assert all("streams" in user for user in reply["users"])
    if "users" in reply and "schedule" not in reply:
        sent["schedule"] = [[k for k, user in enumerate(reply["users"]) for _ in user["streams"]]]
    body = {"problem": problem, "compare": True} | (sent or {"powers": reply["powers"]})
    found = solved(body, "evaluate")
    assert rates(found) == pytest.approx(rates(reply), rel=1e-9, abs=1e-12)
    assert found["powers"] == pytest.approx(reply["powers"])
    assert found["feasible"]
    for name, field in (("groups", "power"), ("limits", "used")):
        for ours, theirs in zip(found.get(name, ()), reply.get(name, ()), strict=True):
            assert ours[field] == pytest.approx(theirs[field])
    best = reply["objective"]["value"] if "objective" in reply else reply["capacity"]["nats"]
    assert (found["optimum"]["value"], found["optimum"]["bound"]) == pytest.approx(
        (best, reply["certificate"]["upper_bound"])
    )


def test_powers_are_in_the_requests_unit_and_are_never_scaled(solved):
    problem = FIXED["tones"] | DBM | {"total_power": 30, "id": "mine"}
    problem["groups"] = [{"size": 1, "budget": 30}, {"size": 2, "budget": 40}]
    found = solved({"problem": problem, "powers": [30, 30, None]}, "evaluate")
    assert found["capacity"]["bits_per_second"] == pytest.approx(1e6 * np.log2(11 * 31))
    assert (found["feasible"], found["max_violation"], found["id"]) == (False, 1, "mine")
    assert [group["active"] for group in found["groups"]] == [True, False]
    assert "optimum" not in found


@pytest.mark.parametrize("name", FIXED)
def test_an_evaluation_needs_no_budget(solved, name):
    channel = FIXED[name]["channel"]
    shape = np.shape(channel.get("real", [[0] * 3]))
    body = {"powers": [1] * shape[-1]}
    if channel["type"] == "downlink":
        body = {"precoder": {"real": np.ones((*shape[:-2], shape[-1], 1)).tolist()}}
        body["schedule"] = [[0]]
    found = solved({"problem": {"channel": channel}} | body, "evaluate")
    assert found["feasible"]
    assert found["capacity"]["nats"] > 0


def test_a_broken_budget_of_zero_has_no_share(solved):
    found = solved({"problem": MATRIX | {"total_power": 0}, "powers": [1, 1]}, "evaluate")
    assert (found["feasible"], found["max_violation"]) == (False, None)


def test_a_beam_on_a_fading_channel_earns_what_one_antenna_would(solved):
    problem = {"channel": {"type": "rayleigh", "tx_antennas": 2, "rx_antennas": 2}}
    beam = solved({"problem": problem, "precoder": {"real": [[1], [1]]}}, "evaluate")
    one = solved({"problem": problem, "powers": [2, 0]}, "evaluate")
    assert rates(beam) == pytest.approx(rates(one))


def test_naive_is_what_the_trusting_precoder_earns(solved):
    known = problem_of("downlink", 3, 4, precoding="linear") | {"objective": {"type": "max_min"}}
    problem = with_channel(known, **ERROR) | {"include": ["naive"]}
    reply = solved(problem)
    trusting = solved({"problem": problem, "precoder": solved(known)["precoder"]}, "evaluate")
    naive = [user["nats"] for user in reply["naive"]["users"]]
    assert naive == pytest.approx(rates(trusting)[1:])
    assert min(naive) < reply["objective"]["value"]
    exact = solved(with_channel(problem, estimation_error={"variance": 0}))
    assert exact["naive"]["nats"] == pytest.approx(exact["capacity"]["nats"])


@pytest.mark.parametrize("shape", [(2, 4), (3, 2, 4)])
def test_bounds_on_an_estimated_link_count_the_error(solved, shape):
    known = problem_of("matrix", *shape) | {"include": ["bounds"]}
    reply = solved(with_channel(known, **ERROR))
    bound = reply["bounds"]["total_only"]["nats"]
    assert reply["capacity"]["nats"] <= bound <= solved(known)["bounds"]["total_only"]["nats"]


def test_every_route_gives_the_same_schedule(server, http, solved):
    problem = CELL | {"total_power": 29}
    alone = solved(problem)
    assert len(set(map(tuple, alone["schedule"]))) > 1
    assert not any("streams" in user for user in alone["users"])
    options = dict(CELL["channel"], axes=["snapshot", "subcarrier", "rx", "tx"])
    h = np.array(options.pop("real")) + 1j * np.array(options.pop("imag"))
    swept = {"problem": CELL, "total_powers": [29]}
    for reply in (
        solved({"problems": [problem]}, "batch")["results"][0],
        solved(swept, "sweep")["points"][0],
        upload(http, np.stack([2 * h, h]), problem | {"channel": options}).json()["results"][1],
        server.result({"kind": "solve", "problem": problem}),
        server.result({"kind": "sweep", **swept})["points"][0],
    ):
        assert (reply["schedule"], reply["subband_size"]) == (alone["schedule"], 2)
        assert rates(reply) == pytest.approx(rates(alone))
        assert reply["naive"]["nats"] == pytest.approx(alone["naive"]["nats"])


def test_a_schedule_comes_in_every_format(http, solved):
    cell = with_channel(CELL, estimation_error={"variance": 0})

    def answer(format, body=cell, route="solve"):
        return http.post(f"/v1/{route}?format={format}", json=body)

    reply = solved(cell)
    schedule = reply["schedule"]
    for k, row in enumerate(rows(answer("users.csv"))):
        assert row["subbands"].split() == [str(j) for j, each in enumerate(schedule) if k in each]
        assert float(row["naive_bits"]) == reply["naive"]["users"][k]["bits"]
    assert [float(row["naive_powers"]) for row in rows(answer("csv"))] == reply["naive"]["powers"]
    batch = {"problems": [cell, FIXED["nobody"], FIXED["zero-forcing"]]}
    first, *others = (row["schedule"] for row in rows(answer("csv", batch, "batch")))
    assert [list(map(int, each.split())) for each in first.split(";")] == schedule
    assert others == ["", ""]
    for padded in (
        np.load(io.BytesIO(answer("npz").content))["schedule"],
        loadmat(io.BytesIO(answer("mat", batch, "batch").content))["schedule"][0],
    ):
        assert [row[row >= 0].tolist() for row in padded] == schedule
    assert {"Who is served where", "2 layers", "Trusting the estimate"} <= set(texts(answer("svg")))
    assert "Not served" in texts(answer("svg", FIXED["nobody"]))
    link = with_channel(MATRIX, **ERROR) | {"include": ["naive"]}
    swept = answer("svg", {"problem": link, "total_powers": [1, 9]}, "sweep")
    assert "Trusting the estimate" in texts(swept)


def test_users_of_a_files_axis_take_layers(http, solved):
    h = gaussians(np.random.default_rng(1), 6, 3)
    fields = {"users": [{"layers": 1}] * 3, "max_users": 2, **ERROR}
    problem = problem_of("downlink", 6, 3, **fields | {"users": [{"size": 2, "layers": 1}] * 3})
    channel = {"type": "downlink", "axes": ["user", "rx", "tx"], **fields}
    reply = upload(http, h.reshape(3, 2, 3), problem | {"channel": channel}).json()
    assert rates(reply) == pytest.approx(rates(solved(problem)))


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"estimation_error": {"variance": [1, 2, 3]}}, "estimation_error/variance"),
        ({"max_users": 1}, "max_users"),
        ({"type": "samples", **ERROR}, "estimation_error"),
    ],
)
def test_a_files_bad_option_is_named(http, fields, pointer):
    reply = upload(http, np.eye(2), {"channel": {"type": "matrix", **fields}, "total_power": 1})
    assert reply.json()["errors"][0]["pointer"] == f"/problem/channel/{pointer}"


def test_an_eirp_table_is_in_the_requests_unit_and_the_files_numbering(http):
    mask = EIRP | {"directions": [[0, 0], [40, 0]], "per_subcarrier": True}
    problem = DBM | {"limits": [mask | {"budget": [10, [0], [20, 30]]}]}
    problem["channel"] = {"type": "matrix", "axes": ["subcarrier", "rx", "tx"]}
    h = np.array([1, np.nan, 2])[:, None, None] * np.ones((1, 2))
    assert upload(http, h, problem).json()["limits"][0]["budget"] == pytest.approx(
        [0.01, 0.01, 0.1, 1]
    )
    assert upload(http, h, problem, "solve/file?format=svg").status_code == 200


def test_a_time_limit_holds_on_every_route_and_for_that_request_alone(server, http, solved):
    whole = problem_of("downlink", 2, 4, 4, precoding="linear")
    hurried = whole | {"time_limit_s": 0}
    h = gaussians(np.random.default_rng(1), 1, 2, 4, 4)
    options = {"type": "downlink", "precoding": "linear"}
    options["axes"] = ["snapshot", "subcarrier", "rx", "tx"]
    replies = [
        solved(hurried),
        solved({"problems": [hurried]}, "batch")["results"][0],
        solved({"problem": hurried, "total_powers": [20]}, "sweep")["points"][0],
        upload(http, h, hurried | {"channel": options}).json()["results"][0],
        server.result({"kind": "solve", "problem": hurried}),
    ]
    final = solved(whole)
    assert "reason" not in final
    for reply in replies:
        assert reply["reason"] == "time_limit"
        assert "`time_limit_s` passed" in reply["warnings"][-1]
        assert reply["objective"]["value"] < final["objective"]["value"]
        assert reply["objective"]["bound"] >= final["objective"]["value"]


def test_a_time_limit_shortens_the_forecast_but_keeps_the_work_stoppable():
    whole = problem_of("downlink", 64, 40, 16, max_users=8, subband_size=4)
    hurried = whole | {"time_limit_s": 1e-6}
    seconds = SolvePlan.parse(hurried).forecast.seconds
    assert INLINE_SECONDS < seconds < SolvePlan.parse(whole).forecast.seconds / 3
    swept = SweepPlan.parse({"problem": hurried, "total_powers": [1, 2]}).forecast
    assert swept.seconds < 5 * seconds
    assert swept.least_seconds <= 2e-6


def test_both_clients_evaluate_what_they_were_given(server):
    async def evaluated(**given):
        async with AsyncClient(server.url) as client:
            return await client.evaluate(CELL, **given)

    with Client(server.url) as client:
        reply = client.solve(CELL)
        given = {"precoder": reply["precoder"], "schedule": reply["schedule"]}
        for found in (client.evaluate(CELL, **given), asyncio.run(evaluated(**given))):
            assert rates(found) == pytest.approx(rates(reply))
        tones = FIXED["tones"] | DBM
        reply = client.solve(tones)
        assert reply["powers_dbm"][2] == -np.inf
        found = client.evaluate(tones, powers=reply["powers_dbm"], compare=True)
        assert found["capacity"]["nats"] == pytest.approx(found["optimum"]["value"])
        silent = client.solve(FIXED["silence"])["precoder"]
        assert rates(client.evaluate(MATRIX, silent)) == [0]


def error_of(reply):
    assert reply.status_code == 422, reply.text
    return reply.json()["errors"][0]


USERS = with_channel(MATRIX, type="downlink")
TABLE = EIRP | {"per_subcarrier": True}


@pytest.mark.parametrize(
    ("problem", "pointer", "fix"),
    [
        *(
            (with_channel(USERS, estimation_error=error), f"/channel/estimation_error{at}", fix)
            for error, at, fix in (
                ({"variance": [1, -1]}, "/variance/1", "never negative"),
                ({"variance": 1, "relative_db": -3}, "", "exactly one"),
                ({}, "", "exactly one"),
                ({"variance": [[1, 1], [1]]}, "/variance", "same length"),
                ({"variance": [[[1]]]}, "/variance/0", "flat list"),
                ({"variance": "1"}, "/variance", "without quotes"),
                ({"relative_db": [1, 2, 3]}, "/relative_db", "each of the 2 users"),
                ({"relative_dB": 1}, "/relative_dB", '"relative_db"'),
            )
        ),
        (with_channel(USERS, users=[{}, {"layers": 2}]), "/channel/users/1/layers", "at most"),
        (with_channel(USERS, max_users=0), "/channel/max_users", "from 1"),
        (with_channel(USERS, subband_size=1.5), "/channel/subband_size", "whole number"),
        (MATRIX | {"include": ["bounds", "naive"]}, "/include/1", "estimation_error"),
        (MATRIX | {"time_limit_s": -1}, "/time_limit_s", "at least 0"),
        (MATRIX | {"limits": [EIRP | {"budget": [[1]]}]}, "/limits/0/budget", "per_subcarrier"),
        (MATRIX | {"limits": [TABLE | {"budget": [[1], [2]]}]}, "/limits/0/budget", "2 rows"),
        (MATRIX | {"limits": [TABLE | {"budget": [[1, 2]]}]}, "/limits/0/budget/0", "directions"),
    ],
)
def test_a_bad_problem_gets_a_pointer_and_the_fix(http, problem, pointer, fix):
    error = error_of(http.post("/v1/solve", json=problem))
    assert error["pointer"] == pointer
    assert fix in error["detail"]


BEAM = {"precoder": {"real": [[1], [1]]}}


@pytest.mark.parametrize(
    ("problem", "body", "pointer", "fix"),
    [
        (MATRIX, {}, "/precoder", "one of"),
        (MATRIX, BEAM | {"powers": [1, 1]}, "/precoder", "one of"),
        (MATRIX, {"precoder": {"real": [[1, 1]]}}, "/precoder", "[2 antennas][streams]"),
        (MATRIX, {"precoder": {"real": [1, 1]}}, "/precoder/real", "[tx][stream]"),
        (MATRIX, {"precoder": {"real": [[1], []]}}, "/precoder/real/1", "equal"),
        (MATRIX, {"powers": [1]}, "/powers", "2 antennas"),
        (MATRIX, {"powers": [1, -1]}, "/powers/1", "from 0"),
        (MATRIX, {"powers": [1, None]}, "/powers/1", "Give 0"),
        (MATRIX, BEAM | {"schedule": [[0]]}, "/schedule", "Remove"),
        (MATRIX | {"total_power": -1}, BEAM, "/problem/total_power", "negative"),
        (FIXED["tones"], BEAM, "/precoder", "`powers`"),
        (USERS, {"powers": [1, 1]}, "/powers", "`precoder`"),
        (USERS, BEAM, "/precoder", "`schedule`"),
        (USERS, BEAM | {"schedule": [[2]]}, "/schedule/0/0", "from 0 to 1"),
        (USERS, BEAM | {"schedule": [[0], [1]]}, "/schedule", "2 subbands"),
    ],
)
def test_a_bad_allocation_gets_a_pointer_and_the_fix(http, problem, body, pointer, fix):
    error = error_of(http.post("/v1/evaluate", json={"problem": problem} | body))
    assert error["pointer"] == pointer
    assert fix in error["detail"]


def test_an_evaluation_has_no_table_and_keeps_to_the_memory_limit(http):
    assert http.post("/v1/evaluate?format=csv", json={"problem": MATRIX} | BEAM).status_code == 406
    channel = {"type": "rician", "tx_antennas": 16384, "rx_antennas": 4096, "k_factor": 1}
    body = {"problem": {"channel": channel}, "powers": [1] * 16384}
    assert http.post("/v1/evaluate", json=body).json()["type"] == "urn:pgpc:too-much-work"
