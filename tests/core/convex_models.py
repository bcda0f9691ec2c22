"""The same problems in CVXPY."""

import cvxpy as cp
import numpy as np
from scipy.linalg import null_space


def _limits(setting, covariances):
    def usage(g, r):
        is_diagonal = (np.count_nonzero(g, axis=1) <= 1).all()
        return (
            (abs(g) ** 2).sum(axis=0) @ cp.real(cp.diag(r))
            if is_diagonal
            else cp.real(cp.trace(g @ r @ g.conj().T))
        )

    return [
        sum(usage(g, covariances[k]) for k, g in each.roots.items()) <= each.budget
        for each in setting.constraints(covariances[0].shape[0], len(covariances))
    ]


def _rate(h, r):
    return cp.log_det(np.eye(len(h)) + h @ r @ h.conj().T)


def cvxpy_link(h, setting, solver=cp.CLARABEL):
    """The capacity of a matrix on each subcarrier."""
    h = h.reshape(-1, *h.shape[-2:])
    rs = [cp.Variable((h.shape[2],) * 2, hermitian=True) for _ in h]
    rate = sum(_rate(len(h) ** 0.5 * each, r) for each, r in zip(h, rs, strict=True)) / len(h)
    return cp.Problem(cp.Maximize(rate), [*(r >> 0 for r in rs), *_limits(setting, rs)]).solve(
        solver
    )


def cvxpy_samples(draws, setting):
    r = cp.Variable((draws.shape[2],) * 2, hermitian=True)
    rate = sum(_rate(h, r) for h in draws) / len(draws)
    return cp.Problem(cp.Maximize(rate), [r >> 0, *_limits(setting, [r])]).solve(cp.CLARABEL)


def cvxpy_zero_forcing(h, sizes, weights, setting, objective):
    """The objective's value. For `least_power` the weights are the targets."""
    owners, rates, covariance, positive = np.arange(len(sizes)).repeat(sizes), [], 0, []
    for user in range(len(sizes)):
        basis = null_space(h[owners != user])
        r = cp.Variable((basis.shape[1],) * 2, hermitian=True)
        positive.append(r >> 0)
        rates.append(_rate(h[owners == user] @ basis, r))
        covariance = covariance + basis @ r @ basis.conj().T
    rates, limits = cp.hstack(rates), [*positive, *_limits(setting, [covariance])]
    if objective == "least_power":
        return cp.Problem(
            cp.Minimize(cp.real(cp.trace(covariance))), [*limits, rates >= weights]
        ).solve(cp.CLARABEL)
    goal = {
        "max_rate": weights @ rates,
        "max_min": cp.min(rates / weights),
        "proportional_fair": weights @ cp.log(rates) / weights.sum(),
    }[objective]
    value = cp.Problem(cp.Maximize(goal), limits).solve(cp.CLARABEL)
    return np.exp(value) if objective == "proportional_fair" else value


def _sinr_model(h, setting):
    """A second-order cone programme, whose parameter is each 1 / sqrt(SINR)."""
    users, tx = h.shape
    f, inverse_roots = cp.Variable((tx, users), complex=True), cp.Parameter(users, nonneg=True)
    received = h @ f
    leaks = cp.hstack([cp.multiply(1 - np.eye(users), received), np.ones((users, 1))])
    reached = cp.norm(leaks, axis=1) <= cp.multiply(inverse_roots, cp.real(cp.diag(received)))
    loads = [
        cp.norm(each.roots[0] @ f, "fro") / each.budget**0.5 for each in setting.constraints(tx, 1)
    ]
    return f, inverse_roots, reached, cp.max(cp.hstack(loads))


def cvxpy_linear_power(h, targets, setting):
    f, inverse_roots, reached, load = _sinr_model(h, setting)
    inverse_roots.value = np.expm1(targets) ** -0.5
    return cp.Problem(cp.Minimize(cp.norm(f, "fro")), [reached, load <= 1]).solve(cp.CLARABEL) ** 2


def bisected_max_min(h, setting, weights=1.0):
    """To six digits, on one parametrised model."""
    _, inverse_roots, reached, load = _sinr_model(h, setting)
    model = cp.Problem(cp.Minimize(load), [reached])
    low, high = 0.0, np.min(np.log1p(setting.nested.total * (abs(h) ** 2).sum(axis=1)) / weights)
    while high - low > 1e-6 * high:
        middle = (low + high) / 2
        inverse_roots.value = np.expm1(middle * weights * np.ones(len(h))) ** -0.5
        low, high = (middle, high) if model.solve(cp.CLARABEL) <= 1 else (low, middle)
    return low
