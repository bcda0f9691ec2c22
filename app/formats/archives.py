"""Answers as named arrays: NumPy's `.npz` and MATLAB's `.mat`. A list gives each a leading axis."""

import io
import zipfile
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from .fields import (
    LISTS,
    Column,
    columns_of,
    flattened,
    too_uneven,
)

# With padding, which only `.npz` never holds in memory.
_MAX_NPZ_BYTES, _MAX_MAT_BYTES = 2**31, 2**29
_BYTES_AT_ONCE = 2**22


def _fields(answer: Mapping[str, Any], max_bytes: int) -> tuple[dict[str, Any], dict[str, Column]]:
    arrays = flattened({key: value for key, value in answer.items() if key not in LISTS})
    columns = columns_of([flattened(item) for key in LISTS for item in answer.get(key, ())])
    if sum(column.size * column.dtype.itemsize for column in columns.values()) > max_bytes:
        raise too_uneven()
    return arrays, columns


def as_mat(answer: Mapping[str, Any]) -> bytes:
    """Version 5, which MATLAB, Octave and SciPy all read. Lists of text are cell arrays."""
    from scipy.io import savemat  # noqa: PLC0415 - slow to import

    arrays, columns = _fields(answer, _MAX_MAT_BYTES)
    arrays |= {name: column.rows(slice(None)) for name, column in columns.items()}
    cells = {
        name: each.astype(object)
        for name, each in arrays.items()
        if each.dtype.kind == "U" and each.ndim
    }
    stream = io.BytesIO()
    savemat(stream, arrays | cells, oned_as="column")  # type: ignore[arg-type]
    return stream.getvalue()


def as_npz(answer: Mapping[str, Any]) -> bytes:
    arrays, columns = _fields(answer, _MAX_NPZ_BYTES)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", compresslevel=1) as archive:
        for name in [name for name in arrays if name not in columns]:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, arrays[name], allow_pickle=False)
        for name, column in columns.items():
            # Padding packs to nothing, and is never all in memory.
            is_sparse = column.is_padded or column.dtype.kind == "U"
            archive.compression = zipfile.ZIP_DEFLATED if is_sparse else zipfile.ZIP_STORED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                _write_column(member, column)
    return stream.getvalue()


def _write_column(member: IO[bytes], column: Column) -> None:
    count = len(column.arrays)
    header = {"descr": column.dtype.str, "fortran_order": False, "shape": (count, *column.shape)}
    np.lib.format.write_array_header_1_0(member, header)
    step = max(1, _BYTES_AT_ONCE * count // max(1, column.size * column.dtype.itemsize))
    for start in range(0, count, step):
        member.write(column.rows(slice(start, start + step)).tobytes())
