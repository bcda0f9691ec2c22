"""A SIMD vector for kernels, with one small problem in each lane.

LLVM vectorises only an innermost loop, so sums over antennas would go through memory. Written with
these, they stay in registers, on any processor. Arithmetic and comparisons work lane by lane, and
a plain number stands for itself in every lane. So a function that branches only through `where` and
`anywhere` serves one problem or several. Each Python body here says what its compiled form does.
"""

import math
import operator
from typing import Annotated, Any, TypeVar, cast

import numpy as np

from ..arrays import Complexes, Floats
from . import vector_types as simd
from .compile import inner_kernel
from .vector_types import COMPLEX, MASK, REAL, ROW, define

LANES, ROW_LANES = simd.LANES, simd.ROW_LANES

Lanes = Annotated[float, "lane"]
ComplexLanes = Annotated[complex, "lane"]
Mask = Annotated[bool, "lane"]
Rows = Annotated[Floats, "row lane"]
Either = TypeVar("Either", float, complex)
Positions = Annotated[tuple[int, ...], "lane"]


def empty_rows(count: int) -> Rows:
    """Each row fills one cache line. Across two, a load would cost twice as much."""
    spare = np.empty((count + 1) * ROW_LANES)
    start = -(spare.ctypes.data // spare.itemsize) % ROW_LANES
    return spare[start : start + count * ROW_LANES].reshape(count, ROW_LANES)


def vectors(rows: Rows) -> Rows:
    """A view of rows from `empty_rows`, with `Lanes` at each index. Compiled, it has no length."""
    return rows


def empty_lanes(shape: tuple[int, ...]) -> Floats:
    """An array of `Lanes`."""
    return np.empty((*shape, LANES))


def empty_complex_lanes(shape: tuple[int, ...]) -> Complexes:
    """An array of `ComplexLanes`."""
    return np.empty((*shape, LANES), np.complex128)


def everywhere(value: float) -> Lanes:
    return cast("Lanes", np.full(LANES, value))


def lane_of(value: Any, lane: int) -> Any:
    """One number of a real or a complex vector."""
    return value[lane]


def set_lane(values: Any, index: int, lane: int, value: complex) -> None:
    """Of a row of real or complex vectors."""
    values[index, lane] = value


def gather(values: Complexes, positions: Positions, offset: int) -> ComplexLanes:
    """From a contiguous array of three axes, read as flat. A negative position gives zero."""
    return cast("ComplexLanes", np.array([values.flat[k + offset] * (k >= 0) for k in positions]))


def scatter(values: Complexes, positions: Positions, offset: int, vector: Any) -> None:
    """The reverse of `gather`."""
    for k, value in zip(positions, vector, strict=True):
        if k >= 0:
            values.flat[k + offset] = value


def where(mask: Mask, chosen: Either, otherwise: Either) -> Either:
    return cast("Either", np.where(mask, chosen, otherwise)[()])


def anywhere(mask: Mask) -> bool:
    return bool(np.any(mask))


def plus_product(total: Any, first: Any, second: Any) -> Any:
    """Fused, where the processor can. Unlike leave to reorder sums, it always rounds alike."""
    return total + first * second


def conjugate(value: ComplexLanes) -> ComplexLanes:
    return value.conjugate()


def squared(value: ComplexLanes) -> Lanes:
    return value.real**2 + value.imag**2


def summed(value: Any) -> Any:
    """Over the lanes, and the same in each."""
    return np.full(LANES, np.sum(value))


def rotated(value: ComplexLanes) -> ComplexLanes:
    """Each lane takes the next one's value."""
    return cast("ComplexLanes", np.roll(value, -1))


@inner_kernel
def lesser(first: Lanes, second: Lanes) -> Lanes:
    return where(second < first, second, first)


@inner_kernel
def greater(first: Lanes, second: Lanes) -> Lanes:
    return where(first < second, second, first)


define(vectors, simd.POINTER, [simd.ROWS], simd.first_row)
define(gather, COMPLEX, [simd.FLAT, simd.POSITIONS, simd.INDEX], simd.gathering)
define(scatter, simd.NOTHING, [simd.FLAT, simd.POSITIONS, simd.INDEX, COMPLEX], simd.scattering)
define(where, REAL.scalar, [MASK.scalar, REAL.scalar, REAL.scalar], simd.select)
define(anywhere, MASK.scalar, [MASK.scalar], lambda _, mask: mask)
for _real, _mask in ((REAL, MASK), (ROW, simd.ROW_MASK)):
    define(where, _real, [_mask, _real, _real], simd.select)
    define(anywhere, MASK.scalar, [_mask], simd.any_bit)
    define(operator.and_, _mask, [_mask, _mask], lambda b, x, y: b.and_(x, y))
    define(operator.or_, _mask, [_mask, _mask], lambda b, x, y: b.or_(x, y))
    define(operator.invert, _mask, [_mask], simd.inverted)
    define(operator.truediv, _real, [_real, _real], lambda b, x, y: b.fdiv(x, y))
    for _name, _sign in (("lt", "<"), ("gt", ">"), ("ge", ">="), ("eq", "==")):
        define(getattr(operator, _name), _mask, [_real, _real], simd.comparison(_sign))
for _real, _kind in ((REAL, REAL), (REAL, COMPLEX), (ROW, ROW)):
    for _add in (operator.add, operator.iadd):
        define(_add, _kind, [_kind, _kind], simd.by_part(lambda b, x, y: b.fadd(x, y)))
    define(operator.sub, _kind, [_kind, _kind], simd.by_part(lambda b, x, y: b.fsub(x, y)))
    define(operator.neg, _kind, [_kind], simd.by_part(lambda b, x: b.fneg(x)))
    define(operator.mul, _kind, [_real, _kind], simd.by_part(lambda b, x, y: b.fmul(x, y)))

define(everywhere, REAL, [REAL.scalar], simd.broadcast)
define(math.sqrt, REAL, [REAL], simd.intrinsic("sqrt"))
define(math.log, REAL, [REAL], simd.intrinsic("log"))
for _kind, _allocate in ((REAL, empty_lanes), (COMPLEX, empty_complex_lanes)):
    define(plus_product, _kind, [_kind, REAL, _kind], simd.by_part(simd.fused))
    define(summed, _kind, [_kind], simd.by_part(simd.sum_of_lanes))
    define(lane_of, _kind.scalar, [_kind, simd.INDEX], simd.extract)
    simd.define_arrays(_kind, _allocate, set_lane)
define(plus_product, COMPLEX, [COMPLEX, COMPLEX, COMPLEX], simd.fused_complex)
# After the real ones, since the first that fits is taken.
define(where, COMPLEX, [MASK, COMPLEX, COMPLEX], simd.select)
define(complex, COMPLEX, [REAL, REAL], simd.joined)
define(conjugate, COMPLEX, [COMPLEX], simd.conjugated)
define(squared, REAL, [COMPLEX], simd.squared_size)
define(rotated, COMPLEX, [COMPLEX], simd.by_part(simd.rotation))
