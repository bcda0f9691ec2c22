"""Remember the checked terms of recent problems.

A radio's budgets stay while its channel changes, and checking them and laying them out costs
more than a small solve. Only small terms are kept, so the caches cannot grow large.
"""

from functools import lru_cache
from typing import Any

import orjson

import pgpc_core as core

from ..schemas.problem import Terms
from ..schemas.validation import Validator

_MOST_BYTES = 16 * 2**10
MOST_ANTENNAS = 4096

_terms = Validator[Terms](Terms)


def key_of(problem: Any) -> bytes | None:
    """All of a problem but its channel, as JSON; None if that is not to be remembered."""
    if not isinstance(problem, dict) or "channel" not in problem:
        return None
    terms = problem.copy()
    del terms["channel"]
    try:
        key = orjson.dumps(terms)
    except orjson.JSONEncodeError:
        return None
    # NaN is written as null too, and would then pass for a budget left out.
    return key if len(key) <= _MOST_BYTES and b"null" not in key else None


@lru_cache(maxsize=128)
def terms(key: bytes) -> Terms:
    return _terms(orjson.loads(key))


@lru_cache(maxsize=128)
def budgets(key: bytes, tx_antennas: int) -> core.Budgets:
    return terms(key).budgets(tx_antennas)
