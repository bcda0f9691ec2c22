"""Limits as plain matrices, and certificates checked from them with NumPy and SciPy alone."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space, qr, solve_triangular

from pgpc_core import Budgets, EirpLimit, Link, PowerLimit, ReceivedLimit

from .oracles import gaussians
from .problems import multipliers, rows

KINDS = {"power": PowerLimit, "received": ReceivedLimit, "eirp": EirpLimit}


def line_array(tx):
    return np.outer(np.arange(tx) / 2, [0, 1, 0])


def azimuths(count):
    return np.column_stack([np.linspace(-90, 90, count), np.zeros(count)])


def _roots(limit, tx):
    """G with A = G^H G, for each of a limit's members; shape (subcarriers or 1, rows, tx)."""
    if limit["type"] == "power":
        weights = np.zeros(tx)
        weights[limit.get("antennas", slice(None))] = limit.get("weights", 1)
        return [np.diag(np.sqrt(weights))[None]]
    if limit["type"] == "received":
        return [np.reshape(limit["g"], (-1, *np.shape(limit["g"])[-2:]))]
    az, el = np.radians(limit["directions"]).T
    toward = np.array([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)])
    steering = np.exp(2j * np.pi * (limit["positions"] @ toward))
    return list(
        (steering * 10 ** (np.array(limit.get("element_gain_db", 0)) / 20)).T[:, None, None]
    )


@dataclass
class Constraint:
    roots: dict
    """G on each subcarrier that it covers."""
    budget: float

    def usage(self, precoder):
        return sum(np.linalg.norm(g @ precoder[k]) ** 2 for k, g in self.roots.items())


@dataclass
class Setting:
    """Nested budgets, and limits as dictionaries of their classes' arguments, with a `type`."""

    nested: Budgets
    limits: list

    @property
    def budgets(self):
        built = [
            KINDS[each["type"]](**{k: v for k, v in each.items() if k != "type"})
            for each in self.limits
        ]
        return Budgets(self.nested.total, self.nested.groups, self.nested.antennas, built)

    def constraints(self, tx, count):
        """In the order of `duals`."""
        found = [
            Constraint(dict.fromkeys(range(count), np.eye(tx)[row > 0]), budget)
            for row, budget in zip(*rows(self.nested, tx), strict=True)
        ]
        for limit in self.limits:
            covered, members = limit.get("subcarriers", range(count)), _roots(limit, tx)
            spans = [[k] for k in covered] if limit.get("per_subcarrier") else [covered]
            shape = (1, -1) if limit["type"] == "eirp" else (-1, 1)
            budgets = np.broadcast_to(
                np.reshape(limit["budget"], shape), (len(spans), len(members))
            )
            found += [
                Constraint({k: g[k % len(g)] for k in span}, budgets[i, j])
                for i, span in enumerate(spans)
                for j, g in enumerate(members)
            ]
        return found

    def duals(self, solution):
        return np.concatenate([multipliers(solution, self.nested), *solution.duals.limits])


def random_limits(rng, tx, count, power, kinds=tuple(KINDS)):
    """Some slack, some tight, some zero, and some twice over."""
    limits = []
    for _ in range(rng.integers(1, 4)):
        limit, budgets = {"type": str(rng.choice(kinds))}, 1
        if count > 1 and rng.random() < 0.3:
            limit["subcarriers"] = rng.permutation(count)[: rng.integers(1, count + 1)].tolist()
        if count > 1 and rng.random() < 0.5:
            limit["per_subcarrier"], budgets = True, len(limit.get("subcarriers", range(count)))
        if limit["type"] == "power":
            limit["antennas"] = rng.permutation(tx)[: rng.integers(1, tx + 1)].tolist()
            limit["weights"] = (
                10 ** rng.uniform(-1, 1, len(limit["antennas"])) if rng.random() < 0.5 else 1
            )
        elif limit["type"] == "received":
            limit["g"] = gaussians(rng, rng.choice([1, count]), rng.integers(1, 4), tx)
        else:
            budgets = int(rng.choice([1, 3, 16, 90]))
            limit |= {
                "positions": line_array(tx),
                "directions": azimuths(budgets),
                "element_gain_db": 3,
            }
        budget = power * 10 ** rng.uniform(-3, 0.5) * rng.choice([1, 1, 0.1], budgets)
        budget[0] *= rng.random() > 0.12
        limits += [limit | {"budget": budget if budgets > 1 else budget[0]}] * rng.choice(
            [1, 1, 1, 2]
        )
    return limits


class Priced:
    """A solution's precoder, found feasible, and its duals as prices."""

    def __init__(self, setting, solution, count, base_price=0.0):
        tx = solution.powers.size
        precoder = (
            np.diag(np.sqrt(solution.powers)) if solution.precoder is None else solution.precoder
        )
        self.precoder = precoder.reshape(count, *precoder.shape[-2:])
        self._constraints, self._duals = setting.constraints(tx, count), setting.duals(solution)
        self._base, power = base_price**0.5 * np.eye(tx), solution.powers.sum()
        used = np.array([each.usage(self.precoder) for each in self._constraints])
        budgets = np.array([each.budget for each in self._constraints])
        np.testing.assert_allclose(
            solution.powers, (abs(self.precoder) ** 2).sum(axis=(0, 2)), rtol=1e-12
        )
        assert (used <= budgets * (1 + 1e-11) + 1e-18 * power).all()
        assert (self._duals >= 0).all()
        if solution.limits:
            reported = np.concatenate([limit.used for limit in solution.limits])
            np.testing.assert_allclose(
                reported, used[-reported.size :], rtol=1e-9, atol=1e-18 * power
            )
        self.cost = float(self._duals @ budgets)

    def whiten(self, h, subcarrier, spared=()):
        """H D^-1/2, among the signals that no budget of zero forbids, and `spared` do not hear."""
        own = [
            (each.roots[subcarrier], each.budget, dual)
            for each, dual in zip(self._constraints, self._duals, strict=True)
            if subcarrier in each.roots
        ]
        root = np.vstack([self._base, *(dual**0.5 * g for g, budget, dual in own if budget)])
        nulls = np.vstack([0 * h[:1], *spared, *(g for g, budget, _ in own if not budget)])
        norms = np.linalg.norm(nulls, axis=1, keepdims=True)
        allowed = null_space(nulls / np.where(norms > 0, norms, 1), 1e-13)
        heard = h @ allowed
        heard[np.linalg.norm(heard, axis=1) < 1e-13 * np.linalg.norm(h, axis=1)] = 0
        if not heard.any():
            return np.zeros((len(h), 1))
        root = root @ allowed
        order = np.argsort(-np.linalg.norm(root, axis=1))
        triangle, pivots = qr(
            np.vstack([root[order], 1e-30 * np.eye(heard.shape[1])]), mode="r", pivoting=True
        )
        return solve_triangular(triangle[: heard.shape[1]], heard[:, pivots].T, trans="T").T


def max_snr(link):
    return np.expm1((link.max_bits_per_layer or np.inf) * np.log(2) / link.efficiency)


def layer_rates(received, link):
    """Of a whitened H F."""
    snrs = np.linalg.svd(received, compute_uv=False) ** 2 / 10 ** (link.snr_gap_db / 10)
    return link.efficiency * np.log1p(np.minimum(snrs, max_snr(link)))[: link.max_layers].sum()


def earnings(whitened, link, weight=1.0):
    """The most of weight x rate less the priced power."""
    # With the largest columns first, weak modes keep their digits beside one that is all but free.
    whitened = whitened[:, np.argsort(-np.linalg.norm(whitened, axis=0))]
    sigma = np.linalg.svd(whitened, compute_uv=False)[: link.max_layers] ** 2 / 10 ** (
        link.snr_gap_db / 10
    )
    sigma, weight = sigma[sigma > 0], weight * link.efficiency
    snrs = np.clip(weight * sigma - 1, 0, max_snr(link))
    return (weight * np.log1p(snrs) - snrs / sigma).sum()


def single_link_gap(h, setting, solution, link=None):
    """The relative duality gap of the returned precoder and duals. Asserts feasibility."""
    h, link = h.reshape(-1, *h.shape[-2:]), link or Link()
    priced = Priced(setting, solution, len(h))
    rate = np.mean([layer_rates(len(h) ** 0.5 * each, link) for each in h @ priced.precoder])
    np.testing.assert_allclose(solution.capacity, rate, rtol=1e-10, atol=1e-25)
    bound = priced.cost + np.mean(
        [earnings(priced.whiten(each, k), link) for k, each in enumerate(h)]
    )
    return (bound - rate) / bound if bound > 1e-25 else 0.0
