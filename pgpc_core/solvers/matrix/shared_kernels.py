"""Give every process the same copy of each kernel that several others call.

Numba links a copy of a callee into each caller, and a vectorised copy may round differently. The
first that is loaded serves all, so the last digits would hang on what a process had solved before.
"""

from functools import cache

import numpy as np

from ...kernels.budgets.tree import dot
from ...kernels.dual.bounded_step import bounded_minimum
from ...kernels.matrix.hermitian import diagonalise, invert
from ...kernels.matrix.jacobi import orthogonalise
from ...kernels.matrix.precoding import rate_and_powers


@cache
def load_shared_kernels() -> None:
    """Call before any search over a fixed channel's prices."""
    one, square = np.ones(1), np.ones((1, 1), np.complex128)
    orthogonalise(np.ones((1, 2, 1)), one, np.empty(1))
    rate_and_powers(square[None], square[None], 1.0, np.zeros(1))
    dot(one, one)
    bounded_minimum(np.ones((1, 1)), one, one)
    diagonalise(square.copy(), square.copy(), np.empty(1))
    invert(square, square.copy())
