"""A store that is read-only, full, pooled, silent or misconfigured."""

import socket
import time

import psycopg
import pytest
import sqlalchemy as sa

from pgpc_service.jobs import database

from .running import JOB, PROBLEM, Server, assert_undisturbed, held_at, pgpc, until
from .stores import PostgresStore

pytestmark = pytest.mark.slow

SOLVE = {"kind": "solve", "problem": PROBLEM}


def gauge(server, name):
    lines = server.http.get("/metrics").text.splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith(f"{name} "))


def test_jobs_resume_after_the_store_has_refused_writes(store, hold, tmp_path):
    with Server(tmp_path, hold=hold, database_url=store.url) as server:
        job_id, small = server.submit(JOB), server.submit({**JOB, "samples": 10})
        held_at(server, job_id, hold, 2)
        assert gauge(server, "pgpc_job_store_up") == 1
        with store.unwritable():
            hold.release()
            until(lambda: gauge(server, "pgpc_job_store_up") == 0)
            padded = {**SOLVE, "problem": {**PROBLEM, "antenna_budgets": [1] * 64}}
            refused = server.http.post("/v1/jobs", json=padded)
            assert (refused.status_code, "INSERT" in refused.text) == (503, False)
            until(lambda: any("Waiting for the job store" in e["message"] for e in server.log()))
        assert_undisturbed(server, job_id)
        assert server.finished(small)["status"] == "succeeded"
        until(lambda: gauge(server, "pgpc_job_store_up") == 1)


def test_a_workflow_that_is_lost_under_a_live_worker_is_queued_again(store, tmp_path):
    table = "dbos.workflow_status" if isinstance(store, PostgresStore) else "workflow_status"
    settings = {"database_url": store.url, "worker_timeout_seconds": 2}
    with Server(tmp_path, workers=0, **settings) as server:
        failed, hung = server.submit(SOLVE), server.submit(SOLVE)
    store.execute(f"UPDATE {table} SET status = 'ERROR' WHERE workflow_uuid = '{failed}.0'")
    store.execute(f"UPDATE {table} SET queue_name = 'parked' WHERE workflow_uuid = '{hung}.0'")
    with Server(tmp_path, workers=1, **settings) as server:
        assert server.finished(failed)["status"] == "succeeded"
        (worker,) = server.logged("worker")
        store.execute(
            f"UPDATE {table} SET status = 'PENDING', executor_id = '{worker}' "
            f"WHERE workflow_uuid = '{hung}.0'"
        )
        assert server.finished(hung)["status"] == "succeeded"


def test_a_process_that_pauses_in_a_transaction_loses_its_locks(postgres):
    engine = database.connect(postgres.url)
    with engine.connect() as paused, psycopg.connect(postgres.url) as other:
        database.lock(paused, 1)
        other.execute("SET lock_timeout = '30s'")
        other.execute("SELECT pg_advisory_xact_lock(1)")
        with pytest.raises(sa.exc.DBAPIError, match=r"idle-in-transaction|closed the connection"):
            paused.execute(sa.select(1))
    engine.dispose()


def test_jobs_run_behind_pgbouncer(postgres, tmp_path):
    with postgres.behind_pgbouncer() as url, Server(tmp_path, database_url=url) as server:
        ids = [server.submit({**JOB, "samples": 1000}) for _ in range(20)]
        assert {server.finished(each)["status"] for each in ids} == {"succeeded"}
        assert_undisturbed(server, server.submit(JOB))
        workers = server.children("worker")
        assert [e for e in server.log() if e["level"] != "info" and e["pid"] in workers] == []


def test_the_service_starts_though_the_database_does_not_answer(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgresql://127.0.0.1:{silent.getsockname()[1]}/jobs?connect_timeout=600"
        with Server(tmp_path, database_url=url) as server:
            assert server.http.post("/v1/solve", json=PROBLEM).status_code == 200
            assert any("does not answer" in entry["message"] for entry in server.log())


def test_a_permanent_store_error_stops_the_start(postgres, tmp_path):
    with postgres.user_without_rights() as powerless:
        for url, cause in [
            (f"{postgres.url}?no_such_option=1", "invalid connection option"),
            (f"{postgres.url}?sslmode=maybe", "invalid sslmode"),
            (powerless, "permission denied"),
        ]:
            stopped = pgpc("worker", data_dir=tmp_path, database_url=url)
            assert (stopped.returncode, cause in stopped.stderr) == (2, True), stopped.stderr
            assert "secret" not in stopped.stderr


def test_a_large_result_is_streamed_whole_and_deleting_it_frees_its_space(store, tmp_path):
    channel = {"type": "orthogonal_fading", "tx_antennas": 600_000, "mean_gain": 0.3}
    problem = {"channel": channel, "total_power": 7, "include": ["baseline"]}
    with Server(tmp_path, database_url=store.url, workers=1) as server:
        job_id = server.submit({"kind": "solve", "problem": problem})
        until(lambda: server.http.get("/v1/jobs?status=succeeded").json()["jobs"])
        fetched = server.http.get(f"/v1/jobs/{job_id}")
        assert fetched.content.endswith(server.http.post("/v1/solve", json=problem).content + b"}")
        size = server.http.head(f"/v1/jobs/{job_id}").headers["content-length"]
        assert int(size) == len(fetched.content) > 2 * 10**7

        store.execute("SELECT 1")
        before = store.bytes_on_disk()
        assert server.http.delete(f"/v1/jobs/{job_id}").status_code == 204
        assert store.bytes_on_disk() < before - (1e5 if isinstance(store, PostgresStore) else 2e7)


def test_a_worker_that_is_gone_is_not_counted(store, tmp_path):
    settings = {"database_url": store.url, "worker_timeout_seconds": 2}
    with Server(tmp_path / "api", workers=0, **settings) as server:
        with Server(tmp_path / "other", workers=1, **settings):
            until(lambda: gauge(server, "pgpc_job_workers") == 1)
        time.sleep(2)
        assert gauge(server, "pgpc_job_workers") == 0
