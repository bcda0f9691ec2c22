"""From a file's array to its model's: the right unit, the right order, and no NaN."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InvalidRequestError
from ..schemas import replies
from ..schemas.axes import ArrayForm, axis_sizes, joined_parts
from ..schemas.files import FILE_MODELS, FileChannel
from ..schemas.units import Units
from ..schemas.values import linear_gains
from . import names
from .axes import named_axes
from .contents import FILE, OPTIONS, FileArray, bad_file, bad_option, quoted

_AXES = (*OPTIONS, "axes")
_GAIN_UNIT = ("problem", "units", "gain")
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


def snapshots_of(found: FileArray, options: FileChannel, units: Units) -> Snapshots:
    form = FILE_MODELS[options.type]
    if found.values.size == 0:
        raise bad_file(f"The array is empty. The file holds {found.listing}.")
    form.require_known(options.axes or (), _AXES)
    values, axes = joined_parts(*named_axes(found, form, options.axes or None), _AXES)
    read_as: replies.ReadAs = {"variable": found.variable, "axes": axis_sizes(values, axes)}
    if found.imag_variable is not None:
        read_as["imag_variable"] = found.imag_variable
    if found.columns:
        read_as["columns"] = list(found.columns)

    warnings = list(found.warnings)
    if form.is_gains:
        values = _gains(values, axes, found.label, units, warnings)
    elif _is_no_amplitude(found.label, values):
        raise bad_option(
            "type",
            f"{quoted(found.label)} is a power in dB or a loss, but this model takes linear "
            'amplitudes. Use the type "orthogonal" with units.gain "dB", or add the phases.',
        )
    is_empty, invalid = _judge_nans(values, axes, form)
    ordered = form.ordered(values, axes)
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
    return Snapshots(ordered, "snapshot" in axes, invalid, left_out, read_as, warnings)


def _is_no_amplitude(label: str, values: NDArray[Any]) -> bool:
    has_phases = np.iscomplexobj(values) and values.imag.any()
    return not has_phases and bool(names.decibel_unit(label) or names.says_loss(label))


def _gains(
    values: NDArray[Any], axes: list[str], label: str, units: Units, warnings: list[str]
) -> NDArray[Any]:
    fix = 'Give power gains, or use the type "matrix".'
    _refuse((values.imag != 0) & ~np.isnan(values), values, axes, fix)
    values = values.real.astype(np.float64)
    decibels, is_loss, in_db = names.decibel_unit(label), names.says_loss(label), units.gain == "dB"
    if is_loss and not (decibels or in_db or (values > 1).any() or (values < 0).any()):
        warnings.append(f"{quoted(label)} is a loss, but under 1, so it was read as a linear gain.")
        is_loss = False
    elif is_loss and names.says_linear(label) and not (decibels or in_db):
        _refuse(values <= 0, values, axes, "Give a linear loss above zero.")
        warnings.append(f"{quoted(label)} is a linear loss, so the gain is its reciprocal.")
        values, is_loss = 1 / values, False
    if (decibels or is_loss) and not in_db:
        raise InvalidRequestError.at(
            _GAIN_UNIT,
            f'{quoted(label)} is a loss or a gain in dB. Set units.gain to "dB"; or give linear '
            "gains, under another name.",
        )
    if in_db and not decibels and names.says_linear(label):
        raise InvalidRequestError.at(
            _GAIN_UNIT, f'{quoted(label)} is linear. Set this to "linear".'
        )
    if decibels in ("dbm", "dbw"):
        warnings.append(f"{quoted(label)} is a power, but was read as a gain in dB.")
    if names.part_of(label) == "magnitude" and not (in_db or names.says_squared(label)):
        warnings.append(
            f"{quoted(label)} was read as a power gain. Square it if it is an amplitude."
        )
    if is_loss and (values < 0).any():
        fix = f"{quoted(label)} is a loss with both signs. Give every loss as a positive number."
        _refuse(values > 0, values, axes, fix)
        warnings.append(f"{quoted(label)} is negative, so its sign was taken as that of a gain.")
    elif is_loss:
        values = -values
        warnings.append(f"{quoted(label)} is a loss, so its sign was changed to give the gain.")
    if not in_db:
        _refuse(values < 0, values, axes, 'If gains are in decibels, set units.gain to "dB".')
    is_infinite = values == np.inf
    return np.where(
        is_infinite,
        np.inf,
        linear_gains(np.where(is_infinite, 0, values), "gain_db" if in_db else "gain", FILE),
    )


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
