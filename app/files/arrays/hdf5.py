"""HDF5: plain, as netCDF 4, and as MATLAB's `.mat` v7.3.

HDF5 can name other files in three ways: links, external storage and virtual datasets. It can also
call for a filter plug-in. A variable that does any of these is never opened.
"""

import io
import math
from functools import cache
from itertools import islice
from typing import Any

import h5py
from numpy.typing import NDArray

from ... import limits
from ...schemas.files import FileChannel
from .. import names
from ..contents import FileArray, inflate, require_small
from ..variables import SPARSE, TEXT, Array, Cells, Node, Struct, read_variable
from .attributes import numbers_of, text_of, unit_of, unpacked

_DEFLATE, _SHUFFLE, _LZF = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_LZF
# A checksum may stand anywhere among these.
_PIPELINES = [[], [_SHUFFLE], [_DEFLATE], [_SHUFFLE, _DEFLATE], [_LZF], [_SHUFFLE, _LZF]]
_MAX_LZF_RATIO = 100
_ELSEWHERE = "a reference to other data, which is never followed"
_MATLAB_NUMBERS = frozenset(
    ["double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))]
)


def read_hdf5(content: bytes, options: FileChannel, *, has_matlab_header: bool) -> FileArray:
    with h5py.File(io.BytesIO(content), "r") as file:
        is_matlab = has_matlab_header or any(
            isinstance(file.get(name, getlink=True), h5py.HardLink)
            and "MATLAB_class" in file[name].attrs
            for name in islice(file, limits.FILE_VARIABLES)
        )
        return read_variable(_members(file, is_matlab), options, "" if is_matlab else "/")


def _members(group: Any, is_matlab: bool) -> dict[str, Node]:
    return {
        name: _node(group[name], is_matlab) if _is_here(group, name) else _ELSEWHERE
        for name in islice(group, limits.FILE_VARIABLES)
        if not (is_matlab and name.startswith("#"))
    }


def _is_here(group: Any, name: str) -> bool:
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def _node(item: Any, is_matlab: bool) -> Node:
    kind = text_of(item.attrs.get("MATLAB_class", ""))
    if "MATLAB_sparse" in item.attrs:
        return SPARSE
    if "OCTAVE_NEW_FORMAT" in item.attrs:
        return "in Octave's own layout: save it with `save -v7`"
    if "MATLAB_object_decode" in item.attrs:
        return "an object"
    if isinstance(item, h5py.Group):
        return _matlab_struct(item) if is_matlab else Struct(lambda: _members(item, False), "/")
    if not isinstance(item, h5py.Dataset):
        return "not numbers"
    if item.is_virtual or item.external:
        return _ELSEWHERE
    if [each for each in _filters(item) if each != h5py.h5z.FILTER_FLETCHER32] not in _PIPELINES:
        return "compressed by a plug-in: save it uncompressed, or with gzip"
    if item.shape is None or item.attrs.get("MATLAB_empty"):
        return "empty"
    if is_matlab and h5py.check_ref_dtype(item.dtype) is h5py.Reference:
        targets = cache(lambda: _values(item).ravel())
        # An array of structs holds one of these, with no class, for each field.
        brackets = "{}" if kind else "()"
        return Cells(item.shape[::-1], lambda k: _node(item.file[targets()[k]], True), brackets)
    if kind == "char" or h5py.check_string_dtype(item.dtype):
        return TEXT
    if (kind and kind not in _MATLAB_NUMBERS) or not _is_numeric(item.dtype):
        return "not numbers"
    if is_matlab:
        # MATLAB writes its first axis last.
        return Array(item.shape[::-1], lambda: numbers_of(_values(item)).T, from_matlab=True)
    return Array(
        item.shape,
        lambda: unpacked(_values(item), item.attrs, _own_fill(item)),
        dimensions=_dimensions(item),
        part_names=_part_names(item),
        unit=unit_of(item.attrs),
        is_coordinate=text_of(item.attrs.get("CLASS", "")) == "DIMENSION_SCALE",
    )


def _matlab_struct(group: Any) -> Node:
    first = next((group[name] for name in islice(group, 1) if _is_here(group, name)), None)
    if not isinstance(first, h5py.Dataset) or "MATLAB_class" in first.attrs:
        return Struct(lambda: _members(group, True))
    fields = _members(group, True)
    lists = {name: each for name, each in fields.items() if isinstance(each, Cells)}
    if len(lists) < len(fields):
        return Struct(lambda: fields)

    def item(k: int) -> Struct:
        return Struct(lambda: {name: each.item(k) for name, each in lists.items()})

    return item(0) if math.prod(first.shape) == 1 else Cells(first.shape[::-1], item, "()")


def _is_numeric(dtype: Any) -> bool:
    if dtype.names is None:
        return dtype.kind in "fiuc"
    is_pair = len(dtype.names) == 2 and all(dtype[name].kind in "fiu" for name in dtype.names)
    return is_pair and [part for *_, part in names.pairs(dtype.names)] == ["real"]


def _own_fill(dataset: Any) -> Any:
    """What its author chose for entries never written. Zero, HDF5's default, is a value."""
    is_chosen = (
        dataset.id.get_create_plist().fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED
    )
    # netCDF sets one for bytes too, where its own conventions say that every value counts.
    is_byte = dataset.dtype.itemsize == 1 and "DIMENSION_LIST" in dataset.attrs
    return (
        dataset.fillvalue if is_chosen and not is_byte and numbers_of(dataset.fillvalue) else None
    )


def _dimensions(dataset: Any) -> tuple[str, ...]:
    if "DIMENSION_LIST" not in dataset.attrs:
        return tuple(text_of(label) or "?" for label in dataset.attrs.get("DIMENSION_LABELS", ()))
    return tuple(
        (dataset.file[scales[0]].name or "?").rpartition("/")[2] if len(scales) else "?"
        for scales in dataset.attrs["DIMENSION_LIST"]
    )


def _part_names(dataset: Any) -> tuple[str, ...]:
    for scales in dataset.attrs.get("DIMENSION_LIST", ()):
        scale = dataset.file[scales[0]] if len(scales) else None
        if isinstance(scale, h5py.Dataset) and scale.shape == (2,) and _is_plain_text(scale):
            labels = tuple(map(text_of, _values(scale)))
            if any(map(names.part_of, labels)):
                return labels
    return ()


def _is_plain_text(dataset: Any) -> bool:
    is_plain = not (dataset.is_virtual or dataset.external or _filters(dataset))
    return is_plain and bool(h5py.check_string_dtype(dataset.dtype))


def _filters(dataset: Any) -> list[int]:
    pipeline = dataset.id.get_create_plist()
    return [pipeline.get_filter(k)[0] for k in range(pipeline.get_nfilters())]


def _values(dataset: Any) -> NDArray[Any]:
    require_small(dataset.shape, dataset.dtype.itemsize)
    if dataset.chunks is not None:
        _check_chunks(dataset)
    values: NDArray[Any] = dataset[...]
    return values


def _check_chunks(dataset: Any) -> None:
    require_small(dataset.chunks, dataset.dtype.itemsize)
    filters = _filters(dataset)
    chunks: list[Any] = []
    dataset.id.chunk_iter(chunks.append)
    room = 2 * limits.UNPACKED_BYTES
    for chunk in chunks:
        require_small((1,), chunk.size * (_MAX_LZF_RATIO if _LZF in filters else 1))
        if _DEFLATE in filters and not chunk.filter_mask & 1 << filters.index(_DEFLATE):
            _, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
            room -= len(inflate(packed, min(room, limits.UNPACKED_BYTES)))
