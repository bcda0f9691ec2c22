"""Delimited text, as people and spreadsheets save it.

Titles, headers, row labels and blank rows are passed over. Whatever could be read two ways is
refused, with the option that settles it.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import limits
from ..schemas.files import FileChannel
from . import cells
from .contents import Found, bad_file, bad_option, choose, describe, quoted, too_large

_LINE = re.compile(r"[^\r\n]*+(?:\r*\n|\r|$)")
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|//)")
# A lone "" is how a missing value in a single column is written, and is no blank row.
_BLANK = re.compile(r'(?!""$)[\s,;|"]*+')
_ENDS_AS_MEASURE = re.compile(r"\d[.,]\d+$")
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?\s*$')
_MISSING = re.compile(r"n/?a|null|none|-+|#.*", re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"[(+-]*[.,]?\d")
_INDEX_HEADER = re.compile(
    r"|#|n[or]\.?|id|index|row|rx|tx|ant(enna)?|tone|subcarrier|snapshot|unnamed: 0", re.IGNORECASE
)
_PART_HEADER = re.compile(r"(?<![a-z])(im|imag|imaginary|phase)(?![a-z])", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_LEADING_ZERO = re.compile(r"0\d")
_MOST_LINES = 4_000_000


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_text(content: bytes, options: FileChannel) -> Found:
    lines = list(_lines(cells.decode(content), options.skip_rows or 0))
    delimiter = _delimiter(lines, options.decimal)
    rows = _rows(lines, delimiter)
    full_width = len(rows[-1].cells) if rows else 0
    rows = _without_empty_edges(rows)
    start = _first_data_row(rows)
    header = rows[start - 1].cells if start else []
    rows = _without_empty_edges(rows[start:], header)
    if options.variable is not None and len(header) > 1:
        name, _ = choose(dict.fromkeys(header, (len(rows),)), options.variable)
        place, header = header.index(name), [name]
        rows = [_Row(row.line, row.cells[place : place + 1] or [""]) for row in rows]
    elif full_width == len(header) > len(rows[-1].cells) and " " not in header[-1]:
        raise bad_file(f"Line {rows[-1].line} has no value under {quoted(header[-1])}. Fill it in.")
    if options.skip_rows is None and not header:
        _refuse_numbered_header(rows)
    if _has_labels(rows, header):
        header = header[-(len(rows[0].cells) - 1) :]
        rows = [_Row(row.line, row.cells[1:]) for row in rows]

    values = _values(rows)
    _check_decimal_marks(rows, delimiter, options.decimal)
    if len(header) > 1 and any(map(_PART_HEADER.search, header)) and not values.imag.any():
        raise bad_file("The header names parts of complex numbers. Write each in one cell: 1+2i.")
    columns = f" with the columns {', '.join(map(quoted, header[:10]))}" if header else ""
    return Found(values, f"a table of {describe(values.shape)}{columns}")


def _lines(text: str, skipped: int) -> Iterator[tuple[int, str]]:
    for number, found in enumerate(_LINE.finditer(text), 1):
        if number > _MOST_LINES:
            raise too_large()
        line = found[0].rstrip("\r\n")
        if number > skipped and not _BLANK.fullmatch(line) and not _COMMENT.match(line):
            yield number, line


def _delimiter(lines: list[tuple[int, str]], decimal: str | None) -> str:
    """The one that makes most of the last lines numbers; a comma only if no other does."""
    if not lines:
        raise bad_file("The file holds no numbers. Check that it is the right one.")
    if stated := _STATED_DELIMITER.match(lines[0][1]):
        del lines[0]
        return stated[1]
    sample = [line[:2000] for _, line in lines[-20:]]

    def fitness(delimiter: str) -> float:
        parts = [cell for line in sample for cell in cells.split(line, delimiter) if cell]
        return sum(len(cell) for cell in parts if cells.number(cell) is not None) / sum(
            map(len, parts)
        )

    marks = ";\t|" if decimal == "," else ";\t|,"
    present = [mark for mark in marks if any(mark in line for line in sample)]
    scores = {delimiter: fitness(delimiter) for delimiter in [*present, " "]}
    best = max(scores.values())
    # Titles and labels cost each candidate a little, and should not decide between them.
    return next(delimiter for delimiter, score in scores.items() if score >= 0.7 * best)


def _rows(lines: list[tuple[int, str]], delimiter: str) -> list[_Row]:
    rows, count = [], 0
    for number, line in lines:
        if count + line.count(delimiter) > limits.FILE_VALUES:
            raise too_large()
        rows.append(_Row(number, cells.split(line, delimiter)))
        count += len(rows[-1].cells)
    return rows


def _without_empty_edges(rows: list[_Row], header: list[str] | None = None) -> list[_Row]:
    """Drop the padding of a spreadsheet, from `header` too."""
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    margin = min((next(k for k, c in enumerate([*row.cells, "."]) if c) for row in rows), default=0)
    if header is not None:
        del header[:margin]
    return [_Row(row.line, row.cells[margin:]) for row in rows] if margin else rows


def _first_data_row(rows: list[_Row]) -> int:
    """A row is passed over only if it could not be a row of the table with one slip in it."""
    width = len(rows[-1].cells) if rows else 0
    for index, row in enumerate(rows):
        filled = [cell for cell in row.cells if cell]
        numbers = sum(cells.number(cell) is not None for cell in filled)
        if len(row.cells) > 2 and not row.cells[0] and _counts(row.cells[1:]):
            continue  # Numbered columns over a column of labels, as pandas writes them.
        if row.cells == ["", "0"]:
            continue
        if width == 1 and _is_botched_value(row.cells):
            return index
        if numbers == len(filled) or (len(filled) == width and numbers >= max(1, width / 2)):
            return index
        if numbers > len(filled) / 2:
            return index
    raise bad_file("The file holds no rows of numbers. Check that it is the right one.")


def _is_botched_value(texts: list[str]) -> bool:
    if len(texts) == 1 and " " not in texts[0]:
        return bool(_STARTS_AS_NUMBER.match(texts[0]) or _MISSING.fullmatch(texts[0]))
    return len(texts) <= 2 and bool(_ENDS_AS_MEASURE.search("".join(texts)))


def _counts(texts: list[str]) -> bool:
    return any(texts == [str(k + first) for k in range(len(texts))] for first in (0, 1))


def _refuse_numbered_header(rows: list[_Row]) -> None:
    first = rows[0].cells
    numbered = len(first) > 2 and first[0] == "0" and _counts(first)
    if numbered and len(rows) > 1 and not any(cell.isdigit() for cell in rows[1].cells):
        raise bad_option(
            "skip_rows",
            f"Line {rows[0].line} counts from 0, and may be a header. Set `skip_rows` to "
            f"{rows[0].line} if it is, or to 0 if it is data.",
        )


def _has_labels(rows: list[_Row], header: list[str]) -> bool:
    """Whether the first column names or numbers the rows."""
    if any(len(row.cells) < 2 for row in rows):
        return False
    column = [row.cells[0] for row in rows]
    unnamed = len(header) == len(rows[0].cells) - 1 > 1
    if header and (unnamed or _INDEX_HEADER.fullmatch(header[0])) and _counts(column):
        return len(rows) > 1 or not unnamed
    return all(
        cell[:1].isalpha() and cells.number(cell) is None and not _MISSING.fullmatch(cell)
        for cell in column
    ) and (len(rows) > 1 or len(column[0].rstrip("0123456789.,")) > 1)


def _values(rows: list[_Row]) -> np.ndarray[tuple[int, int], np.dtype[np.complex128]]:
    width = len(rows[0].cells)
    for row in rows:
        if not row.cells:
            raise bad_file(f"Line {row.line} has an empty value. Fill it in.")
        if len(row.cells) != width:
            raise bad_file(
                f"Line {row.line} has {len(row.cells)} cells, but line {rows[0].line} has {width}. "
                'Make every row as long; if commas are decimal marks, set `decimal` to ",".'
            )
    values = np.empty((len(rows), width), np.complex128)
    for index, row in enumerate(rows):
        numbers = list(map(cells.number, row.cells))
        if None in numbers:
            column = numbers.index(None)
            raise bad_file(
                f"Line {row.line}, value {column + 1} is {quoted(row.cells[column])}, which is "
                "not a number. Write it as 1.5, 1e-3 or 1+2i; set `skip_rows` to pass a title."
            )
        values[index] = numbers
    return values


def _check_decimal_marks(rows: list[_Row], delimiter: str, decimal: str | None) -> None:
    marked = {
        mark: [(row.line, cell) for row in rows for cell in row.cells if mark in cell]
        for mark in ".,"
    }
    wrong = marked["," if decimal == "." else "."] if decimal or marked[","] else []
    if wrong:
        raise bad_file(
            f"Line {wrong[0][0]} has {quoted(wrong[0][1])}, with another decimal mark than the "
            "rest. Use one mark throughout, and no thousands separators."
        )
    if decimal is not None:
        return
    if delimiter != ";" and marked[","] and all(_THOUSANDS.fullmatch(c) for _, c in marked[","]):
        line, cell = marked[","][0]
        raise bad_option(
            "decimal",
            f"Line {line} has {quoted(cell)}. If that comma is a decimal mark, set `decimal` to "
            '","; if it parts thousands, remove it.',
        )
    two_bare_columns = delimiter == "," and len(rows[0].cells) == 2 and not marked["."]
    if two_bare_columns and any(_LEADING_ZERO.match(row.cells[1]) for row in rows):
        raise bad_option(
            "decimal",
            'This may be two columns, or one with decimal commas. Set `decimal` to "." or ",".',
        )
