"""A file's bytes as an array. The format is told by the content, never by the name."""

# ruff: noqa: PLC0415 - SciPy's and HDF5's readers are slow to import

import warnings
from collections.abc import Callable

from ..errors import ServiceError
from ..schemas.files import FileChannel
from .contents import Found, bad_file, damaged
from .numpy_files import read_npy, read_npz
from .text import read_text

_HDF5 = b"\x89HDF\r\n\x1a\n"


def read(content: bytes, options: FileChannel) -> Found:
    kind, reader = _reader_for(content, options)
    try:
        with warnings.catch_warnings(action="ignore"):
            return reader()
    except ServiceError:
        raise
    except Exception as error:
        # On damaged input these libraries raise nearly every kind of error that there is.
        raise damaged(kind) from error


def _reader_for(content: bytes, options: FileChannel) -> tuple[str, Callable[[], Found]]:
    if not content:
        raise bad_file("The file is empty. With curl, put @ before its name: -F channel=@FILE.")
    if content.startswith(b"\x93NUMPY"):
        return "NumPy", lambda: read_npy(content)
    if content.startswith(b"PK\x03\x04"):
        return "NumPy", lambda: read_npz(content, options.variable)
    has_header = content.startswith(_HDF5, 512) or content.startswith(b"MATLAB 7.3 MAT")
    if has_header or content.startswith(_HDF5):
        from .matlab_v73 import read_v73

        return "MATLAB", lambda: read_v73(content, options.variable, has_matlab_header=has_header)
    if content.startswith(b"MATLAB 5.0 MAT") or content[124:128] in (b"\0\1IM", b"\1\0MI"):
        from .matlab_v5 import read_v5

        return "MATLAB", lambda: read_v5(content, options.variable)
    return "text", lambda: read_text(content, options)
