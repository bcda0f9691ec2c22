import socket

import numpy as np
import pytest

import pgpc_core as core
from pgpc_service.client import (
    Client,
    InvalidRequestError,
    JobError,
    NotFoundError,
    TooMuchWorkError,
)
from tests.core.oracles import gaussians

H = gaussians(np.random.default_rng(0), 2, 4)
MATRIX = {"channel": {"type": "matrix", "h": H}, "total_power": np.float32(3)}
FADING = {
    "channel": {
        "type": "rayleigh",
        "tx_antennas": 4,
        "rx_antennas": 2,
        "tx_correlation": H.T @ H.conj(),
    },
    "groups": [{"antennas": np.arange(4), "budget": 2}],
}


@pytest.fixture
def client(server):
    with Client(server.url) as connected:
        yield connected


def test_numpy_goes_in_and_comes_out(client, tmp_path):
    expected, solution = core.solve(core.Matrix(H), core.Budgets(3)), client.solve(MATRIX)
    np.testing.assert_array_equal(solution["precoder"], expected.precoder)
    assert solution["powers"].sum() == pytest.approx(3)
    good, bad = client.batch([FADING, {}])
    assert (good["duals"]["groups"].shape, good["groups"][0]["active"]) == ((1,), True)
    assert bad["status"] == "invalid"
    assert client.sweep(MATRIX, np.array([3.0]))[0]["capacity"] == solution["capacity"]

    np.save(tmp_path / "h.npy", H)
    file = tmp_path / "h.npy", {"channel": {"type": "matrix"}, "total_power": 3}
    assert client.solve_file(*file)["capacity"] == solution["capacity"]
    assert client.wait(client.submit_file(*file))["capacity"] == solution["capacity"]


def test_errors_are_exceptions(client):
    with pytest.raises(InvalidRequestError, match="finite") as caught:
        client.solve({**MATRIX, "antenna_budgets": np.nan})
    assert caught.value.errors[0]["pointer"] == "/antenna_budgets"
    huge = {"type": "rayleigh", "tx_antennas": 16384, "rx_antennas": 4096}
    with pytest.raises(TooMuchWorkError):
        client.solve({"channel": huge, "total_power": 1})
    with pytest.raises(NotFoundError):
        client.job("nothing")


def test_waiting_shows_progress_and_ends_in_a_result_or_an_exception(client, capsys):
    job = {"kind": "monte_carlo", "problem": FADING, "samples": 1000}
    assert client.wait(client.submit(job), progress=True)["samples"] == 1000
    assert "100%" in capsys.readouterr().err

    endless = client.submit({**job, "samples": 10**9})
    with pytest.raises(TimeoutError):
        client.wait(endless, timeout=0.2)
    client.cancel(endless)
    with pytest.raises(JobError, match="cancelled"):
        client.wait(endless)
    client.delete(endless)


def test_wait_keeps_its_timeout_on_a_server_that_hangs():
    with socket.create_server(("127.0.0.1", 0)) as hung:
        client = Client(f"http://127.0.0.1:{hung.getsockname()[1]}", timeout=3600)
        with client, pytest.raises(TimeoutError):
            client.wait("0", timeout=0.3)
