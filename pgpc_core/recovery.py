"""The last step of every solve: the budgets are kept, and an antenna that is off has exactly 0."""

import math
from dataclasses import replace

import numpy as np

from .arguments import Call
from .arrays import Floats
from .budgets import BudgetTree
from .kernels.budgets.scan import has_residue
from .linalg import powers_of
from .settings import FEASIBLE, Recovery
from .solution import Allocation, ObjectiveValue, Rating, Solution, measure, with_objective
from .solvers.dual.feasible_set import FeasibleSet, without


def finished(call: Call, solution: Solution) -> Solution:
    tree, powers = call.problem.tree, solution.powers
    if solution.certificate.max_violation > FEASIBLE:
        return _within(call, solution, tree)[0]
    share = Recovery.RESIDUE * min(1.0, Recovery.FEW_ANTENNAS / powers.size)
    if not has_residue(powers, tree.max_power, share):
        return solution
    is_off = powers < share * np.minimum(tree.max_power, powers.sum())
    caps = np.where(is_off, 0.0, tree.budgets[tree.first_antenna :])
    sparser, is_as_good = _within(call, solution, tree.with_budgets(caps=caps))
    return sparser if is_as_good else solution


def _within(call: Call, solution: Solution, tree: BudgetTree) -> tuple[Solution, bool]:
    """Under the same duals and bound. Also returns whether it has lost no more than rounding."""
    channel, problem, objective = call
    allocation = _feasible(solution._allocation, tree, problem.subcarriers)
    before, after = (channel._rate(problem, each) for each in (solution._allocation, allocation))
    usage, uses, excess = measure(problem.tree, allocation)
    # A simulated rate has draws of its own, so only the change is taken from them.
    capacity = max(solution.capacity + after.rate - before.rate, 0.0)
    rates = _rates(after._replace(rate=capacity))
    value = objective._value(rates, channel._weights, usage.item(0))
    proof = solution.certificate
    given = solution.objective or ObjectiveValue("", solution.capacity, proof.upper_bound)
    bound = proof.upper_bound if solution.users else max(proof.upper_bound, capacity)
    moved = replace(
        solution,
        capacity=capacity,
        powers=allocation.powers,
        group_powers=usage[1 : tree.first_antenna],
        precoder=allocation.precoder,
        certificate=replace(proof, upper_bound=bound, max_violation=excess),
        limits=uses,
        users=after.users,
    )
    if objective._goal.minimises_power:
        # The status stands: a solution that broke a budget was not called optimal.
        is_as_good = bool((_rates(after) >= (1 - Recovery.HARMLESS) * _rates(before)).all())
    else:
        is_as_good = value >= (1 - Recovery.HARMLESS) * given.value
        given = replace(given, bound=max(given.bound, value))
        moved = with_objective(moved, replace(given, value=value), problem.tolerance)
    return replace(moved, objective=solution.objective and replace(given, value=value)), is_as_good


def _rates(rating: Rating) -> Floats:
    return np.array([user.rate for user in rating.users] or [rating.rate])


def _feasible(allocation: Allocation, tree: BudgetTree, subcarriers: int) -> Allocation:
    """Without what budgets of zero rule out, and scaled down to fit the others."""
    powers, precoder, owners = allocation
    is_on = tree.max_power > 0
    if precoder is not None:
        precoder = precoder * is_on[:, None]
        if tree.limits:
            feasible = FeasibleSet(tree, subcarriers)
            streams = precoder.reshape(subcarriers, 1, *precoder.shape[-2:]).mT
            streams = without(feasible.nulls().conj(), streams / feasible.amplitudes)
            precoder = feasible.scaled(streams).mT.reshape(precoder.shape)
        powers = powers_of(precoder).sum(axis=-1).reshape(-1, is_on.size).sum(axis=0)
    load = 1 + max(measure(tree, Allocation(powers * is_on, precoder))[2], 0.0)
    precoder = None if precoder is None else precoder / math.sqrt(load)
    return Allocation(powers * is_on / load, precoder, owners)
