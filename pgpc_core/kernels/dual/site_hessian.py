"""Newton's step for the prices of sites, with a Hessian that is applied and never formed.

A step in the duals moves each site's price and, to keep the balance, each user's q. In the
logarithms of those, the least cost has the Hessian diagonal - sum_k B_k^T B_k. The block B_k has a
row for each user on k's pilot, and a column for each of k's active sites and of its sharers.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Floats, Indices
from ..budgets.tree import add_to, dot
from ..compile import vector_kernel
from ..settings import SITE_CG_MAX_ITERATIONS, SITE_CG_TOLERANCES
from .site_filters import Lists, Roots, Table, factor_of, heard_by

Blocks = tuple[Floats, Floats, Indices, Lists]
"""The diagonal; and the blocks' entries, heights and columns."""
Moves = tuple[
    Annotated[Floats, "site dual"],
    Annotated[Floats, "site user"],
    Table,
    Annotated[Floats, "user user+1"],
    Annotated[Floats, "dual"],
]
"""Each dual's part of each price; each q's part of it; each filter's spending; the inverse of the
balance's system, without its last row; and the gradient of ln sum(q)."""


@vector_kernel
def blocks_of(
    amplitudes: Table,
    sharers: Lists,
    powers: Floats,
    roots: Roots,
    filters: Table,
    through: Floats,
    weights: Floats,
) -> Blocks:
    """On a user's active sites, w = [x, -O x] has unit length, and is orthogonal to the rows of
    [O, I]. Its block is an orthonormal basis of those and w, each times w entry by entry."""
    heights, (starts, columns), size = _layout(filters, sharers)
    diagonal, entries, end = np.zeros(roots.size + powers.size), np.zeros(size), 0
    for k in range(powers.size):
        own, count, root = columns[starts[k] : starts[k + 1]], heights[k] - 1, math.sqrt(weights[k])
        others, on, start = sharers[1][sharers[0][k] : sharers[0][k + 1]], own.size - count, end
        heard, w = heard_by(amplitudes, k, others, own[:on], powers, roots), np.empty(own.size)
        for i in range(own.size):
            w[i] = filters[k, own[i]] if i < on else -through[sharers[0][k] + i - on]
        lower = factor_of(heard)
        for j in range(count):
            row, end = entries[end : end + own.size], end + own.size
            for i in range(on):
                row[i] = root * w[i] * heard[j, i]
            row[on + j] = root * w[on + j]
            for i in range(j):
                add_to(row, -lower[j, i], entries[start + i * own.size : end])
            for i in range(own.size):
                row[i] /= lower[j, j]
        for i in range(own.size):
            entries[end + i] = root * w[i] ** 2
            diagonal[own[i]] += weights[k] * w[i] ** 2
        end += own.size
    return diagonal, entries, heights, (starts, columns)


@vector_kernel
def _layout(filters: Table, sharers: Lists) -> tuple[Indices, Lists, int]:
    """The blocks' heights, their columns, and their size in all."""
    (users, sites), size, end = filters.shape, 0, 0
    heights, starts = np.empty(users, np.int64), np.empty(users + 1, np.int64)
    columns = np.empty(filters.size + sharers[1].size, np.int64)
    for k in range(users):
        starts[k], heights[k] = end, sharers[0][k + 1] - sharers[0][k] + 1
        for m in range(sites):
            columns[end] = m
            end += filters[k, m] > 0
        for j in range(sharers[0][k], sharers[0][k + 1]):
            columns[end] = sites + sharers[1][j]
            end += 1
        size += heights[k] * (end - starts[k])
    starts[users] = end
    return heights, (starts, columns), size


@vector_kernel
def hessian_times(moves: Moves, blocks: Blocks, step: Floats) -> Floats:
    """From the duals to the prices and the q, through the blocks, and back the same way."""
    shares, errors, spending, inverse, growth = moves
    (sites, users), grown, prices = errors.shape, dot(growth, step), np.empty(len(errors))
    moved, noise = np.empty(sites + users), np.empty(users + 1)
    np.dot(shares, step, prices)
    np.dot(spending, prices, noise[:users])
    noise[users] = grown
    np.dot(inverse, noise, moved[sites:])
    np.dot(errors, moved[sites:], moved[:sites])
    add_to(moved[:sites], 1.0, prices)

    slopes = _blocks_times(blocks, moved)
    add_to(slopes[sites:], 1.0, np.dot(slopes[:sites], errors))
    back = np.dot(slopes[sites:], inverse)
    add_to(slopes[:sites], 1.0, np.dot(back[:users], spending))
    product: Floats = np.dot(slopes[:sites], shares)
    add_to(product, back[users] + grown, growth)
    return product


@vector_kernel
def conjugate_gradients(
    moves: Moves, blocks: Blocks, diagonal: Floats, ridge: float, right_side: Floats
) -> tuple[Floats, bool]:
    """As `ArrowMatrix.solve`, and whether it converged. The prices' diagonal preconditions."""
    shares, growth, size = moves[0], moves[4], right_side.size
    scales, added, step = np.zeros(size), np.empty(size), np.zeros(size)
    residual, direction, correction = np.empty(size), np.zeros(size), np.empty(size)
    for m in range(len(shares)):
        for i in range(size):
            scales[i] += blocks[0][m] * shares[m, i] ** 2
    for i in range(size):
        residual[i], added[i] = right_side[i], diagonal[i] + ridge * scales[i]
        scales[i] += added[i] + growth[i] ** 2
    first = previous = math.inf
    for iteration in range(SITE_CG_MAX_ITERATIONS):
        for i in range(size):
            correction[i] = residual[i] / scales[i]
        error = dot(residual, correction)
        first = first if iteration else error
        if error <= first * min(max(first, SITE_CG_TOLERANCES[0]), SITE_CG_TOLERANCES[1]):
            # A slack dual weighs nothing in that error, and its own equation is all but diagonal.
            for i in range(size):
                step[i] += correction[i] * added[i] / scales[i]
            return step, True
        for i in range(size):
            direction[i] = correction[i] + error / previous * direction[i]
        product, previous = hessian_times(moves, blocks, direction), error
        for i in range(size):
            product[i] += added[i] * direction[i]
        curvature = dot(direction, product)
        if not curvature > 0:
            break
        add_to(step, error / curvature, direction)
        add_to(residual, -error / curvature, product)
    return step, False


@vector_kernel
def _blocks_times(blocks: Blocks, vector: Floats) -> Floats:
    (diagonal, entries, heights, (starts, columns)), end = blocks, 0
    product, taken, sums = np.empty(vector.size), np.empty(vector.size), np.empty(vector.size)
    for i in range(vector.size):
        product[i] = diagonal[i] * vector[i]
    for k in range(heights.size):
        own = columns[starts[k] : starts[k + 1]]
        for i in range(own.size):
            taken[i], sums[i] = vector[own[i]], 0.0
        for _ in range(heights[k]):
            row, end = entries[end : end + own.size], end + own.size
            add_to(sums[: own.size], -dot(row, taken), row)
        for i in range(own.size):
            product[own[i]] += sums[i]
    return product
