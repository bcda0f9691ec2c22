"""An answer in any format."""

from typing import Any

from .. import jsonio
from ..schemas.problem import ProblemSettings
from . import tables
from .media import Format


def render(answer: Any, format: Format, settings: ProblemSettings | None = None) -> bytes:
    """`settings` give a picture its groups and units; they are None for a batch or a job."""
    if format == "json":
        return jsonio.encode(answer)
    if format == "csv":
        return tables.as_csv(answer)
    if format == "npz":
        return tables.as_npz(answer)
    from . import pictures  # noqa: PLC0415 - Matplotlib is slow to import

    return pictures.draw(answer, settings, format)
