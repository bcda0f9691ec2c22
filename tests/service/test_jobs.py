"""The job routes, on both stores."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import pgpc_core as core

from .running import Server, until
from .stores import STORES

pytestmark = pytest.mark.slow

PROBLEM = {
    "channel": {"type": "rayleigh", "tx_antennas": 8, "rx_antennas": 4},
    "total_power": 10,
    "groups": [{"size": 4, "budget": 3}],
}
SMALL = {"kind": "monte_carlo", "problem": PROBLEM, "samples": 200_000, "seed": 7, "outage": [0.01]}
ENDLESS = {**SMALL, "samples": 1e9}
ALICE, BOB = ({"Authorization": f"Bearer {key}"} for key in ("alice-secret", "bob-secret"))
PLACES = 6


@pytest.fixture(scope="module", params=STORES)
def server(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("jobs")
    settings = {"api_keys": "alice-secret, bob-secret", "api_processes": 2}
    with (
        closing(STORES[request.param](folder)) as store,
        Server(folder, database_url=store.url, max_unfinished_jobs=PLACES, **settings) as running,
    ):
        running.http.headers.update(ALICE)
        yield running


@pytest.fixture(autouse=True)
def no_jobs_left(http):
    yield
    for job in http.get("/v1/jobs").json()["jobs"]:
        http.delete(f"/v1/jobs/{job['id']}")


def test_monte_carlo_gives_what_the_library_gives(server, solved):
    reply = server.http.post("/v1/jobs", json=SMALL)
    assert reply.headers["location"] == f"/v1/jobs/{reply.json()['id']}"
    assert int(reply.headers["retry-after"]) > 0
    job = server.finished(reply.json()["id"])
    result = job["result"]

    channel = core.Rayleigh(8, 4)
    solution = core.solve(channel, core.Budgets(10, [core.Group(range(4), 3)]))
    run = core.simulate(channel, solution, samples=200_000, seed=7, outage=[0.01])
    assert (job["progress"], result["samples"], result["warnings"]) == (1, 200_000, [])
    assert result["solution"] == solved(PROBLEM)
    assert result["exact"]["nats"] == solution.capacity
    assert result["capacity"]["nats"] == run.mean
    assert result["capacity"]["confidence_interval"] == list(run.confidence_interval)
    assert result["outage"][0]["nats"] == run.outage[0].rate
    assert [[point["probability"], point["nats"]] for point in result["cdf"]] == run.cdf.tolist()


def test_a_drawn_seed_is_reported_and_repeats_the_run(server):
    request = {"kind": "monte_carlo", "problem": PROBLEM, "target_standard_error": 0.002}
    first = server.result(request)
    assert first["capacity"]["standard_error"] <= 0.002
    assert server.result({**request, "seed": first["seed"]}) == first


def test_solve_batch_and_sweep_jobs_give_what_the_direct_routes_give(server, solved):
    # Forecast at 3 s in all, so that it is cut into chunks, but quick in fact.
    channel = {"type": "orthogonal_fading", "tx_antennas": 300, "mean_gain": [0, 1, 1] * 100}
    wide = {"channel": channel, "total_power": 1}
    for kind, body in [
        ("batch", {"problems": [PROBLEM, {"total_power": 1}, *[wide] * 200]}),
        ("batch", {"problems": []}),
        ("sweep", {"problem": wide, "total_powers": list(range(100))}),
    ]:
        assert server.result({"kind": kind, **body}) == solved(body, kind)
    assert server.result({"kind": "solve", "problem": PROBLEM}) == solved(PROBLEM)


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"kind": "other"}, "/kind"),
        ({"samples": 1}, "/samples"),
        ({"sample": 100}, "/sample"),
        ({"outage": [0.1, 1]}, "/outage/1"),
        ({"confidence": 95}, "/confidence"),
        ({"target_standard_error": 0}, "/target_standard_error"),
        ({"problem": {**PROBLEM, "total_power": None}}, "/problem/total_power"),
        ({"problem": {**PROBLEM, "noise_power": 0}}, "/problem/noise_power"),
        (
            {"problem": {**PROBLEM, "channel": {"type": "orthogonal", "gains": [1] * 8}}},
            "/problem/channel/type",
        ),
    ],
)
def test_a_bad_job_is_refused_before_it_is_stored(http, change, pointer):
    reply = http.post("/v1/jobs", json={**SMALL, **change})
    assert reply.json()["errors"][0]["pointer"] == pointer
    assert http.get("/v1/jobs").json()["jobs"] == []


def test_a_failing_job_says_why(server):
    channel = {"type": "matrix", "real": [[1e50, 1], [1e50, 1e50]]}
    problem = {"channel": channel, "total_power": 1e100, "noise_power": 1e-100}
    job = server.finished(server.submit({"kind": "solve", "problem": problem}))
    assert job["status"] == "failed"
    assert "too extreme" in job["error"]["detail"]
    assert "result" not in job


def test_a_small_job_finishes_before_a_long_one_which_can_be_cancelled(server):
    long = server.submit(ENDLESS)
    estimate = until(lambda: server.job(long).get("estimate"))
    exact = server.result({**SMALL, "samples": 100})["exact"]["nats"]
    assert estimate["nats"] == pytest.approx(exact, abs=5 * estimate["standard_error"])
    assert server.job(long)["status"] == "running"

    cancelled = server.http.post(f"/v1/jobs/{long}/cancel").json()
    assert cancelled["status"] == "cancelled"
    assert 0 < cancelled["progress"] < 1
    assert server.http.post(f"/v1/jobs/{long}/cancel").json() == cancelled == server.job(long)


def test_cancelling_a_finished_job_keeps_its_result_and_deleting_removes_it(server, http):
    job = server.finished(server.submit({"kind": "solve", "problem": PROBLEM}))
    address = f"/v1/jobs/{job['id']}"
    assert http.post(f"{address}/cancel").json()["status"] == "succeeded"
    assert server.job(job["id"]) == job
    assert http.delete(address).status_code == 204
    for reply in (http.get(address), http.delete(address), http.get("/v1/jobs/%00")):
        assert reply.status_code == 404


def test_listing_goes_page_by_page(server, http):
    ids = [server.submit({"kind": "solve", "problem": PROBLEM}) for _ in range(5)]
    listed, query = [], {"limit": 2}
    while query.get("cursor", True):
        page = http.get("/v1/jobs", params=query).json()
        listed += [job["id"] for job in page["jobs"]]
        query["cursor"] = page["next_cursor"]
    assert listed == ids[::-1]
    assert http.get("/v1/jobs", params={"status": "cancelled"}).json()["jobs"] == []
    assert (
        http.get("/v1/jobs", params={"limit": 0}).json()["errors"][0]["pointer"] == "/query/limit"
    )


def test_an_idempotency_key_makes_one_job(http):
    key = {"Idempotency-Key": "k1"}
    bodies = [json.dumps(SMALL, sort_keys=k % 2, indent=k) for k in range(8)]
    with ThreadPoolExecutor(8) as threads:
        replies = threads.map(lambda body: http.post("/v1/jobs", content=body, headers=key), bodies)
    (job_id,) = {reply.json()["id"] for reply in replies}
    other = http.post("/v1/jobs", json=ENDLESS, headers=key)
    assert (other.status_code, "another body" in other.text) == (422, True)
    assert http.post("/v1/jobs", json=SMALL, headers=key | BOB).json()["id"] != job_id
    until(lambda: http.get("/v1/jobs?status=succeeded", headers=BOB).json()["jobs"])


def test_a_full_queue_answers_429(http):
    with ThreadPoolExecutor(10) as threads:
        replies = list(threads.map(lambda _: http.post("/v1/jobs", json=ENDLESS), range(10)))
    assert sorted(reply.status_code for reply in replies) == [202] * PLACES + [429] * 4
    assert all("retry-after" in reply.headers for reply in replies)


def test_v1_needs_a_key_and_each_key_sees_only_its_own_jobs(server, http):
    address = f"/v1/jobs/{server.submit(ENDLESS)}"
    for wrong in ("", "Bearer", "Bearer alice", "Basic alice-secret"):
        reply = http.post("/v1/solve", json=PROBLEM, headers={"Authorization": wrong})
        assert (reply.status_code, reply.headers["www-authenticate"]) == (401, "Bearer")
    assert http.get("/healthz", headers={"Authorization": ""}).status_code == 200
    for method, path in (("GET", address), ("DELETE", address), ("POST", f"{address}/cancel")):
        assert http.request(method, path, headers=BOB).status_code == 404
    assert address[-32:] not in http.get("/v1/jobs", headers=BOB).text
    assert "secret" not in server.log_path.read_text()


def test_metrics_add_up_over_api_processes_and_hold_no_callers_text(server, http):
    def count():
        series = 'pgpc_http_requests_total{method="GET",route="/v1/jobs/{id}",status="404"} '
        found = [line for line in http.get("/metrics").text.splitlines() if series in line]
        return float(found[0].split()[-1]) if found else 0

    before = count()
    for k in range(20):
        http.get(f"/v1/jobs/mine{k}", headers={"Connection": "close"})
        http.get(f"/mine{k}")
    until(lambda: count() == before + 20)
    until(lambda: "pgpc_job_workers 2.0" in http.get("/metrics").text)
    assert "mine" not in http.get("/metrics").text


def test_a_request_id_is_returned_and_logged(server, http):
    assert http.get("/v1/jobs", headers={"X-Request-ID": "a-1"}).headers["x-request-id"] == "a-1"
    until(lambda: "a-1" in server.logged("request_id"))
    assert http.get("/v1/jobs", headers={"X-Request-ID": '"x'}).headers["x-request-id"].isalnum()
