"""What a search over prices costs, from the sizes of its problem."""

from ...problem import Problem
from ...settings import DualSearch
from ..table import Cost

# Python's part of one step, and the steps that a search takes.
SECONDS_PER_STEP, STEPS = 1.5e-3, 25


def search_cost(
    problem: Problem, height: int, users: int = 1, nulls: int = 0, fixed_rows: int = 0
) -> Cost:
    """For so many links on each subcarrier, each of this height, with `Links`' other rows."""
    tx, count, budgets = problem.tx_antennas, problem.subcarriers, problem.budgets
    # As a rule, about as many directions bind as there are antennas.
    directions = max(2 * DualSearch.DIRECTIONS_AT_ONCE, tx + tx // 2)
    working = [(min(limit._members, directions), limit._rows) for limit in budgets.limits]
    rows = fixed_rows + sum(members * each for members, each in working)
    duals = 1 + len(budgets.groups) + sum(members for members, _ in working)
    duals += tx * (budgets.antennas is not None)
    basis, elements, modes = rows + nulls, tx + rows, rows if fixed_rows else height
    moments = elements * modes * (modes + min(basis, elements / modes))
    each = 2e-5 + 2e-9 * (basis + modes) * basis * elements + (4e-9 + 1e-10 * duals) * moments
    step = count * (users * each + 2e-10 * elements * duals**2 + 1e-10 * duals**3)
    heard = sum(limit._members * limit._rows for limit in budgets.limits)
    numbers = count * users * 6 * (basis + modes) * elements + 3 * moments * users
    numbers += count * duals * (2 * duals + elements) + 3 * heard * (tx + count * modes * users)
    searches = 1 if problem.layers.max_count is None else 3
    # Slack masks or zero budgets may leave no such step to take. Only reading the rows is certain.
    least = 1e-9 * tx * (heard + count * users)
    certain = tx * (heard + count * users * modes) if budgets.limits else numbers
    seconds = searches * STEPS * (SECONDS_PER_STEP + step)
    return Cost(seconds, least, 16 * certain + 2**26, 16 * (numbers - certain))
