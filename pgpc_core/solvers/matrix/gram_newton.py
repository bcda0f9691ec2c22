"""Newton's method on Gram matrices, for nested budgets. See `kernels.gram`.

It serves the usual problem. Whatever it does not certify goes to a surer search.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from ...arrays import Complexes, Floats
from ...batch import BatchSolution, from_nodes
from ...budgets import BudgetTree
from ...kernels.gram.responses import WATER_FILLING
from ...kernels.gram.solve import (
    BOUND,
    BY_STREAM,
    RATE,
    STEPS,
    STREAMS,
    VIOLATION,
    Results,
    solve_each,
)
from ...kernels.lanes import LANES
from ...linalg import at_most_square
from ...parallel import over_slices, threads_for
from ...problem import Problem
from ...settings import MatrixSearch
from ...solution import Duals, Solution, assemble, is_optimal
from ..table import Cost
from . import orthogonal_columns, path_following
from .shared_kernels import load_shared_kernels

_SECONDS_PER_ENTRY = 4e-8
_CARRIER_BYTES, _LARGE_BLOCK_BYTES = 2**18, 2**24


def suits(tree: BudgetTree, rows: int) -> bool:
    """Whether a step costs less here than in a search that keeps the antennas apart."""
    if tree.price_classes is None or rows > MatrixSearch.GRAM_MAX_ROWS:
        return False
    return len(tree.price_classes[2]) * rows <= MatrixSearch.GRAM_MAX_SIZE * tree.parent.size


def applies(matrices: Complexes, problem: Problem) -> bool:
    """An ideal link under at most 130 nested budgets, with at most 64 receive antennas."""
    return problem.is_nested and suits(problem.tree, min(matrices.shape[1:]))


def cost(matrices: Complexes, problem: Problem) -> Cost:
    """That of the search to which it gives way, which no size foretells; and the Gram matrices."""
    assert problem.tree.price_classes
    classes, rows = len(problem.tree.price_classes[2]), min(matrices.shape[1:])
    grams = Cost(0, 0, 8 * len(matrices) * classes * rows * (rows + 1))
    return path_following.cost(matrices, problem).plus(grams).if_lucky()


@cache
def _keep_freed_memory() -> None:
    """The C library holds on to twice the largest block that it has freed, and this one is never
    touched. Otherwise each slot would fault its arrays in anew, for a third of its time."""
    np.empty(_LARGE_BLOCK_BYTES, np.uint8)


def run_kernel(
    asked: tuple[int, Floats, float, float],
    matrices: Complexes,
    tree: BudgetTree,
    start: Duals[float] | None,
    problems: int = 1,
) -> Results:
    """For matrices of shape (problems x subcarriers, rows, tx). See `solve_each`."""
    load_shared_kernels()
    if matrices.nbytes > _CARRIER_BYTES:
        _keep_freed_memory()
    (total, rows, tx), shape = matrices.shape, (problems, tree.budgets.size)
    duals = np.zeros(shape) if start is None else start._by_node(tree)[None]
    usage, summaries = np.empty(shape), np.zeros((problems, BY_STREAM + 3 * rows + 1))
    precoders, snrs = np.empty((total, tx, rows), np.complex128), np.empty((total, rows))
    assert tree.price_classes
    is_split = total < MatrixSearch.GRAM_MIN_MATRICES
    layout = (tree.parent, tree.members, tree.budgets), tree.price_classes, is_split
    if problems == 1:
        solve_each(asked, matrices, *layout, (duals, usage, precoders, snrs, summaries))
        return duals, usage, precoders, snrs, summaries

    def solve_among(blocks: slice) -> None:
        """Whole blocks, so that the number of threads changes no digit."""
        part, count = slice(blocks.start * LANES, blocks.stop * LANES), total // problems
        each = slice(part.start * count, part.stop * count)
        results = duals[part], usage[part], precoders[each], snrs[each], summaries[part]
        solve_each(asked, matrices[each], *layout, results)

    blocks = -(-problems // LANES)
    over_slices(solve_among, blocks, threads_for(blocks, _SECONDS_PER_ENTRY * matrices.size))
    return duals, usage, precoders, snrs, summaries


def solve(matrices: Complexes, problem: Problem) -> Solution | None:
    tree, reduced = problem.tree, at_most_square(matrices)
    asked = WATER_FILLING, np.ones((1, reduced.shape[1])), problem.noise_with_gap, 1.0
    found = run_kernel(asked, reduced, tree, problem.start)
    duals, usage, precoder, summary = found[0][0], found[1][0], found[2], found[4][0].tolist()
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
    asked = WATER_FILLING, np.ones((1, rows)), problem.noise_power, 1.0
    found = run_kernel(asked, h.reshape(-1, rows, tx), tree, None, len(h))
    duals, usage, _, _, summaries = found
    precoders = found[2].reshape(len(h), -1, tx, rows)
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
