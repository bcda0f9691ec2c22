"""The entry points."""

from dataclasses import dataclass

from . import checks
from .arrays import Floats
from .budgets import Budgets, BudgetTree
from .channels.base import Channel, FadingChannel
from .errors import InvalidProblemError
from .solution import BatchSolution, Solution


def solve(
    channel: Channel, budgets: Budgets, *, noise_power: float = 1.0, tolerance: float | None = None
) -> Solution:
    """Find the allocation of highest rate that the budgets allow.

    Args:
        channel: One channel; each model's docstring states its problem.
        budgets: In linear power.
        noise_power: In the budgets' unit. For the two orthogonal models it is that of one tone
            or antenna; for the others, that of one receive antenna over the whole band.
        tolerance: The largest relative gap to call optimal; the model's own if None.

    Raises:
        InvalidProblemError: If the inputs break a rule or do not fit each other.

    >>> from pgpc_core import Group, Orthogonal
    >>> budgets = Budgets(total=3, groups=[Group([0], 1)])
    >>> solution = solve(Orthogonal([1, 0.5]), budgets)
    >>> solution.powers, solution.duals.total, solution.duals.groups
    (array([1., 2.]), 0.25, array([0.25]))
    """
    tree = _tree(channel, budgets)
    return channel._solve(tree, checks.noise_power(noise_power), checked_tolerance(tolerance))


def solve_batch(
    channel: Channel, budgets: Budgets, *, noise_power: float = 1.0, tolerance: float | None = None
) -> BatchSolution:
    """`solve` for each index of the channel's leading axis, under the same budgets, on all cores.

    >>> from pgpc_core import Orthogonal
    >>> solve_batch(Orthogonal([[1, 1], [1, 0]]), Budgets(total=2)).powers
    array([[1., 1.],
           [2., 0.]])
    """
    tree = _tree(channel, budgets)
    return channel._solve_batch(tree, checks.noise_power(noise_power), checked_tolerance(tolerance))


@dataclass(frozen=True, slots=True)
class Bounds:
    """Upper bounds on capacity, in nats; None where one does not apply.

    Attributes:
        total_only: The capacity under the total budget alone.
        groups_only: The capacity under the group budgets alone, if they cover every antenna.
        jensen: For fading, Jensen's bound on the rate of the optimal allocation.
        total_only_standard_error: Of a simulated bound, and None for an exact one.
        groups_only_standard_error: Likewise.
    """

    total_only: float | None
    groups_only: float | None
    jensen: float | None
    total_only_standard_error: float | None = None
    groups_only_standard_error: float | None = None


def bounds(
    channel: Channel, budgets: Budgets, *, noise_power: float = 1.0, tolerance: float | None = None
) -> Bounds:
    """The paper's three bounds on what `solve` finds for the same arguments."""
    solution = solve(channel, budgets, noise_power=noise_power, tolerance=tolerance)
    return bounds_around(solution, channel, budgets, noise_power, tolerance)


def bounds_around(
    solution: Solution,
    channel: Channel,
    budgets: Budgets,
    noise_power: float,
    tolerance: float | None,
    earlier: Bounds | None = None,
) -> Bounds:
    """`bounds` for a problem already solved. A sweep passes the last, for its `groups_only`."""

    def capacity(relaxed: Budgets) -> tuple[float | None, float | None]:
        found = solve(channel, relaxed, noise_power=noise_power, tolerance=tolerance)
        return found.capacity, found.standard_error

    total_only = (None, None) if budgets.total is None else capacity(Budgets(budgets.total))
    if earlier:
        groups_only = earlier.groups_only, earlier.groups_only_standard_error
    elif _tree(channel, budgets).parent.all():
        groups_only = capacity(Budgets(groups=budgets.groups))
    else:
        groups_only = None, None
    jensen = channel._jensen(solution, noise_power) if isinstance(channel, FadingChannel) else None
    return Bounds(total_only[0], groups_only[0], jensen, total_only[1], groups_only[1])


@dataclass(frozen=True, slots=True, eq=False)
class Baseline:
    """Equal powers, shape (tx,), and their rate in nats, with its error if it is simulated."""

    powers: Floats
    rate: float
    standard_error: float | None = None


def baseline(channel: Channel, budgets: Budgets, *, noise_power: float = 1.0) -> Baseline:
    """Give every antenna that is not switched off the same power, the most that fits."""
    tree = _tree(channel, budgets)
    estimate = channel._equal_power_rate(tree, checks.noise_power(noise_power))
    return Baseline(tree.equal_powers(), *estimate)


def checked_tolerance(tolerance: float | None) -> float | None:
    return None if tolerance is None else checks.number(tolerance, ("tolerance",), 1e-300, 1.0)


def _tree(channel: Channel, budgets: Budgets) -> BudgetTree:
    if not isinstance(channel, Channel):
        raise InvalidProblemError(("channel",), "Give a channel model, such as Orthogonal(gains).")
    if not isinstance(budgets, Budgets):
        raise InvalidProblemError(("budgets",), "Give Budgets, such as Budgets(total=10).")
    return budgets._tree(channel.tx_antennas)
