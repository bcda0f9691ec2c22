"""The rows of a table as an array, read as its header says.

Whatever could be read two ways is refused or warned of, with the option that settles it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InvalidRequestError
from ...schemas.axes import as_complex
from ...schemas.files import FILE_MODELS, FileChannel
from .. import names
from ..contents import FILE, FileArray, bad_file, bad_option, describe, listed, quoted
from . import cells, doubts, layout
from .columns import Columns, Value, columns_of
from .header import heading_of, heading_with
from .indices import indexed
from .layout import Row, StrayLineError, Table
from .sites import read_sites


def read_table(
    rows: list[Row], delimiter: str, options: FileChannel, comments: Sequence[tuple[int, str]] = ()
) -> FileArray:
    """A sheet has no delimiter."""
    try:
        reader = read_sites if FILE_MODELS[options.type].has_sites else _read
        return reader(rows, delimiter, options, comments)
    except StrayLineError as error:
        if advice := layout.block_advice(rows):
            raise bad_file(f"{error.errors[0]['detail']} {advice}") from None
        raise


def _read(
    rows: list[Row], delimiter: str, options: FileChannel, comments: Sequence[tuple[int, str]]
) -> FileArray:
    table = _headed(rows, delimiter, options, comments)
    header, body, width = table.header, table.body, len(table.body[0].cells)
    columns = columns_of(header, body, options)
    is_gains = FILE_MODELS[options.type].is_gains
    places = [place for value in columns.values for place in value.places]
    axes = {*columns.indices.values(), *(options.axes or ())}
    numbers = _numbers(body, places, header, may_be_missing=bool(axes & {"snapshot", "time"}))
    read = [Row(row.line, [row.cells[place] for place in places]) for row in body]
    doubts.check_decimal_marks(read, delimiter if len(places) == width else "", options.decimal)
    described = [
        f"{name} {getattr(cell, 'unit', '')}".strip()
        for name, cell in zip(header or [""] * width, body[0].cells, strict=True)
    ]
    values = _joined(numbers, columns, described, options)

    warnings = list(doubts.of_headers(table, columns, numbers, options))
    if not columns.indices:
        warnings += doubts.of_counting(read, header or table.last_above, delimiter, options)
        if not table.is_turned and not values.imag.any():
            warnings += doubts.of_gaps(body, {line for line, _ in comments}, options)
    labels = [described[v.places[0]] for v in columns.values if v.kind != "magnitude"]
    shown = f"the columns {listed(header)}" if header else f"the first row {listed(body[0].cells)}"
    read_columns = [header[place] if header else place for place in places]
    found = FileArray(
        values,
        f"a table of {describe((len(body), width))} with {shown}",
        options.variable,
        options.imag_variable,
        label="" if options.values else _label(_common_label(labels), table, is_gains),
        columns=tuple(read_columns[::2] if options.imag_columns else read_columns),
        imag_columns=tuple(read_columns[1::2] if options.imag_columns else ()),
        twin=columns.twin,
        part_names=tuple(labels) if len(labels) == 2 == len(places) else (),
        warnings=tuple(warnings),
    )
    if table.is_turned and not columns.indices:
        return replace(found, values=values.T)
    return indexed(found, columns, header or [""] * width, body, options)


def _headed(
    rows: list[Row], delimiter: str, options: FileChannel, comments: Sequence[tuple[int, str]]
) -> Table:
    """With every row of its body as long as the others."""
    full_width = len(rows[-1].cells) if rows else 0
    rows = layout.without_empty_edges(rows)
    start = layout.first_data_row(rows, delimiter, options.columns or ())
    above = rows[:start]
    last_above = above[-1].cells if above else []
    body = layout.without_empty_edges(rows[start:], last_above)
    header, titles = heading_of(above, comments, body, delimiter)
    named = [*(options.columns or ()), *(options.index_columns or ())]
    is_higher = len(above) > 1 and layout.has_columns(above[-2].cells, named)
    if is_higher and not layout.has_columns(header, named):
        # The line that has the request's names is the header, and the one beneath it gives units.
        header, titles = above[-2].cells, [(above[-1].line, " ".join(last_above))]
    elif not header:
        header, titles = heading_with(named, titles, body)
    # Columns that the request numbers, or finds in the header, are those of the table as it stands.
    stands = any(map(layout.finder(header), named)) or any(str(each).isdecimal() for each in named)
    on_its_side = None if stands or any(map(names.numbered_axes, header)) else layout.turned(body)
    if on_its_side:
        header, body = on_its_side[0].cells, on_its_side[1:]
    width = max(len(row.cells) for row in body)
    if len(header) > width and delimiter and full_width < len(header) and not _all_named(header):
        header, titles = [], [*titles, (above[-1].line, " ".join(header))]
    if options.skip_rows is None and not above and not header:
        layout.refuse_numbered_header(body)
    _require_even(body, header)
    return Table(header, body, titles, last_above, bool(on_its_side))


def _all_named(header: list[str]) -> bool:
    return all(map(names.says_anything, header))


def _require_even(rows: list[Row], header: list[str]) -> None:
    """Under a header a row may end early, which matters only in a column that is read."""
    width = len(header) or len(rows[0].cells)
    for row in rows:
        if not row.cells:
            raise bad_file(f"Line {row.line} has an empty value. Fill it in.")
        if len(header) > 1:
            row.cells.extend([""] * (width - len(row.cells)))
        if len(row.cells) != width:
            raise StrayLineError.at(
                FILE,
                f"Line {row.line} has {len(row.cells)} cells, but line {rows[0].line} has {width}. "
                'Make every row as long; if commas are decimal marks, set `decimal` to ",".',
            )


def _numbers(
    rows: list[Row], places: list[int], header: list[str], *, may_be_missing: bool
) -> NDArray[np.complex128]:
    """Among snapshots a missing value is NaN, which costs only its own."""
    values = np.empty((len(rows), len(places)), np.complex128)
    for index, row in enumerate(rows):
        numbers = [cells.number(row.cells[place]) for place in places]
        if None in numbers and may_be_missing:
            missing = (layout.is_missing(row.cells[place]) for place in places)
            numbers = [np.nan if gap else x for x, gap in zip(numbers, missing, strict=True)]
        if None in numbers:
            raise _no_number(row, places, header)
        values[index] = numbers
    return values


def _no_number(row: Row, places: list[int], header: list[str]) -> InvalidRequestError:
    """Text is named before an empty cell, which is more often in a column of notes."""
    wrong = [place for place in places if cells.number(row.cells[place]) is None]
    place = min(wrong, key=lambda place: not row.cells[place])
    cell = row.cells[place]
    fault = f"Line {row.line}, value {place + 1} is {quoted(cell)}, which is not a number."
    if isinstance(cell, cells.Uncomputed):
        return bad_file(
            f"{fault} The formula in {cell.address} was never computed. Recalculate the workbook "
            "in a spreadsheet, and save it."
        )
    if header and not cell:
        fault = f"Line {row.line} has no value under {quoted(header[place])}. Fill it in"
    else:
        fault += " Write it as 1.5, 1e-3 or 1+2i"
    fault += "; no signal is a gain of 0, or of -inf dB."
    if not header:
        fault += " Or set `skip_rows` to skip a title, or `columns` to skip a column."
    elif len(places) > 1:
        read = listed([header[place] for place in places])
        fault += f" The columns {read} were all read: set `columns` and `values` to choose."
    return StrayLineError.at(FILE, fault)


def _joined(
    numbers: NDArray[np.complex128], columns: Columns, header: list[str], options: FileChannel
) -> NDArray[Any]:
    """One column for each value, from one or two of the table's. Real if none has two parts."""
    if all(value.kind == "whole" for value in columns.values):
        for value, column in zip(columns.values, numbers.T, strict=True):
            name = header[value.places[0]] if not (options.variable or options.columns) else ""
            if names.part_of(name) in ("imag", "angle") and not column.imag.any():
                raise bad_file(
                    f"The column {quoted(name)} is one part of a complex number, and no column "
                    "matches it. Head them alike, as h_re and h_im; write 1+2i in one cell; "
                    "or set `columns` and `imag_columns`."
                )
        return numbers if numbers.imag.any() else numbers.real
    parts = iter(numbers.T)
    joined = [_value(v, [next(parts) for _ in v.places], header, options) for v in columns.values]
    return np.stack(joined, axis=1)


def _value(
    value: Value, parts: list[NDArray[Any]], header: list[str], options: FileChannel
) -> NDArray[Any]:
    if value.kind == "whole":
        return parts[0]
    (first, second), (name, angle) = parts, (header[place] for place in value.places)
    if first.imag.any() or second.imag.any():
        raise bad_file(f"{quoted(name)} and {quoted(angle)} are parts, so give them real numbers.")
    if value.kind == "real":
        return as_complex(first.real, second.real)
    stated = names.angle_unit(angle)
    if (stated or options.angle_unit) is None or (options.angle_unit or stated) != (
        stated or options.angle_unit
    ):
        problem = f"says {stated}" if stated else "does not say its unit"
        raise bad_option(
            "angle_unit",
            f'The column {quoted(angle)} {problem}. Set `angle_unit` to "deg" or "rad".',
        )
    magnitudes = first.real
    if names.decibel_unit(name):
        magnitudes = 10 ** (magnitudes / (-20 if names.says_loss(name) else 20))
    elif (magnitudes < 0).any() or not _says_which_magnitude(name, angle):
        raise bad_file(
            f"{quoted(name)} may not be a linear magnitude. Head it `magnitude`, `magnitude_dB` or "
            "`magnitude_squared`, as it is."
        )
    elif names.says_squared(name):
        magnitudes = np.sqrt(magnitudes)
    in_degrees = (stated or options.angle_unit) == "deg"
    angles = np.radians(second.real) if in_degrees else second.real
    return as_complex(magnitudes * np.cos(angles), magnitudes * np.sin(angles))


def _says_which_magnitude(name: str, angle: str) -> bool:
    """Beside "phase" and not "phase2", "mag2" may be a square."""
    has_stray_two = "2" in names.words(name) and "2" not in names.words(angle)
    return names.says_squared(name) or (names.part_of(name) is not None and not has_stray_two)


def _label(own: str, table: Table, is_gains: bool) -> str:
    """With what a column of units, or for gains a title, adds to the values' own header."""
    header, rows, titles, *_ = table
    for place, name in enumerate(header):
        is_units, first = names.words(name) == ("unit",), rows[0].cells[place]
        if is_units or (names.says_unit(first) and not names.says_unit(own)):
            if all(row.cells[place] == first for row in rows):
                return f"{own} {first}"
            if is_units:
                raise bad_file(f"The column {quoted(name)} holds several. Use one unit throughout.")
    # One line may say that they are a loss, and the next their unit.
    title = ", ".join([text.strip() for _, text in titles if names.says_unit(text)][-2:])
    if is_gains and title and names.is_plain_value(own):
        return f"{title}, {own}"
    if not is_gains or names.says_unit(own) or not title:
        return own
    if not names.is_value(own):
        return title
    # The header says what the values are, and a title may still give their unit.
    is_of_values = {"unit", "value", *names.words(own)}.intersection(names.words(title))
    return f"{own} (dB)" if is_of_values and names.decibel_unit(title) == "db" else own


def _common_label(labels: list[str]) -> str:
    """One column's header stands for all, so they must agree on what they hold."""
    kinds = {(bool(names.decibel_unit(each)), names.says_loss(each)): each for each in labels}
    if len(kinds) > 1:
        first, second, *_ = kinds.values()
        raise bad_option(
            "variable",
            f"The columns {quoted(first)} and {quoted(second)} differ in unit or meaning. Set "
            "`columns` to those that hold the channel.",
        )
    return labels[0] if labels else ""
