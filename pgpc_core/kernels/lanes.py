"""A SIMD vector for kernels, with one small problem in each lane.

LLVM vectorises only an innermost loop, so sums over antennas would go through memory. Written with
these, they stay in registers, on any processor. Arithmetic and comparisons work lane by lane, and
take a plain float on the right. Each function's Python body says what its compiled form does.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any

import numba
import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from ..arrays import Floats

LANES = 8

Lanes = Annotated[Floats, "lane"]
Mask = Annotated[NDArray[np.bool_], "lane"]
Rows = Annotated[Floats, "row lane"]


def empty_rows(count: int) -> Rows:
    """Each row fills one cache line. Across two, a load would cost twice as much."""
    spare = np.empty((count + 1) * LANES)
    start = -(spare.ctypes.data // spare.itemsize) % LANES
    return spare[start : start + count * LANES].reshape(count, LANES)


def load(rows: Rows, row: int) -> Lanes:
    return np.array(rows[row])


def store(rows: Rows, row: int, values: Lanes) -> None:
    rows[row] = values


def everywhere(value: float) -> Lanes:
    return np.full(LANES, value)


def where(mask: Mask, chosen: Lanes | float, otherwise: Lanes | float) -> Lanes:
    return np.where(mask, chosen, otherwise)


def anywhere(mask: Mask) -> bool:
    return bool(mask.any())


def lesser(first: Lanes, second: Lanes | float) -> Lanes:
    return where(second < first, second, first)


def greater(first: Lanes, second: Lanes | float) -> Lanes:
    return where(first < second, second, first)


_extending: Any = numba.extending
_templates: Any = numba.core.typing.templates
_types: Any = numba.types


class _Vector(_types.Type):  # type: ignore[misc]
    pass


_LANES, _MASK, _ROWS = _Vector("Lanes"), _Vector("Mask"), _types.float64[:, ::1]
_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(1), LANES)


@_extending.register_model(_Vector)
class _VectorModel(_extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _DOUBLES if vector == _LANES else _BITS)


def _define(function: Any, first: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Where its first argument is a `first`, compile `function` as `emit(builder, *arguments)`."""

    @_templates.infer_global(function)
    class Typing(_templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: tuple[Any, ...], _: object) -> Any:
            return result(*kinds) if kinds[0] == first else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def operand(kind: Any, value: Any) -> Any:
            if kind == _ROWS:
                return context.make_array(kind)(context, builder, value).data
            return _broadcast(builder, value) if kind == _types.float64 else value

        emitted = emit(builder, *map(operand, signature.args, values))
        return context.get_dummy_value() if result == _types.void else emitted

    _extending.lower_builtin(function, first, _types.VarArg(_types.Any))(lower)


def _broadcast(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(_DOUBLES(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), LANES)(None))


def _row(builder: Any, data: Any, row: Any) -> Any:
    return builder.gep(builder.bitcast(data, _DOUBLES.as_pointer()), [row])


def _any_bit(builder: Any, mask: Any) -> Any:
    whole = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, whole), whole(0))


_define(load, _ROWS, _LANES, lambda b, data, row: b.load(_row(b, data, row), align=8))
_define(store, _ROWS, _types.void, lambda b, data, row, x: b.store(x, _row(b, data, row), align=8))
_define(everywhere, _types.float64, _LANES, lambda _, vector: vector)
_define(where, _MASK, _LANES, ir.IRBuilder.select)
_define(anywhere, _MASK, _types.boolean, _any_bit)
_define(lesser, _LANES, _LANES, lambda b, x, y: b.select(b.fcmp_ordered("<", y, x), y, x))
_define(greater, _LANES, _LANES, lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x))
_define(operator.add, _LANES, _LANES, ir.IRBuilder.fadd)
_define(operator.sub, _LANES, _LANES, ir.IRBuilder.fsub)
_define(operator.mul, _LANES, _LANES, ir.IRBuilder.fmul)
_define(operator.truediv, _LANES, _LANES, ir.IRBuilder.fdiv)
_define(operator.lt, _LANES, _MASK, lambda b, x, y: b.fcmp_ordered("<", x, y))
_define(operator.gt, _LANES, _MASK, lambda b, x, y: b.fcmp_ordered(">", x, y))
_define(operator.and_, _MASK, _MASK, ir.IRBuilder.and_)
_define(operator.or_, _MASK, _MASK, ir.IRBuilder.or_)
_define(operator.invert, _MASK, _MASK, lambda b, mask: b.xor(mask, _BITS([1] * LANES)))
