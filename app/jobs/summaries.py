"""The `summary` of a result that is written in chunks.

Each chunk stores its rates beside its fragment. The last leaves the result's brace open, and its
merge adds one more fragment, with the summary.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import orjson

from .. import jsonio
from ..jsonio import Bytes
from ..schemas.problem import ProblemSettings
from ..solving.summaries import rates_of, summary
from .chunks import Merge, Outline, Read, result_name

_NAMES_AT_ONCE = 500


def _rates_name(chunk: int) -> str:
    return f"rates/{chunk:08}"


def outline(settings: ProblemSettings) -> Outline:
    return {"summary": settings.model_dump(include={"bandwidth_hz", "coverage_bits_per_second"})}


def is_in(outline: Outline) -> bool:
    return "summary" in outline


def first_line(results: Iterable[Mapping[str, Any]]) -> bytes:
    """Of a chunk's output. The rest is its fragment."""
    return jsonio.encode(rates_of(results)) + b"\n"


def outputs(chunk: int, content: Bytes) -> dict[str, Bytes]:
    rates, _, fragment = content.partition(b"\n")
    return {_rates_name(chunk): rates, result_name(chunk): fragment}


def last_merge(outline: Outline, read: Read) -> Merge | None:
    names, rates = list(map(_rates_name, range(outline["chunks"]))), []
    for start in range(0, len(names), _NAMES_AT_ONCE):
        wanted = names[start : start + _NAMES_AT_ONCE]
        if len(stored := read(*wanted)) < len(wanted):
            return None
        rates += [rate for name in wanted for rate in orjson.loads(stored[name])]
    closing = b"}"
    if rates:
        found = summary(rates, ProblemSettings(**outline["summary"]))
        closing = b',"summary":%s}' % jsonio.encode(found)
    return Merge(1.0, written={result_name(len(names)): closing})
