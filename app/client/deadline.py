"""A limit on a whole blocking exchange, for which httpx has no setting."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import closing
from typing import cast

import httpx

_TOO_LONG = "The reply took too long."


def send_within(seconds: float, http: httpx.Client, request: httpx.Request) -> httpx.Response:
    """On a thread, since nothing else can leave a read that is under way."""
    deadline, outcome = time.monotonic() + seconds, Future[httpx.Response]()

    def exchange() -> None:
        try:
            with closing(http.send(request, stream=True)) as reply:
                reply.stream = _Until(deadline, cast("httpx.SyncByteStream", reply.stream))
                reply.read()
            outcome.set_result(reply)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=exchange, daemon=True).start()
    try:
        return outcome.result(min(seconds, threading.TIMEOUT_MAX))
    except TimeoutError:
        raise httpx.ReadTimeout(_TOO_LONG) from None


class _Until(httpx.SyncByteStream):
    """So that the thread does not go on reading for a caller who has left."""

    def __init__(self, deadline: float, body: httpx.SyncByteStream) -> None:
        self._deadline, self._body = deadline, body

    def __iter__(self) -> Iterator[bytes]:
        for piece in self._body:
            if time.monotonic() > self._deadline:
                raise httpx.ReadTimeout(_TOO_LONG)
            yield piece

    def close(self) -> None:
        self._body.close()
