"""A pool of solver processes, and the calls that reach one.

Parsing and writing JSON hold the GIL, and a compiled solve cannot be interrupted, so tasks run in
processes of their own. A caller makes a connected pair of sockets and posts one end to the pool,
where the first free solver takes it. No socket has a name, so none can be cleaned away, and no
other program can reach one, which is what makes pickle safe on them. Closing the other end stops
the task.
"""

import asyncio
import pickle
import select
import socket
from collections.abc import Callable
from typing import Any

from ..errors import UnavailableError
from ..jsonio import Bytes
from .tasks import SIZES, Allowance, Reply, Task, head

_POLL_SECONDS = 1.0


class SolverLostError(UnavailableError):
    def __init__(self, *_: object) -> None:
        super().__init__(
            "The solver stopped before it answered. Try again; if this request stops it again, "
            "send it as a job or make it smaller."
        )


class UnwantedError(Exception):
    """The caller of a task no longer wanted its reply."""


class Pool:
    """Made before the processes that share it."""

    def __init__(self) -> None:
        self._callers, self._solvers = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._callers.setblocking(False)

    def accept(self, timeout: float) -> socket.socket | None:
        self._solvers.settimeout(timeout)
        try:
            _, (descriptor,), _, _ = socket.recv_fds(self._solvers, 1, 1)
        except TimeoutError:
            return None
        connection = socket.socket(fileno=descriptor)
        connection.setblocking(True)
        return connection

    def _connect(self) -> socket.socket:
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                socket.send_fds(self._callers, [b"."], [theirs.fileno()])
            except OSError:
                ours.close()
                raise UnavailableError("Every solver is busy. Try again shortly.") from None
        return ours

    async def call(self, task: Task, body: Bytes, allowance: Allowance) -> Reply:
        loop = asyncio.get_running_loop()

        async def receive(size: int) -> bytearray:
            received = bytearray(size)
            rest = memoryview(received)
            while rest:
                rest = _advanced(rest, await loop.sock_recv_into(connection, rest))
            return received

        with self._connect() as connection:
            connection.setblocking(False)
            try:
                await loop.sock_sendall(connection, head((task, allowance), body))
                if body:
                    await loop.sock_sendall(connection, memoryview(body))
                head_size, content_size = SIZES.unpack(await receive(SIZES.size))
                return _reply(await receive(head_size), await receive(content_size))
            except (OSError, EOFError):
                raise SolverLostError from None

    def call_blocking(
        self, task: Task, body: Bytes, allowance: Allowance, is_wanted: Callable[[], bool]
    ) -> Reply:
        def receive(size: int) -> bytearray:
            received = bytearray(size)
            rest = memoryview(received)
            while rest:
                rest = _advanced(rest, connection.recv_into(rest))
            return received

        with self._connect() as connection:
            try:
                connection.sendall(head((task, allowance), body))
                # Even sending nothing fails, once a quick solver has answered and closed.
                if body:
                    connection.sendall(body)
                while not select.select([connection], [], [], _POLL_SECONDS)[0]:
                    if not is_wanted():
                        raise UnwantedError
                head_size, content_size = SIZES.unpack(receive(SIZES.size))
                return _reply(receive(head_size), receive(content_size))
            except (OSError, EOFError):
                raise SolverLostError from None


def _advanced(rest: memoryview, count: int) -> memoryview:
    if count == 0:
        raise EOFError
    return rest[count:]


def _reply(pickled: bytearray, content: bytearray) -> Reply:
    outcome: tuple[str, Any] | Exception = pickle.loads(pickled)
    if isinstance(outcome, Exception):
        raise outcome
    return Reply(content, *outcome)
