"""Put a table's rows where its columns of indices say, in whatever order they come."""

import math
import re
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from pgpc_core.internal import Complexes, Indices

from ...schemas.axes import as_complex
from ...schemas.files import FILE_MODELS, FileChannel
from .. import names
from ..contents import FileArray, bad_file, quoted
from ..names import COORDINATES
from . import cells
from .columns import Columns
from .layout import Row

_VAGUE = ("antenna", "other")
# Budgets name antennas by their place, so a gap would shift every one after it.
_WITHOUT_GAPS = ("rx", "tx", "antenna")
# These sort as text.
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_NUMBERED_LABEL = re.compile(r"(\D*)(\d{1,9})")


class _Index(NamedTuple):
    name: str
    labels: list[str]
    places: Indices
    """Of each row along this axis."""


def indexed(
    found: FileArray, columns: Columns, header: list[str], rows: list[Row], options: FileChannel
) -> FileArray:
    """From shape (rows, values), to an axis for each index and then those of the values."""
    headers = [header[value.places[0]] for value in columns.values]
    numbered = [names.numbered_axes(name) for name in headers]
    if not FILE_MODELS[options.type].is_gains and not any(numbered):
        numbered = names.subscripts(headers) or numbered
    found, across = _by_numbered_headers(found, numbered, is_ordered=bool(options.columns))
    # What the request calls an index may be any coordinate, such as a distance.
    may_be_fractions = (*COORDINATES, *(options.index_columns or {}).values())
    every = {
        place: _index(
            header[place] or f"column {place}", axis, place, rows, axis in may_be_fractions
        )
        for place, axis in columns.indices.items()
    }
    kept = _independent(every, columns.indices)
    indices = [every[place] for place in kept]
    axes = [columns.indices[place] for place in kept]
    found = replace(found, index_columns=tuple(index.name for index in indices))
    is_listed = len(kept) == 1 and axes != ["part"]
    if is_listed and (axes[0] in ("index", *COORDINATES) or not _is_counted(indices[0])):
        # Rows keep their order, which is how their results will be looked up.
        _refuse_repeats(indices, indices[0].places, rows)
        return replace(found, stated_axes=(axes[0], *across))
    if not kept:
        return replace(found, stated_axes=(None, *across))

    shape = [len(index.labels) for index in indices]
    if math.prod(shape) > 2**62:
        raise bad_file("These indices span far more entries than there are rows. Check them.")
    places = np.ravel_multi_index([index.places for index in indices], shape).astype(np.int64)
    _refuse_repeats(indices, places, rows)
    order = np.argsort(places)
    if len(rows) < math.prod(shape):
        gap = np.flatnonzero(np.append(places[order], -1) != np.arange(len(rows) + 1))[0]
        raise bad_file(
            f"There is no row for {_entry(indices, gap)}. Add it, with 0 if it is zero. If these "
            "are not indices, set `index_columns` to {} and `columns` to the channel's own."
        )
    values = found.values[order].reshape(*shape, *found.values.shape[1:])
    if "part" in axes:
        values = _joined_parts(values, axes.index("part"), indices[axes.index("part")])
        axes.remove("part")
    if not axes:
        return replace(found, values=values[None], stated_axes=(None, *across))
    if len(axes) == 1:
        return replace(found, values=values, stated_axes=(*axes, *across))
    if values.shape[len(axes) :] == (1,):
        values, across = values[..., 0], ()
    return replace(found, values=values, stated_axes=(*axes, *across), is_long=True)


def _joined_parts(values: Complexes, axis: int, index: _Index) -> Complexes:
    numbered = (0, 1, "real" if all(map(str.isdecimal, index.labels)) else "")
    real, imag, kind = next(iter(names.pairs(index.labels[:2])), numbered)
    if kind != "real" or len(index.labels) != 2 or values.imag.any():
        raise bad_file(
            f"The column {quoted(index.name)} may only name real and imaginary parts, of real "
            "numbers. Give a magnitude and its angle a column each."
        )
    parts = np.moveaxis(values.real, axis, 0)
    return as_complex(parts[real], parts[imag])


def _by_numbered_headers(
    found: FileArray, numbered: list[dict[str, int]], *, is_ordered: bool
) -> tuple[FileArray, tuple[str | None, ...]]:
    """Headers such as "tx2" or "rx0_tx1" name their axes, and give each column's place."""
    axes = list(numbered[0])
    if not axes or any(list(each) != axes for each in numbered):
        return found, (None,)
    keys = [tuple(each.values()) for each in numbered]
    shape = [len({key[k] for key in keys}) for k in range(len(axes))]
    if len(set(keys)) != len(keys) or len(keys) != math.prod(shape):
        if len(axes) == 1:
            return found, (None,)
        raise bad_file(f"The headers do not name each pair of {' and '.join(axes)} once. Fix them.")
    if is_ordered and len(axes) == 1:
        return found, tuple(axes)
    for axis, numbers in zip(axes, map(set, zip(*keys, strict=True)), strict=True):
        gap = next(k for k in count(min(numbers)) if k not in numbers)
        if axis in _WITHOUT_GAPS and gap < max(numbers) and not is_ordered:
            doubt = (
                f"No column is headed {axis} {gap}, so those after it move up, in the budgets and "
                "in the answer. Add it, or list those that are meant in `columns`."
            )
            found = replace(found, warnings=(*found.warnings, doubt))
    order = sorted(range(len(keys)), key=keys.__getitem__)
    return replace(found, values=found.values[:, order].reshape(-1, *shape)), tuple(axes)


def _index(name: str, axis: str, place: int, rows: list[Row], may_be_fraction: bool) -> _Index:
    texts = [row.cells[place] for row in rows]
    if "" in texts:
        line = rows[texts.index("")].line
        raise bad_file(f"Line {line} has no value under {quoted(name)}. Fill it in.")
    distinct = list(dict.fromkeys(texts))
    numbers = [cells.number(text) for text in distinct]
    if None in numbers and any(text.isdecimal() for text in distinct):
        _require_indices(
            name, axis, [math.nan if x is None else x for x in numbers], distinct, True
        )
    if None in numbers:
        labelled = [_NUMBERED_LABEL.fullmatch(text) for text in distinct]
        ranks = [(m[1], float(m[2])) if m else ("", 0.0) for m in labelled]
        if None in labelled or len(set(ranks)) < len(ranks):
            ranks = [("", float(k)) for k in range(len(distinct))]
        if axis == "time" and all(map(_ISO_DATE.match, distinct)):
            ranks = [(text, 0.0) for text in distinct]
    else:
        ranks = [("", complex(number or 0).real) for number in numbers]
        _require_indices(
            name, axis, [complex(number or 0) for number in numbers], distinct, may_be_fraction
        )
    label_of = dict(zip(ranks, distinct, strict=True))
    place_of = {rank: k for k, rank in enumerate(sorted(label_of))}
    by_text = {text: place_of[rank] for text, rank in zip(distinct, ranks, strict=True)}
    places = np.array([by_text[text] for text in texts], np.int64)
    return _Index(name, [label_of[rank] for rank in place_of], places)


def _require_indices(
    name: str, axis: str, numbers: list[complex], texts: list[str], may_be_fraction: bool
) -> None:
    for number, text in zip(numbers, texts, strict=True):
        is_whole = may_be_fraction or number.real.is_integer()
        if number.imag or not math.isfinite(number.real) or not is_whole:
            raise bad_file(
                f"The column {quoted(name)} is headed as an index, but holds {quoted(text)}. Set "
                "`columns` to it if it holds values, `index_columns` to {} if no column is an "
                "index, or `skip_rows` to skip a title."
            )
    counted = {int(number.real) for number in numbers}
    if axis in _WITHOUT_GAPS and min(counted) in (0, 1):
        gap = next(k for k in range(min(counted), len(counted) + 2) if k not in counted)
        if gap < max(counted):
            raise bad_file(
                f"There is no row for {quoted(name)} {gap}. Add it, with 0 if it is zero."
            )


def _is_counted(index: _Index) -> bool:
    """Rather than named, or numbered by some scheme of the author's."""
    first, last = (cells.number(index.labels[k]) for k in (0, -1))
    if first is None or last is None:
        return all(map(names.numbered_axes, index.labels))
    return first.real <= 1 or (last - first).real == len(index.labels) - 1


def _independent(indices: dict[int, _Index], axes: dict[int, str]) -> list[int]:
    """Leave out a column that only numbers the rows, is constant, or restates another."""
    kept = list(indices)

    def says_least(place: int) -> tuple[bool, bool, bool]:
        return axes[place] != "index", axes[place] not in COORDINATES, axes[place] not in _VAGUE

    for place in sorted(indices, key=says_least):
        others = [indices[other].places for other in kept if other != place]
        if not others:
            break
        own, size = indices[place].places, len(indices[place].labels)
        numbers_the_rows = axes[place] == "index" and size == own.size and _spread(others) > 1
        restates = any(_spread([own, other]) == _spread([other]) for other in others)
        # Beside indices that name every row already, a delay is a note on each.
        is_note = axes[place] == "delay" and _spread(others) == own.size
        if (
            numbers_the_rows
            or is_note
            or (restates and not (size > 1 and axes[place] in ("rx", "tx")))
        ):
            kept.remove(place)
    return kept


def _spread(places: list[Indices]) -> int:
    """How many different entries these indices name together."""
    return len(np.unique(np.stack(places, axis=1), axis=0)) if places[1:] else places[0].max() + 1


def _refuse_repeats(indices: list[_Index], places: Indices, rows: list[Row]) -> None:
    order = np.argsort(places, kind="stable")
    repeats = np.flatnonzero(np.diff(places[order]) == 0)
    if repeats.size:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise bad_file(
            f"Lines {rows[first].line} and {rows[second].line} both give "
            f"{_entry(indices, places[first])}. Remove the repeated entry; or set "
            "`index_columns` to those that tell the rows apart, or to {} to take them in order."
        )


def _entry(indices: list[_Index], place: int) -> str:
    along = np.unravel_index(place, [len(index.labels) for index in indices])
    return ", ".join(
        f"{quoted(index.name)[1:-1]} {quoted(index.labels[k])[1:-1]}"
        for index, k in zip(indices, along, strict=True)
    )
