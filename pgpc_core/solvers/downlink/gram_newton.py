"""Newton's method on Gram matrices, for users of one antenna. See `matrix.gram_newton`."""

import numpy as np

from ...kernels.matrix.gram_newton import MAX_MIN, ZERO_FORCING
from ...kernels.matrix.gram_solve import BOUND, STEPS, UPLINK
from ..dual.outcome import Outcome
from ..dual.responses.goals import LeastRate, WeightedSum
from ..matrix.gram_newton import run_kernel, suits
from ..table import Cost
from .serving import Answer, Serving


def applies(serving: Serving) -> bool:
    """The zero-forcing sum rate or linear max-min, for one antenna each, under nested budgets."""
    users, problem = serving.cell.sizes.size, serving.problem
    if serving.goal_type is not (WeightedSum if serving.is_zero_forcing else LeastRate):
        return False
    is_plain = users == serving.cell.rows.shape[1] and not problem.budgets.limits
    if (errors := serving.cell.errors) is not None:
        is_plain &= not serving.is_zero_forcing and bool((errors == errors[..., :1]).all())
    is_plain &= serving.cell.priorities is None and not (serving.cell.sites or serving.scheduling)
    return is_plain and suits(problem.tree, users)


def cost(serving: Serving) -> Cost:
    (count, rx, tx), duals = serving.cell.rows.shape, 1 + len(serving.problem.budgets.groups)
    step = 3e-4 + count * 3e-9 * duals * rx**3
    return Cost.of_steps(10, step, 16 * count * rx * (duals * rx + 4 * rx * tx))


def solve(serving: Serving) -> Answer | None:
    problem, feasible, goal = serving.problem, serving.feasible, serving.goal
    served, cell = serving.served, serving.cell.only(serving.served)
    if serving.is_zero_forcing:
        # Users who are not served are still spared all interference.
        kind, rows, weights = ZERO_FORCING, serving.cell.rows, serving.demands
    else:
        kind, rows, weights = MAX_MIN, cell.rows, goal.weights
    nested, errors = feasible.families[0], None if cell.errors is None else cell.errors[0, :, 0]
    if errors is not None:
        # An error that is the same on all antennas is known noise, if all the power is spent.
        is_outermost = feasible.nodes == 0 if feasible.nodes[0] == 0 else feasible.nodes > 0
        noise = 1 + errors * nested.budgets[0, is_outermost].sum()
        rows = rows / np.sqrt(noise)[:, None]
    asked, rows = (kind, weights, cell.snr_gap), np.ascontiguousarray(rows)
    found = run_kernel(asked, rows[None], float(len(rows)), problem.tree, problem.start)
    duals, precoder, summary = found[0][:, feasible.nodes], found[2][0], found[3][0]
    if not summary[BOUND] > 0:
        return None
    precoder = precoder if served.size == weights.size else precoder.take(served, axis=2)
    # The Gram matrices' rounding may leave a budget passed in its eleventh digit.
    parts = precoder.view(np.float64)
    used = nested.diagonals()[0] @ np.einsum("kis,kis->i", parts, parts)
    precoder *= min(1.0, (used / np.maximum(nested.budgets, 1e-300)).max() ** -0.5)
    snrs = cell.snrs(precoder)
    if cell.layers.max_snr < np.inf and snrs.max() > cell.layers.max_snr:
        return None
    uplink = summary[UPLINK:-1] if kind == MAX_MIN else np.zeros(0)
    if errors is not None:
        # The error makes this much of every antenna's price. The budgets must make the rest.
        uplink = uplink / noise
        duals = duals - is_outermost * (uplink @ errors)
        if duals.min() < 0 or (is_outermost @ nested.diagonals()[0]).max() > 1:
            return None
    value, costs = goal.value(cell.layers.rates(snrs).mean(axis=0), 0.0), [duals * nested.budgets]
    outcome = Outcome(precoder, value, summary.item(BOUND), costs, uplink, int(summary[STEPS]))
    known = snrs if cell is serving.cell else None
    answer = Answer(outcome, [duals], snrs=known, has_uplink_powers=kind == MAX_MIN)
    return answer if outcome.relative_gap <= problem.tolerance else None
