"""What netCDF's attributes say of an array. Plain HDF5 files often follow the same conventions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...schemas.axes import as_complex
from .. import names

# What netCDF leaves in a float that was never written.
_FLOAT_FILL = 9.969209968386869e36


def text_of(attribute: Any) -> str:
    """Of an NC_CHAR, or of an NC_STRING, which is a list."""
    if isinstance(attribute, np.ndarray) and attribute.ndim == 1 and attribute.dtype.kind in "OS":
        return " ".join(map(text_of, attribute[:10]))
    if isinstance(attribute, str):
        attribute = attribute.encode(errors="surrogateescape")
    if not isinstance(attribute, bytes):
        return ""
    try:
        return attribute.decode()
    except UnicodeDecodeError:
        return attribute.decode("cp1252", "replace")


def unit_of(attributes: Mapping[str, Any]) -> str:
    """With the long name, which may say that the values are a loss."""
    said = [name for name in attributes if name.lower() in ("long_name", "unit", "units")]
    return " ".join(text_of(attributes[name]) for name in said)


def numbers_of(stored: Any) -> NDArray[Any]:
    """A record of a real and an imaginary part becomes a complex number."""
    values = np.asarray(stored)
    if values.dtype.names is None:
        return values
    ((real, imag, _),) = names.pairs(values.dtype.names)
    return as_complex(values[values.dtype.names[real]], values[values.dtype.names[imag]])


def unpacked(stored: NDArray[Any], attributes: Mapping[str, Any], fill: Any) -> NDArray[Any]:
    """A missing value becomes NaN. `fill` is the format's own, if it has one."""
    values = numbers_of(stored)
    is_unsigned = (
        values.dtype.kind == "i" and text_of(attributes.get("_Unsigned")).lower() == "true"
    )
    marks = [attributes[name] for name in ("_FillValue", "missing_value") if name in attributes]
    if fill is not None and "_FillValue" not in attributes and not is_unsigned:
        marks.append(fill)
    missing = values.real == _FLOAT_FILL if values.dtype.kind in "fc" else np.zeros((), bool)
    for mark in map(numbers_of, marks):
        missing = missing | np.isin(values, mark)
        if values.dtype.kind == "c" and mark.dtype.kind in "fi":
            missing = missing | (np.isin(values.real, mark) & np.isin(values.imag, mark))

    def as_meant(numbers: Any) -> NDArray[Any]:
        array = np.asarray(numbers)
        is_wrapped = is_unsigned and array.dtype.kind == "i"
        return array.astype(f"u{array.itemsize}") if is_wrapped else array

    values = as_meant(values)
    has_range = any(name in attributes for name in ("valid_range", "valid_min", "valid_max"))
    if has_range and values.dtype.kind != "c":
        low, high = attributes.get("valid_range", (-np.inf, np.inf))
        low, high = attributes.get("valid_min", low), attributes.get("valid_max", high)
        missing = missing | (values < as_meant(low)) | (values > as_meant(high))
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale = np.asarray(attributes.get("scale_factor", 1), float).item()
        offset = np.asarray(attributes.get("add_offset", 0), float).item()
        values = values * np.float64(scale) + offset
    return np.where(missing, np.nan, values) if missing.any() else values
