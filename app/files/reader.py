"""A file's bytes as an array. The format is told by the content, never by the name."""

# ruff: noqa: PLC0415 - the libraries for these formats are slow to import

import io
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace

from ..errors import ServiceError
from ..schemas.files import FileChannel
from .arrays import mat4
from .arrays.netcdf import variables_of_netcdf3
from .arrays.npy import variables_of_npy, variables_of_npz
from .contents import FileArray, bad_file, damaged
from .tables.text import read_text
from .variables import read_variable

_HDF5 = b"\x89HDF\r\n\x1a\n"
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as plain `.xlsx`, or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first; from Octave, use `save -v7`",
    b"PAR1": "Parquet. Save the table as CSV",
    b"Octave-1-": "Octave's own binary format. Save it with `save -v7`",
}


def read(content: bytes, options: FileChannel) -> FileArray:
    kind, reader = _reader_for(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            return reader(content, options)
    except (ServiceError, MemoryError):
        raise
    except Exception as error:
        # On damaged input these libraries raise nearly every kind of error that there is.
        raise damaged(kind) from error


def _reader_for(content: bytes) -> tuple[str, Callable[[bytes, FileChannel], FileArray]]:
    if not content:
        raise bad_file("The file is empty. With curl, put @ before its name: -F channel=@FILE.")
    for start, advice in _NOT_READ.items():
        if content.startswith(start):
            raise bad_file(f"This file is {advice}.")
    if content.startswith(b"\x93NUMPY"):
        return "NumPy", _read_npy
    if content.startswith(b"PK\x03\x04"):
        return "zipped", _read_zip
    if content.startswith((b"CDF\1", b"CDF\2", b"CDF\5")):
        return "netCDF", _read_netcdf3
    if content.startswith(b"MATLAB 5.0 MAT") or content[124:128] in (b"\0\1IM", b"\1\0MI"):
        return "MATLAB", _read_matlab_v5
    # HDF5 may begin after a user block of 512 bytes, or of any larger power of two.
    has_user_block = any(content.startswith(_HDF5, 2**k) for k in range(9, 32))
    if content.startswith((_HDF5, b"MATLAB 7.3 MAT")) or has_user_block:
        return "HDF5 or MATLAB", _read_hdf5
    if mat4.byte_order(content):
        return "MATLAB", _read_matlab_v4
    return "text", read_text


def _read_npy(content: bytes, options: FileChannel) -> FileArray:
    found = read_variable(variables_of_npy(content), options)
    return replace(found, variable=None, label="")


def _read_zip(content: bytes, options: FileChannel) -> FileArray:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # Python inflates other methods without bound, and neither NumPy nor Excel writes them.
        if any(m.compress_type not in (0, zipfile.ZIP_DEFLATED) for m in archive.infolist()):
            raise bad_file("The archive has an unusual compression. Save it with numpy.savez.")
        if "xl/workbook.xml" not in archive.namelist():
            return read_variable(variables_of_npz(archive), options)
        from .tables.workbook import read_workbook

        return read_workbook(archive, content, options)


def _read_netcdf3(content: bytes, options: FileChannel) -> FileArray:
    return read_variable(variables_of_netcdf3(content), options, "/")


def _read_hdf5(content: bytes, options: FileChannel) -> FileArray:
    from .arrays.hdf5 import read_hdf5

    return read_hdf5(content, options, has_matlab_header=content.startswith(b"MATLAB"))


def _read_matlab_v4(content: bytes, options: FileChannel) -> FileArray:
    return read_variable(mat4.variables_of_v4(content), options)


def _read_matlab_v5(content: bytes, options: FileChannel) -> FileArray:
    from .arrays.mat import variables_of_v5

    return read_variable(variables_of_v5(content), options)
