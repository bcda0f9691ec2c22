"""`wait` in both clients, against a server on loopback that misbehaves."""

import asyncio
import socket
import socketserver
import ssl
import threading
from contextlib import contextmanager, suppress

import httpx
import pytest

from pgpc_service.client import AsyncClient, Client, calls

DONE = b'{"status": "succeeded", "progress": 1, "result": 5}'
HEAD = b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n"


@pytest.fixture(params=[Client, AsyncClient])
def wait(request):
    def blocking(url, timeout, **options):
        with Client(url, **options) as client:
            return client.wait("a", timeout=timeout)

    async def asynchronous(url, timeout, **options):
        async with AsyncClient(url, **options) as client:
            return await client.wait("a", timeout=timeout)

    if request.param is Client:
        return blocking
    return lambda url, timeout, **options: asyncio.run(asynchronous(url, timeout, **options))


@contextmanager
def serving(*scripts):
    """Each connection meets the next script. Yields the address, and the scripts that are left."""
    left, ended = list(scripts), threading.Event()

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                self.request.recv(2**16)
                left.pop(0)(self.request, ended)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", left
        finally:
            ended.set()
            server.shutdown()


def answering(after=0.0):
    return lambda peer, ended: ended.wait(after) or peer.sendall(HEAD % len(DONE) + DONE)


def trickling(opening, closing):
    """A sound reply in the end, so that a client which waits for it raises nothing."""

    def script(peer, ended):
        peer.sendall(opening)
        for _ in range(100):
            ended.wait(0.05)
            peer.sendall(b" ")
        peer.sendall(closing)

    return script


@pytest.mark.parametrize(
    "script",
    [
        trickling(HEAD % (100 + len(DONE)), DONE),
        trickling((HEAD % len(DONE))[:-2] + b"Padding: x", b"\r\n\r\n" + DONE),
        answering(after=5),
    ],
    ids=["body", "headers", "silence"],
)
def test_the_timeout_holds_however_slowly_the_reply_comes(wait, script):
    with serving(script) as (address, _), pytest.raises(TimeoutError, match="did not answer"):
        wait(f"http://{address}", 0.3)


def test_the_client_lets_go_of_a_reply_that_it_gave_up_on():
    hung_up = threading.Event()

    def script(peer, ended):
        try:
            trickling(HEAD % (100 + len(DONE)), DONE)(peer, ended)
        except OSError:
            hung_up.set()

    with serving(script) as (address, _), Client(f"http://{address}") as client:
        with pytest.raises(TimeoutError):
            client.wait("a", timeout=0.3)
        assert hung_up.wait(10)


@pytest.mark.parametrize("timeout", [None, 8])
def test_a_poll_that_hangs_is_sent_again(wait, monkeypatch, timeout):
    monkeypatch.setattr(calls, "_FIRST_PATIENCE_SECONDS", 0.2)
    monkeypatch.setattr(calls, "_SECONDS_TO_OUTLAST_AN_OUTAGE", 0.1)
    with serving(lambda _, ended: ended.wait(10), *[answering()] * 5) as (address, _):
        assert wait(f"http://{address}", timeout) == 5


def test_a_result_that_is_slow_to_prepare_is_given_ever_longer(wait, monkeypatch):
    monkeypatch.setattr(calls, "_FIRST_PATIENCE_SECONDS", 0.1)
    with serving(*[answering(after=0.3)] * 9) as (address, _):
        assert wait(f"http://{address}", 8) == 5


@pytest.mark.parametrize(
    ("scheme", "key", "error"),
    [
        ("ftp", None, httpx.UnsupportedProtocol),
        ("http", "key\n", httpx.LocalProtocolError),
        ("https", None, httpx.ConnectError),
    ],
)
def test_a_fault_in_the_address_or_key_is_raised_at_once(wait, scheme, key, error):
    with serving(*[answering()] * 99) as (address, left), pytest.raises(error):
        wait(f"{scheme}://{address}", 3, api_key=key)
    assert len(left) >= 98


def caused_by(cause):
    error = httpx.ConnectError(str(cause))
    error.__context__ = cause
    return error


UNKNOWN_NAME = caused_by(socket.gaierror(socket.EAI_NONAME, "Name or service not known"))
RUNNING = httpx.Response(200, json={"status": "running", "progress": 0})


@pytest.mark.parametrize(
    ("outcomes", "passes"),
    [
        ([caused_by(ssl.SSLCertVerificationError())], False),
        ([caused_by(ssl.SSLEOFError())], True),
        ([caused_by(ConnectionRefusedError())], True),
        ([httpx.ProxyError("407 Proxy Authentication Required")], False),
        ([httpx.ProxyError("502 Bad Gateway")], True),
        ([caused_by(socket.gaierror(socket.EAI_AGAIN, "Temporary failure"))], True),
        ([UNKNOWN_NAME], False),
        ([RUNNING, UNKNOWN_NAME], True),
    ],
)
def test_only_an_error_that_may_pass_is_waited_out(outcomes, passes):
    script = iter([*outcomes, httpx.Response(200, content=DONE)])

    def answer(_):
        if isinstance(outcome := next(script), Exception):
            raise outcome
        return outcome

    with Client() as client:
        client._http = httpx.Client(
            base_url="http://127.0.0.1", transport=httpx.MockTransport(answer)
        )
        if passes:
            assert client.wait("a") == 5
        else:
            with pytest.raises(type(outcomes[0])):
                client.wait("a")
