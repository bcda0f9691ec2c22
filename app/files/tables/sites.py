"""A table of losses from sites to places: a column for each site, or a row for each pair.

It keeps its names and coordinates. An empty cell, or a pair with no row, is a site not heard.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pgpc_core.internal import Floats, Indices

from ... import limits
from ...schemas.files import FILE_MODELS, FileChannel
from ...schemas.replies import Coordinates
from .. import names
from ..contents import (
    FILE,
    FileArray,
    Labels,
    bad_file,
    bad_option,
    describe,
    listed,
    quoted,
    require_small,
)
from . import cells, doubts, layout
from .columns import refuse_summary
from .layout import Row, StrayLineError, Table
from .site_columns import SiteColumns, headed, site_columns

_PAIR = re.compile(r"[^\d+-]*([+-]?[\d.]+)[,; ]+([+-]?[\d.]+)\W*")


class _Axis(NamedTuple):
    places: Indices
    """Of each row along it."""
    firsts: list[Row]
    """The first row at each place."""
    labels: list[str]


def read_sites(
    rows: list[Row], delimiter: str, options: FileChannel, comments: Sequence[tuple[int, str]]
) -> FileArray:
    table = headed(rows, delimiter, comments)
    header, body, form = table.header, table.body, FILE_MODELS[options.type]
    refuse_summary(body)
    columns = site_columns(table, options)
    numbers = _numbers(table, columns.values)
    read = [Row(row.line, [row.cells[k] for k in columns.values]) for row in body]
    doubts.check_decimal_marks(read, "" if header else delimiter, options.decimal)

    is_listed = len(columns.indices) == 1
    axes = {name: _axis(body, keys, is_listed) for name, keys in columns.indices.items()}
    values = _placed(numbers, axes, body)
    labels = {name: axis.labels for name, axis in axes.items() if axis.labels}
    if columns.across and header:
        labels[columns.across] = [_short(header[k]) for k in columns.values]
    stated = (*axes, columns.across) if columns.across else tuple(axes)
    if options.axes and not set(options.axes) >= set(stated):
        raise bad_option(
            "axes", f"This table runs over {', '.join(stated)}. Name those, or leave `axes` out."
        )
    places = axes.get("user" if "user" in form.axes else "snapshot")
    shown = f"the columns {listed(header)}" if header else f"the first row {listed(body[0].cells)}"
    return FileArray(
        values if columns.across else values[..., 0],
        f"a table of {describe((len(body), len(body[0].cells)))} with {shown}",
        options.variable,
        label=_label(table, columns),
        columns=tuple(header[k] if header else k for k in columns.values),
        stated_axes=stated,
        warnings=tuple(_doubts(table, columns, comments, options)),
        labels=Labels(labels, places and _coordinates(header, places.firsts, columns.coordinates)),
    )


def _short(name: str) -> str:
    return str(name)[: limits.NAME_CHARACTERS]


def _numbers(table: Table, places: list[int]) -> Floats:
    """NaN where a cell is empty."""
    known: dict[str, float] = {}

    def parsed(row: Row, place: int) -> float:
        cell = row.cells[place]
        number = math.nan if layout.is_missing(cell) else cells.number(cell)
        if number is None or number.imag:
            under = f"under {quoted(table.header[place])}" if table.header else f"value {place + 1}"
            fix = (
                "Recalculate the workbook in a spreadsheet, and save it."
                if isinstance(cell, cells.Uncomputed)
                else "Leave the cell empty for a site that is not heard; or set `columns` to the "
                "sites' own, or `skip_rows` to skip a title."
            )
            raise StrayLineError.at(
                FILE, f"Line {row.line}, {under}, is {quoted(cell)}, not a real number. {fix}"
            )
        return known.setdefault(cell, number.real)

    values = np.empty((len(table.body), len(places)))
    for k, row in enumerate(table.body):
        values[k] = [known.get(row.cells[place]) or parsed(row, place) for place in places]
    return values


def _axis(rows: list[Row], columns: list[int], is_listed: bool) -> _Axis:
    """Numbers are put in order. Names, and the rows of a plain list, keep the file's."""
    places, firsts = np.arange(len(rows)), rows
    if not is_listed:
        keys = [tuple(row.cells[k] for k in columns) for row in rows]
        first_rows: dict[tuple[str, ...], Row] = {}
        for key, row in zip(keys, rows, strict=True):
            if "" in key:
                raise bad_file(f"Line {row.line} has an empty index or name. Fill it in.")
            first_rows.setdefault(key, row)
        distinct = list(first_rows)
        if all(text.isdecimal() and len(text) < 20 for key in distinct for text in key):
            distinct.sort(key=lambda key: tuple(map(int, key)))
        place_of = {key: k for k, key in enumerate(distinct)}
        places, firsts = (
            np.array([place_of[key] for key in keys]),
            [first_rows[k] for k in distinct],
        )
    # A column of words that tells them all apart names them best.
    texts = [[row.cells[k] for row in firsts] for k in columns]
    telling = [each for each in texts if len(set(each)) == len(each)]
    texts = sorted(telling, key=lambda each: each[0].isdecimal())[:1] or texts
    return _Axis(places, firsts, [_short(", ".join(each)) for each in zip(*texts, strict=True)])


def _placed(numbers: Floats, axes: dict[str, _Axis], rows: list[Row]) -> Floats:
    shape = [len(axis.firsts) for axis in axes.values()]
    require_small((*shape, numbers.shape[1]), 8)
    places = np.ravel_multi_index([axis.places for axis in axes.values()], shape)
    order = np.argsort(places, kind="stable")
    if (repeats := np.flatnonzero(np.diff(places[order]) == 0)).size:
        first, second = (rows[k].line for k in order[repeats[0] : repeats[0] + 2])
        raise bad_file(
            f"Lines {first} and {second} are for the same {' and '.join(axes)}. Remove one, or set "
            "`index_columns` to those that tell the rows apart."
        )
    values = np.full((math.prod(shape), numbers.shape[1]), np.nan)
    values[places] = numbers
    return values.reshape(*shape, -1)


def _coordinates(header: list[str], rows: list[Row], columns: list[int]) -> Coordinates | None:
    if not columns:
        return None
    heads, pairs = [header[k] for k in columns], [[row.cells[k] for k in columns] for row in rows]
    if len(columns) == 1:
        matches = (_PAIR.fullmatch(cell[:100]) for (cell,) in pairs)
        pairs = [list(found.groups()) if found else ["", ""] for found in matches]
        step = -1 if names.words(heads[0])[0] in ("lat", "latitude", "gps") else 1
        heads, pairs = ["x", "y"] if step == 1 else ["lon", "lat"], [p[::step] for p in pairs]
    x, y = ([_finite(cell) for cell in each] for each in zip(*pairs, strict=True))
    return {"columns": heads, "x": x, "y": y} if set(x) != {None} else None


def _finite(cell: str) -> float | None:
    number = cells.number(cell)
    return number.real if number is not None and math.isfinite(number.real) else None


def _label(table: Table, columns: SiteColumns) -> str:
    """What the titles, the first header and the cells' format say that the numbers are."""
    first = columns.values[0]
    own = table.header[first] if table.header else ""
    said = [text for _, text in table.titles if names.says_unit(text)][-2:]
    said += [own] * (names.says_unit(own) or not columns.across)
    said += {getattr(row.cells[first], "unit", "") for row in table.body[:20]}
    return ", ".join(filter(None, said))


def _doubts(
    table: Table, columns: SiteColumns, comments: Sequence[tuple[int, str]], options: FileChannel
) -> Iterator[str]:
    header, body = table.header, table.body
    if columns.unread:
        unread = listed([header[k] if header else str(k) for k in columns.unread])
        yield f"The columns {unread} were not read. Set `columns` to choose."
    if passed := [line for line, _ in comments if line > body[0].line]:
        yield f"Line {passed[0]} was skipped as a comment. If it is a row, quote its name."
    if numbered := [line for line, text in table.titles if _is_mostly_numbers(text)]:
        yield f"Line {numbered[0]} was taken for a title. If it is a row, give the table a header."
    first = [row.cells[columns.values[0]] for row in body]
    if len(body) > 1 and layout.counts(first) and not options.columns:
        yield "The first column was read as a site, but looks like an index. Set `columns`."


def _is_mostly_numbers(text: str) -> bool:
    words = text.split()
    return 2 * sum(cells.number(word) is not None for word in words) >= len(words) > 0
