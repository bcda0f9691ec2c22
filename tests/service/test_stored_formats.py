"""Stores written by released formats must open for ever. Never edit a fixture: add one."""

import math

import pytest

from pgpc_service.jobs.tables import FORMAT

from .running import Server, pgpc
from .stores import restore

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_ended_jobs_open_whole_and_unfinished_ones_resume(version, store, tmp_path):
    stored = restore(store, version)
    settings = {"api_keys": "fixture-key", "job_retention_days": 0, "worker_timeout_seconds": 1}
    with Server(tmp_path, database_url=store.url, **settings) as server:
        server.http.headers["Authorization"] = "Bearer fixture-key"
        for job in stored["ended"]:
            assert server.job(job["id"]) == job

        resumed = server.finished(stored["running"]["id"])["result"]
        assert resumed["samples"] == 50_000_000
        assert resumed["capacity"]["nats"] == pytest.approx(
            resumed["exact"]["nats"], abs=4 * resumed["capacity"]["standard_error"]
        )
        rerun = [
            entry["chunk"] for entry in server.log() if entry.get("job") == stored["running"]["id"]
        ]
        assert min(rerun) > 2

        from_file = server.finished(stored["queued"])["result"]
        assert from_file["capacity"]["nats"] == pytest.approx(math.log(15))


def test_a_store_from_a_later_release_is_refused(store, tmp_path):
    restore(store, FORMAT)
    store.execute("UPDATE pgpc_format SET version = version + 1")
    assert (
        "from a later release" in pgpc("worker", data_dir=tmp_path, database_url=store.url).stderr
    )
