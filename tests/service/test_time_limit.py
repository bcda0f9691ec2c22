"""Only work whose floor is over the time limit is refused untried. The rest meets the clock."""

import io
import json
import time

import numpy as np
import pytest

from pgpc_service.processes import solver
from pgpc_service.processes.tasks import Allowance, NeedsLongerError
from pgpc_service.solving.plans import SolvePlan
from tests.core.constraints import azimuths, line_array

from .running import Server

LIMIT = 0.5
ROUTES = ("solve", "batch", "sweep", "solve/file")


def masked(shape, masks, budget):
    positions, directions = line_array(shape[-1]).tolist(), azimuths(360).tolist()
    mask = {"type": "eirp", "positions": positions, "directions": directions, "budget": budget}
    h = np.random.default_rng(0).normal(size=shape)
    limits = [mask | {"per_subcarrier": True}] * masks
    return {"channel": {"type": "matrix", "real": h.tolist()}, "total_power": 10, "limits": limits}


# Its masks never bind, which no size foretells.
QUICK = masked((1, 4, 64), 20, 1e9)
SLOW = masked((64, 4, 128), 1, 0.01)


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("limited"), workers=0, max_solve_seconds=LIMIT) as server:
        yield server.http


def post(http, route, problem):
    if route == "solve/file":
        np.save(stream := io.BytesIO(), problem["channel"]["real"])
        rest = problem | {"channel": {"type": "matrix", "axes": ["subcarrier", "rx", "tx"]}}
        files = {"channel": stream.getvalue(), "problem": json.dumps(rest)}
        return http.post("/v1/solve/file", files=files)
    bodies = {
        "solve": problem,
        "batch": {"problems": [problem] * 2},
        "sweep": {"problem": problem, "total_powers": [1, 10]},
    }
    return http.post(f"/v1/{route}", json=bodies[route])


def refusal(reply):
    assert (reply.status_code, reply.json()["type"]) == (422, "urn:pgpc:too-much-work")
    detail = reply.json()["errors"][0]["detail"]
    assert f"direct answer is {LIMIT} s. Send it to POST /v1/jobs, or split it." in detail
    assert "`fresh_draws`" in detail
    return detail


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
def test_quick_work_is_answered_however_long_its_forecast(http, route):
    assert SolvePlan.parse(QUICK).forecast.seconds > 10 * LIMIT
    reply = post(http, route, QUICK)
    assert reply.status_code == 200, reply.text


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
def test_work_that_runs_out_of_time_is_pointed_to_jobs(http, route):
    assert refusal(post(http, route, SLOW)).startswith("This was stopped after")


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES[:3])
def test_work_whose_floor_is_over_the_limit_is_not_tried(http, route):
    huge = {"type": "rayleigh", "tx_antennas": 16000, "rx_antennas": 4000}
    reply = post(http, route, {"channel": huge, "total_power": 1})
    assert refusal(reply).startswith("This would take at least")


@pytest.mark.parametrize("model", ["matrix", "downlink"])
def test_many_masks_do_not_lift_the_floor_since_none_need_bind(model):
    problem = masked((8, 4, 64), 30, 1e9)
    problem["channel"]["type"] = model
    assert SolvePlan.parse(problem).forecast.least_seconds < 0.01


@pytest.mark.parametrize(
    "channel",
    [
        {"type": "rician", "tx_antennas": 64, "rx_antennas": 4, "k_factor": 10},
        {"type": "orthogonal_fading", "tx_antennas": 20_000, "mean_gain": [*range(1, 20_001)]},
    ],
    ids=["rician", "tones"],
)
def test_a_limit_of_zero_lowers_the_floor_of_a_fading_channel(channel):
    problem = {"channel": channel, "total_power": 1}
    free = SolvePlan.parse(problem).forecast
    limited = SolvePlan.parse(problem | {"limits": [{"type": "power", "budget": 0}]}).forecast
    assert limited.least_seconds < min(free.least_seconds, 0.2)


@pytest.mark.parametrize("is_trial", [False, True])
def test_only_a_trial_is_stopped_at_the_limit_itself(monkeypatch, is_trial):
    monkeypatch.setattr(solver, "_has_hung_up", lambda _: False)
    allowance = Allowance(30, 2**40, is_trial)
    running = solver._Running(None, allowance, 0, processor_started=time.process_time() - 40)
    assert isinstance(solver._cause_to_stop(running), NeedsLongerError) == is_trial
