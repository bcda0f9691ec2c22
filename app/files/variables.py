"""A file as a tree of variables: list them, follow a path, and choose the channel among them."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import FileVariable, InvalidRequestError
from ..schemas.axes import MAX_AXES, as_complex
from ..schemas.files import FileChannel
from . import names
from .contents import FileArray, Shape, bad_file, bad_option, describe, quoted, require_small

TEXT = "text"
SPARSE = "a sparse matrix: save full() of it"

_MAX_LISTED = 30
_MAX_DEPTH = 12
# A longer list of cells is taken to be all alike, until it is read.
_MAX_CELLS_COMPARED = 16
_PLACE = r"(?::|\d{1,9})"
_STEP = re.compile(
    rf"\.?(?P<field>[^.{{}}()/]+)|[{{(] *(?P<index>{_PLACE}(?: *, *{_PLACE})*) *[}})]|/"
)
# netCDF has no complex numbers, and its libraries write them along a last axis of these names.
_COMPLEX_DIMENSIONS = ("_pfnc_complex", "complex", "ri")


@dataclass(frozen=True, slots=True)
class Array:
    shape: Shape
    """In the order that its author saw."""
    load: Callable[[], NDArray[Any]]
    from_matlab: bool = False
    dimensions: tuple[str, ...] = ()
    """The file's own names for its axes."""
    part_names: tuple[str, ...] = ()
    """The text that labels an axis of two."""
    unit: str = ""
    is_coordinate: bool = False
    unevenness: str = ""


@dataclass(frozen=True, slots=True)
class Struct:
    fields: Callable[[], Mapping[str, "Node"]]
    separator: str = "."


@dataclass(frozen=True, slots=True)
class Cells:
    """A cell array, or an array of structs."""

    shape: Shape
    item: Callable[[int], "Node"]
    """By its place from 0, with the first axis running fastest."""
    brackets: str = "{}"


Node = Array | Struct | Cells | str
"""A string says what a variable is that cannot be read."""
Entries = dict[str, Array | str]


def read_variable(variables: Mapping[str, Node], options: FileChannel, root: str = "") -> FileArray:
    """`root` starts every path in a listing."""
    for option in ("columns", "imag_columns", "index_columns"):
        if getattr(options, option):
            raise bad_option(
                option, "This file holds arrays, not a table. Use `variable` and `axes`."
            )
    entries = _entries(variables, root)
    arrays = ((name, each) for name, each in entries.items() if isinstance(each, Array))
    offered: list[FileVariable] = [
        {"name": name, "shape": list(each.shape)} for name, each in islice(arrays, _MAX_LISTED)
    ]
    try:
        return replace(_chosen(variables, entries, options), variables=offered)
    except InvalidRequestError as error:
        error.errors[0]["variables"] = offered
        raise


def _chosen(variables: Mapping[str, Node], entries: Entries, options: FileChannel) -> FileArray:
    listing = _listing(entries)
    name = options.variable
    if name is None:
        name = _only_candidate(entries, listing)
    array = _find(variables, entries, name, "variable", listing)
    found = FileArray(
        array.load(),
        listing,
        name,
        label=_label(name, array),
        from_matlab=array.from_matlab,
        stated_axes=_stated_axes(array),
        unevenness=array.unevenness,
        part_names=array.part_names,
    )
    if options.imag_variable is None:
        unread = _unread_warnings(entries) if options.variable is None else ()
        alike = [
            path
            for path, each in entries.items()
            if isinstance(each, Array)
            and each.shape == array.shape
            and _could_be_channel(path, each)
            if path.lstrip("/") != name.lstrip("/")
        ][: _MAX_LISTED**2]
        return replace(
            found,
            warnings=(*unread, *_unit_warnings(entries, found, options)),
            twin=next((other for other in alike if names.pairs([name, other])), ""),
            alike=tuple(alike),
        )
    imag = _find(variables, entries, options.imag_variable, "imag_variable", listing)
    return with_imaginary_part(found, imag.load(), options.imag_variable)


def _stated_axes(array: Array) -> tuple[str | None, ...]:
    axes = [names.axis_of(name) for name in array.dimensions]
    if axes and array.dimensions[-1] in _COMPLEX_DIMENSIONS and array.shape[-1] == 2:
        axes[-1] = "part"
    return tuple(axes)


def with_imaginary_part(found: FileArray, imag: NDArray[Any], name: str) -> FileArray:
    real = found.values
    if name == found.variable or any(np.iscomplexobj(x) and x.imag.any() for x in (real, imag)):
        raise bad_option(
            "imag_variable",
            "Name two different real arrays here and in `variable`, or remove this.",
        )
    if imag.shape != real.shape or not np.array_equal(np.ma.getmask(imag), np.ma.getmask(real)):
        raise bad_option(
            "imag_variable",
            f"This is {describe(imag.shape)}, but the real part is {describe(real.shape)}. Name "
            f"one of the same shape. The file holds {found.listing}.",
        )
    if names.deny_real_then_imag(_last_step(found.variable or ""), _last_step(name)):
        raise bad_option(
            "imag_variable",
            "By their names, these are not a real and then an imaginary part. Name those, or save "
            "the channel as complex numbers.",
        )
    values = as_complex(real.real, imag.real)
    if found.unevenness:
        values = np.ma.array(values, mask=np.ma.getmask(real))
    return replace(found, values=values, imag_variable=name, twin="", alike=())


def _entries(variables: Mapping[str, Node], root: str) -> Entries:
    """Every array and unreadable variable, by its path."""
    visits = iter(range(limits.FILE_VARIABLES))

    def beneath(node: Node, depth: int) -> Entries:
        if depth > _MAX_DEPTH or next(visits, None) is None:
            return {"": "not looked into"}
        if isinstance(node, Struct):
            return fields(node.fields(), node.separator, depth + 1) or {"": "empty"}
        if not isinstance(node, Cells):
            return {"": node}
        count, left, right = math.prod(node.shape), node.brackets[0], node.brackets[1]
        items = [beneath(node.item(k), depth + 1) for k in range(min(count, _MAX_CELLS_COMPARED))]
        if count > 1 and all(_outline(each) == _outline(items[0]) for each in items):
            return {
                f"{left}:{right}{path}": _stand_in(each, count) for path, each in items[0].items()
            }
        listed = {
            f"{left}{k + 1}{right}{path}": each
            for k, item in enumerate(items)
            for path, each in item.items()
        }
        rest = {f"{left}{count}{right}": "not looked into"} if count > len(items) else {}
        return {**listed, **rest} or {"": "empty"}

    def fields(named: Mapping[str, Node], separator: str, depth: int) -> Entries:
        return {
            f"{separator}{name}{path}": each
            for name, node in islice(named.items(), limits.FILE_VARIABLES)
            for path, each in beneath(node, depth).items()
        }

    return fields(variables, root, 0)


def _outline(entries: Entries) -> dict[str, Shape | str]:
    return {path: each if isinstance(each, str) else each.shape for path, each in entries.items()}


def _stand_in(entry: Array | str, count: int) -> Array | str:
    """For the listing alone: a stack is read through `_follow`."""
    return entry if isinstance(entry, str) else replace(entry, shape=(count, *entry.shape))


def _last_step(path: str) -> str:
    return re.split(r"[./]", re.sub(r"[{(][\d:, ]*[})]", "", path))[-1]


def _label(path: str, array: Array) -> str:
    """What is said of the array itself comes before what is said of the group that holds it."""
    own = f"{_last_step(path)} {array.unit}".strip()
    return (
        own if names.says_unit(own) or not names.says_unit(path) else f"{path} {array.unit}".strip()
    )


def _could_be_channel(path: str, entry: Array | str) -> bool:
    if isinstance(entry, str) or entry.is_coordinate or names.is_setting(_last_step(path)):
        return False
    # An array of several axes named "tx" or "samples" is no list of indices.
    is_list = sum(size > 1 for size in entry.shape) <= 1
    return not (is_list and names.axis_of(_last_step(path)) in ("frequency", "time", "index"))


def _listing(entries: Entries) -> str:
    def likelihood(path: str) -> tuple[bool, ...] | tuple[bool, bool, bool, bool, int]:
        entry = entries[path]
        if isinstance(entry, str):
            return (False,)
        size, named = math.prod(entry.shape), names.is_value(_last_step(path))
        return True, size > 1, _could_be_channel(path, entry), named, size

    shown = [
        f"{quoted(path)} ({entry if isinstance(entry, str) else describe(entry.shape)})"
        for path in sorted(entries, key=likelihood, reverse=True)[:_MAX_LISTED]
        for entry in [entries[path]]
    ]
    return ", ".join(shown + ["and more"] * (len(entries) > _MAX_LISTED)) or "nothing"


def _only_candidate(entries: Entries, listing: str) -> str:
    arrays = {path: each for path, each in entries.items() if isinstance(each, Array)}
    if not arrays:
        raise bad_file(f"The file holds {listing}. Save the channel as a plain numeric array.")
    # A lone number is a channel only where nothing else could be.
    lone = sum(each != TEXT for each in entries.values()) == 1
    candidates = [
        path
        for path, each in arrays.items()
        if _could_be_channel(path, each) and (lone or math.prod(each.shape) > 1)
    ]
    if len(candidates) == 1:
        own = _last_step(candidates[0])
        has_rival = not names.is_value(own) and any(each == SPARSE for each in entries.values())
        if names.part_of(own) not in ("imag", "angle") and not has_rival:
            return candidates[0]
    kinds = {kind for *_, kind in names.pairs(candidates[:_MAX_LISTED])}
    parts = " Set `imag_variable` too." if "real" in kinds else ""
    if kinds == {"magnitude"}:
        parts = " Join a magnitude and its angle into complex numbers first."
    if any(path.endswith("}") for path in candidates):
        parts += " For a `downlink`, {:} in place of a number takes each cell as a user."
    raise bad_option("variable", f"Set `variable` to the channel.{parts} The file holds {listing}.")


def _unread_warnings(entries: Entries) -> Iterator[str]:
    unread = {p: e for p, e in entries.items() if isinstance(e, str) and e not in (TEXT, "empty")}
    if unread:
        yield f"The file also holds {_listing({**unread})}, which was skipped."


def _unit_warnings(entries: Entries, found: FileArray, options: FileChannel) -> Iterator[str]:
    units = [p for p, e in entries.items() if e == TEXT and "unit" in names.words(_last_step(p))]
    is_settled = options.values or names.says_unit(found.label) or np.iscomplexobj(found.values)
    if units and not is_settled:
        yield f"The text {quoted(units[0])} was not read. If it says dB, set `values` to match."


def _find(
    variables: Mapping[str, Node], entries: Entries, path: str, option: str, listing: str
) -> Array:
    # As it is listed, for a name that has a dot or a bracket of its own.
    node = variables.get(path) or (None if ":" in path else entries.get(path))
    if node is None:
        steps = list(_STEP.finditer(path))
        if sum(len(step[0]) for step in steps) == len(path) and len(steps) <= 2 * _MAX_DEPTH:
            node = _follow(Struct(lambda: variables), [s for s in steps if s[0] != "/"], option)
    if isinstance(node, Array):
        require_small(node.shape, 1)
        return node
    what = f"is {node}" if isinstance(node, str) else "is not an array" if node else "is not there"
    raise bad_option(
        option,
        f"{quoted(path)} {what}. Set `{option}` to a numeric array. The file holds {listing}.",
    )


def _follow(node: Node | None, steps: list[re.Match[str]], option: str) -> Node | None:
    for k, step in enumerate(steps):
        if step["field"]:
            node = node.fields().get(step["field"].strip()) if isinstance(node, Struct) else None
            continue
        if isinstance(node, Struct):
            node = Cells((1,), [node].__getitem__)
        if not isinstance(node, Cells):
            return None
        places = _places(node, step, option)
        if places.ndim:
            inner = [_follow(node.item(j), steps[k + 1 :], option) for j in places.ravel().tolist()]
            return _stacked(inner, places.shape, option)
        node = node.item(int(places))
    return node


def _places(cells: Cells, step: re.Match[str], option: str) -> NDArray[np.int64]:
    """Of the cells that a step picks, with an axis for each colon."""
    index = [each.strip() for each in step["index"].split(",")]
    shape = cells.shape if len(index) > 1 else (math.prod(cells.shape),)
    if len(index) != len(shape) or not all(
        each == ":" or 1 <= int(each) <= size for each, size in zip(index, shape, strict=True)
    ):
        raise bad_option(
            option,
            f"There is no element {step[0]} of {describe(cells.shape)}. Count from 1, as MATLAB "
            "does, with one number or colon, or one for each axis.",
        )
    stacked = tuple(size for each, size in zip(index, shape, strict=True) if each == ":")
    require_small(stacked, limits.UNPACKED_BYTES // limits.BATCH_PROBLEMS)
    along = [
        range(size) if each == ":" else [int(each) - 1]
        for each, size in zip(index, shape, strict=True)
    ]
    return np.reshape(np.ravel_multi_index(np.ix_(*along), shape, order="F"), stacked)


def _stacked(nodes: list[Node | None], outer: Shape, option: str) -> Node | None:
    if not nodes or not isinstance(first := nodes[0], Array):
        return nodes[0] if nodes else "empty"
    arrays, unevenness = [], ""
    for k, node in enumerate(nodes):
        if not isinstance(node, Array) or node.shape != first.shape:
            what = describe(node.shape) if isinstance(node, Array) else "no array"
            unevenness = unevenness or (
                f"Element {k + 1} is {what}, but the first is {describe(first.shape)}"
            )
            if not isinstance(node, Array) or len(node.shape) != len(first.shape):
                raise bad_option(
                    option, f"{unevenness}, so they cannot be stacked. Pick one by its number."
                )
        arrays.append(node)
        unevenness = unevenness or node.unevenness
    inner = tuple(map(max, zip(*(each.shape for each in arrays), strict=True)))
    shape = (*outer, *inner)
    require_small(shape, 1)
    if len(shape) > MAX_AXES:
        return "an array of too many axes"

    def load() -> NDArray[Any]:
        loaded = [each.load() for each in arrays]
        if not unevenness:
            return np.stack(loaded).reshape(shape)
        dtype = np.result_type(*{each.dtype for each in loaded})
        padded: NDArray[Any] = np.ma.array(np.zeros((len(loaded), *inner), dtype), mask=True)
        for k, each in enumerate(loaded):
            padded[(slice(k, k + 1), *map(slice, each.shape))] = each
        return padded.reshape(shape)

    return replace(first, shape=shape, load=load, unevenness=unevenness)
