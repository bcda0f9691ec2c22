"""Networks of sites and users: seeded hard ones, and their rates and bounds by NumPy and SciPy."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.optimize import nnls

from pgpc_core import Budgets, LeastPower, Link, MaxMin, PathLoss, Pilots, User, solve

from .constraints import Priced, Setting, random_limits
from .hard_limits import _random_link, _typical_power
from .problems import random_budgets


@dataclass
class Network:
    """With noise of 1."""

    gains: np.ndarray
    antennas: np.ndarray
    precoding: str
    is_serving: np.ndarray
    pilots: Pilots | None
    weights: np.ndarray
    setting: Setting
    link: Link
    objective: object

    @property
    def channel(self):
        return PathLoss(
            self.gains,
            antennas_per_site=self.antennas,
            precoding=self.precoding,
            serving=self.is_serving,
            pilots=self.pilots,
            users=[User(weight=float(each)) for each in self.weights],
        )

    def solve(self, **options):
        given = {"link": self.link, "objective": self.objective} | options
        return solve(self.channel, self.setting.budgets, **given)

    @property
    def assignment(self):
        return np.array(self.pilots.assignment) if self.pilots else np.arange(len(self.gains))

    def terms(self):
        """The a and z of the SINR."""
        pilots, a, z = self.assignment, np.zeros(self.gains.shape), self.gains.copy()
        for m, gains in enumerate(self.gains.T):
            nulled = set(pilots[self.is_serving[:, m] & (gains > 0)])
            nulled = nulled if self.precoding == "zero_forcing" else set()
            for k, gain in enumerate(gains):
                known, unknown = gain, 0.0
                if self.pilots:
                    energy = self.pilots.length * self.pilots.power
                    others = (
                        1 + energy * np.delete(gains, k)[np.delete(pilots, k) == pilots[k]].sum()
                    )
                    known, unknown = (
                        gain * np.array([energy * gain, others]) / (others + energy * gain)
                    )
                a[k, m] = np.sqrt((self.antennas[m] - len(nulled)) * known)
                z[k, m] = unknown if pilots[k] in nulled else gain
        return a, z

    def sinrs(self, user_powers):
        (a, z), pilots = self.terms(), self.assignment
        heard = (a @ np.sqrt(user_powers).T) ** 2 * (pilots == pilots[:, None])
        others = (heard * (1 - np.eye(len(a)))).sum(axis=1)
        return heard.diagonal() / (1 + z @ user_powers.sum(axis=0) + others)

    def rates(self, sinrs):
        has_overhead = self.pilots and self.pilots.coherence
        share = 1 - self.pilots.length / self.pilots.coherence if has_overhead else 1
        return share * self.link.efficiency * np.log1p(sinrs / 10 ** (self.link.snr_gap_db / 10))


def checked_gap(network, solution):
    """Of max-min or least power, redone from the powers and the duals. Asserts the budgets."""
    (a, z), pilots, q = network.terms(), network.assignment, solution.duals.users
    is_power = isinstance(network.objective, LeastPower)
    asked = np.broadcast_to(network.objective.nats, q.size) if is_power else network.weights
    is_power &= solution.status != "infeasible"
    priced, rates = (
        Priced(network.setting, solution, 1),
        network.rates(network.sinrs(solution.user_powers)),
    )
    np.testing.assert_allclose([user.rate for user in solution.users], rates, rtol=1e-9)
    assert not solution.user_powers[~network.is_serving].any()
    assert solution.status in ("optimal", "infeasible")
    if "No signal" in "".join(solution.warnings):
        return 0.0
    prices, is_on = is_power + q @ z, np.ones(a.shape[1], bool)
    for each, dual in zip(priced._constraints, priced._duals, strict=True):
        weights = (each.roots[0] ** 2).sum(axis=0)
        prices, is_on = (
            prices + dual * weights * (each.budget > 0),
            is_on & ~(weights * (each.budget == 0) > 0),
        )
    sinrs = np.zeros(q.size)
    for k in np.flatnonzero(asked):
        sites = is_on & network.is_serving[k] & (a[k] > 0)
        sent = np.sqrt(q)[:, None] * a[:, sites] / np.sqrt(prices[sites])
        others = sent[(pilots == pilots[k]) & (np.arange(q.size) != k)]
        system = np.vstack([np.eye(sites.sum()), others])
        x = nnls(system, np.append(sent[k], np.zeros(len(others))) / np.linalg.norm(sent[k]))[0]
        sinrs[k] = (sent[k] @ x) ** 2 / ((system @ x) ** 2).sum()
    level, share = ((each[asked > 0] / asked[asked > 0]) for each in (network.rates(sinrs), rates))
    if is_power:
        assert level.max() <= 1 + 1e-10
        assert share.min() >= 1 - 1e-9
        return max(1 - (q.sum() - priced.cost) / solution.powers.sum(), 0)
    np.testing.assert_allclose(q.sum(), priced.cost, rtol=1e-11)
    assert solution.status == "optimal" or level.max() < 1
    return abs(1 - share.min() / level.max()) * (solution.status == "optimal")


def hard_network(seed, most=12):
    """Losses from 50 to 180 dB over a noise of -124 dBW, with users and sites that are idle."""
    rng = np.random.default_rng([seed, 4])
    users, sites = rng.integers(1, most + 1, 2)
    low, high = np.sort(rng.uniform(50, 180, 2)) if rng.random() < 0.6 else (80, 140)
    gains = 10 ** ((124 - rng.uniform(low, high, (users, sites))) / 10)
    gains *= rng.random(gains.shape) > rng.choice([0, 0, 0.3])
    length, pilots = int(rng.integers(1, users + 1)), None
    if rng.random() < 0.7:
        assignment = rng.integers(0, length, users).tolist()
        pilots = Pilots(length, 10 ** rng.uniform(-2, 0), rng.choice([None, 200]), assignment)
    strongest = np.argsort(-gains, axis=1).argsort(axis=1) < rng.choice([1, 2, 4, 99])
    precoding = rng.choice(["maximum_ratio", "zero_forcing"]).item()
    antennas = rng.choice([1, 4, 64], sites) + users * (precoding == "zero_forcing")
    weights = rng.choice([1, 1, 0.3, 2, 0], users) if rng.random() < 0.4 else np.ones(users)
    weights[0] = weights[0] or 1
    nested = random_budgets(rng, sites) if rng.random() < 0.5 else Budgets(antennas=1.0)
    limits = random_limits(rng, sites, 1, _typical_power(nested, sites), ["power"])
    setting = Setting(nested, limits if rng.random() < 0.2 else [])
    objective = LeastPower(10 ** rng.uniform(-3, 0) * weights) if seed % 2 else MaxMin()
    link = _random_link(rng, has_layers=False)
    return Network(gains, antennas, precoding, strongest, pilots, weights, setting, link, objective)


def scattered_network(seed, sites, users, strongest=None):
    """Sites of four antennas and users at random, 100 sites to the square kilometre."""
    rng, side = np.random.default_rng(seed), (sites / 100) ** 0.5
    places = rng.uniform(0, side, (users, 1, 2)) - rng.uniform(0, side, (sites, 2))
    loss = 140.7 + 35 * np.log10(np.linalg.norm(places, axis=2).clip(0.03))
    gains = 10 ** ((122 - loss + rng.normal(0, 8, loss.shape)) / 10)
    is_serving = np.argsort(-gains, axis=1).argsort(axis=1) < (strongest or sites)
    pilots = Pilots(20, 0.1, assignment=(np.arange(users) % 20).tolist())
    given = is_serving, pilots, np.ones(users), Setting(Budgets(antennas=0.2), []), Link(), MaxMin()
    return Network(gains, np.full(sites, 4), "maximum_ratio", *given)


def bisected_max_min(network):
    """To six digits, on one parametrised model for Clarabel. For equal weights."""
    (a, z), pilots, (users, sites) = network.terms(), network.assignment, network.gains.shape
    f, roots = cp.Variable((users, sites), nonneg=True), cp.Variable(sites)
    inverse_root, load = cp.Parameter(nonneg=True), cp.Variable()
    limits = [cp.norm(f, axis=0) <= roots]
    limits += [cp.multiply(~network.is_serving, f) == 0] * (not network.is_serving.all())
    for each in network.setting.constraints(sites, 1):
        limits += [cp.norm(each.roots[0] @ roots) <= load * each.budget**0.5]
    for k in range(users):
        others = np.flatnonzero((pilots == pilots[k]) & (np.arange(users) != k))
        noise = [cp.multiply(z[k] ** 0.5, roots), np.ones(1), *(f[[j]] @ a[k] for j in others)]
        limits += [cp.norm(cp.hstack(noise)) <= inverse_root * (f[k] @ a[k])]
    model = cp.Problem(cp.Minimize(load), limits)
    low, high = 0.0, (a**2 / np.maximum(z, 1e-3 * a**2 + 1e-300)).sum(axis=1).min()
    while high - low > 1e-6 * high:
        inverse_root.value = ((low + high) / 2) ** -0.5
        try:
            is_met = model.solve(cp.CLARABEL) <= 1
        except cp.SolverError:
            is_met = False
        low, high = ((low + high) / 2, high) if is_met else (low, (low + high) / 2)
    return network.rates(low)
