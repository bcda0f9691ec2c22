"""Read requests' bodies within limits on their size, their pace, and the memory for them all."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass, field

from starlette.requests import ClientDisconnect, Request

from ..errors import BodyTimeoutError, BodyTooLargeError, UnavailableError

# A body this small is never refused for want of memory.
UNCOUNTED_BYTES = 32 * 2**10
_BODIES_HELD = 4
_PAUSE_SECONDS = 20.0
_MIN_BYTES_PER_SECOND = 2**12
# When memory is short, an upload that has not brought this much in this long gives its share up.
_STRIDE_BYTES = 2**20
_STRIDE_SECONDS = 2.0


@dataclass(slots=True, eq=False)
class _Claim:
    held: int = 0
    last_stride: float = field(default_factory=time.monotonic)
    waiting: asyncio.Timeout | None = None
    """Set while the body is awaited."""


class Bodies:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._spare_bytes = _BODIES_HELD * max_bytes
        self._claims: set[_Claim] = set()

    @asynccontextmanager
    async def read(self, request: Request) -> AsyncIterator[bytearray]:
        """The body counts as it arrives, not as it is declared, and until the block ends."""
        self.require_size(int(request.headers.get("content-length", 0)))
        claim, body = _Claim(), bytearray()
        started = claim.last_stride
        try:
            more = True
            while more:
                late = time.monotonic() - started - len(body) / _MIN_BYTES_PER_SECOND
                try:
                    async with asyncio.timeout(_PAUSE_SECONDS - max(late, 0)) as claim.waiting:
                        message = await request.receive()
                except TimeoutError:
                    raise BodyTimeoutError("The body arrived too slowly. Send it again.") from None
                claim.waiting = None
                if message["type"] == "http.disconnect":
                    raise ClientDisconnect
                body += message["body"]
                more = message.get("more_body", False)
                self.require_size(len(body))
                if len(body) > UNCOUNTED_BYTES:
                    self._grow(claim, len(body))
            yield body
        finally:
            self._release(claim)

    @contextmanager
    def holding(self, size: int) -> Iterator[None]:
        """For bytes that stand in for a body. The largest takes all the memory, but is served."""
        claim = _Claim()
        try:
            self._grow(claim, min(size, (_BODIES_HELD - 1) * self._max_bytes))
            yield
        finally:
            self._release(claim)

    def require_size(self, size: int) -> None:
        if size > self._max_bytes:
            raise BodyTooLargeError(
                f"The limit on a body is {self._max_bytes:,} bytes. Split the request, or have "
                "PGPC_MAX_BODY_BYTES raised."
            )

    def _grow(self, claim: _Claim, size: int) -> None:
        now = time.monotonic()
        while size - claim.held > self._spare_bytes:
            stalled = [
                each
                for each in self._claims
                if each.waiting and now - each.last_stride > _STRIDE_SECONDS
            ]
            if not stalled:
                raise UnavailableError("Too many large requests are under way. Try again shortly.")
            self._evict(max(stalled, key=lambda each: each.held))
        if size // _STRIDE_BYTES > claim.held // _STRIDE_BYTES:
            claim.last_stride = now
        self._spare_bytes -= size - claim.held
        claim.held = size
        self._claims.add(claim)

    def _evict(self, claim: _Claim) -> None:
        if claim.waiting and not claim.waiting.expired():
            claim.waiting.reschedule(0)
        self._release(claim)

    def _release(self, claim: _Claim) -> None:
        self._spare_bytes += claim.held
        claim.held = 0
        self._claims.discard(claim)
