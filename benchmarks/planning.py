"""All users at once, from path losses."""

import json
import time
import tracemalloc
from collections.abc import Iterator

import numpy as np

from tests.core.networks import bisected_max_min, checked_gap, hard_network, scattered_network

from .limits import HARD_PROBLEMS, certified
from .measure import Row, duration, faster, side_by_side, timed
from .service import running_server


def planning() -> Iterator[Row]:
    small, large, started = (
        scattered_network(0, 100, 40),
        scattered_network(0, 1000, 200),
        time.perf_counter(),
    )
    value, theirs = bisected_max_min(small), time.perf_counter() - started
    np.testing.assert_allclose(small.solve().objective.value, value, 1e-4)
    (ours,) = side_by_side(small.solve)
    yield faster("Max-min, 100 sites, 40 users, against bisection over Clarabel", ours, theirs, 300)

    tracemalloc.start()
    assert large.solve().status == "optimal"
    megabytes, _ = tracemalloc.get_traced_memory()[1] / 1e6, tracemalloc.stop()
    took, work = timed(large.solve), "Max-min, 1,000 sites, 200 users"
    yield Row(
        f"{work}, against that bisection",
        duration(took),
        duration(theirs),
        took / theirs,
        at_most=0.25,
    )
    yield Row(
        f"{work}: peak of its arrays, in MB", f"{megabytes:.0f} MB", "", megabytes, at_most=500
    )

    few, many = (scattered_network(0, 100 * k, 40 * k, strongest=8) for k in (1, 10))
    (fewer,), more = side_by_side(few.solve), timed(many.solve)
    work = "With 8 serving sites each, 1,000 sites and 400 users against 100 and 40"
    yield Row(work, duration(more), duration(fewer), more / fewer, at_most=100)


def places() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    where = rng.uniform(0, 1, (100_000, 2))
    distances = np.linalg.norm(where[:, None] - rng.uniform(0, 1, (4, 2)), axis=2).clip(0.03)
    losses = 140.7 + 35 * np.log10(distances) + rng.normal(0, 8, distances.shape)
    cells = np.hstack([1000 * where, losses]).round(1).tolist()
    rows = (f"p{k},{','.join(map(str, row))}" for k, row in enumerate(cells))
    channel = {"type": "rayleigh", "values": "loss_db", "antennas_per_site": 8, "rx_antennas": 2}
    radio = {"units": {"power": "dBm"}, "bandwidth_hz": 2e7, "noise_figure_db": 7}
    upload = {
        "channel": "\n".join(["place,x,y,North,Mall,Depot,Station", *rows]),
        "problem": json.dumps({"channel": channel, "site_budgets": 30, **radio}),
    }
    with running_server() as server:
        started, progress = time.perf_counter(), set()
        job_id = server.http.post("/v1/jobs", files=upload).raise_for_status().json()["id"]
        while (job := server.job(job_id))["status"] in ("queued", "running"):
            progress.add(job["progress"])
            time.sleep(0.25)
        took = time.perf_counter() - started
        assert job["result"]["summary"]["count"] == len(where)
        work = "A file of 100,000 places and 4 sites of 8 antennas, as a job"
        yield Row(work, f"{duration(took)}, with {len(progress)} values of progress seen")
        for format in ("csv", "png"):
            started = time.perf_counter()
            server.http.get(f"/v1/jobs/{job_id}", params={"format": format}).raise_for_status()
            yield Row(f"Its result as {format}", duration(time.perf_counter() - started))


def hard_networks() -> Iterator[Row]:
    def cases(most: int) -> Iterator[tuple[float, float]]:
        for seed in range(HARD_PROBLEMS):
            network, started = hard_network(seed, most), time.perf_counter()
            solution = network.solve()
            yield time.perf_counter() - started, checked_gap(network, solution)

    # Only the larger reach conjugate gradients.
    for most in (12, 60):
        yield certified(f"hard networks of up to {most} sites and users", cases(most))
