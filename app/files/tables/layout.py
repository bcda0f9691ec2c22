"""Where in a table the numbers are: past its titles, headers, labels and padding."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import groupby, islice, pairwise
from typing import NamedTuple

from ...errors import InvalidRequestError
from .. import names
from ..contents import bad_file, bad_option, listed
from . import cells

_ENDS_AS_MEASURE = re.compile(r"\d[.,]\d+$")
_MISSING = re.compile(r"n/?a|null|none|-+|#.*", re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"(?!\d+[-/.]\d+[-/.]\d)[(+-]*[.,]?\d")
_BLOCKS_LISTED = 3


class StrayLineError(InvalidRequestError):
    """A line is no row of the table. It may have a slip in it, or lie outside the table."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str = ""
    """As it was written, for a row that may be a header."""


class Table(NamedTuple):
    header: list[str]
    """One name for each column, or none at all."""
    body: list[Row]
    titles: list[tuple[int, str]]
    """The other lines above the body, by number."""
    last_above: list[str]
    is_turned: bool


def without_empty_edges(rows: list[Row], header: list[str] | None = None) -> list[Row]:
    """Drop the padding of a spreadsheet, from `header` too."""
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    margin = min((next(k for k, c in enumerate([*row.cells, "."]) if c) for row in rows), default=0)
    if header is not None:
        del header[:margin]
    return [row._replace(cells=row.cells[margin:]) for row in rows] if margin else rows


def finder(header: list[str]) -> Callable[[str | int], list[int]]:
    """Gives the places of the columns with a name: exactly, or failing that in any letter case."""
    exact: dict[str | int, list[int]] = {}
    folded: dict[str, list[int]] = {}
    for place, name in enumerate(header):
        exact.setdefault(name, []).append(place)
        folded.setdefault(name.casefold(), []).append(place)
    return lambda name: (
        exact.get(name)
        or (folded.get(name.strip().casefold(), []) if isinstance(name, str) else [])
    )


def has_columns(header: list[str], named: Sequence[str | int]) -> bool:
    return bool(named) and all(map(finder(header), named))


def _holds_numbers(row: Row, before: list[Row], columns: Sequence[str | int]) -> bool:
    """In the columns that the request names, whatever its other cells hold."""
    finders = [finder(each.cells) for each in before]

    def is_number(name: str | int) -> bool:
        places = (
            [name] if isinstance(name, int) else [k for find in finders for k in find(name)[:1]]
        )
        return any(k < len(row.cells) and cells.number(row.cells[k]) is not None for k in places)

    return all(map(is_number, columns))


def first_data_row(rows: list[Row], delimiter: str, columns: Sequence[str | int]) -> int:
    """A row is passed over only if it could not be a row of the table with one slip in it."""
    width = len(rows[-1].cells) if rows else 0
    for index, row in enumerate(rows):
        filled = [cell for cell in row.cells if cell]
        numbers = sum(cells.number(cell) is not None for cell in filled)
        if len(filled) == width:
            numbers += sum(isinstance(cell, cells.Uncomputed) for cell in filled)
        if numbers < len(filled):
            # Among words, these are headers and not the imaginary unit.
            numbers -= sum(cell in ("i", "j", "I", "J") for cell in filled)
        if numbers and index and _is_header(rows[index - 1].cells, width):
            return index
        if index + 1 < len(rows) and _numbers_the_columns(row.cells):
            continue
        before = rows[max(index - 2, 0) : index]
        if columns and len(row.cells) == width and _holds_numbers(row, before, columns):
            return index
        if filled and all(map(_MISSING.fullmatch, filled)) and len(filled) == width:
            return index
        if delimiter == " " and _is_numbered_title(row.cells) and not _is_word(rows[-1].cells[0]):
            continue
        if width == 1 and _is_botched_value(row.cells):
            return index
        if numbers == len(filled) or (len(filled) == width and numbers >= max(1, width / 2)):
            return index
        if numbers > len(filled) / 2 or _is_like(row, rows[-1]):
            return index
    raise bad_file("The file holds no rows of numbers. Check that it is the right one.")


def block_advice(rows: list[Row]) -> str:
    """How to read one block of numbers, where an instrument has written other lines around it."""

    def numbers(row: Row) -> int:
        return sum(cells.number(cell) is not None for cell in row.cells)

    def could_be_data(place: int) -> bool:
        texts = rows[place].cells
        has_gap = any(before == "" != after for before, after in pairwise(texts[1:]))
        return bool(numbers(rows[place])) or has_gap or all(map(is_missing, texts))

    runs = [list(run) for is_data, run in groupby(range(len(rows)), could_be_data) if is_data]
    blocks = (
        run
        for run in runs
        if len(run) > 1 and any(2 * numbers(rows[k]) > len(rows[k].cells) for k in run)
    )
    advice = []
    for first, *_, last in islice(blocks, _BLOCKS_LISTED):
        if len(runs) == 1 and last == len(rows) - 1:
            return ""
        is_headed = first > 0 and len(rows[first - 1].cells) == len(rows[first].cells)
        top, end = rows[first - is_headed], rows[last].line
        under = f", under {listed(top.cells)}" if is_headed else ""
        advice.append(
            f"To read only lines {top.line} to {end}{under}, set `skip_rows` to {top.line - 1} "
            f"and `last_row` to {end}."
        )
    closing = "`columns` and `values` then say which numbers are the channel, and what they are."
    return " ".join([*advice, closing]) if advice else ""


def _is_header(texts: list[str], width: int) -> bool:
    return len(texts) == width > 1 and all(
        names.says_anything(text) or names.is_label(text) for text in texts
    )


def _is_like(row: Row, last: Row) -> bool:
    """Whether it has numbers, in just the places where the last row has them."""
    own, theirs = ([cells.number(cell) is not None for cell in each.cells] for each in (row, last))
    return own == theirs and any(own) and len(own) > 2


def _numbers_the_columns(texts: list[str]) -> bool:
    """Over a column of labels, as pandas writes them. A lone 1 after an empty cell is a value."""
    labelled = len(texts) > 1 and names.axis_of(texts[0])
    return bool(labelled) and texts != ["", "1"] and counts(texts[1:])


def _is_word(text: str) -> bool:
    return text[:1].isalpha() and cells.number(text) is None and not _MISSING.fullmatch(text)


def _is_numbered_title(texts: list[str]) -> bool:
    """Such as "Run 3"."""
    return len(texts) == 2 and texts[0].isalpha() and _is_word(texts[0]) and texts[1].isdigit()


def _is_botched_value(texts: list[str]) -> bool:
    if len(texts) == 1 and " " not in texts[0]:
        return bool(_STARTS_AS_NUMBER.match(texts[0]))
    return len(texts) <= 2 and bool(_ENDS_AS_MEASURE.search("".join(texts)))


def counts(texts: list[str]) -> bool:
    return any(texts == [str(k + first) for k in range(len(texts))] for first in (0, 1))


def refuse_numbered_header(rows: list[Row]) -> None:
    first = rows[0].cells
    numbered = len(first) > 2 and first[0] == "0" and counts(first)
    if numbered and len(rows) > 1 and not any(cell.isdigit() for cell in rows[1].cells):
        raise bad_option(
            "skip_rows",
            f"Line {rows[0].line} counts from 0, and may be a header. Set `skip_rows` to "
            f"{rows[0].line} if it is, or to 0 if it is data.",
        )


def is_missing(text: str) -> bool:
    return not text or bool(_MISSING.fullmatch(text))


def could_be_index(text: str) -> bool:
    return text.isdecimal() or _is_word(text)


def are_labels(column: list[str]) -> bool:
    """In one row, a letter and digits may be a mistyped number."""
    filled = [text for text in column if text]
    return all(map(_is_word, filled)) and (
        len(column) > 1 or len(column[0].rstrip("0123456789.,")) > 1
    )


def is_grid(columns: list[list[str]]) -> bool:
    """Whether whole numbers in these columns run through every combination, once each."""
    sizes = [len(set(column)) for column in columns]
    count = len(columns[0])
    return (
        min(sizes) > 1
        and math.prod(sizes) == count == len(set(zip(*columns, strict=True)))
        and all(text.isdecimal() for column in columns for text in column)
    )


def turned(rows: list[Row]) -> list[Row] | None:
    """The table on its side, if its rows are headed as columns would be."""
    if len({len(row.cells) for row in rows}) > 1 or len(rows[0].cells) < 2:
        return None
    labels = [row.cells[0] for row in rows]
    if not all(_is_word(label) or label in "IQ" for label in labels) or not all(labels):
        return None
    is_telling = any(names.says_unit(x) or names.axis_of(x) for x in labels) or names.pairs(labels)
    if not is_telling or any(map(names.numbered_axes, labels)):
        return None
    columns = zip(*(row.cells for row in rows), strict=True)
    return [Row(rows[0].line, list(column)) for column in columns]


def has_row_labels(rows: list[Row]) -> bool:
    column = [row.cells[0] for row in rows]
    return len(rows[0].cells) > 1 and all(column) and are_labels(column)


def has_row_names(rows: list[Row]) -> bool:
    return has_row_labels(rows) or (len(rows) > 1 and counts([row.cells[0] for row in rows]))
