"""Under a mask, memory is refused untried only if it is certain. The rest meets the watchdog."""

import re
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import pytest

from benchmarks.forecasts import masked_problem
from pgpc_core.internal import forecast
from pgpc_service import jsonio
from pgpc_service.errors import InvalidRequestError, TooMuchWorkError
from pgpc_service.processes.tasks import Allowance
from pgpc_service.solving import forecasts
from pgpc_service.solving.plans import SolvePlan
from pgpc_service.web.dispatch import INLINE_SECONDS
from pgpc_service.web.tasks import AnswerJson

from .running import Server, until
from .test_time_limit import masked

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")

LIMIT = 2**28
SLACK = masked((1, 4, 64), 40, 1e9)
FADING = masked((1, 4, 128), 1, 1e9)
FADING["channel"] = {"type": "rayleigh", "tx_antennas": 128, "rx_antennas": 4}
del FADING["limits"][0]["per_subcarrier"]
# Its search gives every mask its duals from the start, on every subcarrier.
HUNGRY = masked((8, 4, 16), 100, 0.01)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("small"), workers=1, max_memory_bytes=LIMIT) as running:
        yield running


@pytest.mark.slow
@pytest.mark.parametrize("problem", [SLACK, FADING])
def test_masks_that_take_little_memory_are_answered(server, problem):
    assert server.http.post("/v1/solve", json=problem).json().get("status") == "optimal"
    assert server.result({"kind": "solve", "problem": problem})["status"] == "optimal"


@pytest.mark.parametrize("problem", [SLACK, FADING, HUNGRY])
def test_with_no_watchdog_they_are_refused_by_forecast(monkeypatch, problem):
    monkeypatch.setattr(forecasts, "IS_MEMORY_WATCHED", False)
    with pytest.raises(TooMuchWorkError, match="would take about"):
        AnswerJson(SolvePlan.parse, "json")(jsonio.encode(problem), Allowance(30, LIMIT))


@pytest.mark.slow
def test_masks_that_take_too_much_are_stopped_near_the_limit(server):
    def kilobytes(field):
        statuses = (Path(f"/proc/{pid}/status") for pid in server.children("solver"))
        with suppress(OSError, TypeError):
            return max(int(re.search(rf"{field}:\s*(\d+)", s.read_text())[1]) for s in statuses)
        return 0

    peak = resting = until(lambda: kilobytes("VmRSS"))
    with ThreadPoolExecutor() as threads:
        reply = threads.submit(server.http.post, "/v1/solve", json=HUNGRY)
        while not wait([reply], 0.005).done:
            peak = max(peak, kilobytes("VmHWM"))
    assert "This took too much memory" in reply.result().json()["detail"]
    assert 1024 * (peak - resting) < 2 * LIMIT

    job = server.finished(server.submit({"kind": "solve", "problem": HUNGRY}))
    assert (job["status"], job["error"]["type"]) == ("failed", "urn:pgpc:too-much-work")
    assert server.http.post("/v1/solve", json=SLACK).status_code == 200


def test_no_masked_problem_is_solved_in_the_api_process_which_has_no_watchdog():
    for seed in range(45):
        with suppress(InvalidRequestError):
            call = SolvePlan.parse(masked_problem(seed)).call()
            if forecast(call) != forecast(call, limits_bind=False):
                assert forecast(call).seconds > INLINE_SECONDS
