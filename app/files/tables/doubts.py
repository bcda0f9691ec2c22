"""How else a table might have been meant: warnings, and the refusal of unclear decimal marks."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from numpy.typing import NDArray

from ...schemas.files import FILE_MODELS, FileChannel
from .. import names
from ..contents import bad_file, bad_option, listed, quoted
from . import cells
from .columns import Columns
from .layout import Row, Table, counts, is_grid

_MAX_INDICES = 4
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_LEADING_ZERO = re.compile(r"0\d")


def of_headers(
    table: Table, columns: Columns, numbers: NDArray[Any], options: FileChannel
) -> Iterator[str]:
    yield from columns.warnings
    yield from _of_titles(table, options)
    if options.columns or not table.header:
        return
    read = [table.header[value.places[0]] for value in columns.values if value.kind == "whole"]
    if figures := [name for name in read if "." in name and cells.number(name) is not None]:
        yield (
            f"The line with {quoted(figures[0])} was taken for the header. If it is data, set "
            "`columns` to the numbers of those that hold the channel."
        )
    # Real columns under unrelated names may be different quantities.
    is_mixed = len(read) > 1 and not all(map(names.family_of, read))
    if is_mixed and not (columns.warnings or numbers.imag.any(axis=0).all()):
        yield f"The columns {listed(read)} were all read as the channel. Set `columns` to choose."


def _of_titles(table: Table, options: FileChannel) -> Iterator[str]:
    header = table.header
    if options.columns and options.values:
        return
    if any(map(names.says_anything, header)) and not all(map(names.numbered_axes, header)):
        return
    for line, text in table.titles[-5:]:
        said = names.words(text)
        telling = (
            (not options.values and (names.decibel_unit(text) or names.says_loss(text)))
            or any(names.part_of(word) in ("imag", "angle") for word in said)
            or not {"index", "idx", "freq", "frequency"}.isdisjoint(said)
        )
        if telling:
            yield (
                f"Line {line}, {quoted(text.strip())}, does not name each column, so it was taken "
                "for a title. If it describes the columns, say so in `columns` and `values`."
            )


def of_gaps(rows: list[Row], comments: set[int], options: FileChannel) -> Iterator[str]:
    """A blank line among real numbers may be a missing value, or part two blocks."""
    gaps = [
        (count, row.line - 1)
        for count, (before, row) in enumerate(pairwise(rows), 1)
        if row.line > before.line + 1 and row.line - 1 not in comments
    ]
    if not gaps or len(gaps) == len(rows) - 1 > 1:
        return
    count, line = gaps[0]
    if len(rows[0].cells) == 1:
        yield f"Line {line} is blank, and was skipped. If a value is missing there, write 0."
    elif len(gaps) == 1 and 2 * count == len(rows) and not FILE_MODELS[options.type].is_gains:
        yield (
            f"Line {line} is blank, and the rows on both sides were read as one table. If they are "
            "real and imaginary parts, put those side by side and set `imag_columns`; if not, "
            "remove the line."
        )


def of_counting(
    rows: list[Row], header: list[str], delimiter: str, options: FileChannel
) -> Iterator[str]:
    """Readings that are likely right, but that the file leaves open."""
    first, column = rows[0].cells, [row.cells[0] for row in rows]
    if len(rows) < 2:
        return
    if options.skip_rows is None and not header and counts(first) and first != ["1"]:
        yield (
            f"Line {rows[0].line} was read as data, but looks like a header. If it is one, set "
            f"`skip_rows` to {rows[0].line}."
        )
    if options.columns:
        return
    fix = "Set `columns` to those that hold the channel, and `index_columns` to any others."
    if len(first) > 1 and counts(column):
        yield f"The first column was read as data, but looks like an index. {fix}"
    if not header and first[0].isdecimal():
        leading = [[row.cells[k] for row in rows] for k in range(min(len(first) - 1, _MAX_INDICES))]
        if any(is_grid(leading[:count]) for count in range(2, len(leading) + 1)):
            yield f"The first columns were read as data, but look like indices. {fix}"
    two_whole_columns = len(first) == 2 and all(
        c.lstrip("+-").isdigit() for r in rows for c in r.cells
    )
    lone_column_is_likely = len(header) == 1 or (not header and len(rows) > 2)
    if delimiter == "," and options.decimal is None and two_whole_columns and lone_column_is_likely:
        yield 'Two columns were read. For one with decimal commas, set `decimal` to ",".'


def check_decimal_marks(rows: list[Row], delimiter: str, decimal: str | None) -> None:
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
            '","; if it separates thousands, remove it.',
        )
    two_bare_columns = delimiter == "," and len(rows[0].cells) == 2 and not marked["."]
    if two_bare_columns and any(_LEADING_ZERO.match(row.cells[1]) for row in rows):
        raise bad_option(
            "decimal",
            'This may be two columns, or one with decimal commas. Set `decimal` to "." or ",".',
        )
