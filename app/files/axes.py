"""Name a file's axes: as the request says, as the file says, or as nothing else could be meant."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from ..errors import InvalidRequestError
from ..schemas.axes import ArrayForm, joined_parts
from ..schemas.files import FileChannel
from ..schemas.values import FOR_LOSSES
from . import names
from .contents import AXES, FileArray, bad_file, bad_option, describe, listed, quoted

_MEANINGS = {"frequency": "subcarrier", "time": "snapshot", "index": None, "antenna": None}
_ANTENNAS = {"rx", "tx"}


def named_axes(
    found: FileArray, form: ArrayForm, given: Sequence[str] | None
) -> tuple[NDArray[Any], list[str]]:
    """The values, with one axis for each name, and with their parts joined."""
    stated = found.stated_axes
    if stated[-1:] == ("part",) and len(given or ()) < len(stated) == found.values.ndim:
        values, _ = joined_parts(found.values, [*[""] * (len(stated) - 1), "part"], AXES)
        found = replace(found, values=values, stated_axes=stated[:-1])
    if found.labels:
        return found.values, [name for name in stated if name]
    if form.has_sites and given is None and found.values.ndim == 2 and not any(stated):
        # As in a table, unless it is only a list of sites.
        given = form.all_axes[-2:] if min(found.values.shape) > 1 else None
    return joined_parts(*_named(found, form, given), AXES)


def counted_axes(found: FileArray, form: ArrayForm, options: FileChannel) -> list[str] | None:
    """Where `index_columns` leaves no axis unnamed, a name may repeat, as it may in `axes`."""
    known = [name for name in found.stated_axes if name and name in form.all_axes]
    return known if options.index_columns and len(known) == found.values.ndim else None


def index_warnings(found: FileArray, axes: Sequence[str]) -> list[str]:
    """Where only the order of a long table's index columns said which axis each counts."""
    if not found.is_long or sum(name in ("index", "antenna") for name in found.stated_axes) < 2:
        return []
    taken = ", ".join(
        f'{quoted(a)}: "{b}"' for a, b in zip(found.index_columns, axes, strict=False)
    )
    return [
        f"The index columns were taken in their order, as {{{taken}}}. Set `index_columns` to say "
        "which axis each counts."
    ]


def _named(
    found: FileArray, form: ArrayForm, given: Sequence[str] | None
) -> tuple[NDArray[Any], list[str]]:
    stated = [_MEANINGS.get(name or "", name) for name in found.stated_axes]
    if len(stated) != found.values.ndim:
        stated = [None] * found.values.ndim
    if stated.count("other") == 1 == sum(size > 1 for size in found.values.shape):
        stated[stated.index("other")] = None
    if form.is_gains:
        stated = [None if name == "delay" else name for name in stated]
    has_taps = any(
        name == "delay" and size > 1 for name, size in zip(stated, found.values.shape, strict=True)
    )
    taps_are_draws = "subcarrier" not in (given or ()) and {"snapshot", "draw"} & {*(given or ())}
    if has_taps and not taps_are_draws:
        raise bad_file(
            "The file runs over delay, so it is an impulse response. Take the FFT over its taps, "
            "and give the result by subcarrier."
        )
    if given is None:
        return _evident(found, stated, form)
    if "part" in given and found.part_names and names.deny_real_then_imag(*found.part_names):
        first, second = map(quoted, found.part_names)
        raise bad_option(
            "axes",
            f"A `part` is real and then imaginary, but the file has {first} and {second}. Save "
            "complex numbers, or head a table's columns `magnitude` and `phase_deg`.",
        )
    kept = _fitting_axes(found, stated, given)
    values = found.values.reshape([1 if k is None else found.values.shape[k] for k in kept])
    stated = [None if k is None else stated[k] for k in kept]
    if found.is_long:
        # The order of a long table's columns means nothing.
        rest = list(given)
        matched = [rest.pop(rest.index(name)) if name in rest else None for name in stated]
        return values, [name or rest.pop(0) for name in matched]
    for said, name in zip(stated, given, strict=True):
        if said != name and said in _ANTENNAS and name in _ANTENNAS and not form.is_gains:
            raise bad_option(
                "axes",
                f"The file's own names for its axes are {_listed(stated)}. Match them, or leave "
                "`axes` out.",
            )
    return values, list(given)


def _listed(stated: Sequence[str | None]) -> str:
    return ", ".join(name or "?" for name in stated)


def _evident(
    found: FileArray, stated: list[str | None], form: ArrayForm
) -> tuple[NDArray[Any], list[str]]:
    """No transpose is guessed."""
    values, default = found.values, form.default_axes
    if len(default) == 1:
        long_axes = [name for name, size in zip(stated, values.shape, strict=True) if size > 1]
        if len(long_axes) <= 1 and long_axes != ["snapshot"]:
            return values.ravel(), list(default)
        # Tones are this model's antennas.
        stated = [default[0] if name in ("subcarrier", None) else name for name in stated]
        if len(set(stated)) < len(stated):
            raise _ask(found, form)
    elif values.ndim == len(default) and set(stated) <= {*default, None}:
        missing = [name for name in default if name not in stated]
        in_place = all(name in (None, usual) for name, usual in zip(stated, default, strict=True))
        # MATLAB's habit is to put a third axis last.
        if (in_place and not (values.ndim > 2 and found.from_matlab)) or len(missing) == 1:
            return values, [name or missing.pop(0) for name in stated]

    named = [(name, size) for name, size in zip(stated, values.shape, strict=True) if size > 1]
    axes = [name for name, _ in named if name is not None and name in form.all_axes]
    lacks_draws = "draw" in default and not {"draw", *form.merged_axes}.intersection(axes)
    if not any(stated) or len(set(axes)) < len(named) or lacks_draws:
        raise _ask(found, form)
    return values.reshape([size for _, size in named]), axes


def _ask(found: FileArray, form: ArrayForm) -> InvalidRequestError:
    own = f", which it calls {_listed(found.stated_axes)}" if any(found.stated_axes) else ""
    column = (
        " Or set `columns` to the channel's own, and `values` to what they hold."
        if len(found.columns) > 1
        else ""
    )
    if found.index_columns:
        column += f" Or set `index_columns` to the axes of {listed(found.index_columns)}."
    is_of_gains = form.is_gains or names.says_loss(found.label)
    if is_of_gains and not form.has_sites and found.values.ndim == 2:
        column += f" {FOR_LOSSES}"
    if "{:}" in (found.variable or ""):
        column += " In `variable`, {:,:} keeps the two axes of a cell array apart."
    fix = (
        f"The array is {describe(found.values.shape)}{own}. Set `axes` to name each of its axes in "
        f"order, from {', '.join(form.all_axes)}{'' if form.is_gains else ', part'}.{column} The "
        f"file holds {found.listing}."
    )
    return bad_option("axes", " ".join([*found.warnings, fix]))


def _fitting_axes(
    found: FileArray, stated: list[str | None], given: Sequence[str]
) -> list[int | None]:
    """The array's axis for each name; None for one of size 1 that it lacks.

    Tables and MATLAB give a vector two axes, and MATLAB drops last axes of size 1.
    """
    shape, count = found.values.shape, len(given)
    if len(shape) == count:
        return list(range(count))
    long_axes = [k for k, size in enumerate(shape) if size > 1]
    if len(shape) > count == len(long_axes):
        return [*long_axes]
    all_named = all(stated[k] in given for k in long_axes) and found.is_long
    if not long_axes or all_named:
        return [*long_axes, *[None] * (count - len(long_axes))]
    if len(shape) < count and found.from_matlab:
        return [*range(len(shape)), *[None] * (count - len(shape))]
    raise bad_option(
        "axes",
        f"The array is {describe(shape)}, so give {len(shape)} names, not {count}. "
        f"The file holds {found.listing}.",
    )
