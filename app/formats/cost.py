"""What it takes to find an answer and write it out."""

from typing import NamedTuple

from pgpc_core.internal import Forecast

from .media import Format


class _Cost(NamedTuple):
    seconds: float
    seconds_per_number: float
    bytes_per_number: int


_PICTURE = _Cost(0.25, 2e-8, 40)
# A plan's own forecast covers building the reply, and writing it as JSON.
_COSTS: dict[Format, _Cost] = {
    "json": _Cost(0.0, 0.0, 48),
    "csv": _Cost(1e-4, 1.2e-6, 96),
    "npz": _Cost(1e-3, 2e-8, 40),
    "mat": _Cost(2e-3, 2e-8, 64),
    "msgpack": _Cost(0.0, 0.0, 48),
    "precoder.csv": _Cost(1e-4, 1.5e-6, 128),
    "users.csv": _Cost(1e-4, 0.0, 48),
    "limits.csv": _Cost(1e-4, 1.2e-6, 96),
    "svg": _PICTURE,
    "png": _PICTURE,
}
# Each result of a list, and each group, is taken apart for a table.
_SECONDS_PER_RECORD = 3e-5


def cost_of(forecast: Forecast, format: Format) -> tuple[float, int]:
    """In seconds, and bytes of memory."""
    cost = _COSTS[format]
    seconds = forecast.seconds + cost.seconds + cost.seconds_per_number * forecast.numbers
    if format in ("csv", "npz", "mat"):
        seconds += _SECONDS_PER_RECORD * forecast.records
    return seconds, forecast.working_bytes + cost.bytes_per_number * forecast.numbers
