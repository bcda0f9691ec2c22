"""Put an array's named axes in the order that its model takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pgpc_core import InvalidProblemError
from pgpc_core.internal import Path

Axis = Literal["snapshot", "draw", "subcarrier", "user", "rx", "tx", "part", "site"]
MAX_AXES = 16


@dataclass(frozen=True, slots=True)
class ArrayForm:
    """Of a model that is one array, and so can be read from a file."""

    model: type[Any]
    """The core's class, which takes the array."""
    holds: str
    axes: tuple[str, ...]
    """In the order that the core takes them."""
    default_axes: tuple[str, ...]
    """Those that the core always needs; any of them that an array lacks has size 1."""
    is_gains: bool = False
    """Real power gains, in `units.gain`, and not complex amplitudes."""
    merged_axes: tuple[str, ...] = ()
    """Further axes that an array may have, which join the first."""
    has_users: bool = False
    """Whether it may have an axis of users, whose rows are then stacked."""

    @property
    def has_sites(self) -> bool:
        """Whether it holds mean gains from sites, where a missing one is a site not heard."""
        return "site" in self.axes

    @property
    def all_axes(self) -> tuple[str, ...]:
        """All that an array may have but `part`, in the order in which they are arranged."""
        users = ("user",) * self.has_users
        return ("snapshot", self.axes[0], *self.merged_axes, *users, *self.axes[1:])

    def require_known(self, axes: Sequence[str], path: Path) -> None:
        known = self.all_axes if self.is_gains else (*self.all_axes, "part")
        if unknown := [name for name in axes if name not in known]:
            takers = {"site": "the type `path_loss` or `rayleigh`", "user": "the type `downlink`"}
            fix = ("" if self.has_sites else takers.get(unknown[0])) or ", ".join(known)
            raise InvalidProblemError(path, f"This model has no axis `{unknown[0]}`. Use {fix}.")

    def ordered(self, values: NDArray[Any], axes: Sequence[str]) -> NDArray[Any]:
        """With a leading axis of snapshots, even if there is only one. Repeats merge in order."""
        order = [k for name in self.all_axes for k, each in enumerate(axes) if each == name]
        sizes = dict.fromkeys(self.all_axes, 1) | axis_sizes(values, axes)
        for name in self.merged_axes:
            sizes[self.axes[0]] *= sizes.pop(name)
        if self.has_users:
            sizes["rx"] *= sizes.pop("user")
        for name in set(self.axes).difference(axes, self.default_axes):
            del sizes[name]
        return values.transpose(order).reshape(list(sizes.values()))


def axis_sizes(values: NDArray[Any], axes: Sequence[str]) -> dict[str, int]:
    return {
        name: math.prod(size for size, each in zip(values.shape, axes, strict=True) if each == name)
        for name in axes
    }


def joined_parts(
    values: NDArray[Any], axes: Sequence[str], path: Path
) -> tuple[NDArray[Any], list[str]]:
    """Turn the axis `part`, if there is one, into complex values."""
    if "part" not in axes:
        return values, list(axes)
    place = axes.index("part")
    if axes.count("part") > 1 or values.shape[place] != 2:
        raise InvalidProblemError(path, "Name as `part` one axis of size 2: real, then imaginary.")
    if np.iscomplexobj(values) and values.imag.any():
        raise InvalidProblemError(path, "The values are complex already, so no axis is a `part`.")
    real, imag = np.moveaxis(values.real, place, 0)
    return as_complex(real, imag), [name for name in axes if name != "part"]


def as_complex(real: NDArray[Any], imag: NDArray[Any]) -> NDArray[np.complex128]:
    """Unlike real + 1j * imag, this neither warns of an infinity nor makes it NaN."""
    values = np.array(real, np.complex128)
    values.imag = imag
    return values
