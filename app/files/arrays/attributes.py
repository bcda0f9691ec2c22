"""netCDF 3, and the conventions for packed and missing values that netCDF 4 shares with it."""

import io
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from ..contents import bad_file, damaged
from ..variables import TEXT, Array, Node

# What netCDF leaves in a float that was never written.
_DEFAULT_FILL = 9.969209968386869e36


class _ReadOnce(io.BytesIO):
    """SciPy copies every variable, and a header could lay thousands over the same bytes."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._room = 2 * len(content)

    def read(self, size: int | None = -1) -> bytes:
        content = super().read(size)
        self._room -= len(content)
        if self._room < 0:
            raise damaged("netCDF")
        return content


def variables_of_netcdf3(content: bytes) -> dict[str, Node]:
    if content[3:4] not in (b"\1", b"\2"):
        raise bad_file("This is netCDF's CDF-5 format. Convert it, with `nccopy -k nc4`.")
    with scipy.io.netcdf_file(_ReadOnce(content), mmap=False) as file:
        return {name: _node(name, variable) for name, variable in file.variables.items()}


def _node(name: str, variable: Any) -> Node:
    if variable.data.dtype.kind not in "fiu":
        return TEXT
    attributes = vars(variable)
    return Array(
        variable.shape,
        partial(unpacked, variable.data, attributes),
        dimensions=variable.dimensions,
        unit=unit_of(attributes),
        is_coordinate=variable.dimensions == (name,),
    )


def text_of(attribute: Any) -> str:
    text = attribute.decode(errors="replace") if isinstance(attribute, bytes) else attribute
    return text if isinstance(text, str) else ""


def unit_of(attributes: Mapping[str, Any]) -> str:
    """With the long name, which may say that the values are a loss."""
    said = [name for name in attributes if name.lower() in ("long_name", "unit", "units")]
    return " ".join(text_of(attributes[name]) for name in said)


def unpacked(values: NDArray[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    """A missing value becomes NaN."""
    missing = values == _DEFAULT_FILL if values.dtype.kind == "f" else np.zeros((), bool)
    for name in ("_FillValue", "missing_value"):
        if name in attributes:
            missing = missing | np.isin(values, attributes[name])
    has_range = any(name in attributes for name in ("valid_range", "valid_min", "valid_max"))
    if has_range and values.dtype.kind != "c":
        low, high = attributes.get("valid_range", (-np.inf, np.inf))
        low, high = attributes.get("valid_min", low), attributes.get("valid_max", high)
        missing = missing | (values < low) | (values > high)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale = np.asarray(attributes.get("scale_factor", 1), float).item()
        offset = np.asarray(attributes.get("add_offset", 0), float).item()
        values = values * np.float64(scale) + offset
    return np.where(missing, np.nan, values) if missing.any() else values
