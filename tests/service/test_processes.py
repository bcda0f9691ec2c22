"""Isolation, overload and shutdown, with real processes."""

import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from pgpc_service.cores import usable_cores

from .running import BIG_BATCH, Server, is_alive, send, until

pytestmark = pytest.mark.slow

SMALL = {"channel": {"type": "orthogonal", "gains": [1, 2]}, "total_power": 1}
MEDIUM = {"channel": {"type": "rayleigh", "tx_antennas": 128, "rx_antennas": 128}, "total_power": 1}


def test_stuck_big_solves_block_nothing_else_and_the_excess_is_refused(tmp_path):
    with Server(tmp_path, max_waiting_solves=1) as server, ThreadPoolExecutor(64) as threads:
        until(lambda: server.children("worker"))
        heavy = server.children("solver-heavy")
        send(heavy, signal.SIGSTOP)
        try:
            places = len(heavy) + 1
            pending = [
                threads.submit(server.http.post, "/v1/batch", json=BIG_BATCH)
                for _ in range(places + 3)
            ]
            until(lambda: sum(future.done() for future in pending) == 3)
            assert server.http.get("/healthz").status_code == 200
            assert server.http.post("/v1/solve", json=SMALL).status_code == 200
            assert server.http.post("/v1/solve", json=MEDIUM).status_code == 200
        finally:
            send(heavy, signal.SIGCONT)
        replies = [future.result() for future in pending]
    assert sorted(reply.status_code for reply in replies) == [200] * places + [503] * 3
    assert all("retry-after" in reply.headers for reply in replies if reply.status_code == 503)


def test_a_dead_child_is_replaced(tmp_path):
    with Server(tmp_path) as server:
        until(lambda: server.children("worker"))
        dead = server.children("api") + server.children("solver")
        send(dead, signal.SIGKILL)
        until(lambda: not set(dead) & set(server.children()))
        assert server.http.post("/v1/batch", json=BIG_BATCH).status_code == 200


@pytest.mark.parametrize(("how", "code"), [(signal.SIGTERM, 0), (signal.SIGKILL, -9)])
def test_no_child_outlives_the_launcher(tmp_path, how, code):
    with Server(tmp_path) as server:
        until(lambda: server.logged("worker"))
        assert server.stop(how) == code
        until(lambda: not any(map(is_alive, server.children())), 10)


def test_no_temporary_folder_is_needed_or_left(tmp_path, monkeypatch):
    temporary = tmp_path / "tmp"
    temporary.mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    with Server(tmp_path, workers=0) as server:
        until(lambda: len(server.children("solver")) == 2 * usable_cores())
        everyone = [server.process.pid, *server.children()]
        send(everyone, signal.SIGSTOP)
        send(everyone, signal.SIGKILL)
        until(lambda: not any(map(is_alive, everyone)))
    (left,) = temporary.iterdir()
    with Server(tmp_path, workers=0) as server:
        assert not left.exists()
        server.stop(signal.SIGKILL)
        until(lambda: not list(temporary.iterdir()))
    with Server(tmp_path, workers=0) as server:
        # A new API process has opened no file there yet.
        api = server.children("api")
        send(api, signal.SIGKILL)
        until(lambda: server.children("api") != api)
        shutil.rmtree(temporary)
        server.submit({"kind": "solve", "problem": SMALL})
        assert server.http.post("/v1/batch", json=BIG_BATCH).status_code == 200
        assert server.http.get("/metrics").status_code == 200
        assert not server.logged("exception")
