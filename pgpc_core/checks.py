"""Turn callers' values into numbers and arrays that the kernels can trust.

Arrays are always copied, so that each kernel sees one memory layout and is compiled once.
"""

import operator
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Complexes, Floats
from .errors import InvalidProblemError, Path
from .kernels.budgets.scan import first_outside

# Within these, gain x power / noise and every dual stay finite in double precision.
SMALLEST = 1e-100
LARGEST = 1e100
LARGEST_AMPLITUDE = 1e50
_IF_DECIBELS = (
    "If this is in decibels, convert it to linear power, which is all that the library takes. The "
    'service and the command also take units.power "dBm" or "dBW".'
)


def number(value: Any, path: Path, low: float, high: float) -> float:
    if type(value) is not float:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InvalidProblemError(path, f"Give a number, not {type(value).__name__}.")
        # A float32 would overflow in the comparison, and a huge int in the conversion.
        value = value if isinstance(value, int) else float(value)
    if not low <= value <= high:
        raise InvalidProblemError(path, f"Give a finite number from {low:g} to {high:g}.")
    return float(value)


def whole_number(value: Any, path: Path, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InvalidProblemError(path, f"Give a whole number, not {type(value).__name__}.")
    if not low <= value <= high:
        raise InvalidProblemError(path, f"Give a whole number from {low:,} to {high:,}.")
    return operator.index(value)


def budget(value: object, path: Path) -> float:
    if type(value) is float and SMALLEST <= value <= LARGEST:
        return value
    if isinstance(value, float | int) and value < 0:
        raise InvalidProblemError(
            path,
            f"A budget cannot be negative. {_IF_DECIBELS}",
        )
    power = number(value, path, 0.0, LARGEST)
    if 0 < power < SMALLEST:
        raise InvalidProblemError(path, f"Give 0, or a power of at least {SMALLEST:g}.")
    return power


def noise_power(value: object, path: Path = ("noise_power",)) -> float:
    if isinstance(value, (float, int)) and value <= 0:
        raise InvalidProblemError(
            path,
            f"Noise power must be above zero. {_IF_DECIBELS}",
        )
    return number(value, path, SMALLEST, LARGEST)


def noise_powers(value: ArrayLike) -> float | Floats:
    """One, or a flat list."""
    if not isinstance(value, list | tuple | np.ndarray):
        return noise_power(value)
    path = ("noise_power",)
    array = reals(value, path)
    if array.ndim > 1:
        raise InvalidProblemError(path, "Give one number, or a flat list.")
    if array.size == 1:
        return noise_power(array.item())
    bad = first_outside(array, SMALLEST, LARGEST)
    if bad >= 0:
        noise_power(array.item(bad), (*path, bad))
    return array


def reals(values: ArrayLike, path: Path) -> Floats:
    array = _numeric(values, path)
    if array.dtype.kind == "c":
        raise InvalidProblemError(
            path, "Give real numbers. The power gain of an amplitude h is abs(h)**2."
        )
    return array.astype(np.float64, order="C")


def budgets(values: ArrayLike, path: Path) -> float | Floats:
    """One, or a flat list."""
    array = reals(values, path)
    if array.ndim == 0:
        return budget(float(array), path)
    if array.ndim > 1:
        raise InvalidProblemError(path, "Give one number, or a flat list.")
    bad = first_outside(np.where(array == 0, 1.0, array), SMALLEST, LARGEST)
    if bad >= 0:
        budget(float(array[bad]), (*path, bad))
    array.flags.writeable = False
    return array


def within(values: ArrayLike, path: Path, low: float, high: float, what: str) -> Floats:
    array = reals(values, path)
    position = first_outside(array.ravel(), float(low), float(high))
    if position >= 0:
        raise InvalidProblemError(
            path + index_of(position, array.shape), f"Give a {what} from {low:g} to {high:g}."
        )
    return array


def gains(values: ArrayLike, path: Path) -> Floats:
    array = reals(values, path)
    position = first_outside(array.ravel(), 0.0, LARGEST)
    if position >= 0:
        detail = f"Give a finite power gain from 0 to {LARGEST:g}, not NaN or infinity."
        if -np.inf < array.flat[position] < 0:
            detail = (
                "A power gain cannot be negative. If these are in decibels, convert them to "
                'linear, or in a request set units.gain to "dB".'
            )
        raise InvalidProblemError(path + index_of(position, array.shape), detail)
    return array


def amplitudes(values: ArrayLike, path: Path) -> Complexes:
    array = _numeric(values, path).astype(np.complex128, order="C")
    parts = array.ravel().view(np.float64)
    position = first_outside(parts, -LARGEST_AMPLITUDE, LARGEST_AMPLITUDE)
    if position >= 0:
        raise InvalidProblemError(
            path + index_of(position // 2, array.shape),
            f"Give a finite amplitude no larger than {LARGEST_AMPLITUDE:g}.",
        )
    return array


def index_of(flat_position: int, shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(int(index) for index in np.unravel_index(flat_position, shape))


def _numeric(values: ArrayLike, path: Path) -> NDArray[Any]:
    if isinstance(values, np.ndarray) and hasattr(values, "mask") and np.any(values.mask):
        raise InvalidProblemError(path, "Some values are masked. Fill them, or leave them out.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InvalidProblemError(path, "Give rows that all have the same length.") from None
    if array.dtype.kind not in "fiuc":
        raise InvalidProblemError(path, "Give an array that holds only numbers.")
    if array.size == 0:
        raise InvalidProblemError(path, "The array is empty. Give at least one value.")
    return array
