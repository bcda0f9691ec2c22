"""From a file's array to its model's: the right unit, the right order, and no NaN."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgpc_core import InvalidProblemError

from ..schemas import replies
from ..schemas.axes import ArrayForm, axis_sizes
from ..schemas.files import FILE_MODELS, FileChannel
from ..schemas.units import Units
from ..schemas.values import Values, linear_gains
from . import meaning
from .axes import counted_axes, index_warnings, named_axes
from .contents import AXES, FileArray, Labels, bad_file, bad_option
from .site_numbers import number_warnings, without_left_out

_NOT_FINITE = "Give finite numbers; only a subcarrier may be wholly NaN."


@dataclass(frozen=True, slots=True)
class Snapshots:
    values: NDArray[Any]
    """Linear, with a leading axis of snapshots even if there is only one. Invalid ones are 0."""
    is_list: bool
    invalid: dict[int, str]
    """Why, for each snapshot that cannot be solved."""
    left_out: list[int]
    """Subcarriers that were wholly NaN."""
    read_as: replies.ReadAs
    warnings: list[str]
    labels: Labels


def snapshots_of(found: FileArray, options: FileChannel, units: Units) -> Snapshots:
    form, found = FILE_MODELS[options.type], without_left_out(found, options)
    if found.values.size == 0:
        raise bad_file(f"The array is empty. The file holds {found.listing}.")
    given = options.axes or counted_axes(found, form, options)
    form.require_known(options.axes or (), AXES)
    if found.unevenness and not form.has_users:
        raise _uneven(found)
    values, axes = named_axes(replace(found, values=np.asarray(found.values)), form, given)

    warnings = [*found.warnings, *meaning.twin_warnings(found, options)]
    if not given:
        warnings += index_warnings(found, axes)
    kind = options.values
    if form.is_gains:
        if kind is None:
            kind, doubt = meaning.kind_of_gains(found.label, values.real, units)
            warnings += filter(None, [doubt])
        warnings += number_warnings(found, kind, options) if form.has_sites else ()
        values = _gains(values, axes, kind)
        if form.has_sites:
            values = np.where(np.isnan(values), 0.0, values)
            warnings += _unheard_warnings(values, axes)
        else:
            warnings += meaning.site_warnings(found, kind, axes)
    elif kind is None:
        kind = "amplitude"
        warnings += meaning.amplitude_warnings(found, values)
    if units.power:
        peak = float(np.abs(values).max(where=np.isfinite(values), initial=0))
        warnings += options.passivity_warnings(peak if form.is_gains else peak * peak, units)

    read_as = _read_as(found, kind, axis_sizes(values, axes))
    is_empty, invalid = _judge_nans(values, axes, form)
    ordered = form.ordered(values, axes)
    if found.unevenness:
        is_held = _held_rows(found, form, given)
        ordered = ordered[..., is_held.ravel(), :]
        read_as["user_sizes"] = is_held.sum(axis=1).tolist()
    if invalid:
        ordered = ordered.copy()
        ordered[list(invalid)] = 0
    left_out = np.flatnonzero(is_empty).tolist()
    if left_out:
        # Of a merged axis, the part that runs fastest.
        ordered = ordered.compress(np.resize(~is_empty, ordered.shape[1]), axis=1)
        warnings.append(
            f"{len(left_out)} of the file's subcarriers are wholly NaN, and were left out."
        )
    labels = found.labels or Labels()
    if "site" in labels.names:
        read_as["sites"] = labels.names["site"]
    return Snapshots(ordered, "snapshot" in axes, invalid, left_out, read_as, warnings, labels)


def _unheard_warnings(gains: NDArray[Any], axes: list[str]) -> Iterator[str]:
    hears = gains.any(axis=tuple(k for k, name in enumerate(axes) if name == "site"))
    if count := np.count_nonzero(~hears):
        yield (
            f"No site is heard at {count:,} of the {hears.size:,} places, so their rate is 0. "
            "`leave_out` drops a table's places by name."
        )


def _read_as(found: FileArray, kind: Values, sizes: dict[str, int]) -> replies.ReadAs:
    read_as: replies.ReadAs = {"variable": found.variable, "values": kind, "axes": sizes}
    if found.imag_variable is not None:
        read_as["imag_variable"] = found.imag_variable
    if found.columns:
        read_as["columns"] = list(found.columns)
    if found.imag_columns:
        read_as["imag_columns"] = list(found.imag_columns)
    return read_as


def _held_rows(found: FileArray, form: ArrayForm, given: Sequence[str] | None) -> NDArray[np.bool_]:
    """Which rows of stacked cells are no padding, as [user][rx]."""
    held = np.asarray(~np.ma.getmaskarray(found.values), np.int8)
    marks, axes = named_axes(replace(found, values=held), form, given)
    ordered = form.ordered(marks.real * (marks.imag if np.iscomplexobj(marks) else 1) > 0, axes)
    rows = np.moveaxis(ordered, -2, 0).reshape(ordered.shape[-2], -1)
    is_held = rows.all(axis=1).reshape(axis_sizes(marks, axes).get("user", 1), -1)
    if "user" not in axes or is_held.sum() != rows.any(axis=1).sum() or not is_held.any(1).all():
        raise _uneven(found)
    return np.asarray(is_held)


def _uneven(found: FileArray) -> Exception:
    return bad_option(
        "variable",
        f"{found.unevenness}, so they cannot be stacked. Pick one by its number. Cells may differ "
        "only as the users of a `downlink`, along the axis that `axes` calls `rx`.",
    )


def _gains(values: NDArray[Any], axes: list[str], kind: Values) -> NDArray[Any]:
    if kind == "amplitude":
        values = values.astype(np.complex128)
    else:
        fix = 'Give power gains, set `values` to "amplitude", or use the type "matrix".'
        _refuse((values.imag != 0) & ~np.isnan(values), values, axes, fix)
        values = values.real
    if kind == "gain":
        fix = 'If gains are in decibels, set `values` to "gain_db", or units.gain to "dB".'
        _refuse(values < 0, values, axes, fix)
    # An infinite gain costs only its own snapshot.
    is_infinite = values == {"gain_db": np.inf, "loss_db": -np.inf}.get(kind, np.nan)
    try:
        return np.where(
            is_infinite, np.inf, linear_gains(np.where(is_infinite, 1, values), kind, ())
        )
    except InvalidProblemError as error:
        position = int(np.ravel_multi_index(tuple(map(int, error.path)), values.shape))
        raise bad_file(_complaint(position, values, axes, error.detail)) from None


def _judge_nans(
    values: NDArray[Any], axes: list[str], form: ArrayForm
) -> tuple[NDArray[np.bool_], dict[int, str]]:
    """Which subcarriers are empty, and what is wrong with each snapshot that has any other NaN."""
    is_bad, is_empty = ~np.isfinite(values), np.zeros(0, bool)
    if not is_bad.any():
        return is_empty, {}
    if "subcarrier" in axes:
        others = tuple(k for k, name in enumerate(axes) if name != "subcarrier")
        wholly_nan = np.isnan(values).all(axis=others, keepdims=True)
        if not wholly_nan.all():
            is_empty, is_bad = wholly_nan.ravel(), is_bad & ~wholly_nan
    by_snapshot = form.ordered(is_bad, axes)
    by_snapshot = by_snapshot.reshape(len(by_snapshot), -1)
    bad_snapshots = np.flatnonzero(by_snapshot.any(axis=1))
    if len(bad_snapshots) == len(by_snapshot):
        _refuse(is_bad, values, axes, _NOT_FINITE)
    places = form.ordered(np.arange(values.size).reshape(values.shape), axes)
    places = places.reshape(by_snapshot.shape)
    return is_empty, {
        k: _complaint(places[k, by_snapshot[k].argmax()], values, axes, _NOT_FINITE)
        for k in bad_snapshots.tolist()
    }


def _refuse(is_bad: NDArray[np.bool_], values: NDArray[Any], axes: list[str], fix: str) -> None:
    if is_bad.any():
        raise bad_file(_complaint(int(is_bad.argmax()), values, axes, fix))


def _complaint(position: int, values: NDArray[Any], axes: list[str], fix: str) -> str:
    index = [int(k) for k in np.unravel_index(position, values.shape)]
    place = ", ".join(f"{name} {k}" for name, k in zip(axes, index, strict=True))
    value = values[tuple(index)]
    shown = "NaN" if np.isnan(value) else f"{value if value.imag else value.real:g}"
    return f"The value at {index} ({place}, counting from 0) is {shown}. {fix}"
