"""Which method serves which precoding and goal."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Indices
from ...errors import InvalidProblemError
from ...kernels.matrix.gram_newton import MAX_MIN, ZERO_FORCING
from ...kernels.matrix.gram_solve import BOUND, STEPS, UPLINK
from ...solution import Duals
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import Outcome, duals_of, silence
from ..dual.responses.goals import LeastRate, WeightedSum
from ..matrix.gram_newton import solve_quickly
from .cell import Answer, Cell, columns_by_user
from .greedy_selection import greedy_precoder
from .rzf import regularised_zero_forcing
from .serving import Serving
from .sinr_targets import solve_sinr_targets
from .wmmse import solve_sum_rate
from .zero_forcing import ZeroForcing

_USELESS_GAP = 1e-3


def answer_for(
    serving: Serving,
    feasible: FeasibleSet,
    served: Indices,
    goal: WeightedSum,
    start: Duals[float] | None,
) -> Answer:
    cell, tolerance = serving.cell, serving.tolerance
    if not served.size:
        outcome, gain = silence(feasible), float((abs(cell.rows) ** 2).sum())
        return Answer(outcome, duals_of(feasible, outcome.costs, gain))
    if served.size == cell.rows.shape[1] and (
        quick := _quick_answer(serving, feasible, goal, start)
    ):
        return quick
    if start is not None and start.users is not None:
        start = replace(start, users=start.users[served])
    if serving.is_zero_forcing:
        return _zero_forced(serving, feasible, served, goal, start)
    if goal.has_variables:
        return solve_sinr_targets(cell.only(served), feasible, goal, tolerance, start)
    starts = _sum_rate_starts(cell, feasible, served, goal, tolerance)
    return solve_sum_rate(cell.only(served), feasible, goal.weights, tolerance, starts)


def _quick_answer(
    serving: Serving, feasible: FeasibleSet, goal: WeightedSum, start: Duals[float] | None
) -> Answer | None:
    """Where every user has one antenna, and is served."""
    cell, count = serving.cell, float(len(serving.cell.rows))
    kind, wanted = (ZERO_FORCING, WeightedSum) if serving.is_zero_forcing else (MAX_MIN, LeastRate)
    if type(goal) is not wanted:
        return None
    found = solve_quickly(
        kind, cell.rows[None], count, feasible.tree, start, goal.weights, cell.gap
    )
    if found is None or not found.summaries[0, BOUND] > 0:
        return None
    precoder, summary = found.precoders[0], found.summaries[0]
    # The Gram matrices' rounding may leave a budget passed in its eleventh digit.
    nested, parts = feasible.families[0], precoder.view(np.float64)
    load = (nested.diagonals()[0] @ np.einsum("kis,kis->i", parts, parts) / nested.budgets).max()
    precoder *= min(1.0, load**-0.5)
    snrs, duals = cell.snrs(precoder), found.duals[:, feasible.nodes]
    if cell.layers.max_snr < math.inf and snrs.max() > cell.layers.max_snr:
        return None
    outcome = Outcome(
        precoder,
        goal.value(cell.layers.rates(snrs).mean(axis=0), 0.0),
        summary.item(BOUND),
        [duals * nested.budgets],
        summary[UPLINK:-1] if kind == MAX_MIN else np.zeros(0),
        int(summary[STEPS]),
    )
    return Answer(outcome, [duals], snrs=snrs) if outcome.gap <= serving.tolerance else None


def _zero_forced(
    serving: Serving,
    feasible: FeasibleSet,
    served: Indices,
    goal: WeightedSum,
    start: Duals[float] | None,
) -> Answer:
    method = ZeroForcing(serving.cell, served, feasible)
    is_blocked = method.is_blocked
    if not is_blocked.any():
        answer = method.solve(goal, serving.tolerance, start)
        if answer.outcome.gap <= _USELESS_GAP or answer.is_local:
            return answer
        if not (is_blocked := method.is_nearly_blocked).any():
            return answer
    rx, tx = serving.cell.rows.shape[1], int(feasible.enabled.any(axis=0).sum())
    crowding = f" There are {rx} receive antennas, and {tx} to transmit from." * (rx > tx)
    blocked = serving.listed(served[is_blocked])
    raise InvalidProblemError(
        ("channel", "precoding"),
        f"Zero-forcing is impossible: every beam toward {blocked} reaches another user, or a "
        f"null.{crowding} Use `linear` precoding, or serve fewer users.",
    )


def _sum_rate_starts(
    cell: Cell, feasible: FeasibleSet, served: Indices, goal: WeightedSum, tolerance: float
) -> list[Complexes]:
    """The zero-forcing optimum, if there is one; a greedy choice of users; and the baseline."""
    usual = columns_by_user(regularised_zero_forcing(cell, feasible), cell.sizes.size)[:, :, served]
    among = cell.only(served)
    starts, method = [usual], ZeroForcing(among, np.arange(served.size), feasible)
    others = [greedy_precoder(among, feasible, goal.weights)]
    if not method.is_blocked.all():
        others.append(method.solve(goal, tolerance, None).outcome.precoder)
    for own in (columns_by_user(each, served.size) for each in others if each is not None):
        starts.insert(0, np.pad(own, [(0, 0)] * 3 + [(0, usual.shape[3] - own.shape[3])]))
    return [each.reshape(*each.shape[:2], -1) for each in starts]
