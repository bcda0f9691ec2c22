"""Crashes and outages, with real processes, on both stores. The result must never change."""

import signal
import time
from contextlib import closing

import pytest

from .running import (
    JOB,
    PROBLEM,
    Launcher,
    Server,
    assert_undisturbed,
    held_at,
    is_alive,
    send,
    until,
)
from .stores import PostgresStore

pytestmark = pytest.mark.slow


def test_a_job_survives_kills_of_the_api_a_worker_and_everything(store, hold, tmp_path):
    # With so long a timeout, only taking over its own identity can resume a worker.
    settings = {"database_url": store.url, "workers": 1, "worker_timeout_seconds": 600}
    with Server(tmp_path, hold=hold, **settings) as server:
        job_id = server.submit(JOB)
        killed = server.children("api")
        send(killed, signal.SIGKILL)
        until(lambda: server.children("api") != killed)
        held_at(server, job_id, hold, 2)
        send(server.children("worker"), signal.SIGKILL)
        progress = held_at(server, job_id, hold, 6)
        server.stop(signal.SIGKILL)
        until(lambda: not any(map(is_alive, server.children())))
    with Server(tmp_path, **settings | {"workers": 2}) as server:
        assert server.job(job_id)["progress"] >= progress
        assert_undisturbed(server, job_id)


def test_another_worker_resumes_the_job_of_a_killed_one(store, hold, tmp_path):
    settings = {"database_url": store.url, "worker_timeout_seconds": 2}
    with Server(tmp_path / "api", workers=0, **settings) as server:
        job_id = server.submit(JOB)
        assert server.job(job_id)["status"] == "queued"
        with Launcher(tmp_path / "lost", "worker", hold=hold, workers=1, **settings) as lost:
            until(lambda: lost.logged("chunk"))
            lost.stop(signal.SIGKILL)
        with Launcher(tmp_path / "other", "worker", workers=1, **settings) as other:
            assert_undisturbed(server, job_id)
            assert other.logged("workers")


def test_an_outage_gives_503_on_jobs_while_solves_go_on(store, hold, tmp_path):
    with Server(tmp_path, hold=hold, database_url=store.url) as server:
        job_id = server.submit(JOB)
        held_at(server, job_id, hold, 2)
        with store.outage():
            hold.release()
            refused = server.http.post("/v1/jobs", json=JOB)
            assert (refused.status_code, "retry-after" in refused.headers) == (503, True)
            assert server.http.post("/v1/solve", json=PROBLEM).status_code == 200
            assert server.http.get("/readyz").status_code == 200
            workers = server.children("worker")
            until(
                lambda: any(e["level"] == "warning" and e["pid"] in workers for e in server.log())
            )
        assert_undisturbed(server, job_id)


def test_the_service_starts_during_an_outage(tmp_path):
    with closing(PostgresStore(tmp_path)) as store:
        with store.outage():
            server = Server(tmp_path, database_url=store.url)
            solve, jobs = server.http.post("/v1/solve", json=PROBLEM), server.http.get("/v1/jobs")
            metrics = server.http.get("/metrics").text
        with server:
            assert (solve.status_code, jobs.status_code) == (200, 503)
            assert "pgpc_job_store_up 0.0" in metrics
            assert server.result({"kind": "solve", "problem": PROBLEM}) == solve.json()


def test_a_chunk_that_keeps_killing_its_worker_fails_the_job(store, hold, tmp_path):
    with Server(tmp_path, hold=hold, database_url=store.url, workers=1, chunk_attempts=2) as server:
        job_id = server.submit(JOB)
        for attempt in (1, 2):
            until(lambda: len(server.logged("chunk")) == attempt)  # noqa: B023
            send(server.children("worker"), signal.SIGKILL)
        job = server.finished(job_id)
    assert job["status"] == "failed"
    assert "lack of memory" in job["error"]["detail"]


def test_a_chunk_that_keeps_killing_its_solver_fails_the_job(hold, tmp_path):
    with Server(tmp_path, hold=hold, workers=1, chunk_attempts=2) as server:
        job_id = server.submit(JOB)
        until(lambda: server.logged("chunk"))
        while (job := server.job(job_id))["status"] == "running":
            killed = server.children("solver-long")
            time.sleep(1)
            send(killed, signal.SIGKILL)
            until(lambda: server.children("solver-long") != killed)  # noqa: B023
    assert "lack of memory" in job["error"]["detail"]


def test_sigterm_stops_a_busy_worker_promptly(store, hold, tmp_path):
    with Server(tmp_path, hold=hold, database_url=store.url, workers=1) as server:
        server.submit(JOB)
        until(lambda: server.logged("chunk"))
        server.process.terminate()
        assert server.process.wait(10) == 0
        assert not any(map(is_alive, server.children()))


def test_cancelling_frees_a_worker_from_a_long_solve(hold, tmp_path):
    with Server(tmp_path, hold=hold, workers=1) as server:
        job_id = server.submit(JOB)
        until(lambda: server.logged("chunk"))
        server.http.post(f"/v1/jobs/{job_id}/cancel")
        following = server.submit(JOB)
        until(lambda: following in server.logged("job"))


def test_finished_jobs_expire(store, tmp_path):
    with Server(tmp_path, database_url=store.url, job_retention_days=1 / 86_400) as server:
        endless = server.submit({**JOB, "samples": 1e12})
        job_id = server.submit({"kind": "solve", "problem": PROBLEM})
        until(lambda: server.http.get(f"/v1/jobs/{job_id}").status_code == 404)
        assert server.job(endless)["status"] == "running"
