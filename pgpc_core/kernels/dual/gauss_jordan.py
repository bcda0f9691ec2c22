"""Many small inverses. LAPACK would spend most of its time on each call, and on pivoting."""

import math
from typing import Annotated

from ...arrays import Complexes
from ..compile import kernel
from ..matrix.hermitian import invert


@kernel
def invert_each(matrices: Annotated[Complexes, "matrix row row"]) -> bool:
    """In place. Returns whether all were positive definite, which they must be."""
    failures = 0
    for matrix in matrices:
        failures += invert(matrix, matrix)[0] == math.inf
    return failures == 0
