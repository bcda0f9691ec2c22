"""An answer in any format."""

from typing import Any

from .. import jsonio, packed
from ..schemas.problem import ProblemSettings
from . import archives, tables
from .media import Format


def render(answer: Any, format: Format, settings: ProblemSettings | None = None) -> bytes:
    """`settings` give a picture or a table its groups and units; they are None for a batch."""
    if format == "json":
        return jsonio.encode(answer)
    if format == "msgpack":
        return packed.pack(answer)
    if format == "csv":
        return tables.as_csv(answer, settings)
    if format.endswith(".csv"):
        return tables.part_as_csv(answer, format.removesuffix(".csv"), settings)
    if format in ("npz", "mat"):
        return (archives.as_npz if format == "npz" else archives.as_mat)(answer)
    from . import pictures  # noqa: PLC0415 - Matplotlib is slow to import

    return pictures.draw(answer, settings, format)
