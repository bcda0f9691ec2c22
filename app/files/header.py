"""Which of the lines above a table's numbers is its header."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from . import cells, names
from .layout import Row, has_row_names

_BRACKETED = re.compile(r"\(.*\)|\[.*\]")


class Heading(NamedTuple):
    header: list[str]
    """One name for each column, or none at all."""
    titles: list[tuple[int, str]]
    """The other lines, by number."""


def heading_of(
    above: list[Row], comments: Sequence[tuple[int, str]], body: list[Row], delimiter: str
) -> Heading:
    width = max(len(row.cells) for row in body)
    titles = [(row.line, " ".join(row.cells)) for row in above]
    titles += [(line, text) for line, text in comments if line < body[0].line]
    header = _fitted(above[-1].cells, width, delimiter) if above else []
    # R names every column but that of the row names.
    if above and len(above[-1].cells) == width - 1 > 1 and has_row_names(body):
        header = ["", *above[-1].cells]
    if header:
        line = above[-1].line
        upper = _fitted(above[-2].cells, len(header), delimiter) if len(above) > 1 else []
        if len(upper) == len(header) and all(map(names.is_unit, header)):
            header = [f"{name} {unit}".strip() for name, unit in zip(upper, header, strict=True)]
            titles.remove((above[-2].line, " ".join(above[-2].cells)))
        return Heading(header, [title for title in titles if title[0] != line])
    # NumPy and MATLAB write a header as a comment, and not always with the table's delimiter.
    for line, text in sorted(titles, reverse=True)[:1]:
        for mark in dict.fromkeys([delimiter or " ", ",", " "]):
            header = _fitted(cells.split(text.strip(), mark), width, mark)
            if len(header) == width and _is_telling(header):
                return Heading(header, [title for title in titles if title[0] != line])
    return Heading([], titles)


def _is_telling(header: list[str]) -> bool:
    """Rather than a sentence that happens to have a word for each column."""
    if len(header) == 1:
        return names.is_value(header[0]) or names.says_loss(header[0])
    telling = [bool(names.says_anything(name) or names.numbered_axes(name)) for name in header]
    return (
        bool(names.pairs(header))
        or 2 * sum(telling) > len(header)
        or (telling[0] and names.axis_of(header[0]) is not None)
    )


def _fitted(texts: list[str], width: int, delimiter: str) -> list[str]:
    """The row as a header for this many columns, or nothing."""
    if delimiter == " " and len(texts) > width:
        if width == 1:
            return [" ".join(texts)]
        joined: list[str] = []
        for text in texts:
            if joined and _BRACKETED.fullmatch(text):
                joined[-1] += f" {text}"
            else:
                joined.append(text)
        texts = joined
    if len(texts) == width:
        return texts
    # The last columns may be empty throughout, which is for the reader to report.
    named = delimiter != " " and all(names.says_anything(t) or " " not in t for t in texts[width:])
    return texts if len(texts) > width and named and any(texts[:width]) else []
