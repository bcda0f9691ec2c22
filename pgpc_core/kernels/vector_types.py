"""What Numba and LLVM need to know of the vectors in `lanes`: their types, and their instructions.

A complex vector is a pair of real ones, so its products need no shuffles.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numba
from llvmlite import ir

_extending: Any = numba.extending
_core: Any = numba.core
_types: Any = numba.types

# For small matrices, one register of AVX2: eight would spill the sums of a product there, and were
# no quicker with AVX-512. Rows of tones need few registers, and gain from being wider.
LANES, ROW_LANES = 4, 8

Emit = Callable[..., Any]
"""From LLVM's builder and the arguments' values to the result's."""


class Vector(_types.Type):  # type: ignore[misc]
    def __init__(self, scalar: Any, width: int = LANES) -> None:
        super().__init__(f"Lanes({scalar}, {width})")
        self.scalar, self.width = scalar, width

    def can_convert_from(self, context: Any, other: Any) -> Any:
        """A variable may then start as a number, and become a vector."""
        return _core.typeconv.Conversion.safe if other == self.scalar else None

    def is_precise(self) -> bool:
        return True


REAL, COMPLEX, MASK = map(Vector, (_types.float64, _types.complex128, _types.boolean))
ROW, ROW_MASK = Vector(_types.float64, ROW_LANES), Vector(_types.boolean, ROW_LANES)
ROWS, POINTER, INDEX = _types.float64[:, ::1], _types.CPointer(ROW), _types.intp
FLAT, POSITIONS, NOTHING = _types.complex128[:, :, ::1], _types.UniTuple(INDEX, LANES), _types.none

_DOUBLE, _INT = ir.DoubleType(), ir.IntType(32)
_DOUBLES, _BITS = ir.VectorType(_DOUBLE, LANES), ir.VectorType(ir.IntType(1), LANES)
_LAYOUTS = {REAL: _DOUBLES, COMPLEX: ir.LiteralStructType([_DOUBLES] * 2), MASK: _BITS}
_LAYOUTS |= {
    ROW: ir.VectorType(_DOUBLE, ROW_LANES),
    ROW_MASK: ir.VectorType(_BITS.element, ROW_LANES),
}
_CACHE_LINE = 64


@_extending.register_model(Vector)
class _VectorModel(_extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, _LAYOUTS[vector])


@_core.typing.templates.infer_getattr
class _Parts(_core.typing.templates.AttributeTemplate):  # type: ignore[misc]
    key = COMPLEX

    def generic_resolve(self, kind: Vector, name: str) -> Vector | None:
        return REAL if kind == COMPLEX and name in ("real", "imag") else None


@_extending.lower_getattr_generic(Vector)  # type: ignore[untyped-decorator]
def _part(context: Any, builder: Any, kind: Vector, value: Any, name: str) -> Any:
    return builder.extract_value(value, int(name == "imag"))


@_extending.lower_cast(_types.Number, Vector)  # type: ignore[untyped-decorator]
@_extending.lower_cast(_types.boolean, Vector)  # type: ignore[untyped-decorator]
def _from_number(context: Any, builder: Any, scalar: Any, kind: Vector, value: Any) -> Any:
    number = context.cast(builder, value, scalar, kind.scalar)
    return by_part(partial(broadcast, width=kind.width))(builder, number)


def define(function: Any, result: Any, arguments: Sequence[Any], emit: Emit) -> None:
    """Compile `function` as `emit`. Beside one vector, a number may stand for another."""
    needs_vector = any(isinstance(kind, Vector) for kind in arguments)

    @_core.typing.templates.infer_global(function)
    class Typing(_core.typing.templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: tuple[Any, ...], _: object) -> Any:
            has_vector = any(isinstance(kind, Vector) for kind in kinds)
            if has_vector != needs_vector or len(kinds) != len(arguments):
                return None
            return result(*arguments) if all(map(self._fits, kinds, arguments)) else None

        def _fits(self, given: Any, kind: Any) -> bool:
            if kind in (REAL, ROW) and isinstance(given, _types.Complex):
                return False
            return given == kind or bool(self.context.can_convert(given, _scalar_of(kind)))

    lower = _extending.lower_builtin(function, *arguments)
    lower(lambda context, builder, _, values: emit(builder, *values))


def _scalar_of(kind: Any) -> Any:
    return kind.scalar if isinstance(kind, Vector) else kind


def define_arrays(kind: Vector, allocate: Any, set_lane: Any) -> None:
    """They never claim to be contiguous, so one compiled kernel serves every slice of them."""
    row = _types.Array(kind, 1, "A")

    @_core.typing.templates.infer_global(allocate)
    class Allocation(_core.typing.templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: tuple[Any, ...], _: object) -> Any:
            axes = len(kinds[0])
            return _types.Array(kind, axes, "A")(_types.UniTuple(INDEX, axes))

    @_core.typing.templates.infer_global(set_lane)
    class Assignment(_core.typing.templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: tuple[Any, ...], _: object) -> Any:
            return _types.none(row, INDEX, INDEX, kind.scalar) if kinds[0] == row else None

    _extending.lower_builtin(allocate, _types.UniTuple)(_allocate)
    _extending.lower_builtin(set_lane, row, INDEX, INDEX, kind.scalar)(_set_lane)


def _allocate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    """As `numpy.empty`, from the start of a cache line. Rows are padded to an odd length: were
    their stride a power of two, a column would fall into one set of the cache."""
    kind, shape = signature.return_type, _core.cgutils.unpack_tuple(builder, values[0])
    element = _LAYOUTS[kind.dtype]
    sizes = [context.get_constant(INDEX, context.get_abi_sizeof(element))]
    for length in (builder.or_(shape[-1], shape[-1].type(1)), *shape[-2::-1]):
        sizes.insert(0, builder.mul(sizes[0], length))
    memory = context.nrt.meminfo_alloc_aligned(builder, sizes[0], _CACHE_LINE)
    data = builder.bitcast(context.nrt.meminfo_data(builder, memory), element.as_pointer())
    array = context.make_array(kind)(context, builder)
    layout = {"shape": shape, "strides": sizes[1:], "itemsize": sizes[-1]}
    context.populate_array(array, data=data, meminfo=memory, **layout)
    return array._getvalue()


def _set_lane(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    (row, index, lane, value), kind = values, signature.args[0]
    array = context.make_array(kind)(context, builder, row)
    vector = _core.cgutils.get_item_pointer(context, builder, kind, array, [index])
    first = builder.gep(builder.bitcast(vector, _DOUBLE.as_pointer()), [lane])
    for position, part in enumerate(_parts(builder, value)):
        builder.store(part, builder.gep(first, [_INT(position * LANES)]))
    return context.get_dummy_value()


def _entries(builder: Any, values: Any, positions: Any, offset: Any) -> list[Any]:
    """Each lane's address in a contiguous array. That of a negative position is a spare zero."""
    pair = ir.VectorType(_DOUBLE, 2)
    first = builder.bitcast(_data_of(builder, FLAT, values), pair.as_pointer())
    spare = _core.cgutils.alloca_once_value(builder, pair([0.0, 0.0]))
    return [
        builder.select(
            builder.icmp_signed("<", position, position.type(0)),
            spare,
            builder.gep(first, [builder.add(position, offset)]),
        )
        for position in _core.cgutils.unpack_tuple(builder, positions)
    ]


def gathering(builder: Any, *where: Any) -> Any:
    """By pairs, which is quicker than the processors' own gathers."""
    parts = [builder.load(address, align=8) for address in _entries(builder, *where)]
    while len(parts) > 2:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffled(builder, a, range(2 * a.type.count), b) for a, b in pairs]
    real, imag = (_shuffled(builder, parts[0], range(k, 2 * LANES, 2), parts[1]) for k in range(2))
    return joined(builder, real, imag)


def scattering(builder: Any, values: Any, positions: Any, offset: Any, vector: Any) -> Any:
    real, imag = _parts(builder, vector)
    for lane, address in enumerate(_entries(builder, values, positions, offset)):
        builder.store(_shuffled(builder, real, [lane, LANES + lane], imag), address, align=8)
    return ir.IntType(8).as_pointer()(None)


def _parts(builder: Any, value: Any) -> list[Any]:
    is_pair = isinstance(value.type, ir.LiteralStructType)
    return [builder.extract_value(value, k) for k in range(2)] if is_pair else [value]


def joined(builder: Any, real: Any, imag: Any) -> Any:
    return _core.cgutils.make_anonymous_struct(builder, [real, imag])


def by_part(emit: Emit) -> Emit:
    """For real and imaginary parts alike. A real argument serves both."""

    def on_both(builder: Any, *values: Any) -> Any:
        parts = [_parts(builder, value) for value in values]
        if all(len(each) == 1 for each in parts):
            return emit(builder, *values)
        return joined(builder, *(emit(builder, *(each[k] for each in parts)) for k in (0, -1)))

    return on_both


def _shuffled(builder: Any, vector: Any, order: Sequence[int], other: Any = None) -> Any:
    indices = ir.VectorType(_INT, len(order))(list(order))
    return builder.shuffle_vector(vector, vector if other is None else other, indices)


def broadcast(builder: Any, value: Any, width: int = LANES) -> Any:
    blank = ir.VectorType(value.type, width)(ir.Undefined)
    return _shuffled(builder, builder.insert_element(blank, value, _INT(0)), [0] * width)


def rotation(builder: Any, vector: Any) -> Any:
    return _shuffled(builder, vector, [*range(1, LANES), 0])


def sum_of_lanes(builder: Any, vector: Any) -> Any:
    """Partners add the same two numbers, so every lane ends with the very same sum."""
    for bit in range(LANES.bit_length() - 1):
        partners = [lane ^ (1 << bit) for lane in range(LANES)]
        vector = builder.fadd(vector, _shuffled(builder, vector, partners))
    return vector


def intrinsic(name: str) -> Emit:
    def call(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
        label = f"llvm.{name}.v{LANES}f64"
        return builder.call(
            _core.cgutils.get_or_insert_function(builder.module, kind, label), values
        )

    return call


def fused(builder: Any, total: Any, first: Any, second: Any) -> Any:
    return intrinsic("fmuladd")(builder, first, second, total)


def fused_complex(builder: Any, total: Any, first: Any, second: Any) -> Any:
    (real, imag), (a, b), (c, d) = (_parts(builder, each) for each in (total, first, second))
    real = fused(builder, fused(builder, real, a, c), builder.fneg(b), d)
    return joined(builder, real, fused(builder, fused(builder, imag, a, d), b, c))


def conjugated(builder: Any, value: Any) -> Any:
    real, imag = _parts(builder, value)
    return joined(builder, real, builder.fneg(imag))


def squared_size(builder: Any, value: Any) -> Any:
    real, imag = _parts(builder, value)
    return fused(builder, builder.fmul(real, real), imag, imag)


def comparison(sign: str) -> Emit:
    return lambda builder, first, second: builder.fcmp_ordered(sign, first, second)


select = by_part(ir.IRBuilder.select)
extract = by_part(ir.IRBuilder.extract_element)


def inverted(builder: Any, mask: Any) -> Any:
    return builder.xor(mask, mask.type([1] * mask.type.count))


def any_bit(builder: Any, mask: Any) -> Any:
    whole = ir.IntType(mask.type.count)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, whole), whole(0))


def _data_of(builder: Any, kind: Any, array: Any) -> Any:
    field = _core.datamodel.default_manager[kind].get_field_position("data")
    return builder.extract_value(array, field)


def first_row(builder: Any, rows: Any) -> Any:
    return builder.bitcast(_data_of(builder, ROWS, rows), _LAYOUTS[ROW].as_pointer())
