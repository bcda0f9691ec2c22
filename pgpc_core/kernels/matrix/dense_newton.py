"""One link's response to a price matrix D = diag(d) + G^H diag(e) G that is formed outright.

The duals of the constraints on powers come first, and then those that own the rows of G.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ..compile import vector_kernel
from ..gram.curvatures import divided_difference
from .hermitian import diagonalise, invert, real_form

Terms = tuple[
    Annotated[Floats, "dual tx"], Annotated[Complexes, "row tx"], Annotated[Indices, "row"]
]
"""The weights of the constraints on powers; G; and each of its rows' dual."""
State = tuple[
    Annotated[Complexes, "tx tx"],
    Annotated[Complexes, "subcarrier mode mode"],
    Annotated[Floats, "subcarrier mode"],
    Annotated[Complexes, "subcarrier mode tx"],
]
"""D^-1; M's eigenvectors, which start the next search; its eigenvalues; and the beams, as rows."""


@vector_kernel
def _adjoint(matrix: Complexes) -> Complexes:
    adjoint = np.empty((matrix.shape[1], matrix.shape[0]), np.complex128)
    for a in range(matrix.shape[0]):
        for b in range(matrix.shape[1]):
            adjoint[b, a] = matrix[a, b].conjugate()
    return adjoint


@vector_kernel
def _product(left: Complexes, right: Complexes) -> Complexes:
    product = np.empty((left.shape[0], right.shape[1]), np.complex128)
    np.dot(left.view(np.float64), real_form(right), product.view(np.float64))
    return product


@vector_kernel
def respond(
    channel: Annotated[Complexes, "subcarrier mode tx"],
    terms: Terms,
    x: Floats,
    state: State,
    gradient: Floats,
) -> tuple[float, float]:
    """Returns the bound, or infinity if D is singular, and how much it magnifies rounding.

    A beam is conj(v^H H D^-1), and carries (sigma - 1) / sigma^2 over the number of subcarriers.
    """
    (weights, rows, owners), (inverse, bases, sigma, beams) = terms, state
    (count, modes, tx), priced, value, spread = channel.shape, 0, 0.0, 0.0
    root = np.zeros((len(rows) + 1, tx), np.complex128)
    for row in range(len(rows)):
        if x[owners[row]] > 0:
            for i in range(tx):
                root[priced, i] = math.sqrt(x[owners[row]]) * rows[row, i]
            priced += 1
    matrix = _product(_adjoint(root[: priced + 1]), root[: priced + 1])
    for n in range(x.size):
        value, gradient[n] = value + x[n], 1.0
        for i in range(tx if n < len(weights) else 0):
            matrix[i, i] += x[n] * weights[n, i]
    growth, _ = invert(matrix, inverse)
    if not growth < math.inf:
        return math.inf, math.inf

    for k in range(count):
        turned = _product(_adjoint(bases[k]), channel[k])
        diagonalise(_product(_product(turned, inverse), _adjoint(turned)), bases[k], sigma[k])
        own = _adjoint(_product(_product(_adjoint(bases[k]), channel[k]), inverse))
        heard = _product(rows, own)
        for a in range(modes):
            level = max(sigma[k, a], 1.0)
            value += (math.log(level) - 1 + 1 / level) / count
            spread += sigma[k, 0] / level / count
            power = (level - 1) / (level * level * count)
            for i in range(tx):
                beams[k, a, i] = own[i, a]
                for n in range(len(weights)):
                    gradient[n] -= (
                        power * weights[n, i] * (own[i, a].real ** 2 + own[i, a].imag ** 2)
                    )
            for row in range(len(rows)):
                gradient[owners[row]] -= power * (heard[row, a].real ** 2 + heard[row, a].imag ** 2)
    return value, spread + growth * modes


@vector_kernel
def hessian_of(terms: Terms, state: State, size: int) -> Floats:
    """For these terms alone, which have `size` duals. The antennas and rows are its elements."""
    (weights, rows, owners), (inverse, _, sigma, beams) = terms, state
    count, modes, tx = beams.shape
    elements = tx + len(rows)
    sums, heard = np.zeros((size, elements)), np.empty((elements, count * modes), np.complex128)
    for i in range(tx):
        for n in range(len(weights)):
            sums[n, i] = weights[n, i]
        for k in range(count):
            for a in range(modes):
                heard[i, k * modes + a] = beams[k, a, i]
    through_rows = _product(rows, heard[:tx])
    for row in range(len(rows)):
        sums[owners[row], tx + row] = 1.0
        for column in range(count * modes):
            heard[tx + row, column] = through_rows[row, column]

    # Through M: each element's moment on each pair of modes, times a divided difference.
    moments = np.empty((elements, count * modes * modes))
    weighed = np.empty(moments.shape)
    powered = np.empty((elements, count * modes), np.complex128)
    for k in range(count):
        for a in range(modes):
            level, first = max(sigma[k, a], 1.0), k * modes
            for e in range(elements):
                powered[e, first + a] = (level - 1) / (level * level * count) * heard[e, first + a]
            for b in range(modes):
                factor = divided_difference(sigma[k, a], sigma[k, b]) * (1 + (a != b)) / count
                column = (first + a) * modes + b
                for e in range(elements):
                    moment = heard[e, first + a].conjugate() * heard[e, first + b]
                    moments[e, column] = moment.real if a >= b else moment.imag
                    weighed[e, column] = factor * moments[e, column]
    whole, half = np.empty((elements, elements)), np.empty((size, elements))
    hessian = np.empty((size, size))
    np.dot(weighed, moments.T, whole)

    # Through D^-1: 2 Re tr(A D^-1 A' R).
    covariance, border = _product(powered, _adjoint(heard)), _product(rows, inverse)
    corner = _product(border, _adjoint(rows))
    for e in range(elements):
        for f in range(e + 1):
            between = (
                inverse[e, f] if e < tx else border[e - tx, f] if f < tx else corner[e - tx, f - tx]
            )
            whole[e, f] += 2 * (between * covariance[e, f].conjugate()).real
            whole[f, e] = whole[e, f]
    np.dot(sums, whole, half)
    np.dot(half, sums.T, hessian)
    return hessian
