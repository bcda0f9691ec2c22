"""How an answer for the served users becomes a solution for all."""

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...linalg import row_powers
from ...settings import FEASIBLE
from ...solution import (
    Allocation,
    Certificate,
    Duals,
    LimitUse,
    Scope,
    Solution,
    UserResult,
    measure,
    too_extreme,
)
from .serving import Answer, Serving


def solution_for(serving: Serving, answer: Answer) -> Solution:
    """All but its objective, in the link's rates."""
    precoder, users, (usage, uses, excess) = _rated(serving, answer)
    capacity, first = sum([user.rate for user in users]), serving.problem.tree.first_antenna
    if not math.isfinite(capacity):
        raise too_extreme()
    is_linear = serving.goal.has_variables or serving.scheduling or serving.cell.sites
    scope: Scope = "linear" if is_linear else "dirty_paper"
    scope = "zero_forcing" if serving.is_zero_forcing else scope
    outcome, schedule, size = answer.outcome, None, None
    if serving.scheduling:
        size, nobody = serving.scheduling.subband_size, np.zeros((len(precoder), 0), np.int64)
        rows = (nobody if answer.owners is None else answer.owners)[::size]
        schedule = tuple(tuple(row[row >= 0].tolist()) for row in rows)
    return Solution(
        "optimal" if excess <= FEASIBLE else "inaccurate",
        capacity,
        "dual_newton",
        usage[first:],
        usage[1:first],
        _duals(serving, scope, answer),
        Certificate(capacity, 0.0, excess, scope),
        precoder,
        iterations=outcome.iterations,
        reason=None if outcome.stopped_by == "rounding" else outcome.stopped_by,
        limits=uses,
        users=users,
        warnings=tuple(_warnings(serving)),
        solver=answer.solver,
        schedule=schedule,
        subband_size=size,
    )


def _rated(
    serving: Serving, answer: Answer
) -> tuple[Complexes, tuple[UserResult, ...], tuple[Floats, tuple[LimitUse, ...], float]]:
    """The precoder's columns that carry power, the users' results, and its `measure`."""
    if known := answer.measured:
        found = _results(serving, known.precoder, known.powers[:, None], known.rates, known.snrs)
        return *found, (known.usage, (), known.excess)
    precoder = answer.outcome.precoder
    if answer.owners is None:
        precoder, users = user_results(serving, serving.for_everyone(precoder))
    else:
        users = rated_columns(serving, precoder, answer.owners)
    return precoder, users, measure(serving.problem.tree, Allocation.of(precoder))


def user_results(serving: Serving, by_user: Complexes) -> tuple[Complexes, tuple[UserResult, ...]]:
    """From a precoder as `columns_by_user` has it: its columns that carry power, and whose."""
    cell, parts = serving.cell, by_user[..., None].view(np.float64)
    powers = np.einsum("kiusp,kiusp->us", parts, parts)
    precoder = by_user.reshape(*by_user.shape[:2], powers.size)
    snrs = cell.snrs(precoder)
    return _results(serving, precoder, powers, cell.layers.rates(snrs).mean(axis=0), snrs[0, :, 0])


def _results(
    serving: Serving, precoder: Complexes, powers: Floats, rates: Floats, snrs: Floats
) -> tuple[Complexes, tuple[UserResult, ...]]:
    """Each user has as many columns, whose powers have the shape (users, streams)."""
    cell, efficiency, users, end = serving.cell, serving.problem.link.efficiency, [], 0
    each = serving.names, rates.tolist(), powers.tolist(), snrs.tolist(), cell.sizes.tolist()
    for name, rate, own, snr, size in zip(*each, strict=True):
        start, end = end, end + len(own) - own.count(0.0)
        sinr = cell.snr_gap * snr if size == len(precoder) == 1 else None
        users.append(
            UserResult(name, efficiency * rate, sum(own, 0.0), (*range(start, end),), sinr)
        )
    if end < powers.size:
        precoder = precoder.compress(powers.ravel() > 0, axis=2)
    return precoder, tuple(users)


def _warnings(serving: Serving) -> Iterator[str]:
    if serving.unreached.size:
        names = serving.listed(serving.unreached)
        yield f"No signal can reach {names}: check the channel, and budgets of zero."
    if serving.is_zero_forcing and not serving.scheduling and (idle := _costly_nulls(serving)).size:
        yield (
            f"Zero-forcing still sends a null toward {serving.listed(idle)}, whom it does not "
            "serve, and that costs the others rate. To drop the null, leave those rows out; "
            "or under `max_rate`, set `max_users`."
        )


def _costly_nulls(serving: Serving) -> Indices:
    """The users who ask for nothing, and whose channels overlap those of the served."""
    cell, served = serving.cell, serving.served
    if served.size in (0, cell.sizes.size) or serving.demands.all():
        return served[:0]
    owners, is_served = cell.owners, np.zeros(cell.sizes.size, bool)
    is_idle, is_served[served] = serving.demands[owners] == 0, True
    # The first subcarrier usually tells.
    for some in (cell.rows[:1], cell.rows):
        rows = some / np.maximum(np.sqrt(row_powers(some)), 1e-300)[..., None]
        overlaps = rows[:, is_idle] @ rows[:, is_served[owners]].conj().mT
        if (is_costly := abs(overlaps).max(axis=(0, 2)) ** 2 > serving.problem.tolerance).all():
            break
    return np.unique(owners[is_idle][is_costly])


def rated_columns(serving: Serving, precoder: Complexes, owners: Indices) -> tuple[UserResult, ...]:
    """For columns in any order, whose users may differ by subcarrier: see `Allocation`."""
    cell, count, everyone = serving.cell, len(precoder), np.arange(serving.demands.size)
    owners = np.broadcast_to(owners, (count, precoder.shape[2]))
    is_same = bool((owners == owners[0]).all())
    # Only those who have a column on a subcarrier are seated there.
    has_column = (owners[:, None] == everyone[:, None]).any(axis=2)
    most = max(has_column.sum(axis=1).max(), 1)
    seats = np.argsort(~has_column, axis=1, kind="stable")[:, :most]
    is_own = owners[:, None] == seats[..., None]
    order = np.argsort(~is_own, axis=2, kind="stable")[..., : is_own.sum(axis=2).max()]
    columns = np.take_along_axis(precoder, order.reshape(count, 1, -1), axis=2)
    columns *= np.take_along_axis(is_own, order, axis=2).reshape(count, 1, -1)
    snrs = cell.seated(seats, serving.demands).snrs(columns)
    each = serving.problem.link.efficiency * cell.layers.rates(snrs) / count
    rates = np.bincount(seats.ravel(), each.ravel(), everyone.size)
    powers = np.bincount(owners.ravel() + 1, row_powers(precoder.mT).ravel(), everyone.size + 1)
    sinrs = np.bincount(seats[0], cell.snr_gap * snrs[0, :, 0], everyone.size)
    return tuple(
        UserResult(
            serving.names[k],
            rates.item(k),
            float(powers[k + 1]),
            tuple(np.flatnonzero(owners[0] == k).tolist()) if is_same else None,
            sinrs.item(k) if cell.sizes[k] == count == 1 else None,
        )
        for k in everyone.tolist()
    )


def _duals(serving: Serving, scope: Scope, answer: Answer) -> Duals[float]:
    """Prices and uplink powers scale with the value, and weights inversely with the rates."""
    tree, efficiency = serving.problem.tree, serving.problem.link.efficiency
    factor, found = 1.0 if serving.goal.minimises_power else efficiency, answer.outcome.user_duals
    nodes, users = np.zeros(tree.budgets.size), np.zeros(serving.demands.size)
    nodes[tree.needed_nodes], first = factor * answer.duals[0][0], tree.first_antenna
    on_users = factor if answer.has_uplink_powers else factor / efficiency
    users[serving.served] = on_users * (found if found.size else serving.goal.weights)
    covariance = None
    if scope == "dirty_paper":
        count, rx, _ = serving.cell.rows.shape
        covariance = np.zeros((count, rx, rx), np.complex128)
        if answer.uplink_covariance is not None:
            rows = serving.cell.rows_of(serving.served)
            covariance[:, rows[:, None], rows] = factor * answer.uplink_covariance
    antennas = nodes[first:] if tree.has_antenna_budgets else None
    limits = tuple([factor * each.ravel() for each in answer.duals[1:]])
    return Duals(nodes.item(0), nodes[1:first], antennas, None, limits, users, covariance)
