"""`.npy` and `.npz`. A header is judged before its data is read, and nothing is unpickled."""

import io
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ..contents import bad_file, require_small
from ..variables import TEXT, Array, Node

_MAX_HEADER_BYTES = 10_000


def variables_of_npy(content: bytes) -> dict[str, Node]:
    return {"array": _node(partial(io.BytesIO, content))}


def variables_of_npz(archive: zipfile.ZipFile) -> dict[str, Node]:
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise bad_file(
            "This is an archive or a document, but neither `.npz` nor `.xlsx`. Send the channel's "
            "own file; from a spreadsheet, as `.xlsx` or CSV."
        )
    if len(members) > limits.FILE_VARIABLES:
        raise bad_file(f"The file has over {limits.FILE_VARIABLES:,} arrays. Save fewer.")
    return {m.filename.removesuffix(".npy"): _node(partial(archive.open, m)) for m in members}


def _node(opened: Callable[[], IO[bytes]]) -> Node:
    head = io.BytesIO(opened().read(_MAX_HEADER_BYTES))
    old = np.lib.format.read_magic(head) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(head)
    if dtype.hasobject:
        return "pickled objects, which are never loaded"
    if dtype.kind not in "fiuc":
        return TEXT if dtype.kind in "SU" else "not numbers"

    def load() -> NDArray[Any]:
        require_small(shape, dtype.itemsize)
        return np.lib.format.read_array(opened(), allow_pickle=False)

    return Array(shape, load)
