"""Rates are stored in nats. These attributes read one as `nats` or as `bits`."""

import math
from typing import Any, Generic, Self, TypeVar, overload

NATS_PER_BIT = math.log(2)

Rate = TypeVar("Rate")


class InNats(Generic[Rate]):
    """A read-only attribute that gives another field, in nats per second per hertz."""

    def __init__(self, field: str) -> None:
        self._field = field

    @overload
    def __get__(self, result: None, owner: type) -> Self: ...
    @overload
    def __get__(self, result: object, owner: type) -> Rate: ...
    def __get__(self, result: object, owner: type) -> Self | Rate:
        return self if result is None else self._converted(getattr(result, self._field))

    def _converted(self, nats: Any) -> Any:
        return nats


class InBits(InNats[Rate]):
    """A read-only attribute that gives another field, in bits per second per hertz."""

    def _converted(self, nats: Any) -> Any:
        if isinstance(nats, tuple):
            return tuple(map(self._converted, nats))
        return None if nats is None else nats / NATS_PER_BIT
