"""The running service, on loopback, with its default settings. Every load is bounded in time."""

import http.client
import json
import os
import re
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from tests.service.running import Server, until

from .library import budgets_for
from .measure import Row, duration, timed

_LONG_JOB = {
    "kind": "monte_carlo",
    "problem": {
        "channel": {"type": "rayleigh", "tx_antennas": 8, "rx_antennas": 4},
        "total_power": 9,
    },
    "samples": 10**8,
}


def _problems(count: int) -> list[dict[str, Any]]:
    budgets = budgets_for(64, 8, total=64.0)
    groups = [{"antennas": group.antennas, "budget": group.budget} for group in budgets.groups]
    return [
        {"channel": {"type": "orthogonal", "gains": gains}, "total_power": 64, "groups": groups}
        for gains in np.random.default_rng(0).exponential(size=(count, 64)).tolist()
    ]


@contextmanager
def running_server(**settings: Any) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), **settings) as server:
        until(lambda: len(server.logged("worker")) == settings.get("workers", 2))
        yield server


def _wrk(url: str, body: str, connections: int) -> float:
    """Requests a second, all of which must succeed."""
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        script.write(f'wrk.method = "POST"\nwrk.body = [==[{body}]==]\n')
        script.write('wrk.headers["Content-Type"] = "application/json"\n')
        script.flush()
        command = ["wrk", "-t1", f"-c{connections}", "-d3s", "-s", script.name, url]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Non-2xx" not in report, report
    return float(re.findall(r"Requests/sec:\s*(\S+)", report)[0])


def throughput() -> Iterator[Row]:
    if not shutil.which("wrk"):
        yield Row("`POST /v1/solve` and `/v1/batch`", "skipped: install wrk")
        return
    one, many = json.dumps(_problems(1)[0]), json.dumps({"problems": _problems(1000)})
    with running_server() as server, socket.create_server(("127.0.0.1", 0)) as listener:
        size = len(server.http.post("/v1/solve", content=one).content)
        arguments = [
            sys.executable,
            "-m",
            "benchmarks.bare_route",
            str(listener.fileno()),
            str(size),
        ]
        with subprocess.Popen(arguments, pass_fds=[listener.fileno()]) as peer:
            try:
                runs = [
                    (
                        _wrk(f"{server.url}/v1/solve", one, 16),
                        _wrk(f"http://127.0.0.1:{listener.getsockname()[1]}/v1/solve", one, 16),
                        # One at a time, so that it has one core, as the single requests do.
                        1000 * _wrk(f"{server.url}/v1/batch", many, 1),
                    )
                    for _ in range(5)
                ]
            finally:
                peer.terminate()
    ours, bare, batched = map(statistics.median, zip(*runs, strict=True))
    singles = f"{ours:,.0f}/s"
    yield Row("`POST /v1/solve`, 64 antennas", singles, f"{bare:,.0f}/s", ours / bare, 0.6)
    yield Row(
        "`POST /v1/batch` of 1,000: problems", f"{batched:,.0f}/s", singles, batched / ours, 3
    )


def _p99(server: Server, method: str, path: str, body: bytes | None, count: int) -> float:
    with closing(http.client.HTTPConnection(server.url.removeprefix("http://"))) as connection:

        def request() -> None:
            connection.request(method, path, body)
            reply = connection.getresponse()
            assert reply.read()
            assert reply.status == 200

        times = []
        for _ in range(count):
            times.append(timed(request))
            time.sleep(0.002)
    return float(np.percentile(times, 99))


def jobs() -> Iterator[Row]:
    seconds = []
    for workers in (1, 2):
        with running_server(workers=workers) as server:
            started = time.perf_counter()
            job_id = server.submit(_LONG_JOB)
            while server.job(job_id)["status"] in ("queued", "running"):
                time.sleep(0.25)
            assert server.job(job_id)["status"] == "succeeded"
            seconds.append(time.perf_counter() - started)
    one, two = seconds
    yield Row(
        "A job of 1e8 samples: two workers against one",
        duration(two),
        duration(one),
        one / two,
        1.7,
    )

    body = json.dumps(_problems(1)[0]).encode()
    with running_server() as server:
        idle = _p99(server, "POST", "/v1/solve", body, 3000)
        server.submit({**_LONG_JOB, "samples": 10**9})
        until(lambda: len(server.logged("chunk")) > 6)
        busy = _p99(server, "POST", "/v1/solve", body, 3000)
    work = "p99 of a small solve: jobs on both cores against idle"
    yield Row(work, duration(busy), duration(idle), busy / idle, at_most=3)


def _megabytes(server: Server) -> float:
    """Over all the service's processes, with a shared page counted once (Linux)."""
    reports = (Path(f"/proc/{pid}/smaps_rollup").read_text() for pid in _pids(server))
    return sum(int(re.findall(r"^Pss:\s*(\d+)", report, re.M)[0]) for report in reports) / 1024


def _pids(server: Server) -> list[int]:
    return [server.process.pid, *server.children()]


def _seconds_to_ready() -> float:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        with Server(Path(folder)):
            return time.perf_counter() - started


def start_up() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        yield Row("First start, which compiles the kernels", duration(_seconds_to_ready()))
        ready = statistics.median(_seconds_to_ready() for _ in range(5))
    yield Row("Later starts, to ready, in seconds", duration(ready), ratio=ready, at_most=3)
    with running_server() as server:
        yield Row(
            f"Memory at rest, all {len(_pids(server))} processes", f"{_megabytes(server):.0f} MB"
        )
        time.sleep(2)
        (worker, _), seconds = server.children("worker"), 20
        before = _processor_seconds(worker)
        time.sleep(seconds)
        share = (_processor_seconds(worker) - before) / seconds
        yield Row("An idle worker's share of a core", f"{share:.1%}")


def _processor_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def overload() -> Iterator[Row]:
    gains = np.random.default_rng(0).exponential(size=300_000).tolist()
    body = json.dumps(
        {"channel": {"type": "orthogonal", "gains": gains}, "total_power": 1}
    ).encode()
    with running_server() as server, ThreadPoolExecutor(65) as threads:
        deadline = time.monotonic() + 20

        def flood(_: int) -> list[int]:
            statuses = []
            while time.monotonic() < deadline:
                reply = server.http.post("/v1/solve", content=body)
                assert reply.status_code == 200 or "retry-after" in reply.headers
                statuses.append(reply.status_code)
                time.sleep(0.5)
            return statuses

        floods = threads.map(flood, range(64))
        probe = threads.submit(_p99, server, "GET", "/healthz", None, 1500)
        memory = []
        while time.monotonic() < deadline:
            memory.append(_megabytes(server))
            time.sleep(0.5)
        statuses = Counter(status for each in floods for status in each)
    early, late = max(memory[: len(memory) // 2]), max(memory[len(memory) // 2 :])
    work = "Overload, 64 callers of 6 MB for 20 s"
    yield Row(
        f"{work}: peak memory, late against early",
        f"{late:.0f} MB",
        f"{early:.0f} MB",
        late / early,
        at_most=1.2,
    )
    yield Row(
        f"{work}: outcome",
        f"{statuses[200]} solved, {statuses[503]} refused, probe p99 {duration(probe.result())}",
    )
