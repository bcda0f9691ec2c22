"""A client for the service: NumPy in and out, and errors as exceptions.

Requests and replies are the dictionaries of the HTTP interface. A NumPy array may stand wherever
a list does. A matrix may stand for `{"real", "imag"}`; a channel's own goes under `h`, and that of
a `received` limit under `g`:

    with Client("http://127.0.0.1:8000") as pgpc:
        solution = pgpc.solve({"channel": {"type": "matrix", "h": h}, "total_power": 10})
        solution["precoder"]  # a complex array

The names in `__all__` are the public interface.
"""

from ..errors import (
    InvalidRequestError,
    NotFoundError,
    QueueFullError,
    ServiceError,
    TooMuchWorkError,
    UnauthorizedError,
    UnavailableError,
)
from .asynchronous import AsyncClient
from .blocking import Client
from .calls import JobError

__all__ = [
    "AsyncClient",
    "Client",
    "InvalidRequestError",
    "JobError",
    "NotFoundError",
    "QueueFullError",
    "ServiceError",
    "TooMuchWorkError",
    "UnauthorizedError",
    "UnavailableError",
]
