"""Newton's method on Gram matrices, for users of one antenna. See `matrix.gram_newton`."""

import numpy as np

from ...arrays import Floats
from ...kernels.gram.responses import MAX_MIN, ZERO_FORCING
from ...kernels.gram.solve import BOUND, BY_STREAM, STEPS, VIOLATION, Results
from ...solution import amend
from ..dual.outcome import Outcome
from ..dual.responses.goals import LeastRate, WeightedSum
from ..matrix.gram_newton import run_kernel, suits
from ..table import Cost
from .cell import Cell
from .serving import Answer, Measured, Serving


def applies(serving: Serving) -> bool:
    """The zero-forcing sum rate or linear max-min, for one antenna each, under nested budgets."""
    cell, problem = serving.cell, serving.problem
    if serving.goal_type is not (WeightedSum if serving.is_zero_forcing else LeastRate):
        return False
    if cell.sizes.size != cell.rows.shape[1] or cell.sites or serving.scheduling:
        return False
    if (errors := cell.errors) is not None and (
        serving.is_zero_forcing or (errors != errors[..., :1]).any()
    ):
        return False
    return not problem.budgets.limits and suits(problem.tree, cell.sizes.size)


def cost(serving: Serving) -> Cost:
    (count, rx, tx), duals = serving.cell.rows.shape, 1 + len(serving.problem.budgets.groups)
    step = 3e-5 + count * 4e-10 * (duals + tx / 4) * rx**2
    return Cost.of_steps(10, step, 16 * count * rx * (duals * rx + 4 * rx * tx))


def solve(serving: Serving) -> Answer | None:
    if serving.is_zero_forcing:
        # Users who are not served are still spared all interference.
        cell, weights = serving.cell, serving.demands[None]
        weights = weights if cell.priorities is None else weights * cell.priorities
        return _answer(serving, cell, _run(serving, ZERO_FORCING, cell, weights))
    cell, weights = serving.cell.only(serving.served), serving.goal.weights[None]
    if cell.errors is None:
        return _answer(serving, cell, _run(serving, MAX_MIN, cell, weights))

    # An error that is the same on all antennas is known noise, if all the power is spent.
    tree, errors = serving.problem.tree, cell.errors[0, :, 0]
    nodes = tree.needed_nodes
    outermost = nodes[:1] if nodes[0] == 0 else nodes
    if (tree.membership(outermost).sum(axis=0) > 1).any():
        return None
    noise = 1 + errors * tree.budgets[outermost].sum()
    found = _run(serving, MAX_MIN, cell.under(noise[None]), weights)
    # The error makes this much of every antenna's price. The budgets must make the rest.
    duals, uplink = found[0][0], _uplink_powers(found)
    uplink /= noise
    duals[outermost] -= uplink @ errors
    return _answer(serving, cell, found) if duals.min() >= 0 else None


def _run(serving: Serving, kind: int, cell: Cell, weights: Floats) -> Results:
    rows, problem = np.ascontiguousarray(cell.rows), serving.problem
    asked = kind, weights, float(len(rows)), cell.snr_gap
    return run_kernel(asked, rows, problem.tree, problem.start)


def _uplink_powers(found: Results) -> Floats:
    return found[4][0, BY_STREAM + 2 * found[3].shape[1] : -1]


def _answer(serving: Serving, cell: Cell, found: Results) -> Answer | None:
    """For all the users of `cell`, of whom only those who are served have beams."""
    (_, usage, precoder, snrs, summary), tree = found, serving.problem.tree
    bound, users, served = summary.item(BOUND), cell.sizes.size, serving.served
    if not bound > 0:
        return None
    powers, rates = summary[0, BY_STREAM : BY_STREAM + 2 * users].reshape(2, users)
    measured = None
    if cell.errors is not None or cell.priorities is not None:
        snrs = snrs if cell.errors is None else cell.snrs(precoder)[..., 0]
        rates = (np.log1p(snrs) * (1.0 if cell.priorities is None else cell.priorities)).mean(
            axis=0
        )
    elif cell is serving.cell:
        measured = Measured(precoder, usage[0], summary.item(VIOLATION), powers, rates, snrs[0])
    if cell.layers.max_snr < np.inf and snrs.max() > cell.layers.max_snr:
        return None
    if served.size < users:
        precoder, rates = precoder.take(served, axis=2), rates[served]
    nodes, is_max_min = tree.needed_nodes, not serving.is_zero_forcing
    duals, uplink = found[0].take(nodes, axis=1), _uplink_powers(found)[: users * is_max_min]
    value, costs = serving.goal.value(rates, 0.0), [duals * tree.budgets[nodes]]
    outcome = Outcome(precoder, value, bound, costs, uplink, int(summary.item(STEPS)))
    answer = Answer(outcome, [duals], has_uplink_powers=is_max_min)
    amend(answer, measured=measured)
    return answer if outcome.relative_gap <= serving.problem.tolerance else None
