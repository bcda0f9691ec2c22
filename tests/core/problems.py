"""Random budgets, and checks on a solution that share no code with the solvers."""

import numpy as np
from hypothesis import strategies as st

from pgpc_core import Budgets, Group

rngs = st.integers(0, 2**32).map(np.random.default_rng)


def random_budgets(rng, m, *, zeros=True, ties=True):
    """Any mix of total, groups and antenna budgets that bounds every antenna."""

    def amount(scale):
        if zeros and rng.random() < 0.06:
            return 0.0
        if ties and rng.random() < 0.25:
            return scale * float(rng.integers(1, 4)) / 2
        return scale * float(10 ** rng.uniform(-1, 0.5))

    labels = rng.integers(-int(rng.random() < 0.4), rng.integers(1, 6), m)
    members = [rng.permutation(np.flatnonzero(labels == j)) for j in range(labels.max() + 1)]
    groups = [Group(each.tolist(), amount(len(each) / m)) for each in members if len(each)]
    if rng.random() < 0.15:
        groups = []
    antennas = [None, None, amount(1 / m), [amount(1 / m) for _ in range(m)]][rng.integers(4)]
    covered = antennas is not None or sum(len(g.antennas) for g in groups) == m
    total = None if covered and rng.random() < 0.3 else amount(0.7)
    if ties and groups and rng.random() < 0.15:
        total = sum(group.budget for group in groups)
    return Budgets(total, groups, antennas)


def rows(budgets, m):
    """The budgets as A p <= b: the total, then groups, then antennas."""
    matrix, limits = [], []
    if budgets.total is not None:
        matrix.append(np.ones(m))
        limits.append(budgets.total)
    for group in budgets.groups:
        matrix.append(np.isin(np.arange(m), group.antennas))
        limits.append(group.budget)
    if budgets.antennas is not None:
        matrix.extend(np.eye(m))
        limits.extend(np.broadcast_to(budgets.antennas, m))
    return np.array(matrix, float), np.array(limits, float)


def multipliers(solution, budgets):
    duals = solution.duals
    if budgets.total is None:
        assert duals.total == 0
    total = [] if budgets.total is None else [duals.total]
    return np.concatenate([total, duals.groups, [] if duals.antennas is None else duals.antennas])


def scaled(budgets, factor):
    return Budgets(
        None if budgets.total is None else factor * budgets.total,
        [Group(group.antennas, factor * group.budget) for group in budgets.groups],
        None if budgets.antennas is None else factor * budgets.antennas,
    )


def assert_feasible(solution, budgets):
    matrix, limits = rows(budgets, len(solution.powers))
    assert (solution.powers >= 0).all()
    assert (matrix @ solution.powers <= limits * (1 + 1e-12)).all()
    assert (multipliers(solution, budgets) >= 0).all()


def assert_kkt(solution, budgets, marginals, rtol=1e-11):
    assert_feasible(solution, budgets)
    matrix, limits = rows(budgets, len(marginals))
    duals, idle = multipliers(solution, budgets), solution.duals.nonnegativity
    np.testing.assert_allclose(marginals + idle, duals @ matrix, rtol=rtol)
    assert (idle >= 0).all()
    assert not (idle * solution.powers).any()
    priced = duals > 0
    np.testing.assert_allclose((matrix @ solution.powers)[priced], limits[priced], rtol=rtol)
