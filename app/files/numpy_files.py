"""`.npy` and `.npz`. A header is judged before its data is read, and nothing is unpickled."""

import io
import zipfile
from typing import IO

import numpy as np

from .. import limits
from .contents import Found, Shape, bad_file, choose, require_small

_MAX_HEADER_BYTES = 10_000


def read_npy(content: bytes) -> Found:
    """The file holds one array, so it needs no name."""
    _, listing = choose({"array": _shape(io.BytesIO(content))}, None)
    return _read(io.BytesIO(content), listing)


def read_npz(content: bytes, variable: str | None) -> Found:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {
            member.filename.removesuffix(".npy"): member
            for member in archive.infolist()
            if member.filename.endswith(".npy")
        }
        if not members:
            raise bad_file("This is a workbook or an archive, not `.npz`. Save the sheet as CSV.")
        if len(members) > limits.FILE_VARIABLES:
            raise bad_file(f"The file has over {limits.FILE_VARIABLES:,} arrays. Save fewer.")
        # Python inflates other methods without bound, and NumPy writes none of them.
        if any(m.compress_type not in (0, zipfile.ZIP_DEFLATED) for m in members.values()):
            raise bad_file("The archive has an unusual compression. Save it with numpy.savez.")
        shapes = {name: _shape(archive.open(member)) for name, member in members.items()}
        name, listing = choose(shapes, variable)
        return _read(archive.open(members[name]), listing)


def _header(stream: IO[bytes]) -> tuple[Shape, np.dtype[np.generic]]:
    head = io.BytesIO(stream.read(_MAX_HEADER_BYTES))
    old = np.lib.format.read_magic(head) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(head)
    return shape, dtype


def _shape(stream: IO[bytes]) -> Shape | str:
    shape, dtype = _header(stream)
    if dtype.hasobject:
        return "pickled objects, which are never loaded"
    return shape if dtype.kind in "fiuc" else "not numbers"


def _read(stream: IO[bytes], listing: str) -> Found:
    shape, dtype = _header(stream)
    require_small(shape, dtype.itemsize)
    stream.seek(0)
    return Found(np.lib.format.read_array(stream, allow_pickle=False), listing)
