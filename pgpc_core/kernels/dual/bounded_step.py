"""Newton's step for variables that may not be negative: a small quadratic programme."""

import math
from typing import Annotated

import numpy as np

from ...arrays import Floats
from ..compile import vector_kernel
from ..settings import ENTERING_SLOPE, RIDGE


@vector_kernel
def bounded_minimum(
    hessian: Annotated[Floats, "dual dual"],
    gradient: Annotated[Floats, "dual"],
    x: Annotated[Floats, "dual"],
) -> Annotated[Floats, "dual"]:
    """Where the quadratic model about x is least, by the active sets of Lawson and Hanson."""
    size, count, total = x.size, 0, 0.0
    point, free, lower = np.empty(size), np.empty(size, np.uintp), np.empty((size + 3, size))
    slopes, ridges, step = lower[size], lower[size + 1], lower[size + 2]
    for i in range(size):
        point[i], slopes[i] = x[i], gradient[i]
        total += x[i]
        if x[i] > 0:
            free[count] = i
            count += 1
    for i in range(size):
        ridges[i] = RIDGE * (abs(hessian[i, i]) + RIDGE / total)

    factored = 0
    for _ in range(6 * size + 6):
        # Bring the Cholesky factor of the free variables up to date, and solve.
        for a in range(factored, count):
            for b in range(a + 1):
                entry = hessian[free[a], free[b]]
                for c in range(b):
                    entry -= lower[a, c] * lower[b, c]
                lower[a, b] = (
                    entry / lower[b, b] if b < a else math.sqrt(abs(entry) + ridges[free[a]])
                )
        for a in range(count):
            entry = -slopes[free[a]]
            for c in range(a):
                entry -= lower[a, c] * step[c]
            step[a] = entry / lower[a, a]
        for a in range(count - 1, -1, -1):
            step[a] /= lower[a, a]
            for c in range(a):
                step[c] -= lower[a, c] * step[a]

        # Go as far as the first bound.
        length, factored = 1.0, count
        for a in range(count):
            if point[free[a]] + length * step[a] < 0:
                length, factored = -point[free[a]] / step[a], a
        for a in range(count):
            i, move = free[a], length * step[a]
            point[i] = max(point[i] + move, 0.0) if a != factored else 0.0
            slopes[i] += move * ridges[i]
            for j in range(size):
                slopes[j] += move * hessian[i, j]
        if factored < count:
            count -= 1
            for a in range(factored, count):
                free[a] = free[a + 1]
            continue

        # Free the variable that gains most.
        entering, best = -1, 0.0
        for a in range(count):
            slopes[free[a]] = 0.0
        for i in range(size):
            if slopes[i] < ENTERING_SLOPE and slopes[i] ** 2 / ridges[i] > best:
                entering, best = i, slopes[i] ** 2 / ridges[i]
        if entering < 0:
            break
        free[count] = entering
        count += 1
    return point
