"""The quick way to a fixed channel's optimum under nested budgets. See `kernels.gram_newton`.

It serves the usual problem. Whatever it declines, or does not certify, goes to a surer search.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...batch import BatchSolution, from_nodes
from ...budgets import BudgetTree
from ...kernels.matrix.gram_newton import WATER_FILLING
from ...kernels.matrix.gram_solve import BOUND, RATE, STEPS, STREAMS, UPLINK, VIOLATION, solve_each
from ...parallel import over_slices, threads_for
from ...solution import Duals, Solution, assemble, is_optimal
from .path_following import solve_fixed
from .shared_kernels import load_shared_kernels

# Past these, a step costs more here than in a search that keeps the antennas apart.
_MAX_ROWS = 64
_MAX_GRAM_SIZE = 4
"""Beside the channel's own."""
_SECONDS_PER_ENTRY = 2e-7


class QuickResults(NamedTuple):
    """Each with a leading axis of problems, as `solve_each` sets them."""

    duals: Floats
    usage: Floats
    precoders: Complexes
    summaries: Floats

    def among(self, part: slice) -> "QuickResults":
        return QuickResults(
            self.duals[part], self.usage[part], self.precoders[part], self.summaries[part]
        )


def solve_quickly(
    kind: int,
    channels: Complexes,
    noise_power: float,
    tree: BudgetTree,
    start: Duals[float] | None = None,
    weights: Floats | None = None,
    gap: float = 1.0,
) -> QuickResults | None:
    """For one link, or for users with one antenna each and these weights."""
    (problems, count, rows, tx), classes = channels.shape, tree.price_classes
    if classes is None or rows > _MAX_ROWS or len(classes[2]) * rows > _MAX_GRAM_SIZE * tx:
        return None
    load_shared_kernels()
    duals, usage = np.zeros((problems, tree.budgets.size)), np.zeros((problems, tree.budgets.size))
    if start is not None:
        duals[:] = start._by_node(tree)
    precoders = np.empty((problems, count, tx, rows), np.complex128)
    results = QuickResults(duals, usage, precoders, np.zeros((problems, UPLINK + rows + 1)))
    common = (
        noise_power,
        np.ones(rows) if weights is None else weights,
        gap,
        (tree.parent, tree.members, tree.budgets),
        classes,
    )
    if problems == 1:
        solve_each(kind, channels, *common, *results)
    else:
        over_slices(
            lambda part: solve_each(kind, channels[part], *common, *results.among(part)),
            problems,
            threads_for(problems, _SECONDS_PER_ENTRY * channels.size),
        )
    return results


def quick_solution(
    h: Complexes, tree: BudgetTree, noise_power: float, tolerance: float, start: Duals[float] | None
) -> Solution | None:
    """For one link, of shape (rx, tx) or (subcarriers, rx, tx), which its precoder follows."""
    results = solve_quickly(
        WATER_FILLING, h[None] if h.ndim == 3 else h[None, None], noise_power, tree, start
    )
    if results is None:
        return None
    summary = results.summaries[0].tolist()
    if not summary[BOUND] > 0:
        return None
    precoder, streams = (
        results.precoders[0] if h.ndim == 3 else results.precoders[0, 0],
        int(summary[STREAMS]),
    )
    solution = assemble(
        tree,
        method="dual_newton",
        capacity=summary[RATE],
        gap=max(summary[BOUND] - summary[RATE], 0.0),
        violation=summary[VIOLATION],
        tolerance=tolerance,
        usage=results.usage[0],
        duals=results.duals[0],
        precoder=precoder if streams == h.shape[-2] else precoder[..., :streams].copy(),
        iterations=int(summary[STEPS]),
    )
    return solution if solution.status == "optimal" else None


def quick_batch(
    channels: Complexes,
    tree: BudgetTree,
    noise_power: float,
    tolerance: float,
    *,
    is_wideband: bool,
) -> BatchSolution | None:
    """For one link each. A few that the quick search misses are solved surely, one by one."""
    # Two columns that are not orthogonal rule out a closed form.
    first, second = channels[:, 0, :, 0], channels[:, 0, :, min(1, channels.shape[3] - 1)]
    is_general = abs(np.vecdot(first, second)) > 1e-11 * np.sqrt(
        np.vecdot(first, first).real * np.vecdot(second, second).real
    )
    if not is_general.all() or channels.shape[2] > channels.shape[3] or channels.shape[3] == 1:
        return None
    found = solve_quickly(WATER_FILLING, channels, noise_power, tree)
    if found is None:
        return None
    summaries = found.summaries.T
    rates, gaps, violations = (
        summaries[RATE],
        np.maximum(summaries[BOUND] - summaries[RATE], 0),
        summaries[VIOLATION],
    )
    missed = np.flatnonzero(~is_optimal(gaps / summaries[BOUND], violations, tolerance))
    if missed.size > len(channels) // 4:
        return None
    for k in missed:
        sure = solve_fixed(channels[k], tree, noise_power, tolerance)
        assert sure.precoder is not None
        if sure.status != "optimal":
            return None
        streams, proof = sure.precoder.shape[2], sure.certificate
        found.duals[k], found.usage[k] = (
            sure.duals._by_node(tree),
            [sure.powers.sum(), *sure.group_powers, *sure.powers],
        )
        found.precoders[k, ..., :streams], found.precoders[k, ..., streams:] = sure.precoder, 0
        rates[k], gaps[k], violations[k] = (
            sure.capacity,
            proof.upper_bound - sure.capacity,
            proof.max_violation,
        )
        summaries[STREAMS, k], summaries[STEPS, k] = streams, sure.iterations
    precoders = found.precoders[..., : int(summaries[STREAMS].max())]
    return replace(
        from_nodes(
            tree, "dual_newton", rates.copy(), gaps, violations, tolerance, found.usage, found.duals
        ),
        precoder=np.ascontiguousarray(precoders if is_wideband else precoders[:, 0]),
        iterations=summaries[STEPS].astype(np.int64),
    )
