"""A SIMD vector for kernels, with one small problem in each lane.

LLVM vectorises only an innermost loop, so sums over antennas would go through memory. Written with
these, they stay in registers, on any processor. Arithmetic and comparisons work lane by lane, and
a plain number stands for itself in every lane. So a function that branches only through `where` and
`anywhere` serves one problem or several. Each Python body here says what its compiled form does.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any, cast

import numba
import numpy as np
from llvmlite import ir

from ..arrays import Floats
from .compile import inner_kernel

LANES = 8

Lanes = Annotated[float, "lane"]
Mask = Annotated[bool, "lane"]
Rows = Annotated[Floats, "row lane"]


def empty_rows(count: int) -> Rows:
    """Each row fills one cache line. Across two, a load would cost twice as much."""
    spare = np.empty((count + 1) * LANES)
    start = -(spare.ctypes.data // spare.itemsize) % LANES
    return spare[start : start + count * LANES].reshape(count, LANES)


def vectors(rows: Rows) -> Rows:
    """A view of rows from `empty_rows`, with `Lanes` at each index. Compiled, it has no length."""
    return rows


def where(mask: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return cast("Lanes", np.where(mask, chosen, otherwise)[()])


def anywhere(mask: Mask) -> bool:
    return bool(np.any(mask))


@inner_kernel
def lesser(first: Lanes, second: Lanes) -> Lanes:
    return where(second < first, second, first)


@inner_kernel
def greater(first: Lanes, second: Lanes) -> Lanes:
    return where(first < second, second, first)


_extending: Any = numba.extending
_core: Any = numba.core
_types: Any = numba.types


class _Vector(_types.Type):  # type: ignore[misc]
    def __init__(self, scalar: Any) -> None:
        super().__init__(f"Lanes({scalar})")
        self.scalar = scalar

    def can_convert_from(self, context: Any, other: Any) -> Any:
        """A variable may then start as a number, and become a vector."""
        return _core.typeconv.Conversion.safe if other == self.scalar else None


_LANES, _MASK, _ROWS = _Vector(_types.float64), _Vector(_types.boolean), _types.float64[:, ::1]
_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(1), LANES)


@_extending.register_model(_Vector)
class _VectorModel(_extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _DOUBLES if vector == _LANES else _BITS)


@_extending.lower_cast(_types.float64, _Vector)  # type: ignore[untyped-decorator]
@_extending.lower_cast(_types.boolean, _Vector)  # type: ignore[untyped-decorator]
def _broadcast(context: Any, builder: Any, scalar: Any, kind: _Vector, value: Any) -> Any:
    blank = context.get_value_type(kind)(ir.Undefined)
    vector = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Compile `function` as `emit(builder, *arguments)`. One vector makes all arguments vectors."""

    @_core.typing.templates.infer_global(function)
    class Typing(_core.typing.templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: tuple[Any, ...], _: object) -> Any:
            has_vector = any(isinstance(kind, _Vector) for kind in kinds)
            return signature if has_vector == isinstance(signature.args[0], _Vector) else None

    lower = _extending.lower_builtin(function, *signature.args)
    lower(lambda context, builder, _, values: emit(builder, *values))


def _first_row(builder: Any, rows: Any) -> Any:
    field = _core.datamodel.default_manager[_ROWS].get_field_position("data")
    return builder.bitcast(builder.extract_value(rows, field), _DOUBLES.as_pointer())


def _any_bit(builder: Any, mask: Any) -> Any:
    whole = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, whole), whole(0))


_define(vectors, _types.CPointer(_LANES)(_ROWS), _first_row)
_define(where, _LANES(_MASK, _LANES, _LANES), ir.IRBuilder.select)
_define(where, _types.float64(_types.boolean, _types.float64, _types.float64), ir.IRBuilder.select)
_define(anywhere, _types.boolean(_MASK), _any_bit)
_define(anywhere, _types.boolean(_types.boolean), lambda _, mask: mask)
_define(operator.add, _LANES(_LANES, _LANES), ir.IRBuilder.fadd)
_define(operator.iadd, _LANES(_LANES, _LANES), ir.IRBuilder.fadd)
_define(operator.sub, _LANES(_LANES, _LANES), ir.IRBuilder.fsub)
_define(operator.mul, _LANES(_LANES, _LANES), ir.IRBuilder.fmul)
_define(operator.truediv, _LANES(_LANES, _LANES), ir.IRBuilder.fdiv)
_define(operator.lt, _MASK(_LANES, _LANES), lambda b, x, y: b.fcmp_ordered("<", x, y))
_define(operator.gt, _MASK(_LANES, _LANES), lambda b, x, y: b.fcmp_ordered(">", x, y))
_define(operator.ge, _MASK(_LANES, _LANES), lambda b, x, y: b.fcmp_ordered(">=", x, y))
_define(operator.eq, _MASK(_LANES, _LANES), lambda b, x, y: b.fcmp_ordered("==", x, y))
_define(operator.and_, _MASK(_MASK, _MASK), ir.IRBuilder.and_)
_define(operator.or_, _MASK(_MASK, _MASK), ir.IRBuilder.or_)
_define(operator.invert, _MASK(_MASK), lambda b, mask: b.xor(mask, _BITS([1] * LANES)))
