"""Seeded hard problems with estimation errors and choices of users, and checks by NumPy alone."""

from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from pgpc_core import (
    Downlink,
    EstimationError,
    InvalidProblemError,
    LeastPower,
    Link,
    Matrix,
    MaxMin,
    MaxRate,
    ProportionalFair,
    User,
    baseline,
    evaluate,
    solve,
)

from .constraints import Priced, Setting, earnings, layer_rates, random_limits
from .hard_limits import CELLS, _random_link, _typical_power, hard_cell, hard_link
from .oracles import gaussians
from .problems import random_budgets


@dataclass
class Case:
    """With noise of 1. `variances` has a row for each user; `users` is None for one link."""

    h: np.ndarray
    users: list | None
    precoding: str
    setting: Setting
    link: Link
    objective: object
    variances: np.ndarray | None = None
    max_users: int | None = None
    subband_size: int | None = None

    @property
    def channel(self):
        z = self.variances
        if self.users is None:
            return Matrix(self.h, estimation_error=None if z is None else EstimationError(z[0]))
        chosen = {"max_users": self.max_users, "subband_size": self.subband_size}
        error = None if z is None else EstimationError(z)
        return Downlink(self.h, self.users, self.precoding, estimation_error=error, **chosen)

    @property
    def wideband(self):
        return self.h.reshape(-1, *self.h.shape[-2:])

    @property
    def rows(self):
        """Each user's channel after its combiner, on each subcarrier."""
        users, found = self.users or [User(self.h.shape[-2])], []
        for user, end in zip(users, np.cumsum([each.size for each in users]), strict=True):
            own = self.wideband[:, end - user.size : end]
            found.append(np.linalg.svd(own)[0][..., : user.layers].conj().mT @ own)
        return found

    @property
    def is_exact(self):
        if len(self.wideband) > 1 or self.max_users or self.link.max_layers:
            return False
        if self.users is None:
            return True
        is_single = all(user.size == 1 for user in self.users)
        return is_single and isinstance(self.objective, MaxMin | LeastPower)

    def solve(self, **options):
        given = {"link": self.link, "objective": self.objective} | options
        return solve(self.channel, self.setting.budgets, **given)

    def value(self, rates, power):
        weights = np.array([user.weight for user in self.users or [User()]])
        rates, weights = np.asarray(rates)[weights > 0], weights[weights > 0]
        if isinstance(self.objective, MaxMin):
            return (rates / weights).min()
        if isinstance(self.objective, ProportionalFair):
            return np.prod(rates ** (weights / weights.sum()))
        return power if isinstance(self.objective, LeastPower) else weights @ rates


def owners_of(solution, subcarrier):
    if solution.schedule:
        return np.array(solution.schedule[subcarrier // solution.subband_size], int)
    if not solution.users:
        return np.zeros(solution.precoder.shape[-1], int)
    return np.repeat(range(len(solution.users)), [len(user.streams) for user in solution.users])


def rates_of(case, solution):
    count, rows = len(case.wideband), case.rows
    rates = np.zeros(len(rows))
    for k, f in enumerate(solution.precoder.reshape(count, *solution.precoder.shape[-2:])):
        owners, powers = owners_of(solution, k), (abs(f) ** 2).sum(axis=1)
        assert not f[:, owners.size :].any()
        assert len(set(owners)) <= (case.max_users or len(rows))
        for u, own in enumerate(rows):
            noise = 1 / count + (0 if case.variances is None else case.variances[u] @ powers)
            received = own[k] @ f[:, : owners.size] / noise**0.5
            others = np.hstack([received[:, owners != u], np.eye(len(received))])
            left, values, _ = np.linalg.svd(others)
            rates[u] += layer_rates((left / values).conj().T @ received[:, owners == u], case.link)
    return rates / count


def link_bound(case, solution, total=None):
    """In the variable of Charnes and Cooper the duals are larger by the noise, and each budget
    adds the error to its matrix."""
    z = case.variances[0]
    noise = 1 + z @ solution.powers
    scaled = replace(solution, duals=solution.duals._scaled(noise))
    priced = Priced(case.setting, scaled, 1)
    priced._base = np.diag(np.sqrt(priced.cost * z))
    return priced.cost + earnings(priced.whiten(case.wideband[0], 0), case.link)


def uplink_bound(case, solution):
    """Max-min's, or that on the least power, from the uplink powers q."""
    q, h, link = solution.duals.users, case.wideband[0], case.link
    is_power = isinstance(case.objective, LeastPower) and solution.status != "infeasible"
    priced = Priced(case.setting, solution, 1)
    priced._base = np.diag(np.sqrt(is_power + q @ case.variances))
    sinrs = []
    for k in range(len(h)):
        if case.precoding == "zero_forcing":
            own = priced.whiten(h[k : k + 1], 0, [np.delete(h, k, axis=0)])
        else:
            sent = priced.whiten(h, 0)
            others = np.delete(sent * np.sqrt(q)[:, None], k, axis=0)
            triangle = np.linalg.qr(np.vstack([others, np.eye(sent.shape[1])]), mode="r")
            own = np.linalg.solve(triangle.T, sent[k])
        sinrs.append(q[k] * np.linalg.norm(own) ** 2)
    rates = link.efficiency * np.log1p(np.array(sinrs) / 10 ** (link.snr_gap_db / 10))
    weights = np.array([user.weight for user in case.users])
    if isinstance(case.objective, LeastPower):
        weights = np.broadcast_to(case.objective.nats, len(h))
    level = (rates[weights > 0] / weights[weights > 0]).max(initial=0)
    if is_power:
        assert level <= 1 + 1e-9
        return q.sum() - priced.cost
    np.testing.assert_allclose(q.sum(), priced.cost, rtol=1e-11)
    return level


def every_choice(case):
    """The best value, by solving each choice of users alone. For one subband, or with none of the
    budgets shared, which is where a choice is an ordinary downlink."""
    best, ends = 0.0, np.cumsum([user.size for user in case.users])
    for size in range(1, case.max_users + 1):
        for chosen in map(list, combinations(range(len(case.users)), size)):
            rows = np.concatenate(
                [np.arange(ends[k] - case.users[k].size, ends[k]) for k in chosen]
            )
            z = None if case.variances is None else case.variances[chosen]
            users = [case.users[k] for k in chosen]
            alone = replace(case, h=case.h[..., rows, :], users=users, variances=z, max_users=None)
            try:
                best = max(best, replace(alone, subband_size=None).solve().objective.value)
            except InvalidProblemError:
                continue
    return best


def every_schedule(case):
    """The same for users of one antenna under a total alone, by water-filling, on any subbands."""
    h, size = case.wideband, case.subband_size
    weights, best = np.array([user.weight for user in case.users]), 0.0
    choices = [
        list(c) for n in range(case.max_users) for c in combinations(range(len(weights)), n + 1)
    ]
    for schedule in product(choices, repeat=-(-len(h) // size)):
        chosen = [schedule[k // size] for k in range(len(h))]
        w = np.concatenate([weights[each] for each in chosen]) / len(h)
        floors = [
            (abs(np.linalg.pinv(h[k, each])) ** 2).sum(axis=0) for k, each in enumerate(chosen)
        ]
        floors = np.concatenate(floors) / len(h)
        order = np.argsort(floors / w)
        levels = (case.setting.nested.total + floors[order].cumsum()) / w[order].cumsum()
        best = max(best, w @ np.log(np.maximum(levels.min() * w / floors, 1)))
    return best


def _variances(rng, h, users):
    sizes = [user.size for user in users] if users else [h.shape[-2]]
    gains = np.split((abs(h) ** 2).reshape(-1, *h.shape[-2:]).mean(axis=(0, 2)), np.cumsum(sizes))
    z = np.array([each.mean() for each in gains[:-1]]) * 10 ** rng.uniform(-4, 0, len(sizes))
    spread = 10 ** rng.uniform(-1, 0, (len(sizes), h.shape[-1])) if rng.random() < 0.5 else 1
    return z[:, None] * spread * np.ones(h.shape[-1])


def _scheduled(seed, rng):
    sizes = rng.integers(1, rng.choice([2, 2, 4]), rng.integers(2, 9))
    count, tx = int(rng.choice([1, 1, 3, 5])), int(rng.integers(2, 9))
    h = CELLS[seed % len(CELLS)](rng, gaussians(rng, count, sizes.sum(), tx))
    weights = 10 ** rng.uniform(-1, 0, sizes.size) * (rng.random(sizes.size) > 0.1)
    weights[0] = weights[0] or 1
    layers = [int(rng.integers(1, size + 1)) if rng.random() < 0.7 else None for size in sizes]
    users = list(map(User, sizes.tolist(), weights.tolist(), [None] * sizes.size, layers))
    nested = random_budgets(rng, tx)
    limits = random_limits(rng, tx, count, _typical_power(nested, tx)) if rng.random() < 0.3 else []
    h = h * 10 ** (rng.uniform(-1, 4) / 2)
    return Case(
        h if count > 1 else h[0],
        users,
        "linear" if rng.random() < 0.1 else "zero_forcing",
        Setting(nested, limits),
        _random_link(rng),
        MaxRate(),
        _variances(rng, h, users) if rng.random() < 0.4 else None,
        int(rng.integers(1, 5)),
        int(rng.integers(1, count + 1)) if rng.random() < 0.7 else None,
    )


_KINDS = (
    *product(("zero_forcing", "linear"), (MaxMin, LeastPower, MaxRate)),
    *product(("zero_forcing", "linear"), (MaxMin, LeastPower)),
    ("zero_forcing", ProportionalFair),
)


def hard_radio(seed):
    rng = np.random.default_rng([seed, 3])
    if seed % 4 == 0:
        return _scheduled(seed // 4, rng)
    if seed % 4 == 1:
        h, setting, link = hard_link(seed // 4)
        h = h / (abs(h).max() or 1) * 10 ** rng.uniform(-1, 2.5)
        objective = LeastPower(10 ** rng.uniform(-2, 0.5)) if rng.random() < 0.3 else MaxRate()
        return Case(h, None, "", setting, link, objective, _variances(rng, h, None))
    h, users, precoding, setting, link, objective = hard_cell(seed, _KINDS)
    return Case(h, users, precoding, setting, link, objective, _variances(rng, h, users))


def checked_gap(case, solution):
    """Asserts the budgets, the rates, and what is promised. Returns the gap where it must close."""
    # For one link's least power, the total has a dual even where it has no budget.
    Priced(case.setting, replace(solution, duals=solution.duals._scaled(0)), len(case.wideband))
    rates, objective, channel = rates_of(case, solution), solution.objective, case.channel
    reported = [user.rate for user in solution.users] or [solution.capacity]
    np.testing.assert_allclose(reported, rates, rtol=1e-8, atol=1e-18)
    rated = evaluate(channel, case.setting.budgets, solution, link=case.link)
    np.testing.assert_allclose(rated.capacity, solution.capacity, rtol=1e-9, atol=1e-18)
    is_power, is_capped = isinstance(case.objective, LeastPower), case.link.max_bits_per_layer
    if is_power and solution.status in ("optimal", "local_optimum"):
        assert (rates >= case.objective.nats * (1 - 1e-9)).all()
        assert objective.bound <= objective.value
    elif not is_power:
        value = case.value(rates, 0)
        np.testing.assert_allclose(objective.value, value, rtol=1e-8, atol=1e-18)
        assert value <= objective.bound * (1 + 1e-9) + 1e-18
        assert value >= _lowest_allowed(case) * (1 - 1e-8) - 1e-18
    if not case.is_exact or case.variances is None or not case.variances.any():
        assert solution.status != "inaccurate" or "nor proved" in "".join(solution.warnings)
        return 0.0
    assert solution.status in ("optimal", "infeasible") or (is_capped and case.users)
    if (is_capped and case.users) or not rates.any() or "No signal" in "".join(solution.warnings):
        return 0.0
    if case.users is None:
        bound = solution.certificate.upper_bound if is_power else link_bound(case, solution)
        return solution.certificate.relative_gap if is_power else abs(bound / rates[0] - 1)
    bound = uplink_bound(case, solution)
    if solution.status == "infeasible":
        assert bound < 1
        return 0.0
    return max(1 - bound / objective.value, 0) if is_power else abs(bound / objective.value - 1)


def _lowest_allowed(case):
    """What the answer that trusts the estimate earns; and the baseline, where it is allowed."""
    values, budgets = [0.0], case.setting.budgets
    if case.variances is not None:
        values.append(case.value(rates_of(case, replace(case, variances=None).solve()), 0))
    if case.precoding != "zero_forcing" and not (case.users is None and case.link.max_layers):
        usual = baseline(case.channel, budgets, link=case.link)
        values.append(case.value([usual.rate] if case.users is None else usual.user_rates, 0))
    return max(values)
