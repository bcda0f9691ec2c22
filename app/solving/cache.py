"""Cache the checked settings of recent problems.

A radio's budgets stay while its channel changes, and checking them and laying them out costs
more than a small solve. Only small ones are kept, so the caches cannot grow large.
"""

from functools import lru_cache
from typing import Any

import orjson

import pgpc_core as core
from pgpc_core.internal import Forecast

from ..schemas.problem import ProblemSettings
from ..schemas.validation import Validator

_MAX_BYTES = 16 * 2**10
MAX_ANTENNAS = 4096

_settings = Validator[ProblemSettings](ProblemSettings)


def key_of(problem: Any) -> bytes | None:
    """All of a problem but its channel and `Particulars`, as JSON; None if that is not to be
    cached."""
    if not isinstance(problem, dict) or "channel" not in problem:
        return None
    settings = problem.copy()
    del settings["channel"]
    settings.pop("id", None)
    settings.pop("start", None)
    settings.pop("time_limit_s", None)
    try:
        key = orjson.dumps(settings)
    except orjson.JSONEncodeError:
        return None
    # NaN is written as null too, and would then pass for a budget left out.
    return key if len(key) <= _MAX_BYTES and b"null" not in key else None


@lru_cache(maxsize=128)
def settings(key: bytes) -> ProblemSettings:
    return _settings(orjson.loads(key))


@lru_cache(maxsize=128)
def forecasts(key: bytes) -> dict[int, Forecast]:
    """For its caller to fill, by the number of antennas."""
    return {}


@lru_cache(maxsize=128)
def budgets(key: bytes, tx_antennas: int) -> core.Budgets:
    return settings(key).budgets(tx_antennas)
