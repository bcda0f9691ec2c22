"""Put a file's axes in the order that its model takes, and judge its NaNs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..schemas.channels import ArrayForm
from ..schemas.files import FILE_MODELS, FileChannel
from .contents import Found, bad_file, bad_option, describe


@dataclass(frozen=True, slots=True)
class Arranged:
    values: NDArray[Any]
    """With a leading axis of snapshots, even if there is only one."""
    has_snapshots: bool
    left_out: list[int]
    """Subcarriers that were wholly NaN."""


def arrange(found: Found, options: FileChannel, *, gains_in_db: bool) -> Arranged:
    form = FILE_MODELS[options.type]
    axes, known = options.axes or _evident_axes(found, form), form.file_axes
    if len(set(axes)) < len(axes) or not set(axes) <= set(known):
        raise bad_option(
            "axes", f"For {options.type}, use each of {', '.join(known)} once at most."
        )
    values = _with_axes(found, len(axes))
    if values.size == 0:
        raise bad_file(f"The array is empty. The file holds {found.listing}.")

    left_out = np.zeros(0, bool)
    invalid = ~np.isfinite(values)
    if "subcarrier" in axes:
        others = tuple(k for k, name in enumerate(axes) if name != "subcarrier")
        empty = np.isnan(values).all(axis=others, keepdims=True)
        if not empty.all():
            left_out, invalid = empty.ravel(), invalid & ~empty
    _refuse(invalid, values, axes, "Give finite numbers; only a subcarrier may be wholly NaN.")
    if form.is_gains:
        _refuse(values.imag != 0, values, axes, 'Give power gains, or use the type "matrix".')
        values = values.real
        if not gains_in_db:
            _refuse(values < 0, values, axes, 'If gains are in decibels, set units.gain to "dB".')
    if left_out.any():
        values = values.compress(~left_out, axes.index("subcarrier"))

    sizes = {name: values.shape[axes.index(name)] if name in axes else 1 for name in known}
    for name in form.merged_axes:
        sizes[form.axes[0]] *= sizes.pop(name)
    for name in set(form.axes).difference(axes, form.default_axes):
        del sizes[name]
    ordered = values.transpose([axes.index(name) for name in known if name in axes])
    shaped = ordered.reshape(list(sizes.values()))
    return Arranged(shaped, "snapshot" in axes, np.flatnonzero(left_out).tolist())


def _evident_axes(found: Found, form: ArrayForm) -> list[str]:
    """Those of the JSON interface, where they can mean nothing else. No transpose is guessed."""
    shape = found.values.shape
    count = len(form.default_axes)
    is_vector = count == 1 and sum(size > 1 for size in shape) <= 1
    # MATLAB's habit is to put a third axis last.
    if is_vector or (len(shape) == count and not (count > 2 and found.from_matlab)):
        return list(form.default_axes)
    fix = (
        f"The array is {describe(shape)}. Set `axes` to name each of its axes in order, from "
        f"{', '.join(form.file_axes)}. The file holds {found.listing}."
    )
    raise bad_option("axes", " ".join([*found.doubts, fix]))


def _with_axes(found: Found, count: int) -> NDArray[Any]:
    """Tables and MATLAB give a vector two axes, and MATLAB drops last axes of size 1."""
    values = found.values
    if values.ndim > count and values.squeeze().ndim == count:
        return values.squeeze()
    if values.size == 1 or (values.ndim < count and found.from_matlab):
        return values.reshape((values.shape + (1,) * count)[:count])
    if values.ndim != count:
        raise bad_option(
            "axes",
            f"The array is {describe(values.shape)}, so give {values.ndim} names, not {count}. "
            f"The file holds {found.listing}.",
        )
    return values


def _refuse(invalid: NDArray[np.bool_], values: NDArray[Any], axes: list[str], fix: str) -> None:
    if invalid.any():
        index = [int(k) for k in np.unravel_index(invalid.argmax(), invalid.shape)]
        place = ", ".join(f"{name} {k}" for name, k in zip(axes, index, strict=True))
        value = values[tuple(index)]
        shown = "NaN" if np.isnan(value) else f"{value if value.imag else value.real:g}"
        raise bad_file(f"The value at {index} ({place}, counting from 0) is {shown}. {fix}")
