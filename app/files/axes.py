"""Put a file's axes in the order that its model takes, and judge its NaNs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..schemas.files import FileChannel
from .contents import Found, bad_file, bad_option, describe

_AXES = {
    "orthogonal": ("snapshot", "tx"),
    "matrix": ("snapshot", "subcarrier", "rx", "tx"),
    "samples": ("snapshot", "draw", "subcarrier", "rx", "tx"),
}


@dataclass(frozen=True, slots=True)
class Arranged:
    values: NDArray[Any]
    """With a leading axis of snapshots, even if there is only one."""
    has_snapshots: bool
    left_out: list[int]
    """Subcarriers that were wholly NaN."""


def arrange(found: Found, options: FileChannel, *, gains_in_db: bool) -> Arranged:
    axes: list[Any] = options.axes or _evident_axes(found, options.type)
    known = _AXES[options.type]
    if len(set(axes)) < len(axes) or not set(axes) <= set(known):
        raise bad_option(
            "axes", f"For {options.type}, use each of {', '.join(known)} once at most."
        )
    values = _with_axes(found, len(axes))
    if values.size == 0:
        raise bad_file(f"The array is empty. The file holds {found.listing}.")

    left_out = np.zeros(0, bool)
    faulty = ~np.isfinite(values)
    if "subcarrier" in axes:
        others = tuple(k for k, name in enumerate(axes) if name != "subcarrier")
        empty = np.isnan(values).all(axis=others, keepdims=True)
        if not empty.all():
            left_out, faulty = empty.ravel(), faulty & ~empty
    _refuse(faulty, values, axes, "Give finite numbers; only a subcarrier may be wholly NaN.")
    if options.type == "orthogonal":
        _refuse(values.imag != 0, values, axes, 'Give power gains, or use the type "matrix".')
        values = values.real
        if not gains_in_db:
            _refuse(values < 0, values, axes, 'If gains are in decibels, set units.gain to "dB".')
    if left_out.any():
        values = values.compress(~left_out, axes.index("subcarrier"))

    sizes = {name: values.shape[axes.index(name)] if name in axes else 1 for name in known}
    if options.type == "samples":
        # One covariance serves them all, so subcarriers are further draws.
        sizes["draw"] *= sizes.pop("subcarrier")
    elif "subcarrier" not in axes:
        sizes.pop("subcarrier", None)
    ordered = values.transpose([axes.index(name) for name in known if name in axes])
    shaped = ordered.reshape(list(sizes.values()))
    return Arranged(shaped, "snapshot" in axes, np.flatnonzero(left_out).tolist())


def _evident_axes(found: Found, model: str) -> list[Any]:
    """Those of the JSON interface, where they can mean nothing else. No transpose is guessed."""
    shape = found.values.shape
    if model == "orthogonal" and sum(size > 1 for size in shape) <= 1:
        return ["tx"]
    if model == "matrix" and len(shape) == 2:
        return ["rx", "tx"]
    # MATLAB's habit is to put the draws last.
    if model == "samples" and len(shape) == 3 and not found.from_matlab:
        return ["draw", "rx", "tx"]
    mend = (
        f"The array is {describe(shape)}. Set `axes` to name each of its axes in order, from "
        f"{', '.join(_AXES[model])}. The file holds {found.listing}."
    )
    raise bad_option("axes", " ".join([*found.doubts, mend]))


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


def _refuse(faulty: NDArray[np.bool_], values: NDArray[Any], axes: list[Any], mend: str) -> None:
    if faulty.any():
        index = [int(k) for k in np.unravel_index(faulty.argmax(), faulty.shape)]
        place = ", ".join(f"{name} {k}" for name, k in zip(axes, index, strict=True))
        value = values[tuple(index)]
        shown = "NaN" if np.isnan(value) else f"{value if value.imag else value.real:g}"
        raise bad_file(f"The value at {index} ({place}, counting from 0) is {shown}. {mend}")
