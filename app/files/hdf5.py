"""MATLAB's `.mat` v7.3, which is HDF5.

HDF5 can name other files in three ways: links, external storage and virtual datasets. It can also
call for a filter plug-in. A variable that does any of these is never opened.
"""

import io
import itertools
from typing import Any

import h5py

from .. import limits
from .contents import Found, Shape, choose, inflate, require_small
from .matlab_v5 import NUMERIC_CLASSES

_BUILT_IN_FILTERS = (h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_FLETCHER32)
_ELSEWHERE = "a reference to other data, which is never followed"


def read_v73(content: bytes, variable: str | None, *, has_matlab_header: bool) -> Found:
    with h5py.File(io.BytesIO(content), "r") as file:
        names = itertools.islice((n for n in file if not n.startswith("#")), limits.FILE_VARIABLES)
        name, listing = choose({n: _shape(file, n, has_matlab_header) for n in names}, variable)
        dataset = file[name]
        _check_size(dataset)
        values = dataset[()]
    if values.dtype.names:
        values = values["real"] + 1j * values["imag"]
    # MATLAB writes its first axis last.
    return Found(values.T, listing, from_matlab=True)


def _shape(file: Any, name: str, has_matlab_header: bool) -> Shape | str:
    if not isinstance(file.get(name, getlink=True), h5py.HardLink):
        return _ELSEWHERE
    dataset = file[name]
    if not isinstance(dataset, h5py.Dataset):
        return "a struct or a sparse matrix"
    if dataset.is_virtual or dataset.external:
        return _ELSEWHERE
    filters = _filters(dataset)
    if filters != [known for known in _BUILT_IN_FILTERS if known in filters]:
        return "packed in a way that MATLAB does not write"
    kind = dataset.attrs.get("MATLAB_class", "double" if has_matlab_header else None)
    if kind is None:
        return "plain HDF5, not MATLAB's, so the order of its axes is unknown"
    dtype = dataset.dtype
    parts = [dtype[part] for part in dtype.names] if dtype.names == ("real", "imag") else [dtype]
    numeric = (kind.decode() if isinstance(kind, bytes) else kind) in NUMERIC_CLASSES
    if not numeric or any(part.kind not in "fiuc" for part in parts):
        return "not numbers"
    return "empty" if dataset.attrs.get("MATLAB_empty") else tuple(dataset.shape[::-1])


def _filters(dataset: Any) -> list[int]:
    pipeline = dataset.id.get_create_plist()
    return [pipeline.get_filter(k)[0] for k in range(pipeline.get_nfilters())]


def _check_size(dataset: Any) -> None:
    require_small(dataset.shape, dataset.dtype.itemsize)
    if dataset.chunks is None:
        return
    require_small(dataset.chunks, dataset.dtype.itemsize)
    filters = _filters(dataset)
    if h5py.h5z.FILTER_DEFLATE not in filters:
        return
    chunks: list[Any] = []
    dataset.id.chunk_iter(chunks.append)
    skipped, room = 1 << filters.index(h5py.h5z.FILTER_DEFLATE), 2 * limits.UNPACKED_BYTES
    for chunk in chunks:
        require_small((1,), chunk.size)
        mask, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
        if not mask & skipped:
            room -= len(inflate(packed, min(room, limits.UNPACKED_BYTES)))
