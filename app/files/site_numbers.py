"""Numbers in a table of sites that cannot be losses, and rows or columns that are left out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgpc_core.internal import Floats

from ..schemas.files import FileChannel
from ..schemas.values import Values
from .contents import FileArray, Labels, bad_option, listed, quoted

# In dB. A table whose middle lies outside the first range is on a scale of its own.
_USUAL_LOSSES = (50, 180)
_POSSIBLE_LOSSES = (30, 200)
_ODD_SHARE = 0.2
# Losses with a decimal place are whole this many times in a row once in a million.
_WHOLE_BY_DESIGN = 6


def without_left_out(found: FileArray, options: FileChannel) -> FileArray:
    if not options.leave_out:
        return found
    labels, unwanted = found.labels or Labels(), set(options.leave_out)
    known = [name for each in labels.names.values() for name in each]
    if unknown := sorted(unwanted.difference(known)):
        names = f"Its names are {listed(known)}." if known else "Only a table of sites names them."
        raise bad_option("leave_out", f"The file has no place or site {listed(unknown)}. {names}")
    for name in sorted(unwanted):
        if sum(name in each for each in labels.names.values()) > 1:
            detail = f"{quoted(name)} could be a place or a site. Remove its rows from the file."
            raise bad_option("leave_out", detail)
    values, kept_names, coordinates = found.values, {}, labels.coordinates
    of_places = "user" if "user" in found.stated_axes else "snapshot"
    for axis, each in labels.names.items():
        if not (kept := [k for k, name in enumerate(each) if name not in unwanted]):
            raise bad_option("leave_out", f"This leaves no {axis}. Keep at least one.")
        values = values.take(kept, found.stated_axes.index(axis))
        kept_names[axis] = [each[k] for k in kept]
        if coordinates and axis == of_places:
            x, y = ([place[k] for k in kept] for place in (coordinates["x"], coordinates["y"]))
            coordinates = {"columns": coordinates["columns"], "x": x, "y": y}
    columns = tuple(name for name in found.columns if name not in unwanted)
    return replace(found, values=values, columns=columns, labels=Labels(kept_names, coordinates))


def number_warnings(found: FileArray, kind: Values, options: FileChannel) -> Iterator[str]:
    """Refuses a column that plainly holds no losses, unless the request has named the columns."""
    numbers = np.asarray(found.values).real.astype(np.float64)
    losses = _in_decibels(numbers, kind)
    is_given = np.isfinite(losses) & (losses != 0)
    if not (is_given.any() and _USUAL_LOSSES[0] <= np.median(losses[is_given]) <= _USUAL_LOSSES[1]):
        return
    if kind.endswith("_db") and (zeros := np.count_nonzero(numbers == 0)):
        yield (
            f"0 dB, in {zeros:,} of the cells, was read as no loss at all. If it means no signal, "
            "leave those cells empty."
        )
    if options.columns or len(found.columns) < 2:
        return
    what = "site" if found.stated_axes[-1] == "site" else "place"
    mend = f"Name it in `leave_out` if it is no {what}, or name all the {what}s in `columns`."
    is_fraction = is_given & (numbers != numbers.round())
    fractions, given = is_fraction.sum(), is_given.sum()
    for k, name in enumerate(found.columns):
        own, column = numbers[..., k][is_given[..., k]], f"The column {quoted(str(name))}"
        if _is_impossible(losses[..., k][is_given[..., k]]):
            raise bad_option(
                "columns",
                f"{column} runs from {own.min():g} to {own.max():g}, and many of those are losses "
                f"outside {_POSSIBLE_LOSSES[0]} to {_POSSIBLE_LOSSES[1]} dB. {mend}",
            )
        is_whole = np.unique(own).size >= _WHOLE_BY_DESIGN and not is_fraction[..., k].any()
        if is_whole and 2 * fractions > given - own.size:
            yield f"{column} was read as a {what}, but only it has whole numbers. {mend}"


def _in_decibels(numbers: NDArray[Any], kind: Values) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = numbers if kind.endswith("_db") else 10 * np.log10(abs(numbers))
    return np.asarray({"loss": 1, "loss_db": 1, "amplitude": -2}.get(kind, -1) * levels, np.float64)


def _is_impossible(losses: Floats) -> bool:
    """One huge number, such as 999, may stand for no signal."""
    low, high = losses[losses < _POSSIBLE_LOSSES[0]], losses[losses > _POSSIBLE_LOSSES[1]]
    count = low.size + high.size * (np.unique(high).size > 1)
    return bool(count > _ODD_SHARE * losses.size)
