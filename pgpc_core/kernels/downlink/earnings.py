"""The earnings of `solvers.downlink.earnings`, for users of one or two modes.

Sweeping a set's rows of M leaves the inverse of the set's own part in its columns, and that inverse
times M in the others.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ..compile import inner_kernel, vector_kernel
from ..settings import MAX_NATS

Table = Annotated[Floats, "row part column"]
"""The members' modes against everyone's, whose column is mode x users + user. Real parts come
first, so that loops over candidates vectorise. `_SCHUR` more rows follow, with each candidate's
Schur complement in their first part: its diagonal, and the two parts of the entry above that."""
_SCHUR = 4
Sums = Annotated[Floats, "2 user"]
"""Over subcarriers: the product of each 1 + SNR, less 1; and the cost."""
Terms = tuple[float, float, float, float]
"""The loading, the discount, the cap on an SNR, and the cap on a second mode's."""


@vector_kernel
def earn(
    gram: Annotated[Complexes, "subcarrier slot mode user mode"],
    scales: tuple[Annotated[Floats, "subcarrier mode user"], ...],
    weights: Annotated[Floats, "user"],
    terms: Terms,
    sets: tuple[Annotated[Indices, "set member"], ...],
    is_dropping: bool,
) -> Annotated[Floats, "2 result user"]:
    """What a set earns beside each candidate, and what that candidate earns.

    In a member's own column is what the set earns beside nobody. If `is_dropping`, there is a
    result for each set without each of its members.

    Args:
        scales: The factors that give `gram` a unit diagonal, and the modes' gains.
        sets: Their users, and those users' slots in `gram`.
    """
    (count, _, modes, users, _), (factors, gains), (many, size) = gram.shape, scales, sets[0].shape
    variants, top = size if is_dropping else 1, 1.0
    for k in range(count):
        for u in range(users):
            top = max(top, gains[k, 0, u] * weights[u])
    period = max(1, int(MAX_NATS / modes / math.log1p(top)))
    tables = np.zeros((2, size * modes + _SCHUR, 2, modes * users))
    inverses, sums = np.zeros((_SCHUR, users)), np.zeros((variants, size + 1, 2, users))
    found = np.zeros((2, many * variants, users))
    for n in range(many):
        members = sets[0][n]
        for k in range(count):
            _load(gram[k], factors[k], members, sets[1][n], terms[0], tables[0])
            for row in range(size * modes):
                _sweep(tables[0], users, row, row % modes * users + members[row // modes], -1.0)
            for v in range(variants):
                table = tables[int(is_dropping)]
                if is_dropping:
                    _copy(tables[0], table)
                    for a in range(modes):
                        _sweep(table, users, v * modes + a, a * users + members[v], 1.0)
                _add_candidates(table, members, inverses, gains[k], weights, terms, sums[v, size])
                for j in range(size):
                    if j != v or not is_dropping:
                        own = table[j * modes :]
                        _add_member(own, members[j], inverses, gains[k], weights, terms, sums[v, j])
                if k == count - 1 or k % period == period - 1:
                    _collect(sums[v], members, weights, found, n * variants + v)
    return found


@inner_kernel
def _load(
    gram: Complexes, factors: Floats, members: Indices, slots: Indices, loading: float, table: Table
) -> None:
    (modes, users), rows = factors.shape, len(table) - _SCHUR
    for entry in range(modes * modes):
        for u in range(users):
            table[rows + entry, 0, u] = (1 + loading) * (entry < 2)
    for row in range(rows):
        j, a = row // modes, row % modes
        for b in range(modes):
            entries, own = gram[slots[j], a], factors[a, members[j]]
            real, imag = table[row, 0, b * users :], table[row, 1, b * users :]
            for u in range(users):
                factor = own * factors[b, u]
                real[u], imag[u] = factor * entries[u, b].real, factor * entries[u, b].imag
            real[members[j]], imag[members[j]] = (1 + loading) * (a == b), 0.0


@inner_kernel
def _copy(source: Table, target: Table) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@inner_kernel
def _sweep(table: Table, users: int, row: int, column: int, sign: float) -> None:
    """A step of Gauss and Jordan, which takes a mode into the set, or with the sign 1 out of it."""
    rows, scale = len(table) - _SCHUR, 1 / table[row, 0, column]
    real, imag, factor = table[row, 0], table[row, 1], sign * scale
    for u in range(users):
        table[rows, 0, u] += factor * (real[u] * real[u] + imag[u] * imag[u])
    second_real, second_imag = real[users:], imag[users:]
    for u in range(second_real.size):
        a, b, c, d = real[u], imag[u], second_real[u], second_imag[u]
        table[rows + 1, 0, u] += factor * (c * c + d * d)
        table[rows + 2, 0, u] += factor * (a * c + b * d)
        table[rows + 3, 0, u] += factor * (a * d - b * c)
    for other in range(rows):
        if other != row:
            along, across = scale * table[other, 0, column], scale * table[other, 1, column]
            for i in range(real.size):
                a, b = real[i], imag[i]
                table[other, 0, i] -= along * a - across * b
                table[other, 1, i] -= along * b + across * a
            table[other, 0, column], table[other, 1, column] = -along, -across
    for i in range(real.size):
        real[i], imag[i] = scale * real[i], scale * imag[i]
    real[column], imag[column] = scale, 0.0


@inner_kernel
def _add_candidates(
    table: Table,
    members: Indices,
    inverses: Floats,
    gains: Floats,
    weights: Floats,
    terms: Terms,
    sums: Sums,
) -> None:
    """Also sets the inverses of their Schur complements, with zero for a member's."""
    (modes, users), schur, loading = gains.shape, table[len(table) - _SCHUR :], terms[0]
    for u in range(users if modes == 1 else 0):
        left = max(schur[0, 0, u], loading)
        inverses[0, u] = 1 / left
        _add(sums, u, weights[u] * gains[0, u] * (left - terms[1]), terms[2])
    for u in range(users if modes == 2 else 0):
        first, second, real, imag = schur[0, 0, u], schur[1, 0, u], schur[2, 0, u], schur[3, 0, u]
        scale = 1 / max(first * second - real * real - imag * imag, loading * loading)
        inverses[0, u], inverses[1, u] = scale * second, scale * first
        inverses[2, u], inverses[3, u] = -scale * real, -scale * imag
        levels = weights[u] * gains[0, u], weights[u] * gains[1, u]
        _add_pair(sums, u, levels, first, second, real * real + imag * imag, terms)
    for user in members:
        for entry in range(_SCHUR):
            inverses[entry, user] = 0.0


@inner_kernel
def _add_member(
    rows: Table,
    user: int,
    inverses: Floats,
    gains: Floats,
    weights: Floats,
    terms: Terms,
    sums: Sums,
) -> None:
    """Beside a candidate with the complement S, its block of the inverse grows by P S^-1 P^H."""
    (modes, users), level, cost = gains.shape, weights[user] * gains[0, user], rows[0, 0, user]
    if modes == 1:
        for u in range(users):
            raised = _power(complex(rows[0, 0, u], rows[0, 1, u])) * inverses[0, u]
            _add(sums, u, level * (1 / (cost + raised) - terms[1]), terms[2])
        return
    later, levels = rows[:, :, users:], (level, weights[user] * gains[1, user])
    other_cost, coupling = later[1, 0, user], complex(later[0, 0, user], later[0, 1, user])
    p, q, r, s = rows[0, 0, users:], rows[0, 1, users:], rows[1, 0, users:], rows[1, 1, users:]
    for u in range(users):
        a, b = complex(rows[0, 0, u], rows[0, 1, u]), complex(p[u], q[u])
        c, d = complex(rows[1, 0, u], rows[1, 1, u]), complex(r[u], s[u])
        above = complex(inverses[2, u], inverses[3, u])
        e = _scaled(inverses[0, u], a) + b * above.conjugate()
        f = a * above + _scaled(inverses[1, u], b)
        first = cost + (e * a.conjugate() + f * b.conjugate()).real
        between = coupling + e * c.conjugate() + f * d.conjugate()
        second = other_cost + 2 * (c * above * d.conjugate()).real
        second += inverses[0, u] * _power(c) + inverses[1, u] * _power(d)
        scale = 1 / (first * second - _power(between))
        _add_pair(
            sums, u, levels, scale * second, scale * first, scale * scale * _power(between), terms
        )


@inner_kernel
def _scaled(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@inner_kernel
def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inner_kernel
def _add_pair(
    sums: Sums,
    u: int,
    levels: tuple[float, float],
    first: float,
    second: float,
    overlap: float,
    terms: Terms,
) -> None:
    """For a block with this diagonal and this square off it, between modes of these levels."""
    first, second, overlap = levels[0] * first, levels[1] * second, levels[0] * levels[1] * overlap
    top = (first + second) / 2 + math.sqrt((first - second) * (first - second) / 4 + overlap)
    _add(sums, u, top - terms[1] * levels[0], terms[2])
    _add(sums, u, (first * second - overlap) / max(top, 1e-300) - terms[1] * levels[0], terms[3])


@inner_kernel
def _add(sums: Sums, u: int, level: float, max_snr: float) -> None:
    """Water-fill a mode whose gain times its weight is this."""
    level = max(1.0, level)
    snr = min(max_snr, level - 1)
    sums[0, u] += snr + snr * sums[0, u]
    sums[1, u] += snr / level


@inner_kernel
def _collect(sums: Floats, members: Indices, weights: Floats, found: Floats, result: int) -> None:
    """One logarithm serves many subcarriers. It empties the sums."""
    for j in range(len(sums)):
        is_candidate = j == members.size
        for u in range(weights.size):
            if sums[j, 0, u] > 0:
                earned = math.log1p(sums[j, 0, u]) - sums[j, 1, u]
                found[int(is_candidate), result, u] += (
                    weights[u if is_candidate else members[j]] * earned
                )
            sums[j, 0, u] = sums[j, 1, u] = 0.0
