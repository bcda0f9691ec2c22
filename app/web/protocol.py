"""Uvicorn's HTTP, with limits on callers who send headers, or read replies, too slowly."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

# For a request's headers, and for each piece of a reply.
_PATIENCE_SECONDS = 20.0
_PIECE_BYTES = 2**18


class UnreadReplies:
    """One process's. A new reply is never refused: those that have stalled longest give way."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes, self._bytes = max_bytes, 0
        self._sizes: dict[Callable[[], None], int] = {}

    @contextmanager
    def holding(self, size: int, cut_off: Callable[[], None]) -> Iterator[None]:
        """Entered anew for each piece, which sends its reply to the back of the order."""
        while self._sizes and self._bytes + size > self._max_bytes:
            cut_off_first = next(iter(self._sizes))
            self._bytes -= self._sizes.pop(cut_off_first)
            cut_off_first()
        self._sizes[cut_off] = size
        self._bytes += size
        try:
            yield
        finally:
            self._bytes -= self._sizes.pop(cut_off, 0)


class TimedHttp(HttpToolsProtocol):
    """Uvicorn times only the silence between requests, so a connection could stay for ever."""

    def __init__(self, unread: UnreadReplies, **options: Any) -> None:
        super().__init__(**options)
        self.app = partial(self._serve, self.app)
        self._unread = unread
        self._deadlines: dict[str, asyncio.TimerHandle] = {}
        self._running: RequestResponseCycle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._start_waiting("headers")

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        # Nearly always the headers were whole, and no timer is needed.
        if self.cycle is None or self.cycle.response_complete:
            self._start_waiting("headers")

    def on_headers_complete(self) -> None:
        self._stop_waiting("headers")
        super().on_headers_complete()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._start_waiting("reading")

    def resume_writing(self) -> None:
        super().resume_writing()
        self._stop_waiting("reading")

    def on_response_complete(self) -> None:
        super().on_response_complete()
        # A transport closes only once its last bytes are read.
        if self.transport.is_closing():
            self._start_waiting("closing")

    def timeout_keep_alive_handler(self) -> None:
        super().timeout_keep_alive_handler()
        self._start_waiting("closing")

    def connection_lost(self, exc: Exception | None) -> None:
        for deadline in self._deadlines.values():
            deadline.cancel()
        self._deadlines.clear()
        self._abandon_request()
        super().connection_lost(exc)

    def _cut_off(self) -> None:
        self._abandon_request()
        self.transport.abort()

    def _abandon_request(self) -> None:
        """Uvicorn tells only the last of pipelined requests that the caller has gone."""
        if self._running:
            self._running.disconnected = True
            self._running.message_event.set()

    def _start_waiting(self, what: str) -> None:
        if what not in self._deadlines:
            self._deadlines[what] = self.loop.call_later(_PATIENCE_SECONDS, self._cut_off)

    def _stop_waiting(self, what: str) -> None:
        if deadline := self._deadlines.pop(what, None):
            deadline.cancel()

    async def _serve(self, app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
        self._running = cycle = send.__self__  # type: ignore[attr-defined]

        async def send_in_pieces(message: Message) -> None:
            body, more = message.get("body", b""), message.get("more_body", False)
            if len(body) <= _PIECE_BYTES:
                await send(message)
                return
            for start in range(0, len(body), _PIECE_BYTES):
                if cycle.disconnected:
                    break
                end = start + _PIECE_BYTES
                # A copy, since a view would keep the whole reply in the transport's buffer.
                piece = {"body": bytes(body[start:end]), "more_body": more or end < len(body)}
                with self._unread.holding(len(body), self._cut_off):
                    await send({**message, **piece})
                    await asyncio.sleep(0)

        # No reply is made until there is room to begin sending it.
        await self.flow.drain()
        await app(scope, receive, send_in_pieces)
