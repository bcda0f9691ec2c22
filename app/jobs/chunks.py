"""What passes between a kind of job and the store."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ..jsonio import Bytes
from ..schemas.jobs import Estimate

REQUEST = "request"
RESULT = "result/"

Lane = Literal["short", "long"]
SHORT_JOB_SECONDS = 5.0

Outline = dict[str, Any]
"""How a job is cut up, fixed at submission: `chunks`, and whatever else its kind needs.

With `first_alone`, the other chunks wait for the first.
"""

Read = Callable[..., Mapping[str, bytes]]
"""(*names) -> those of the job's documents that exist."""


def result_name(fragment: int) -> str:
    """Fragments joined in the order of their names are the result's JSON."""
    return f"{RESULT}{fragment:08}"


@dataclass(frozen=True, slots=True)
class Merge:
    """What merging one more chunk changes. A progress of 1 ends the job."""

    progress: float
    estimate: Estimate | None = None
    written: Mapping[str, Bytes] = field(default_factory=dict)
    removed: Collection[str] = ()
