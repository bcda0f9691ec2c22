"""The best receive filters of a dual uplink whose filters are never negative.

In units of each site's noise, let s be a user's amplitudes on its serving sites, and the rows of O
those of the others on its pilot. Its filter is x = (s - t O)_+, where the leaks t minimise
|x|^2 + |t|^2. Nothing is done for a site that does not serve the user.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Floats, Indices
from ..budgets.tree import add_to, dot
from ..compile import vector_kernel
from ..settings import BACKTRACK, FILTER_MAX_STEPS, MIN_STEP_LENGTH, SPARSE_FILTERS

Table = Annotated[Floats, "user site"]
Roots = Annotated[Floats, "site"]
"""Of the inverse of each price."""
Heard = Annotated[Floats, "sharer+1 site"]
"""The rows of O, and then s."""
Lists = tuple[Indices, Indices]
"""One for each user: where each list starts, and all their entries."""


@vector_kernel
def best_filters(
    amplitudes: Table,
    serving: Lists,
    sharers: Lists,
    powers: Floats,
    roots: Roots,
    leaks: Floats,
) -> tuple[Table, Floats, Floats]:
    """The filters, the sharers' amplitudes through them, and each ln SINR.

    `leaks` has an entry for each sharer. The search starts from them, and leaves its own there.
    """
    filters, through = np.zeros(amplitudes.shape), np.empty(leaks.size)
    log_sinrs = np.empty(powers.size)
    for k in range(powers.size):
        sites, first = serving[1][serving[0][k] : serving[0][k + 1]], sharers[0][k]
        others = sharers[1][first : sharers[0][k + 1]]
        heard = heard_by(amplitudes, k, others, sites, powers, roots)
        x = _best_filter(heard, leaks[first : first + others.size])
        noise, signal = dot(x, x), dot(x, heard[others.size])
        for j in range(others.size):
            through[first + j] = dot(x, heard[j])
            noise += through[first + j] ** 2
        scale = 1 / math.sqrt(noise)
        log_sinrs[k] = 2 * math.log(signal * scale)
        for i in range(sites.size):
            filters[k, sites[i]] = scale * x[i]
        for j in range(others.size):
            through[first + j] *= scale
    return filters, through, log_sinrs


@vector_kernel
def coupling_of(
    filters: Table,
    through: Floats,
    errors: Annotated[Floats, "site user"],
    sharers: Lists,
    powers: Floats,
    roots: Roots,
) -> Annotated[Floats, "user user"]:
    """The derivatives of ln SINR in ln q."""
    users, on = powers.size, 0
    spent, coupling = np.empty(filters.shape), np.zeros((users, users))
    for k in range(users):
        for m in range(roots.size):
            spent[k, m] = (filters[k, m] * roots[m]) ** 2
            on += filters[k, m] > 0
    if on > SPARSE_FILTERS * filters.size:
        np.dot(spent, errors, coupling)
    else:
        for k in range(users):
            for m in range(roots.size):
                if spent[k, m] > 0:
                    add_to(coupling[k], spent[k, m], errors[m])
    for k in range(users):
        for j in range(users):
            coupling[k, j] *= -powers[j]
        for j in range(sharers[0][k], sharers[0][k + 1]):
            coupling[k, sharers[1][j]] -= through[j] ** 2
        coupling[k, k] += 1
    return coupling


@vector_kernel
def _best_filter(heard: Heard, leaks: Floats) -> Floats:
    """Newton's method ends exactly, once a whole step leaves the same sites active."""
    count, size = leaks.size, heard.shape[1]
    x, active, aim = np.empty(size), np.empty(size, np.int64), np.empty(count)
    value = _filter_at(heard, leaks, x)
    for _ in range(FILTER_MAX_STEPS if count else 0):
        on = 0
        for i in range(size):
            active[on] = i
            on += x[i] > 0
        _least_squares(heard, active[:on], aim)
        length = 1.0
        while True:
            trial, kept, now_on = _filter_at(heard, aim, x), 0, 0
            for i in range(on):
                kept += x[active[i]] > 0
            for i in range(size):
                now_on += x[i] > 0
            is_same = kept == on == now_on
            if is_same or trial <= value or length < MIN_STEP_LENGTH:
                break
            length *= BACKTRACK
            for j in range(count):
                aim[j] = leaks[j] + BACKTRACK * (aim[j] - leaks[j])
        value = trial
        for j in range(count):
            leaks[j] = aim[j]
        if is_same and length == 1:
            break
    return x


@vector_kernel
def _filter_at(heard: Heard, leaks: Floats, x: Floats) -> float:
    """Set x, and return |x|^2 + |t|^2."""
    for i in range(x.size):
        x[i] = heard[leaks.size, i]
    for j in range(leaks.size):
        add_to(x, -leaks[j], heard[j])
    for i in range(x.size):
        x[i] = max(x[i], 0.0)
    return dot(x, x) + dot(leaks, leaks)


@vector_kernel
def _least_squares(heard: Heard, active: Indices, leaks: Floats) -> None:
    """Set the leaks that are best if these sites stay active."""
    taken = np.empty((len(heard), active.size))
    for j in range(len(heard)):
        for i in range(active.size):
            taken[j, i] = heard[j, active[i]]
    lower = factor_of(taken)
    for j in range(leaks.size - 1, -1, -1):
        entry = lower[leaks.size, j]
        for i in range(j + 1, leaks.size):
            entry -= lower[i, j] * leaks[i]
        leaks[j] = entry / lower[j, j]


@vector_kernel
def factor_of(rows: Heard) -> Annotated[Floats, "sharer+1 sharer+1"]:
    """Cholesky's, of I + rows rows^T. Only rounding could take a pivot under 1."""
    lower = np.empty((len(rows), len(rows)))
    for a in range(len(rows)):
        for b in range(a + 1):
            entry = 0.0
            for i in range(rows.shape[1]):
                entry += rows[a, i] * rows[b, i]
            for c in range(b):
                entry -= lower[a, c] * lower[b, c]
            lower[a, b] = entry / lower[b, b] if b < a else math.sqrt(1 + max(entry, 0.0))
    return lower


@vector_kernel
def heard_by(
    amplitudes: Table, user: int, others: Indices, sites: Indices, powers: Floats, roots: Roots
) -> Heard:
    heard = np.empty((others.size + 1, sites.size))
    for j in range(others.size + 1):
        sender = others[j] if j < others.size else user
        root = math.sqrt(powers[sender])
        for i in range(sites.size):
            heard[j, i] = root * amplitudes[sender, sites[i]] * roots[sites[i]]
    return heard
