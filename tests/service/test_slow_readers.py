"""A caller who does not read its reply holds neither memory nor a connection for long."""

import json
import re
import socket
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import httpx
import pytest
import uvicorn
from starlette.responses import Response

from pgpc_service.web import protocol

from .running import Server, until

pytestmark = pytest.mark.slow

MIB = 2**20


@contextmanager
def not_reading(port, request):
    """Yields once the reply has begun."""
    with socket.socket() as caller:
        caller.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        caller.settimeout(60)
        caller.connect(("127.0.0.1", port))
        caller.sendall(request)
        assert caller.recv(12) == b"HTTP/1.1 200"
        yield caller


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_fifty_callers_who_do_not_read_take_little_memory_and_hurt_nobody(tmp_path):
    channel = {"type": "orthogonal_fading", "tx_antennas": 300_000}
    body = json.dumps({"channel": channel, "total_power": 7, "include": ["baseline"]}).encode()
    request = b"POST /v1/solve HTTP/1.1\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)
    with Server(tmp_path, workers=0, max_memory_bytes=256 * MIB) as server, ExitStack() as callers:
        status = Path(f"/proc/{server.children('api')[0]}/status")

        def resident():
            return 1024 * int(re.search(r"VmRSS:\s*(\d+)", status.read_text())[1])

        whole, resting = server.http.post("/v1/solve", content=body).content, resident()
        assert 50 * len(whole) > 500 * MIB
        for _ in range(50):
            callers.enter_context(not_reading(server.http.base_url.port, request))
        assert resident() - resting < 200 * MIB
        assert server.http.post("/v1/solve", content=body).content == whole
        assert [entry for entry in server.log() if entry["level"] == "error"] == []


async def zeros(scope, receive, send):
    await Response(bytes(int(scope["path"][1:])))(scope, receive, send)


def get(size, header=b""):
    return b"GET /%d HTTP/1.1\r\n%s\r\n" % (size, header)


@pytest.fixture
def unread():
    return protocol.UnreadReplies(10 * MIB)


@pytest.fixture
def bare(unread):
    """The protocol alone. Yields its port and uvicorn's state."""
    http = partial(protocol.TimedHttp, unread)
    options = {"log_config": None, "lifespan": "off", "timeout_keep_alive": 0.2}
    server = uvicorn.Server(uvicorn.Config(zeros, http=http, **options))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        yield listener.getsockname()[1], server.server_state
        server.should_exit = True
        thread.join()


@pytest.mark.parametrize(
    "request_",
    [get(MIB), get(MIB) * 3, get(200_000) * 3, get(40_000), get(40_000, b"Connection: close\r\n")],
    ids=["large", "pipelined", "pipelined small", "short of a pause", "closing"],
)
def test_a_caller_who_stops_reading_is_cut_off(bare, unread, monkeypatch, caplog, request_):
    monkeypatch.setattr(protocol, "_PATIENCE_SECONDS", 0.3)
    port, state = bare
    with not_reading(port, request_):
        until(lambda: not (state.connections or state.tasks), 10)
    assert (unread._bytes, caplog.messages) == (0, [])


def test_a_steady_reader_may_take_longer_than_a_stalled_one_is_given(bare, monkeypatch):
    monkeypatch.setattr(protocol, "_PATIENCE_SECONDS", 1.0)
    with httpx.stream("GET", f"http://127.0.0.1:{bare[0]}/{4 * MIB}", trust_env=False) as reply:
        pieces = reply.iter_bytes(MIB // 8)
        assert sum(len(each) for each in pieces if not time.sleep(0.05)) == 4 * MIB


def test_the_longest_stalled_gives_way_and_not_an_earlier_caller_who_reads(bare):
    port, _ = bare
    with not_reading(port, get(4 * MIB)) as reader, not_reading(port, get(4 * MIB)) as stalled:
        stream = reader.makefile("rb")
        stream.read(MIB)
        with not_reading(port, get(4 * MIB)):
            assert len(stream.read(3 * MIB)) == 3 * MIB
            assert len(stalled.makefile("rb").read()) < MIB


def test_a_reply_larger_than_the_total_is_still_sent(bare):
    reply = httpx.get(f"http://127.0.0.1:{bare[0]}/{11 * MIB}", trust_env=False)
    assert reply.content == bytes(11 * MIB)
