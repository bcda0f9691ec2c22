"""Delimited text, as people and spreadsheets save it, cut into the rows of a table."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

from ... import limits
from ...schemas.files import FileChannel
from ..contents import FileArray, bad_file, too_large
from . import cells
from .layout import Row
from .table import read_table

# A quoted cell may run over several lines.
_LINE = re.compile(
    r'(?:[^\r\n"]++|(?<![^,;\t\r\n])"[^"]{0,1000}+"(?![^,;\t\r\n])|")*+(?:\r*\n|\r|$)'
)
_BREAK = re.compile(r"\r*\n|\r")
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|//|```)")
# A lone "" is how a missing value in a single column is written, and is no blank row.
_BLANK = re.compile(r'(?!""$)[\s,;|"]*+')
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?\s*$')
_SCALE_LINE = re.compile(r"\s*1\.0+e[+-]\d+ \*\s*")
_OCTAVE_VARIABLE = re.compile(r"^# name: (.*?)\s*$", re.MULTILINE)
_OCTAVE_TYPE = re.compile(r"^# (?:type: (?!(?:float )?(?:matrix|scalar)\s*$)|ndims:)", re.MULTILINE)
_TOUCHSTONE = re.compile(
    r"^[ \t]*+(?:#(?=.*\b(?:[kmg]?hz|r \d))(?=.*\b(?:ri|ma|[syz])\b)"
    r"(?:[ \t]*+(?:[kmg]?hz|db|ma|ri|[syzhg]|r[ \t]++[\d.]++)\b){2,4}[ \t]*+(?:!|\r?$)"
    r"|\[version\])",
    re.IGNORECASE | re.MULTILINE,
)
_MAX_LINES = 4_000_000
_HEAD_CHARACTERS = 2**16
_HEAD_ROWS = 1000


def read_text(content: bytes, options: FileChannel) -> FileArray:
    text = cells.decode(content)
    if _TOUCHSTONE.search(text[:_HEAD_CHARACTERS]):
        raise bad_file(
            "This is a Touchstone file of network parameters. Take out the block between the "
            "transmit and receive ports, with scikit-rf or MATLAB, and save it as `.npy` or `.mat`."
        )
    octave = _OCTAVE_VARIABLE.findall(text)
    if len(octave) > 1 or (octave and _OCTAVE_TYPE.search(text)):
        raise bad_file(
            "This is Octave's text format, with several variables or one that is not a real "
            "matrix. Save it with `save -v7`."
        )
    comments: list[tuple[int, str]] = []
    lines = list(_lines(text, options, comments))
    delimiter = _delimiter(lines, options.decimal)
    rows = _rows(lines, delimiter)
    if not octave:
        return read_table(rows, delimiter, options, comments)
    if options.variable == octave[0]:
        options = options.model_copy(update={"variable": None})
    return replace(read_table(rows, delimiter, options), variable=octave[0], label=octave[0])


def _lines(
    text: str, options: FileChannel, comments: list[tuple[int, str]]
) -> Iterator[tuple[int, str]]:
    """Comments go to `comments`, since one may be the header."""
    following, skipped = 1, options.skip_rows or 0
    for found in _LINE.finditer(text):
        number, line, breaks = following, found[0].rstrip("\r\n"), 0
        if '"' in line:
            line, breaks = _BREAK.subn(" ", line)
        following += 1 + breaks
        if options.last_row and number > options.last_row:
            return
        if number > _MAX_LINES:
            raise too_large()
        if _SCALE_LINE.fullmatch(line):
            raise bad_file(f"Line {number} is a scale from MATLAB's display. Use writematrix.")
        if number <= skipped or _BLANK.fullmatch(line):
            continue
        if not (mark := _COMMENT.match(line)):
            yield number, line
        elif len(comments) < _HEAD_ROWS:
            comments.append((number, line[mark.end() :]))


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
        # Commas are not counted, or they would always favour the reading that keeps them.
        sizes = [sum(map(str.isalnum, cell)) for cell in parts]
        numeric = (cells.number(cell) is not None for cell in parts)
        return sum(compress(sizes, numeric)) / max(sum(sizes), 1)

    marks = ";\t|" if decimal == "," else ";\t|,"
    present = [mark for mark in marks if any(mark in line for line in sample)]
    scores = {delimiter: fitness(delimiter) for delimiter in [*present, " "]}
    best = max(scores.values())
    # Titles and labels cost each candidate a little, and should not decide between them.
    return next(delimiter for delimiter, score in scores.items() if score >= 0.7 * best)


def _rows(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows: list[Row] = []
    count = 0
    for number, line in lines:
        if count + line.count(delimiter) > limits.FILE_VALUES:
            raise too_large()
        rows.append(
            Row(number, cells.split(line, delimiter), line if len(rows) < _HEAD_ROWS else "")
        )
        count += len(rows[-1].cells)
    return rows
