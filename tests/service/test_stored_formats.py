"""Stores written by released formats must open for ever. Never edit a fixture: add one."""

import math

import pytest

from pgpc_service.jobs.tables import FORMAT

from .running import Server, pgpc
from .stores import restore

pytestmark = pytest.mark.slow

SETTINGS = {"api_keys": "fixture-key", "job_retention_days": 0, "worker_timeout_seconds": 1}


def assert_renders(server, job):
    """In every format that applies."""
    if result := job.get("result"):
        pictures = [] if job["kind"] == "batch" else ["svg", "png"]
        parts = [f"{part}.csv" for part in ("precoder", "users", "limits") if part in result]
        for name in ("csv", "npz", "mat", "msgpack", *pictures, *parts):
            reply = server.http.get(f"/v1/jobs/{job['id']}?format={name}")
            assert reply.status_code == 200, reply.text


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_ended_jobs_open_whole_and_unfinished_ones_resume(version, store, tmp_path):
    stored = restore(store, version)
    with Server(tmp_path, database_url=store.url, **SETTINGS) as server:
        server.http.headers["Authorization"] = "Bearer fixture-key"
        for job in stored["ended"]:
            assert server.job(job["id"]) == job
            assert_renders(server, job)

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


def rates(result):
    """Of a solution, a simulation, or each item of a list."""
    items = result.get("results") or result.get("points") or [result]
    return [item["capacity"]["nats"] for item in items]


def test_jobs_with_limits_users_and_files_open_render_and_resume(store, tmp_path):
    """`results` are those that the release itself gave on resuming the `unfinished` jobs."""
    stored = restore(store, "2-release-1.1")
    with Server(tmp_path, database_url=store.url, **SETTINGS) as server:
        server.http.headers["Authorization"] = "Bearer fixture-key"
        for job in stored["ended"]:
            assert server.job(job["id"]) == job
            assert_renders(server, job)

        for job, expected in zip(stored["unfinished"], stored["results"], strict=True):
            result = (resumed := server.finished(job["id"]))["result"]
            assert_renders(server, resumed)
            if points := result.get("points"):
                # The release stored the first points, before any had a `solver`.
                assert ("solver" in points[0], "solver" in points[-1]) == (False, True)
            assert result.keys() >= expected.keys()
            assert result.get("samples") == expected.get("samples")
            # Another release or processor may make other draws.
            error = expected.get("capacity", {}).get("standard_error", 0)
            assert rates(result) == pytest.approx(rates(expected), rel=1e-6, abs=4 * error)
            is_rerun = any(e.get("job") == job["id"] and e.get("chunk") == 0 for e in server.log())
            assert is_rerun == (job["status"] == "queued")


def test_a_store_from_a_later_release_is_refused(store, tmp_path):
    restore(store, FORMAT)
    store.execute("UPDATE pgpc_format SET version = version + 1")
    assert (
        "from a later release" in pgpc("worker", data_dir=tmp_path, database_url=store.url).stderr
    )
