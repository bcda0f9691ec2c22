"""Newton's method on Gram matrices, for nested budgets. See `kernels.matrix.gram_newton`.

It serves the usual problem. Whatever it does not certify goes to a surer search.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats
from ...batch import BatchSolution, from_nodes
from ...budgets import BudgetTree
from ...kernels.matrix.gram_newton import WATER_FILLING
from ...kernels.matrix.gram_solve import (
    BOUND,
    RATE,
    STEPS,
    STREAMS,
    UPLINK,
    VIOLATION,
    Results,
    solve_each,
)
from ...linalg import at_most_square
from ...parallel import over_slices, threads_for
from ...problem import Problem
from ...settings import MatrixSearch
from ...solution import Duals, Solution, assemble, is_optimal
from ..table import Cost
from . import path_following
from .shared_kernels import load_shared_kernels

_SECONDS_PER_ENTRY = 2e-7


def suits(tree: BudgetTree, rows: int) -> bool:
    """Whether a step costs less here than in a search that keeps the antennas apart."""
    if tree.price_classes is None or rows > MatrixSearch.GRAM_MAX_ROWS:
        return False
    return len(tree.price_classes[2]) * rows <= MatrixSearch.GRAM_MAX_SIZE * tree.parent.size


def applies(matrices: Complexes, problem: Problem) -> bool:
    """An ideal link under at most 40 nested budgets, with at most 64 receive antennas."""
    return problem.is_nested and suits(problem.tree, min(matrices.shape[1:]))


def cost(matrices: Complexes, problem: Problem) -> Cost:
    """That of the search to which it gives way, which no size foretells."""
    surer = path_following.cost(matrices, problem)
    return surer._replace(least_seconds=surer.least_seconds / 10)


def run_kernel(
    goal: tuple[int, Floats, float],
    channels: Complexes,
    noise_power: float,
    tree: BudgetTree,
    start: Duals[float] | None,
) -> Results:
    """For channels of shape (problems, subcarriers, rows, tx). See `solve_each`."""
    load_shared_kernels()
    (problems, count, rows, tx), nodes = channels.shape, tree.budgets.size
    duals, usage = np.zeros((problems, nodes)), np.zeros((problems, nodes))
    if start is not None:
        duals[:] = start._by_node(tree)
    precoders = np.empty((problems, count, tx, rows), np.complex128)
    summaries = np.zeros((problems, UPLINK + rows + 1))
    assert tree.price_classes
    shared = noise_power, (tree.parent, tree.members, tree.budgets), tree.price_classes

    def solve_among(part: slice) -> None:
        results = duals[part], usage[part], precoders[part], summaries[part]
        solve_each(goal, channels[part], *shared, results)

    if problems == 1:
        solve_each(goal, channels, *shared, (duals, usage, precoders, summaries))
    else:
        over_slices(
            solve_among, problems, threads_for(problems, _SECONDS_PER_ENTRY * channels.size)
        )
    return duals, usage, precoders, summaries


def solve(matrices: Complexes, problem: Problem) -> Solution | None:
    tree, reduced = problem.tree, at_most_square(matrices)
    goal = WATER_FILLING, np.ones(reduced.shape[1]), 1.0
    found = run_kernel(goal, reduced[None], problem.noise_with_gap, tree, problem.start)
    duals, usage, precoder, summary = found[0][0], found[1][0], found[2][0], found[3][0].tolist()
    if not summary[BOUND] > 0:
        return None
    if summary[STREAMS] < precoder.shape[2]:
        precoder = precoder[..., : int(summary[STREAMS])].copy()
    proof, steps = (
        (summary[RATE], summary[BOUND] - summary[RATE], summary[VIOLATION]),
        summary[STEPS],
    )
    solution = assemble(
        tree, proof, (usage, duals), problem.tolerance, precoder=precoder, iterations=int(steps)
    )
    return solution if solution.status == "optimal" else None


def solve_batch(h: Complexes, problem: Problem) -> BatchSolution | None:
    """For amplitudes with a leading axis of problems. A few misses go to path following."""
    tree, channels = problem.tree, h.reshape(len(h), -1, *h.shape[-2:])
    rows, tx = h.shape[-2:]
    if rows > tx or tx == 1 or not suits(tree, rows) or _may_have_closed_form(channels):
        return None
    goal = WATER_FILLING, np.ones(rows), 1.0
    duals, usage, precoders, summaries = run_kernel(goal, channels, problem.noise_power, tree, None)
    bounds, solvers = summaries[:, BOUND], np.full(len(h), "gram_newton", "U14")
    proofs = summaries[:, [RATE, BOUND, VIOLATION]]
    proofs[:, 1] = np.maximum(bounds - proofs[:, 0], 0)
    missed = np.flatnonzero(~is_optimal(proofs[:, 1] / bounds, proofs[:, 2], problem.tolerance))
    if missed.size > len(h) // 4:
        return None
    for k in missed:
        sure = path_following.solve(channels[k], problem)
        if sure.status != "optimal":
            return None
        beams, proof = sure._allocation.beams, sure.certificate
        duals[k], usage[k] = sure.duals._by_node(tree), tree.summed(sure.powers)
        precoders[k, ..., : beams.shape[2]], precoders[k, ..., beams.shape[2] :] = beams, 0
        proofs[k] = sure.capacity, proof.upper_bound - sure.capacity, proof.max_violation
        summaries[k, [STREAMS, STEPS]], solvers[k] = (
            (beams.shape[2], sure.iterations),
            "path_following",
        )
    precoders = precoders[..., : int(summaries[:, STREAMS].max())]
    return replace(
        from_nodes(tree, proofs, (usage, duals), problem.tolerance, "dual_newton", "gram_newton"),
        precoder=np.ascontiguousarray(precoders if h.ndim == 4 else precoders[:, 0]),
        iterations=summaries[:, STEPS].astype(np.int64),
        solver=solvers,
    )


def _may_have_closed_form(channels: Complexes) -> bool:
    """Two columns that are not orthogonal rule that out."""
    first, second = channels[:, 0, :, 0], channels[:, 0, :, 1]
    sizes = np.sqrt(np.vecdot(first, first).real * np.vecdot(second, second).real)
    return not (abs(np.vecdot(first, second)) > 1e-11 * sizes).all()
