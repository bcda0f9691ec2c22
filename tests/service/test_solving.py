import json
import math

import numpy as np
import pytest

from pgpc_service.solving.examples import PROBLEMS
from tests.core.oracles import gaussians, log_dets
from tests.public_data import ROOT, public_file

CASES = json.loads((ROOT / "tests/data/known_answers.json").read_text())
FIXED = json.loads((ROOT / "examples/paper-fixed.json").read_text())
FADING = json.loads((ROOT / "examples/paper-fading.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_problems_give_their_known_answers(solved, case):
    solution = solved(case["problem"])
    found = {
        "nats": solution["capacity"]["nats"],
        "powers": solution["powers"],
        "total_dual": solution["duals"]["total"],
        "group_duals": solution["duals"]["groups"],
    }
    assert solution["status"] == "optimal"
    for name, expected in case["expect"].items():
        assert found[name] == pytest.approx(expected, case["relative_tolerance"], 1e-13)


@pytest.mark.parametrize(
    ("unit", "total", "noise", "watts_per_unit"),
    [("W", 0.1, 1e-12, 1), ("MW", 100, 1e-9, 1e-3), ("dbm", 20, -90, 1), ("dBW", -10, -120, 1)],
)
def test_every_unit_describes_the_same_link(solved, unit, total, noise, watts_per_unit):
    solution = solved(
        {
            "channel": {"type": "orthogonal", "gains": [-100, -160]},
            "units": {"power": unit, "gain": "DB"},
            "total_power": total,
            "noise_power": noise,
            "bandwidth_hz": 1e6,
        }
    )
    assert solution["capacity"]["bits_per_second"] == pytest.approx(1e6 * math.log2(11))
    assert solution["powers"] == pytest.approx([0.1 / watts_per_unit, 0])
    assert solution["duals"]["total"] == pytest.approx(100 / 11 * watts_per_unit)
    in_decibels = unit.startswith("d")
    assert solution.get("powers_dbm") == ([pytest.approx(20), None] if in_decibels else None)


def test_mean_gain_is_unity_by_default_even_in_decibels(solved):
    assert solved({**FADING, "units": {"gain": "dB"}}) == solved(FADING)


def test_groups_by_size_follow_the_groups_before(solved):
    groups = [{"antennas": [2, 0, 1], "budget": 2}, {"size": 4, "budget": 12}]
    assert solved({**FIXED, "groups": [*groups, {"size": 2.0, "budget": 4}]}) == solved(FIXED)


def test_groups_report_name_power_and_whether_they_bind(solved):
    groups = [{**FIXED["groups"][0], "name": "<nörth>"}, *FIXED["groups"][1:]]
    first, second, _ = solved({**FIXED, "groups": groups})["groups"]
    assert first == {"name": "<nörth>", "power": pytest.approx(2), "budget": 2, "active": True}
    assert second == {"name": None, "power": pytest.approx(4), "budget": 12, "active": False}


def test_include_adds_the_bounds_the_baseline_and_the_covariance(solved):
    solution = solved({**FADING, "include": ["bounds", "baseline", "covariance"]})
    nats = {name: rate["nats"] for name, rate in solution["bounds"].items()}
    assert nats == {
        "total_only": solved({**FADING, "groups": []})["capacity"]["nats"],
        "groups_only": pytest.approx(8.056282882537253),
        "jensen": pytest.approx(4 * math.log(2.75 * 1.75)),
    }
    assert solution["baseline"]["powers"] == [0.75] * 8
    assert solution["covariance"]["real"] == np.diag(solution["powers"]).tolist()


def test_a_bad_problem_keeps_its_place_in_a_batch(solved):
    problems = [FIXED, {**FIXED, "total_power": -1}, None, {"channel": FIXED["channel"]}, FADING]
    results = solved({"problems": problems}, "batch")["results"]
    assert [results[0], results[4]] == [solved(FIXED), solved(FADING)]
    assert [(r["status"], r["error"]["errors"][0]["pointer"]) for r in results[1:4]] == [
        ("invalid", "/problems/1/total_power"),
        ("invalid", "/problems/2"),
        ("invalid", "/problems/3/total_power"),
    ]


@pytest.mark.parametrize("problem", [FIXED, FADING])
def test_a_sweep_equals_its_points_one_by_one(solved, problem):
    totals = [0, 5, 30, 1]
    points = solved({"problem": problem, "total_powers": totals}, "sweep")["points"]
    for total, point in zip(totals, points, strict=True):
        one = solved({**problem, "total_power": total, "include": ["bounds"]})
        assert point["total_power"] == total
        assert (point["capacity"], point["bounds"]) == (one["capacity"], one["bounds"])


def test_a_sweep_takes_the_problems_unit_and_needs_no_other_budget(solved):
    problem = {"channel": {"type": "orthogonal", "gains": [1]}, "units": {"power": "dBm"}}
    sweep = {"problem": {**problem, "noise_power": -10}, "total_powers": [-10]}
    assert solved(sweep, "sweep")["points"][0]["capacity"]["bits"] == pytest.approx(1)


@pytest.mark.slow
def test_a_million_tones_a_large_array_and_a_long_batch_are_solved(solved):
    gains = np.random.default_rng(0).exponential(size=10**6).tolist()
    tones = solved({"channel": {"type": "orthogonal", "gains": gains}, "total_power": 1e6})
    assert math.fsum(tones["powers"]) == pytest.approx(1e6, 1e-13)
    channel = {"type": "rayleigh", "tx_antennas": 1024, "rx_antennas": 1024}
    assert solved({"channel": channel, "total_power": 10})["status"] == "optimal"
    results = solved({"problems": [FIXED] * 10_000}, "batch")["results"]
    assert results == [solved(FIXED)] * 10_000


def test_ray_traced_gains_in_dbm_meet_the_water_filling_conditions(solved):
    channels = np.load(public_file("nist_qd_raytraced_4x64.npy"))
    for gains in (abs(channels) ** 2).sum(axis=1):
        solution = solved(
            {
                "channel": {"type": "orthogonal", "gains": gains.tolist()},
                "units": {"power": "dBm"},
                "noise_power": -74,
                "total_power": 30,
                "groups": [{"size": 8, "budget": 18 + j} for j in range(8)],
            }
        )
        floors = 10**-10.4 / gains
        prices = solution["duals"]["total"] + np.repeat(solution["duals"]["groups"], 8)
        assert solution["powers"] == pytest.approx(np.maximum(1 / prices - floors, 0), abs=1e-11)
        assert sum(solution["powers"]) == pytest.approx(1, 1e-12)
        assert solution["certificate"]["relative_gap"] < 1e-13


def as_matrix(h):
    return {"type": "matrix", "real": h.real.tolist(), "imag": h.imag.tolist()}


def from_parts(parts):
    return np.array(parts["real"]) + 1j * np.array(parts["imag"])


def test_a_matrix_has_the_right_covariance_baseline_and_sweep_point(solved):
    h = gaussians(np.random.default_rng(3), 5, 2, 9)
    problem = {**FIXED, "channel": as_matrix(h), "include": ["bounds", "baseline", "covariance"]}
    solution = solved(problem)
    precoder, covariance = from_parts(solution["precoder"]), from_parts(solution["covariance"])
    assert covariance == pytest.approx(precoder @ precoder.conj().swapaxes(1, 2))
    assert solution["capacity"]["nats"] == pytest.approx(log_dets(h, 5 * covariance).mean())
    assert solution["baseline"]["nats"] == pytest.approx(log_dets(h, np.eye(9) * 2 / 3).mean())
    point = solved({"problem": problem, "total_powers": [10]}, "sweep")["points"][0]
    assert all(point[name] == solution[name] for name in ("capacity", "bounds", "baseline"))


@pytest.mark.slow
def test_a_full_5g_carrier_fits_the_default_limits(solved):
    h = gaussians(np.random.default_rng(4), 3276, 4, 64)
    groups = [{"size": 8, "budget": 1 + j / 4} for j in range(8)]
    solution = solved({"channel": as_matrix(h), "total_power": 12, "groups": groups})
    assert solution["status"] == "optimal"
    assert np.shape(solution["precoder"]["real"]) == (3276, 64, 4)


def test_a_gain_unit_of_db_on_amplitudes_is_warned_of(solved):
    problem = {"channel": as_matrix(np.eye(2)), "total_power": 1, "units": {"gain": "dB"}}
    assert "no effect" in solved(problem)["warnings"][0]


@pytest.mark.parametrize(
    "channel",
    [
        {"type": "orthogonal", "gains": [4, 1e-30]},
        {"type": "orthogonal_fading", "tx_antennas": 1, "mean_gain": 4},
        {"type": "matrix", "real": [[[2, 0]], [[-2, 0]]]},
        {"type": "samples", "real": [[[2]], [[2]]]},
        {"type": "rayleigh", "tx_antennas": 3, "rx_antennas": 2, "mean_gain": 4},
        {"type": "rician", "tx_antennas": 3, "rx_antennas": 4, "mean_gain": 4, "k_factor": 1},
    ],
    ids=lambda channel: channel["type"],
)
def test_an_snr_over_120_db_is_warned_of_on_every_route(solved, channel):
    problem = {"channel": channel, "total_power": 2.5e12}
    (batched,) = solved({"problems": [problem]}, "batch")["results"]
    low, high = solved({"problem": problem, "total_powers": [2.4e11, 2.5e12]}, "sweep")["points"]
    for answer in (solved(problem), batched, high):
        assert "The SNR is 130 dB" in answer["warnings"][-1]
    assert "SNR" not in str(low)


def test_few_draws_are_warned_of(solved):
    def warnings(draws):
        h = gaussians(np.random.default_rng(0), draws, 2, 4)
        return solved({"channel": {**as_matrix(h), "type": "samples"}, "total_power": 1}).get(
            "warnings"
        )

    assert "overfits" in warnings(19)[0]
    assert warnings(20) is None


def test_a_gain_of_minus_infinity_in_db_is_zero(http):
    body = '{"channel": {"type": "orthogonal", "gains": [0, -Infinity]}, "total_power": 1%s}'
    assert http.post("/v1/solve", content=body % ', "units": {"gain": "dB"}').json()["powers"] == [
        1,
        0,
    ]
    assert http.post("/v1/solve", content=body % "").status_code == 422


def test_json_arrays_take_axes(http, solved):
    h = gaussians(np.random.default_rng(0), 3, 2, 4)
    stored = np.stack([h.real, h.imag]).transpose(3, 0, 2, 1).reshape(1, 2, 2, 2, 2, 3).tolist()
    for model, first in (("matrix", "subcarrier"), ("samples", "draw")):
        axes = ["snapshot", "tx", "tx", "part", "rx", first]
        turned = {"channel": {"type": model, "real": stored, "axes": axes}, "total_power": 2}
        assert solved(turned) == solved(
            {"channel": {**as_matrix(h), "type": model}, "total_power": 2}
        )
    for wrong, fix in ((axes[1:], "has 6 axes"), (["rx", "snapshot", *axes[2:]], "/v1/batch")):
        turned["channel"]["axes"] = wrong
        assert fix in http.post("/v1/solve", json=turned).json()["detail"]


@pytest.mark.slow
@pytest.mark.parametrize("tx", [256, 1024])
def test_a_large_rician_array_fits_a_direct_request(solved, tx):
    channel = {"type": "rician", "tx_antennas": tx, "rx_antennas": 4, "k_factor": 1}
    groups = [{"size": tx // 8, "budget": 1 + j / 8} for j in range(8)]
    problem = {"channel": channel, "total_power": 10, "groups": groups, "antenna_budgets": 12 / tx}
    assert solved(problem)["status"] == "optimal"


def test_a_simulated_capacity_is_marked_as_an_estimate(solved):
    solution = solved(PROBLEMS["Rician fading"])
    assert solution["capacity"]["method"] == "monte_carlo"
    assert 0 < solution["capacity"]["standard_error"] < 0.01
    proof = solution["certificate"]
    assert proof["scope"] in ("deterministic_equivalent", "training_draws")
    assert proof["standard_error"] == solution["capacity"]["standard_error"]
    assert proof["upper_bound"] == pytest.approx(solution["capacity"]["nats"], 1e-6)
    (warning,) = solution["warnings"]
    assert "fresh draws" in warning
    extras = solved(
        {**PROBLEMS["Rician fading"], "total_power": 3, "include": ["bounds", "baseline"]}
    )
    assert (
        extras["baseline"]["standard_error"] > 0 < extras["bounds"]["total_only"]["standard_error"]
    )
    assert "scope" not in solved(PROBLEMS["Correlated array"])["certificate"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["Distributed site", "Correlated array", "Rician fading", "Measured draws"]
)
def test_each_fading_model_sweeps_and_simulates(server, solved, name):
    problem = {**PROBLEMS[name], "total_power": 3, "include": ["bounds", "baseline"]}
    run = server.result({"kind": "monte_carlo", "problem": problem, "seed": 1})
    solution, simulated = run["solution"], run["capacity"]
    assert solution["baseline"]["nats"] < simulated["nats"] < solution["bounds"]["jensen"]["nats"]
    assert simulated["nats"] == pytest.approx(
        solution["capacity"]["nats"], abs=5 * simulated["standard_error"]
    )
    assert ("exact" in run) == (name != "Rician fading")
    point = solved({"problem": problem, "total_powers": [3]}, "sweep")["points"][0]
    assert point["capacity"] == solution["capacity"]
