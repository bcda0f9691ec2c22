"""Limits on memory and time hold, whatever the format and however wrong the forecast."""

import io
import math
import multiprocessing
import re
import resource
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import pgpc_core as core
from pgpc_service import jsonio
from pgpc_service.cores import cpu_quotas, usable_cores
from pgpc_service.errors import InvalidRequestError, TooMuchWorkError
from pgpc_service.formats.render import render
from pgpc_service.processes import solver
from pgpc_service.processes.pool import Pool
from pgpc_service.processes.tasks import Allowance, NeedsLongerError
from pgpc_service.solving.batches import BatchPlan
from pgpc_service.solving.plans import SolvePlan
from pgpc_service.web.tasks import AnswerJson
from tests.core.oracles import gaussians, log_dets

from .running import Server, until

TINY = {"channel": {"type": "orthogonal", "gains": [1]}, "total_power": 1}


def peak_bytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_one_large_result_among_small_ones_is_not_padded_in_memory():
    groups = [{"size": 1, "budget": 1, "name": 'é,"' + "x" * 197}] * 300
    large = {"channel": {"type": "orthogonal", "gains": [1] * 300}, "groups": groups}
    answer = BatchPlan.parse({"problems": [large, *[TINY] * 299]}).run()
    npz, peak = peak_bytes(lambda: render(answer, "npz"))
    names = np.load(io.BytesIO(npz))["groups_name"]
    assert (names.shape, names[0, -1], names[1, 0]) == ((300, 300), groups[0]["name"], "")
    assert peak < names.nbytes / 4

    csv, peak = peak_bytes(lambda: render(answer, "csv"))
    assert len({line.count(b",") for line in csv.splitlines()[2:]}) == 1
    assert peak < 10 * len(csv)


def test_many_draws_are_worked_on_in_blocks():
    h = gaussians(np.random.default_rng(0), 2**20, 1, 4) * [2, 1, 1, 0.1]
    core.solve(core.Samples(h[:9]), core.Budgets(2))
    channel = core.Samples(h)
    solution, peak = peak_bytes(lambda: core.solve(channel, core.Budgets(2)))
    assert peak < h.nbytes
    assert solution.status == "optimal"
    assert solution.capacity == pytest.approx(log_dets(h, solution.covariance).mean(), 1e-12)


def test_every_array_of_a_reply_is_counted():
    problem = {
        "channel": {"type": "orthogonal_fading", "tx_antennas": 1000},
        "units": {"power": "dBm"},
        "noise_power": -90,
        "antenna_budgets": 0,
        "include": ["baseline"],
    }
    plan = SolvePlan.parse(problem)
    assert 0 <= plan.forecast.numbers - jsonio.encode(plan.run()).count(b",") < 50
    problem["channel"]["tx_antennas"] = 3_000_000
    with pytest.raises(InvalidRequestError, match="30,000,060 numbers"):
        BatchPlan.parse({"problems": [problem] * 2})


def test_too_much_memory_is_refused_before_any_is_taken():
    body = jsonio.encode({**TINY, "channel": {"type": "orthogonal_fading", "tx_antennas": 10**6}})

    def refuse():
        with pytest.raises(TooMuchWorkError, match="PGPC_MAX_MEMORY_BYTES"):
            AnswerJson(SolvePlan.parse, "csv")(body, Allowance(600, 2**28))

    assert peak_bytes(refuse)[1] < 2**20


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_under_a_hard_cap_a_request_is_answered_or_refused(tmp_path):
    cap, groups = 2**29, [{"size": 1, "budget": 1, "name": "x" * 200}] * 1000
    large = {"channel": {"type": "orthogonal", "gains": [1] * 1000}, "groups": groups}
    uneven = {"problems": [large, *[TINY] * 999]}

    def tones(count):
        return {**TINY, "channel": {"type": "orthogonal_fading", "tx_antennas": count}}

    with Server(tmp_path, workers=0, max_memory_bytes=cap) as server:
        until(lambda: len(server.children("solver")) == 2 * usable_cores())
        for pid in server.children():
            status = Path(f"/proc/{pid}/status").read_text()
            resting = 1024 * int(re.search(r"VmData:\s*(\d+)", status)[1])
            resource.prlimit(pid, resource.RLIMIT_DATA, (resting + cap,) * 2)
        replies = [
            server.http.post(f"/v1/{route}?format={format}", json=body)
            for route, format, body in (
                ("batch", "csv", uneven),
                ("batch", "npz", uneven),
                ("solve", "json", tones(400_000)),
                ("solve", "csv", tones(4_000_000)),
            )
        ]
    assert [reply.status_code for reply in replies] == [200, 200, 200, 422]
    assert "PGPC_MAX_MEMORY_BYTES" in replies[-1].text


def spin(body, allowance):
    while True:
        pass


def hoard(body, allowance):
    held = np.ones(2**25)
    time.sleep(60)
    return held


def impatient_solver(pool):
    solver._OVERRUN_GRACE_SECONDS = 0
    solver.serve_tasks(pool)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "seconds", "error"),
    [(spin, 0.05, NeedsLongerError), (hoard, math.inf, TooMuchWorkError)],
)
def test_a_task_that_exceeds_its_forecast_is_stopped(task, seconds, error):
    pool = Pool()
    process = multiprocessing.get_context("fork").Process(target=partial(impatient_solver, pool))
    process.start()
    try:
        with pytest.raises(error):
            pool.call_blocking(task, b"", Allowance(seconds, 2**26), lambda: True)
        process.join(30)
        assert process.exitcode == 0
    finally:
        process.kill()


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, [3]),
        ("0::/", {"cpu.max": "50000 100000"}, [1]),
        (
            "3:memory:/x\n2:cpu,cpuacct:/docker/abc",
            {"cpu,cpuacct/cpu.cfs_quota_us": "200000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            [2],
        ),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_cpu_quotas_are_read_from_either_cgroup_version_at_any_depth(
    tmp_path, groups, files, cores
):
    for name, text in {"../../../proc/self/cgroup": groups, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    assert list(cpu_quotas(tmp_path)) == cores
