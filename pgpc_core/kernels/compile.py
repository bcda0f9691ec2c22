"""How kernels are compiled.

Kernels take and return only arrays, numbers and plain tuples. Numba pickles signatures into its
cache, and one that names a class of ours would stop loading when that class changed.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from .cache import SealedCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic."""
    return _compiled(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Compile with leave to reorder sums, so that they vectorise. Infinities still work.

    Called from another kernel, one of these may round differently once it is loaded from the
    cache. So nothing that a seeded result depends on may nest one.
    """
    return _compiled(function, fastmath={"reassoc", "contract", "nsz"})


def jitable(function: Function) -> Function:
    """Leave a function as Python, and compile it wherever a kernel calls it."""
    register: Any = numba.extending.register_jitable
    return cast("Function", register(error_model="numpy", fastmath=False)(function))


def inner_kernel(function: Function) -> Function:
    """As `jitable`, for a step that makes no array, and so needs no counts of references.

    It has no entry of its own in the cache, so it alone may take `lanes.Lanes`.
    """
    register: Any = numba.extending.register_jitable
    return cast("Function", register(error_model="numpy", fastmath=False, _nrt=False)(function))


def _compiled(function: Function, fastmath: bool | set[str]) -> Function:
    jit: Any = numba.njit
    # Left unsaid, the counting of references would be inherited from the first caller.
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": True}
    dispatcher = jit(fastmath=fastmath, **options)(function)
    # With no writable cache folder Numba raises; compiling in each process still works.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = SealedCache(function)
    return cast("Function", dispatcher)
