"""Which of the lines above a table's numbers is its header."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .. import names
from ..contents import bad_file, quoted
from . import cells
from .layout import Row, has_columns, has_row_names

_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_PREFACE = re.compile(r"^\s*(columns?|fields|format|header)\s*[:=]", re.IGNORECASE)
_LINES_TRIED = 20


class Heading(NamedTuple):
    header: list[str]
    """One name for each column, or none at all."""
    titles: list[tuple[int, str]]
    """The other lines, by number."""


def heading_of(
    above: list[Row], comments: Sequence[tuple[int, str]], body: list[Row], delimiter: str
) -> Heading:
    """The nearest line that says what the columns are; failing that, the nearest that fits."""
    _refuse_blocks(comments, body)
    width = max(len(row.cells) for row in body)
    fitted = {row.line: _fitted(row.cells, width, delimiter) for row in above[-_LINES_TRIED:]}
    texts = {row.line: row.text or " ".join(row.cells) for row in above}
    texts |= {line: text for line, text in comments if line < body[0].line}

    def without(*lines: int) -> list[tuple[int, str]]:
        return sorted(title for title in texts.items() if title[0] not in lines)

    nearest = above[-1].line if above else 0
    # R names every column but that of the row names.
    if above and len(above[-1].cells) == width - 1 > 1 and has_row_names(body):
        fitted[nearest] = ["", *above[-1].cells]
    last = fitted.get(nearest, [])
    if delimiter == " " and len(last) == 2 and last[1].isdigit() and not has_row_names(body):
        last = []  # Such as "Run 3".
    has_units_row = bool(last) and all(names.is_unit(t) or not names.says_anything(t) for t in last)
    if last and not has_units_row:
        return Heading(last, without(nearest))
    for line in sorted(texts, reverse=True)[:_LINES_TRIED]:
        if has_units_row and line == nearest:
            continue
        own = fitted.get(line, [])
        options = [own] if own and delimiter != " " else _readings(texts[line], width, body)
        for header in options:
            if not last and _is_telling(header):
                return Heading(header, without(line))
            if len(header) == len(last) and all(map(_is_known, header)):
                units = [text if names.is_unit(text) else "" for text in last]
                joined = [
                    f"{name} {unit}".strip() for name, unit in zip(header, units, strict=True)
                ]
                return Heading(joined, without(line, nearest))
    return Heading(last, without(nearest) if last else without())


def heading_with(
    named: Sequence[str | int], titles: list[tuple[int, str]], body: list[Row]
) -> Heading:
    """A comment is the header if it has the request's names, however little its words say."""
    width = max(len(row.cells) for row in body)
    if not any(str(name).isdecimal() for name in named):
        for title in reversed(titles[-_LINES_TRIED:]):
            for mark in ",;\t| ":
                header = cells.split(_PREFACE.sub("", title[1]).strip(), mark)
                if len(header) == width and has_columns(header, named):
                    return Heading(header, [each for each in titles if each != title])
    return Heading([], titles)


def _refuse_blocks(comments: Sequence[tuple[int, str]], body: list[Row]) -> None:
    titles = [(row.line, row.cells[0]) for row in body if len(row.cells) == 1]
    for line, text in [*comments, *titles[:_LINES_TRIED] * (len(body[0].cells) > 1)]:
        starts_block = names.numbered_axes(text) or names.part_of(text) in ("imag", "angle")
        if body[0].line < line < body[-1].line and starts_block:
            raise bad_file(
                f"Line {line}, {quoted(text.strip())}, starts another block of numbers. Make them "
                "one table with a column for each index and part, or save an array as `.npy`."
            )


def _readings(text: str, width: int, body: list[Row]) -> Iterator[list[str]]:
    """NumPy and MATLAB write a header as a comment, and not always with the table's delimiter."""
    text = _PREFACE.sub("", text).strip()
    if width == 1:
        yield [text] * bool(names.is_value(text))
    for header in (*(cells.split(text, mark) for mark in ",;\t"), re.split(r"\s{2,}", text)):
        if len(header) == width > 1 and not any(map(_is_figure, header)):
            yield header
    header = _fitted(cells.split(text, " "), width, " ")
    if (
        len(header) == width > 1
        and not any(map(_is_figure, header))
        and _is_no_sentence(header, body)
    ):
        yield header


def _is_known(name: str) -> bool:
    return names.says_anything(name) or names.is_label(name)


def _is_figure(text: str) -> bool:
    return text[:1].isdigit() or ":" in text


def _is_no_sentence(header: list[str], body: list[Row]) -> bool:
    """A title may happen to have a word for each column."""
    if names.pairs(header) or any(map(names.numbered_axes, header)):
        return True
    *indices, value = header
    are_indices = all(
        names.axis_of(name) in names.COORDINATES
        or (names.axis_of(name) and all("".join(row.cells[k : k + 1]).isdigit() for row in body))
        for k, name in enumerate(indices)
    )
    return are_indices and names.is_value(value) and len(body) > 1


def _is_telling(header: list[str]) -> bool:
    telling = [bool(names.says_anything(name) or names.numbered_axes(name)) for name in header]
    return bool(names.pairs(header)) or 0 < len(header) <= 2 * sum(telling)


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
