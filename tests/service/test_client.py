import asyncio
import inspect
import socket
import time

import httpx
import numpy as np
import pytest

import pgpc_core as core
from pgpc_service.client import (
    AsyncClient,
    Client,
    InvalidRequestError,
    JobError,
    NotFoundError,
    ServiceError,
    TooMuchWorkError,
    UnavailableError,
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


@pytest.mark.parametrize(
    ("channel", "pointer"),
    [
        ({"type": "orthogonal", "gains": np.ma.masked_equal([1.0, 2], 2)}, "/channel/gains"),
        ({"type": "matrix", "h": [H[0], np.ma.masked_equal(H[1], H[1, 0])]}, "/channel/h/1"),
    ],
)
def test_the_client_refuses_masked_values(client, channel, pointer):
    with pytest.raises(InvalidRequestError, match=f"{pointer}: Some values are masked"):
        client.solve({"channel": channel, "total_power": 1})
    unmasked = {"channel": {"type": "matrix", "h": np.ma.array(H)}, "total_power": 3}
    assert client.solve(unmasked)["capacity"] == client.solve(MATRIX)["capacity"]


def test_both_clients_say_what_a_file_holds(server, client, tmp_path):
    path = tmp_path / "losses.csv"
    path.write_text("h,x,y\n1,7,10\n0,8,0")
    table = {"values": "loss_db", "columns": np.array([2]), "index_columns": {"h": "tx"}}
    problem = {"channel": {"type": "orthogonal", **table}, "total_power": 1}

    async def solve():
        async with AsyncClient(server.url) as asynchronous:
            return await asynchronous.solve_file(path, problem)

    for solution in (client.solve_file(path, problem), asyncio.run(solve())):
        assert solution["powers"].tolist() == [1, 0]
        assert solution["read_as"]["columns"] == ["y"]


def test_the_client_takes_and_returns_numpy_arrays(client, tmp_path):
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


def test_error_replies_raise_their_own_exceptions(client):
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


def test_limits_users_and_a_start_may_hold_numpy_arrays(client):
    limit = {"type": "received", "g": H[:1].conj(), "budget": 0.1}
    problem = {"channel": {"type": "downlink", "h": H}, "total_power": 3, "limits": [limit]}
    solution = client.solve(problem)
    assert solution["limits"][0]["used"] == pytest.approx(
        np.linalg.norm(limit["g"] @ solution["precoder"]) ** 2
    )
    assert solution["duals"]["limits"][0].shape == solution["limits"][0]["active"].shape == (1,)
    assert client.solve(problem | {"start": solution})["iterations"] < solution["iterations"]
    stored = client.wait(client.submit({"kind": "solve", "problem": problem}))
    np.testing.assert_allclose(stored["duals"]["users"], solution["duals"]["users"])
    np.testing.assert_allclose(stored["precoder"], solution["precoder"])
    jammed = {**MATRIX, "channel": {**MATRIX["channel"], "interference": np.eye(2)}}
    assert client.solve(jammed)["capacity"]["nats"] == pytest.approx(
        client.solve(MATRIX | {"noise_power": 2})["capacity"]["nats"]
    )


def test_every_format_can_be_fetched(client):
    job = client.submit({"kind": "solve", "problem": MATRIX})
    client.wait(job)
    for name, start in {
        "csv": b"antenna",
        "precoder.csv": b"antenna,stream",
        "npz": b"PK",
        "mat": b"MATLAB",
        "png": b"\x89PNG",
    }.items():
        assert client.solve_as(name, MATRIX).startswith(start)
        assert client.result_as(name, job).startswith(start)


def test_the_async_client_has_every_call(server, client):
    async def run():
        async with AsyncClient(server.url) as pgpc:
            job = await pgpc.submit({"kind": "solve", "problem": MATRIX})
            with pytest.raises(InvalidRequestError):
                await pgpc.solve({})
            return await asyncio.gather(pgpc.solve(MATRIX), pgpc.wait(job))

    for solution in asyncio.run(run()):
        assert solution["capacity"]["nats"] == pytest.approx(
            client.solve(MATRIX)["capacity"]["nats"]
        )
    for name, method in inspect.getmembers(Client, inspect.isfunction):
        if not name.startswith("_"):
            assert inspect.signature(getattr(AsyncClient, name)) == inspect.signature(method)


def scripted(monkeypatch, *replies, **options):
    """A client that meets these replies or errors, with its requests and its pauses."""
    script, requests, pauses = iter(replies), [], []

    def answer(_, request):
        requests.append(request)
        if isinstance(reply := next(script), Exception):
            raise reply
        return reply

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", answer)
    monkeypatch.setattr(time, "sleep", pauses.append)
    return Client(**options), requests, pauses


def test_a_retry_waits_as_told_and_never_makes_a_second_job(monkeypatch):
    busy, accepted = (
        httpx.Response(503, headers={"Retry-After": "7"}),
        httpx.Response(202, json={"id": "a"}),
    )
    client, requests, pauses = scripted(monkeypatch, busy, httpx.ReadTimeout(""), accepted)
    assert client.submit({"kind": "solve", "problem": MATRIX}) == "a"
    assert 7 <= pauses[0] <= 9
    assert len({request.headers["Idempotency-Key"] for request in requests}) == 1


@pytest.mark.parametrize(
    ("reply", "error", "tries"),
    [
        (httpx.Response(503), UnavailableError, 3),
        (
            httpx.Response(503, headers={"Retry-After": "Fri, 31 Dec 2100 23:59:59 GMT"}),
            UnavailableError,
            1,
        ),
        (httpx.ConnectError(""), httpx.ConnectError, 3),
        (httpx.ReadTimeout(""), httpx.ReadTimeout, 1),
        (httpx.Response(500), ServiceError, 1),
        (
            httpx.Response(502, headers={"Content-Type": "application/problem+json"}, text="{}"),
            UnavailableError,
            3,
        ),
    ],
)
def test_the_number_of_retries_is_bounded(monkeypatch, reply, error, tries):
    client, requests, _ = scripted(monkeypatch, *[reply] * 9)
    with pytest.raises(error):
        client.solve(MATRIX)
    assert len(requests) == tries


def test_waiting_honours_retry_after(monkeypatch):
    done = httpx.Response(200, json={"status": "succeeded", "progress": 1, "result": 5})
    refusals = (httpx.Response(status, headers={"Retry-After": "7"}) for status in (429, 503))
    client, _, pauses = scripted(monkeypatch, *refusals, done)
    assert (client.wait("a"), pauses) == (5, [7, 7])
