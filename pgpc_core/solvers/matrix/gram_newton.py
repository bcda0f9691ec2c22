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
from ...settings import MatrixSearch, ZeroBudgets
from ...solution import Duals, Solution, assemble, is_optimal
from ..table import Cost
from . import orthogonal_columns, path_following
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
    return path_following.cost(matrices, problem).if_lucky()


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
    nested = tree.parent, tree.members, tree.budgets
    shared = noise_power, ZeroBudgets.STAND_IN, nested, tree.price_classes

    def solve_among(part: slice) -> None:
        results = duals[part], usage[part], precoders[part], summaries[part]
        solve_each(goal, channels[part], *shared, results)

    if problems == 1:
        solve_each(goal, channels, *shared, (duals, usage, precoders, summaries))
    else:
        seconds = _SECONDS_PER_ENTRY * channels.size
        over_slices(solve_among, problems, threads_for(problems, seconds))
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
    proof = summary[RATE], summary[BOUND] - summary[RATE], summary[VIOLATION]
    steps = int(summary[STEPS])
    solution = assemble(
        tree, proof, (usage, duals), problem.tolerance, precoder=precoder, iterations=steps
    )
    return solution if solution.status == "optimal" else None


def solve_batch(h: Complexes, problem: Problem) -> BatchSolution | None:
    """For amplitudes with a leading axis of problems. A few may go to other methods."""
    tree, channels = problem.tree, h.reshape(len(h), -1, *h.shape[-2:])
    rows, tx = h.shape[-2:]
    if rows > tx or tx == 1 or not suits(tree, rows):
        return None
    closed = _with_closed_form(channels, problem)
    if len(closed) > len(h) // 4:
        return None
    goal = WATER_FILLING, np.ones(rows), 1.0
    duals, usage, precoders, summaries = run_kernel(goal, channels, problem.noise_power, tree, None)
    methods, solvers = np.full(len(h), "dual_newton"), np.full(len(h), "gram_newton", "U18")
    proofs = summaries[:, [RATE, BOUND, VIOLATION]]
    proofs[:, 1] = np.maximum(proofs[:, 1] - proofs[:, 0], 0)
    is_done = is_optimal(proofs[:, 1] / summaries[:, BOUND], proofs[:, 2], problem.tolerance)
    solvers[np.logical_not(is_done)] = "path_following"
    methods[closed], solvers[closed] = "closed_form", "orthogonal_columns"
    missed = np.flatnonzero(solvers != "gram_newton")
    if missed.size > len(h) // 4:
        return None
    for k in missed:
        sure = (orthogonal_columns if k in closed else path_following).solve(channels[k], problem)
        if sure.status != "optimal":
            return None
        beams, proof = sure._allocation.beams, sure.certificate
        duals[k], usage[k] = sure.duals._by_node(tree), tree.summed(sure.powers)
        precoders[k, ..., : beams.shape[2]], precoders[k, ..., beams.shape[2] :] = beams, 0
        proofs[k] = sure.capacity, proof.upper_bound - sure.capacity, proof.max_violation
        summaries[k, [STREAMS, STEPS]] = beams.shape[2], sure.iterations
    precoders = precoders[..., : int(summaries[:, STREAMS].max())]
    return replace(
        from_nodes(tree, proofs, (usage, duals), problem.tolerance, "dual_newton", "gram_newton"),
        precoder=np.ascontiguousarray(precoders if h.ndim == 4 else precoders[:, 0]),
        iterations=summaries[:, STEPS].astype(np.int64),
        method=methods,
        solver=solvers,
    )


def _with_closed_form(channels: Complexes, problem: Problem) -> list[int]:
    """The first two columns rule most problems out at once, if both may send."""
    first, second = (channels[:, 0, :, i] * (problem.tree.max_power[i] > 0) for i in range(2))
    sizes = np.sqrt(np.vecdot(first, first).real * np.vecdot(second, second).real)
    left = np.flatnonzero(abs(np.vecdot(first, second)) <= 1e-11 * sizes).tolist()
    return [k for k in left if orthogonal_columns.applies(channels[k], problem)]
