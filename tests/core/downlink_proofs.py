"""Users' rates and the bound on them, redone from a solution with NumPy alone."""

from itertools import pairwise

import numpy as np

from pgpc_core import LeastPower, Link, MaxMin, MaxRate

from .constraints import Priced, earnings, layer_rates


def _row_slices(users):
    ends = np.cumsum([user.size for user in users])
    return [slice(end - user.size, end) for user, end in zip(users, ends, strict=True)]


def user_rates(h, precoder, users, streams, link):
    rates = np.zeros(len(users))
    for received in len(h) ** 0.5 * h @ precoder:
        for u, rows in enumerate(_row_slices(users)):
            others = np.delete(received[rows], list(streams[u]), axis=1)
            left, values, _ = np.linalg.svd(np.hstack([others, np.eye(len(others))]))
            whitened = (left / values).conj().T @ received[rows][:, list(streams[u])]
            rates[u] += layer_rates(whitened, link) / len(h)
    return rates


def _zero_forcing_earnings(h, users, priced, weights, link):
    return sum(
        earnings(priced.whiten(each[rows], k, [np.delete(each, rows, axis=0)]), link, weight)
        / len(h)
        for k, each in enumerate(h)
        for rows, weight in zip(_row_slices(users), weights, strict=True)
        if weight
    )


def _uplink_rates(h, priced, powers, link):
    sent, sinrs = priced.whiten(h[0], 0) * np.sqrt(powers)[:, None], []
    for k, own in enumerate(sent):
        triangle = np.linalg.qr(np.vstack([np.delete(sent, k, axis=0), np.eye(own.size)]), mode="r")
        sinrs.append(np.linalg.norm(np.linalg.solve(triangle.T, own)) ** 2)
    return link.efficiency * np.log1p(np.array(sinrs) / 10 ** (link.snr_gap_db / 10))


def _dirty_paper_bound(h, users, priced, covariance, link):
    weights = np.repeat([user.weight for user in users], [user.size for user in users])
    levels, intercept, slope = [*np.unique(weights)[::-1], 0], 0.0, 0.0
    for k, q in enumerate(covariance.reshape(len(h), weights.size, weights.size)):
        a = priced.whiten(h[k], k) * (len(h) / 10 ** (link.snr_gap_db / 10)) ** 0.5
        gradient = np.zeros(q.shape, complex)
        for level, following in pairwise(levels):
            own, step = (
                a * (weights >= level)[:, None],
                link.efficiency * (level - following) / len(h),
            )
            values, vectors = np.linalg.eigh(q)
            _, amplitudes, turn = np.linalg.svd((vectors * np.sqrt(abs(values))).conj().T @ own)
            gains = np.pad(amplitudes**2, (0, len(turn) - amplitudes.size))
            filtered = own @ turn.conj().T / np.sqrt(1 + gains)
            intercept += step * np.log1p(gains).sum()
            gradient += step * filtered @ filtered.conj().T
        intercept -= np.trace(gradient @ q).real
        slope = max(slope, *(np.linalg.eigvalsh(gradient[r, r])[-1] for r in _row_slices(users)))
    return intercept + slope * priced.cost


def value_and_bound(h, users, precoding, setting, solution, objective=None, link=None):
    """For targets out of reach, they are of the share that every user gets."""
    h, link, objective = h.reshape(-1, *h.shape[-2:]), link or Link(), objective or MaxRate()
    weights, duals = np.array([user.weight for user in users]), solution.duals.users
    if isinstance(objective, LeastPower):
        weights = np.broadcast_to(objective.nats, len(users))
        objective = MaxMin() if solution.status == "infeasible" else objective
    is_least_power, asks = isinstance(objective, LeastPower), weights > 0
    priced = Priced(setting, solution, len(h), 1.0 * is_least_power)
    rates = user_rates(h, priced.precoder, users, [user.streams for user in solution.users], link)
    np.testing.assert_allclose([user.rate for user in solution.users], rates, rtol=1e-9, atol=1e-20)
    shares = weights[asks] / weights.sum()
    if is_least_power:
        assert (rates >= weights * (1 - 1e-9)).all()
        value = solution.powers.sum()
    elif isinstance(objective, MaxRate):
        value = weights @ rates
    elif isinstance(objective, MaxMin):
        value = (rates[asks] / weights[asks]).min()
    else:
        value = np.prod(rates[asks] ** shares)

    if not priced.cost and not isinstance(objective, MaxRate | LeastPower) and not value:
        # Nothing reaches the user on whom the proof rests.
        rows = _row_slices(users)[duals.argmax()]
        assert not any(priced.whiten(each[rows], k).any() for k, each in enumerate(h))
        return value, 0.0
    if precoding == "zero_forcing":
        total = priced.cost + _zero_forcing_earnings(
            h, users, priced, weights if isinstance(objective, MaxRate) else duals, link
        )
        if is_least_power:
            return value, duals @ weights - total
        if isinstance(objective, MaxRate):
            return value, total
        return value, total / (
            duals @ weights
            if isinstance(objective, MaxMin)
            else np.prod((duals[asks] / shares) ** shares)
        )
    if isinstance(objective, MaxRate):
        return value, _dirty_paper_bound(h, users, priced, solution.duals.uplink_covariance, link)
    levels = _uplink_rates(h, priced, duals, link)[asks] / weights[asks]
    if is_least_power:
        assert (levels <= 1 + 1e-10).all()
        return value, duals.sum() - priced.cost
    np.testing.assert_allclose(duals.sum(), priced.cost, rtol=1e-12)
    return value, levels.max()


def gap_of(h, users, precoding, setting, solution, objective=None, link=None):
    """Zero for targets that are proved out of reach."""
    value, bound = value_and_bound(h, users, precoding, setting, solution, objective, link)
    if solution.status == "infeasible":
        assert bound < 1
        return 0.0
    np.testing.assert_allclose(solution.objective.value, value, rtol=1e-9)
    return abs(bound - value) / max(value, bound, 1e-300)
