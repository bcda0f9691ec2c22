"""Delimited text, as people and spreadsheets save it.

Titles, headers, row labels and blank rows are passed over. Whatever could be read two ways is
refused or warned of, with the option that settles it.
"""

import re
from collections.abc import Iterator

import numpy as np

from .. import limits
from ..schemas.files import FileChannel
from . import cells, layout
from .contents import Found, bad_file, bad_option, choose, describe, quoted, too_large
from .layout import Row

_LINE = re.compile(r"[^\r\n]*+(?:\r*\n|\r|$)")
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|//)")
# A lone "" is how a missing value in a single column is written, and is no blank row.
_BLANK = re.compile(r'(?!""$)[\s,;|"]*+')
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?\s*$')
_SCALE_LINE = re.compile(r"\s*1\.0+e[+-]\d+ \*\s*")
_OCTAVE_VARIABLE = re.compile(r"^# name: ", re.MULTILINE)
_PART_HEADER = re.compile(r"(?<![a-z])(im|imag|imaginary|phase)(?![a-z])", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_LEADING_ZERO = re.compile(r"0\d")
_MAX_LINES = 4_000_000


def read_text(content: bytes, options: FileChannel) -> Found:
    text = cells.decode(content)
    if len(_OCTAVE_VARIABLE.findall(text)) > 1:
        raise bad_file("The file has several of Octave's variables. Save one, or use `save -v7`.")
    lines = list(_lines(text, options.skip_rows or 0))
    delimiter = _delimiter(lines, options.decimal)
    rows = _rows(lines, delimiter)
    full_width = len(rows[-1].cells) if rows else 0
    rows = layout.without_empty_edges(rows)
    start = layout.first_data_row(rows, delimiter)
    header = rows[start - 1].cells if start else []
    rows = layout.without_empty_edges(rows[start:], header)
    if options.variable is not None and len(header) > 1:
        name, _ = choose(dict.fromkeys(header, (len(rows),)), options.variable)
        place, header = header.index(name), [name]
        rows = [Row(row.line, row.cells[place : place + 1] or [""]) for row in rows]
    elif full_width == len(header) > len(rows[-1].cells) and " " not in header[-1]:
        raise bad_file(f"Line {rows[-1].line} has no value under {quoted(header[-1])}. Fill it in.")
    if options.skip_rows is None and not header:
        layout.refuse_numbered_header(rows)
    if layout.has_labels(rows, header):
        header = header[-(len(rows[0].cells) - 1) :]
        rows = [Row(row.line, row.cells[1:]) for row in rows]

    values = _values(rows)
    _check_decimal_marks(rows, delimiter, options.decimal)
    if len(header) > 1 and any(map(_PART_HEADER.search, header)) and not values.imag.any():
        raise bad_file("The header names parts of complex numbers. Write each in one cell: 1+2i.")
    columns = f" with the columns {', '.join(map(quoted, header[:10]))}" if header else ""
    doubts = tuple(layout.doubts(rows, header, delimiter, options))
    return Found(values, f"a table of {describe(values.shape)}{columns}", doubts=doubts)


def _lines(text: str, skipped: int) -> Iterator[tuple[int, str]]:
    for number, found in enumerate(_LINE.finditer(text), 1):
        if number > _MAX_LINES:
            raise too_large()
        line = found[0].rstrip("\r\n")
        if _SCALE_LINE.fullmatch(line):
            raise bad_file(f"Line {number} is a scale from MATLAB's display. Use writematrix.")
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


def _rows(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows, count = [], 0
    for number, line in lines:
        if count + line.count(delimiter) > limits.FILE_VALUES:
            raise too_large()
        rows.append(Row(number, cells.split(line, delimiter)))
        count += len(rows[-1].cells)
    return rows


def _values(rows: list[Row]) -> np.ndarray[tuple[int, int], np.dtype[np.complex128]]:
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


def _check_decimal_marks(rows: list[Row], delimiter: str, decimal: str | None) -> None:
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
