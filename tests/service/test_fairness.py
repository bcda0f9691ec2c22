"""No caller can shut out the others."""

import asyncio
import json
import select
import signal
import socket
from contextlib import ExitStack, contextmanager

import pytest
from starlette.requests import Request

from pgpc_service.errors import BodyTimeoutError, UnavailableError
from pgpc_service.processes.tasks import Reply
from pgpc_service.settings import Settings
from pgpc_service.web import bodies
from pgpc_service.web.dispatch import Dispatcher, Pools

from .running import BIG_BATCH, JOB, PROBLEM, Server, send, until

ALICE, BOB = ({"Authorization": f"Bearer {key}"} for key in ("alice", "bob"))
LONG = {**JOB, "samples": 1e10}
# About a minute of work, so that none ends by itself.
HEAVY = {
    "channel": {"type": "rayleigh", "tx_antennas": 16000, "rx_antennas": 4000},
    "total_power": 1,
}


@contextmanager
def started(server, length, body=b""):
    """A request whose caller waits, and then hangs up."""
    host, port = server.url.removeprefix("http://").split(":")
    with socket.create_connection((host, int(port)), timeout=60) as caller:
        head = f"POST /v1/solve HTTP/1.1\r\nHost: x\r\nContent-Length: {length}\r\n\r\n"
        caller.sendall(head.encode() + body)
        yield caller


@pytest.mark.slow
def test_a_small_job_runs_before_long_ones_and_each_key_has_its_share(store, hold, tmp_path):
    settings = {"api_keys": "alice,bob", "max_unfinished_jobs": 40, "database_url": store.url}
    with Server(tmp_path, hold=hold, workers=1, **settings) as server:
        server.http.headers.update(ALICE)
        for _ in range(39):
            server.submit(LONG)
        until(lambda: server.logged("chunk"))
        assert server.result({"kind": "solve", "problem": PROBLEM})["status"] == "optimal"
        server.submit(LONG)
        assert server.http.post("/v1/jobs", json=LONG).status_code == 429

        server.http.headers.update(BOB)
        bobs = server.submit(LONG)
        hold.release()
        # First come, first served, it would be the 41st.
        until(lambda: bobs in server.logged("job"))
        assert server.logged("job").index(bobs) < 25


@pytest.mark.slow
def test_the_solves_of_callers_who_disconnect_are_dropped_and_stopped(tmp_path):
    body = json.dumps(HEAVY).encode()
    with Server(tmp_path, workers=0, max_solve_seconds=600, max_waiting_solves=4) as server:
        until(lambda: server.children("solver-heavy"))
        busy = server.children("solver-heavy")
        with ExitStack() as callers:
            waiting = [
                callers.enter_context(started(server, len(body), body))
                for _ in range(len(busy) + 5)
            ]
            (refused,), _, _ = select.select(waiting, [], [], 60)
            assert refused.recv(100).startswith(b"HTTP/1.1 503")
        assert server.http.post("/v1/batch", json=BIG_BATCH).status_code == 200
        ended = [entry for entry in server.log() if "ended with code" in entry["message"]]
        assert len(ended) <= len(busy)
        assert [e["status"] for e in server.log() if e.get("route") == "/v1/solve"].count(
            408
        ) == len(busy) + 4


def test_trials_leave_solvers_and_waiting_places_to_work_that_is_forecast_to_fit():
    endless = []

    class Solvers:
        async def call(self, task, body, allowance):
            allowance.require(float(body), 0, least_seconds=0.1)
            if allowance.is_trial:
                endless.append(body)
                await asyncio.Future()
            return Reply(b"solved")

    async def scenario():
        settings = Settings(max_solve_seconds=30, max_waiting_solves=3)
        dispatcher = Dispatcher(settings, Pools(Solvers(), Solvers(), processes_each=4))

        def forecast_at(seconds):
            return dispatcher.run(Request({"type": "http"}, asyncio.Future), None, b"%d" % seconds)

        trials = [asyncio.create_task(forecast_at(1000)) for _ in range(2 + 3 + 1)]
        (refused,), _ = await asyncio.wait(trials, timeout=60, return_when=asyncio.FIRST_COMPLETED)
        assert isinstance(refused.exception(), UnavailableError)
        assert len(endless) == 2
        assert (await forecast_at(20)).content == b"solved"

    asyncio.run(scenario())


@pytest.mark.slow
def test_stalled_uploads_time_out_and_block_no_other_request(server):
    problem = {"channel": {"type": "orthogonal", "gains": [1.5] * 20_000}, "total_power": 1}
    with ExitStack() as callers:
        silent = [
            callers.enter_context(started(server, 2**27, b" " * 40_000 * k)) for k in range(6)
        ]
        no_headers = callers.enter_context(socket.create_connection(silent[0].getpeername(), 60))
        no_headers.sendall(b"POST /v1/solve HTTP/1.1\r\nHost")
        assert server.http.post("/v1/solve", json=problem).status_code == 200
        assert silent[0].recv(100).startswith(b"HTTP/1.1 408")
        assert no_headers.recv(100) == b""


def test_a_stalled_upload_is_dropped_when_a_new_one_needs_its_memory(monkeypatch):
    async def upload(reader, *, stalls):
        messages = [{"type": "http.request", "body": bytes(100_000), "more_body": stalls}]

        async def receive():
            return messages.pop() if messages else await asyncio.Future()

        async with reader.read(Request({"type": "http", "headers": []}, receive)) as body:
            return len(body)

    async def scenario():
        reader = bodies.Bodies(100_000)
        stalled = [asyncio.create_task(upload(reader, stalls=True)) for _ in range(4)]
        await asyncio.sleep(0)
        monkeypatch.setattr(bodies, "_STRIDE_SECONDS", 600)
        with pytest.raises(UnavailableError):
            await upload(reader, stalls=False)
        monkeypatch.setattr(bodies, "_STRIDE_SECONDS", -1)
        assert await upload(reader, stalls=False) == 100_000
        (evicted,), _ = await asyncio.wait(stalled, return_when=asyncio.FIRST_COMPLETED)
        assert isinstance(evicted.exception(), BodyTimeoutError)

    asyncio.run(scenario())


@pytest.mark.slow
def test_a_suspended_solver_delays_neither_submissions_nor_heartbeats(hold, tmp_path):
    with Server(tmp_path, hold=hold, workers=1, worker_timeout_seconds=1) as server:
        server.submit(LONG)
        until(lambda: server.logged("chunk"))
        starved = server.children("solver-long")
        send(starved, signal.SIGSTOP)
        try:
            for _ in range(5):
                assert server.result({"kind": "solve", "problem": PROBLEM})["status"] == "optimal"
            until(lambda: "pgpc_job_workers 1.0" in server.http.get("/metrics").text)
        finally:
            send(starved, signal.SIGCONT)
