"""How an answer for the served users becomes a solution for all."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...linalg import row_powers
from ...solution import Duals, Scope, Solution, UserResult
from ..dual.outcome import Outcome, solution_of
from .serving import Answer, Serving


def solution_for(serving: Serving, answer: Answer) -> Solution:
    """All but its objective, in the link's rates."""
    outcome, owners = answer.outcome, answer.owners
    if owners is None:
        precoder, users = user_results(serving, serving.for_everyone(outcome.precoder), answer.snrs)
    else:
        precoder, users = outcome.precoder, rated_columns(serving, outcome.precoder, owners)
    capacity = sum(user.rate for user in users)
    rated = Outcome(precoder, capacity, capacity, outcome.costs, iterations=outcome.iterations)
    solution = solution_of(serving.feasible, rated, answer.duals, serving.problem.tolerance)
    is_linear = serving.goal.has_variables or serving.scheduling or serving.cell.sites
    scope: Scope = "linear" if is_linear else "dirty_paper"
    scope = "zero_forcing" if serving.is_zero_forcing else scope
    if serving.scheduling:
        size, nobody = serving.scheduling.subband_size, np.zeros((len(precoder), 0), np.int64)
        rows = (nobody if owners is None else owners)[::size]
        schedule = tuple(tuple(row[row >= 0].tolist()) for row in rows)
        solution = replace(solution, schedule=schedule, subband_size=size)
    return replace(
        solution,
        duals=_duals(serving, solution.duals, scope, answer),
        certificate=replace(solution.certificate, scope=scope),
        reason=None if outcome.stopped_by == "rounding" else outcome.stopped_by,
        users=users,
        warnings=tuple(_warnings(serving)),
        solver=answer.solver,
    )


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
    if serving.demands.all() or not serving.served.size:
        return np.zeros(0, np.int64)
    cell, idle = serving.cell, np.flatnonzero(serving.demands == 0)
    rows = cell.rows / np.maximum(np.linalg.norm(cell.rows, axis=2, keepdims=True), 1e-300)
    overlaps = rows[:, cell.rows_of(idle)] @ rows[:, cell.rows_of(serving.served)].conj().mT
    is_costly = abs(overlaps).max(axis=(0, 2)) ** 2 > serving.problem.tolerance
    return np.unique(cell.owners[cell.rows_of(idle)][is_costly])


def user_results(
    serving: Serving, by_user: Complexes, snrs: Floats | None = None
) -> tuple[Complexes, tuple[UserResult, ...]]:
    """From a precoder as `columns_by_user` has it: its columns that carry power, and whose."""
    cell, parts = serving.cell, by_user[..., None].view(np.float64)
    powers = np.einsum("kiusp,kiusp->us", parts, parts)
    precoder = by_user.reshape(*by_user.shape[:2], powers.size)
    snrs = cell.snrs(precoder) if snrs is None else snrs
    rates = (serving.problem.link.efficiency * cell.layers.rates(snrs).mean(axis=0)).tolist()
    first = zip((cell.snr_gap * snrs[0, :, 0]).tolist(), cell.sizes.tolist(), strict=True)
    sinrs = [sinr if size == len(snrs) == 1 else None for sinr, size in first]
    ends = (powers > 0).sum(axis=1).cumsum().tolist()
    streams, totals = map(tuple, map(range, [0, *ends], ends)), powers.sum(axis=1).tolist()
    users = tuple(map(UserResult, serving.names, rates, totals, streams, sinrs))
    return precoder if powers.all() else precoder[..., powers.ravel() > 0], users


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


def _duals(serving: Serving, prices: Duals[float], scope: Scope, answer: Answer) -> Duals[float]:
    """Prices and uplink powers scale with the value, and weights inversely with the rates."""
    efficiency, found = serving.problem.link.efficiency, answer.outcome.user_duals
    factor = 1.0 if serving.goal.minimises_power else efficiency
    users, covariance = np.zeros(serving.demands.size), None
    users[serving.served] = factor * (found if found.size else serving.goal.weights)
    if not answer.has_uplink_powers:
        users /= efficiency
    if scope == "dirty_paper":
        count, rx, _ = serving.cell.rows.shape
        covariance = np.zeros((count, rx, rx), np.complex128)
        if answer.uplink_covariance is not None:
            rows = serving.cell.rows_of(serving.served)
            covariance[:, rows[:, None], rows] = factor * answer.uplink_covariance
    return replace(prices._scaled(factor), users=users, uplink_covariance=covariance)
