"""Which of a table's columns are indices, and which hold the channel."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

from ...schemas.files import FILE_MODELS, FileChannel
from .. import names
from ..contents import bad_file, bad_option, listed, quoted
from . import layout
from .layout import Row

_MAX_INDICES = 8


class Value(NamedTuple):
    kind: str
    """"whole"; or "real" or "magnitude", for the first of two columns."""
    places: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Columns:
    values: list[Value]
    indices: dict[int, str] = field(default_factory=dict)
    """What each runs over, by its place."""
    warnings: list[str] = field(default_factory=list)
    twin: str = ""
    """The header of an unread column that is the other part of one that was named."""


def columns_of(header: list[str], rows: list[Row], options: FileChannel) -> Columns:
    width = len(rows[0].cells)
    real, imag = named_places(header, width, options)
    chosen = {*real, *imag}
    axes = options.index_columns or {}
    given = dict[int, str](
        zip(places_of(header, width, axes, "index_columns"), axes.values(), strict=True)
    )
    if chosen.intersection(given):
        raise bad_option("index_columns", "A column is named here and as values too. Choose one.")
    refuse_summary(rows)
    if not header:
        first = int(layout.has_row_labels(rows))
        axis = _axis_of_labels([row.cells[0] for row in rows]) if first else None
        indices = _with_given({0: axis} if axis else {}, given, rows, options)
        rest = [place for place in range(first, width) if place not in indices]
        if not (real or rest):
            raise bad_option("index_columns", "These are all the columns. Leave one for values.")
        return Columns(_chosen(real or rest, imag, []), indices)

    is_gains = FILE_MODELS[options.type].is_gains
    pairs = names.pairs(header)
    # A power gain has no use for a phase; and beside real parts, polar ones only repeat them.
    if is_gains or any(kind == "real" for *_, kind in pairs):
        pairs = [pair for pair in pairs if pair[2] == "real"]
    paired = {place for first, second, _ in pairs for place in (first, second)}
    indices = _indices(header, rows, paired | chosen) | given
    indices |= _unnamed_indices(header, rows, indices, paired | chosen, is_gains)
    # Antennas may be numbered anew in each panel, and then the rows stay as they are.
    if is_gains and len(indices) == 1 and any(map(names.is_label, header)):
        (place,) = indices
        keys = [place, *(k for k, name in enumerate(header) if names.is_label(name))]
        distinct = [
            len({tuple(row.cells[k] for k in each) for row in rows}) for each in ([place], keys)
        ]
        if distinct[0] < distinct[1] == len(rows):
            indices, paired = {}, {*paired, place}
    paired |= {*indices}
    indices = _with_given(indices, given, rows, options)
    if chosen:
        twins = (sum(both) - k for *both, _ in pairs for k in chosen.intersection(both))
        twin = next((header[k] for k in twins if k not in chosen and not imag), "")
        found = Columns(_chosen(real, imag, pairs), indices, twin=twin)
        is_open = is_gains and options.index_columns is None
        return _as_log(found, header, rows) if is_open else found
    values = [Value(kind, (a, b)) for a, b, kind in pairs if a not in given and b not in given]
    values += [
        Value("whole", (place,))
        for place in range(width)
        if place not in paired and place not in indices and not _is_label(header, rows, place)
    ]
    values.sort(key=lambda value: min(value.places))
    if not values:
        raise bad_file(
            f"By their headers, {_listing(header)} are all indices or labels. Add a column of "
            "values, or set `columns` to those that hold them."
        )
    return _without_strays(Columns(values, indices), header, options)


def _as_log(columns: Columns, header: list[str], rows: list[Row]) -> Columns:
    """Times and identifiers that repeat place no row, so the rows are taken in order."""
    indices = columns.indices
    varying = [place for place in indices if len({row.cells[place] for row in rows}) > 1]
    if not indices or any(indices[place] not in ("index", "time") for place in varying or indices):
        return columns
    if len({tuple(row.cells[place] for place in varying) for row in rows}) == len(rows):
        return columns
    doubt = (
        f"Rows repeat under {listed([header[place] for place in varying])}, so they were taken in "
        "order, as one channel. Set `index_columns` to those that tell them apart, or to {} to "
        "confirm."
    )
    return replace(columns, indices={}, warnings=[doubt] if varying else [])


def refuse_summary(rows: list[Row]) -> None:
    last = rows[-1]
    if len(rows) > 1 and names.is_summary(last.cells[0]):
        raise bad_file(
            f"Line {last.line} is a {quoted(last.cells[0])}, not data. Remove it, or set "
            f"`last_row` to {rows[-2].line}."
        )


def _axis_of_labels(labels: list[str]) -> str | None:
    """Of labels such as "tx0", "tx1"."""
    axes = {tuple(names.numbered_axes(label)) for label in labels}
    only = axes.pop()
    return only[0] if not axes and len(only) == 1 and len(set(labels)) == len(labels) else None


def _listing(header: list[str]) -> str:
    return listed(sorted(header, key=names.is_value, reverse=True))


def places_of(header: list[str], width: int, named: Iterable[str | int], option: str) -> list[int]:
    find = layout.finder(header)

    def place(name: str | int) -> int:
        if len(places := find(name)) == 1:
            return places[0]
        # The keys of `index_columns` can only be text.
        is_number = option.endswith("columns") and str(name).isdecimal() and len(str(name)) < 10
        if is_number and int(name) < width:
            return int(name)
        wrong = (
            f"There is no column {name}"
            if is_number
            else f"No single column is headed {quoted(str(name))}"
        )
        held = f"The columns are {listed(header)}" if header else "The table has no header"
        raise bad_option(
            option,
            f"{wrong}. {held}. `columns` and `index_columns` also take numbers, from 0 to "
            f"{width - 1}.",
        )

    return list(map(place, named))


def named_places(header: list[str], width: int, options: FileChannel) -> list[list[int]]:
    """Of the real parts, or whole values, and of the imaginary parts."""
    fields = ("variable", "imag_variable")
    named: list[Sequence[str | int]] = [
        [] if name is None else [name] for name in (options.variable, options.imag_variable)
    ]
    if options.columns or options.imag_columns:
        if any(named):
            raise bad_option("columns", "`variable` names a column too. Give only one of them.")
        fields, named = (
            ("columns", "imag_columns"),
            [options.columns or [], options.imag_columns or []],
        )
    real, imag = (
        places_of(header, width, each, option) for option, each in zip(fields, named, strict=True)
    )
    if len(imag) not in (0, len(real)):
        raise bad_option(fields[0], f"Set `{fields[0]}` to one real part for each imaginary one.")
    if len({*real, *imag}) < len(real) + len(imag):
        raise bad_option(fields[0], "A column is named twice. Name each once.")
    return [real, imag]


def _with_given(
    found: dict[int, str], given: dict[int, str], rows: list[Row], options: FileChannel
) -> dict[int, str]:
    """Those of `index_columns`, with those that headers name if rows still need telling apart."""
    if options.index_columns is None:
        return found
    is_enough = len({tuple(row.cells[k] for k in given) for row in rows}) == len(rows)
    return given if is_enough or not given else found | given


def _indices(header: list[str], rows: list[Row], taken: set[int]) -> dict[int, str]:
    has_named_values = bool(taken) or any(map(names.is_value, header[1:]))
    has_numbered_columns = any(map(names.numbered_axes, header))
    indices: dict[int, str] = {}
    for place, name in enumerate(header):
        axis = names.axis_of(name)
        # In "a, b, ..., f" the letters are only names.
        if (has_named_values or has_numbered_columns) and place == len(indices):
            axis = axis or names.axis_of_letter(name)
        # An empty header marks an index only where pandas and R put one.
        if not name and (place or not all(layout.could_be_index(row.cells[0]) for row in rows)):
            continue
        if axis is None and _names_parts([row.cells[place] for row in rows]):
            axis = "part"
        if axis in (None, "index") and place == 0:
            axis = _axis_of_labels([row.cells[0] for row in rows]) or axis
        # Over a lone column of fractions, "antenna" says what each row is.
        if len(header) == 1 and axis != "frequency" and not rows[-1].cells[0].isdecimal():
            continue
        if axis and place not in taken:
            indices[place] = axis
    by_word = {word: place for place in indices for word in names.words(header[place])}
    for row, column in (("row", "col"), ("row", "column"), ("i", "j")):
        if [indices.get(by_word.get(word, -1)) for word in (row, column)] == ["index"] * 2:
            indices |= {by_word[row]: "rx", by_word[column]: "tx"}
    return indices


def _names_parts(column: list[str]) -> bool:
    """Whether each row says which part of a complex number it holds."""
    labels = list(dict.fromkeys(column)) if column[0].isalpha() else []
    return len(labels) == 2 and bool(names.pairs(labels))


def _unnamed_indices(
    header: list[str], rows: list[Row], indices: dict[int, str], taken: set[int], is_gains: bool
) -> dict[int, str]:
    """Columns that behave as indices, whatever they are called."""
    free = [k for k in range(len(header)) if k not in indices and k not in taken]
    if len(free) + len(taken) < 2:
        return {}
    columns = {k: [row.cells[k] for row in rows] for k in [*indices, *free[:_MAX_INDICES]]}
    whole = [
        k
        for k in free[: _MAX_INDICES if taken else min(_MAX_INDICES, len(free) - 1)]
        if all(map(str.isdecimal, columns[k])) and not names.numbered_axes(header[k])
    ]
    if not indices and is_gains and whole[:1] == [0] and len(rows) > 2:
        is_gain = any(map(names.is_value, header[1:])) and "gain" not in names.words(header[0])
        if is_gain and layout.counts(columns[0]):
            return {0: "index"}
    for count in range(len(whole), 0, -1):
        grid = [columns[k] for k in [*indices, *whole[:count]] if len(set(columns[k])) > 1]
        if len(grid) > 1 and layout.is_grid(grid):
            return dict.fromkeys(whole[:count], "other")
    return {}


def _is_label(header: list[str], rows: list[Row], place: int) -> bool:
    if names.is_label(header[place]):
        return True
    column = [row.cells[place] for row in rows]
    if not any(column):
        return not header[place]
    return not names.is_value(header[place]) and layout.are_labels(column)


def _chosen(real: list[int], imag: list[int], pairs: list[tuple[int, int, str]]) -> list[Value]:
    if not imag:
        return [Value("whole", (place,)) for place in real]
    kinds = {(first, second): kind for first, second, kind in pairs}
    return [Value(kinds.get(both, "real"), both) for both in zip(real, imag, strict=True)]


def _is_channel(name: str) -> bool:
    return names.is_value(name) and names.part_of(name) != "angle"


def _one_family(values: list[Value], header: list[str]) -> list[Value]:
    """Such as h1, h2, h3, if no other column is numbered or is headed as the channel."""
    families = [names.family_of(header[value.places[0]]) for value in values]
    members = list(compress(values, families))
    others = (
        header[value.places[0]]
        for value, family in zip(values, families, strict=True)
        if not family
    )
    is_one = len(set(filter(None, families))) == 1 and not any(map(_is_channel, others))
    return members if is_one and len(members) > 1 else []


def _without_strays(columns: Columns, header: list[str], options: FileChannel) -> Columns:
    """Beside parts, or a column that is headed as the channel, others are notes on its rows."""
    values, indices = columns.values, columns.indices
    named = [v for v in values if v.kind != "whole"]
    one_is_wanted = len(indices) > 1 or (FILE_MODELS[options.type].is_gains and not options.axes)
    numbered = [v for v in values if names.numbered_axes(header[v.places[0]])]
    if not named and len(numbered) > 1:
        named = numbered
    if not named:
        named = _one_family(values, header)
    if not named and one_is_wanted:
        named = [v for v in values if _is_channel(header[v.places[0]])]
    strays = [header[v.places[0]] for v in values if v not in named] if named else []
    if not strays:
        return columns
    needs_phase = not FILE_MODELS[options.type].is_gains and named[0].kind == "whole"
    parts = ("real", "imag", "angle") if needs_phase else ("real", "imag")
    if any(names.numbered_axes(name) or names.part_of(name) in parts for name in strays):
        raise bad_file(
            f"The columns {_listing(strays)} are not paired as the others are. Head both parts of "
            "each entry alike, as tx1_re and tx1_im, or set `columns` and `imag_columns`."
        )
    unread = f"The columns {_listing(strays)} were not read. Set `columns` to choose."
    return Columns(named, indices, [unread])
