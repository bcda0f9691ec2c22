"""The entry points."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import checks
from .arrays import Floats
from .batch import BatchSolution, stack
from .budgets import Budgets
from .channels.base import Channel, FadingChannel, SingleLink
from .channels.multiuser.downlink import Downlink
from .errors import InvalidProblemError
from .link import Link
from .objectives import Objective
from .parallel import over_slices, threads_for
from .problem import Problem, checked_start, require_kinds
from .solution import Duals, Solution


def solve(
    channel: Channel,
    budgets: Budgets,
    *,
    noise_power: ArrayLike = 1.0,
    tolerance: float | None = None,
    link: Link | None = None,
    objective: Objective | None = None,
    start: Solution | Duals[float] | None = None,
) -> Solution:
    """Find the best allocation that the budgets allow: by default, that of highest rate.

    Args:
        channel: One channel; each model's docstring states its problem.
        budgets: In linear power.
        noise_power: In the budgets' unit. For the two orthogonal models it is that of one tone
            or antenna; for the others, that of one receive antenna over the whole band. A fixed
            channel, or `Samples`, also takes one for each of those.
        tolerance: The largest relative gap to call optimal; the model's own if None.
        link: The gap to Shannon's limit, and what the modem can use.
        objective: What to optimise.
        start: A solution for a similar `Matrix` or `Downlink` under budgets of the same shape. A
            stale one costs time, and never accuracy.

    Raises:
        InvalidProblemError: If the inputs break a rule or do not fit each other.

    >>> from pgpc_core import Group, Orthogonal
    >>> budgets = Budgets(total=3, groups=[Group([0], 1)])
    >>> solution = solve(Orthogonal([1, 0.5]), budgets)
    >>> solution.powers, solution.duals.total, solution.duals.groups
    (array([1., 2.]), 0.25, array([0.25]))
    """
    problem = Problem(channel, budgets, noise_power, tolerance, link, objective)
    return problem.solve(None if start is None else checked_start(start, problem))


def solve_batch(
    channel: Channel,
    budgets: Budgets,
    *,
    noise_power: ArrayLike = 1.0,
    tolerance: float | None = None,
    link: Link | None = None,
    objective: Objective | None = None,
) -> BatchSolution:
    """`solve` for each index of the channel's leading axis, under the same budgets, on all cores.

    >>> from pgpc_core import Orthogonal
    >>> solve_batch(Orthogonal([[1, 1], [1, 0]]), Budgets(total=2)).powers
    array([[1., 1.],
           [2., 0.]])
    """
    require_kinds(channel, budgets)
    if link is None and objective is None and not budgets.limits:
        whole = Problem(channel, budgets, noise_power, tolerance)
        batch = whole.channel._solve_batch(whole.tree, whole.noise_power, whole.tolerance)
        if batch is not None:
            return batch
    white, noise = channel._whitened(checks.noise_powers(noise_power))
    problems = [
        Problem(each, budgets, noise, tolerance, link, objective) for each in white._singles()
    ]

    def solved(index: int) -> Solution:
        try:
            return problems[index].solve(None)
        except InvalidProblemError as error:
            raise InvalidProblemError(error.path, f"At index {index}: {error.detail}") from None

    parts = over_slices(
        lambda part: list(map(solved, range(len(problems))[part])),
        len(problems),
        threads_for(len(problems), len(problems) * problems[0].seconds()),
    )
    return stack([solution for part in parts for solution in part])


@dataclass(frozen=True, slots=True)
class Bounds:
    """Upper bounds on one link's capacity, in nats; None where one does not apply.

    Attributes:
        total_only: The capacity under the total budget and the limits alone.
        groups_only: That under the group budgets and the limits alone, if the groups cover every
            antenna.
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
    channel: Channel,
    budgets: Budgets,
    *,
    noise_power: ArrayLike = 1.0,
    tolerance: float | None = None,
    link: Link | None = None,
) -> Bounds:
    """The paper's three bounds on what `solve` finds for the same arguments."""
    solution = solve(channel, budgets, noise_power=noise_power, tolerance=tolerance, link=link)
    return bounds_around(solution, channel, budgets, noise_power, tolerance, link)


def bounds_around(
    solution: Solution,
    channel: Channel,
    budgets: Budgets,
    noise_power: ArrayLike,
    tolerance: float | None,
    link: Link | None,
    earlier: Bounds | None = None,
) -> Bounds:
    """`bounds` for a problem already solved. A sweep passes the last, for its `groups_only`."""
    if isinstance(channel, Downlink):
        return Bounds(None, None, None)

    def capacity(relaxed: Budgets) -> tuple[float | None, float | None]:
        found = solve(channel, relaxed, noise_power=noise_power, tolerance=tolerance, link=link)
        rate = found.certificate.upper_bound if found.status == "local_optimum" else found.capacity
        return rate, found.standard_error

    problem, limits = Problem(channel, budgets, noise_power, tolerance, link), budgets.limits
    total_only = (
        (None, None) if budgets.total is None else capacity(Budgets(budgets.total, limits=limits))
    )
    if earlier:
        groups_only = earlier.groups_only, earlier.groups_only_standard_error
    elif problem.tree.parent.all():
        groups_only = capacity(Budgets(groups=budgets.groups, limits=limits))
    else:
        groups_only = None, None
    jensen = None
    if isinstance(problem.channel, FadingChannel):
        jensen = problem.link.efficiency * problem.channel._jensen(solution, problem.noise_with_gap)
    return Bounds(total_only[0], groups_only[0], jensen, total_only[1], groups_only[1])


@dataclass(frozen=True, slots=True, eq=False)
class Baseline:
    """What a radio does without optimising.

    Attributes:
        powers: Shape (tx,).
        rate: In nats; with users, the sum.
        standard_error: Of a simulated rate.
        user_rates: For a `Downlink`, shape (users,).
    """

    powers: Floats
    rate: float
    standard_error: float | None = None
    user_rates: Floats | None = None


def baseline(
    channel: Channel, budgets: Budgets, *, noise_power: ArrayLike = 1.0, link: Link | None = None
) -> Baseline:
    """Give every antenna that is not switched off the same power, the most that fits.

    With users: regularised zero-forcing with equal power for each layer, scaled likewise.
    """
    problem = Problem(channel, budgets, noise_power, None, link)
    white, tree, efficiency = problem.channel, problem.tree, problem.link.efficiency
    if isinstance(white, Downlink):
        powers, rates = white._baseline(tree, problem.noise_power, problem.link)
        return Baseline(powers, float(rates.sum()), None, rates)
    assert isinstance(white, SingleLink)
    rate, error = white._equal_power_rate(tree, problem.noise_with_gap, problem.layers)
    powers = tree.equal_powers(white._subcarriers)
    return Baseline(powers, efficiency * rate, None if error is None else efficiency * error)
