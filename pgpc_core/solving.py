"""The entry points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arguments import Call, checked_call, require_kinds
from .arrays import Floats
from .batch import BatchSolution, stack
from .budgets import Budgets
from .channels.base import Channel
from .clock import deadline_after
from .errors import InvalidProblemError
from .link import Link
from .objectives import Objective
from .parallel import over_slices, threads_for
from .rates import InBits, InNats
from .recovery import finished
from .solution import Allocation, Duals, Solution, too_extreme


def solve(
    channel: Channel,
    budgets: Budgets,
    *,
    noise_power: ArrayLike = 1.0,
    tolerance: float | None = None,
    link: Link | None = None,
    objective: Objective | None = None,
    start: Solution | Duals[float] | None = None,
    time_limit: float | None = None,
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
        start: A solution for a similar `Matrix`, `Downlink` or `PathLoss` under budgets of the
            same shape. A stale one costs time, and with no time limit never accuracy. Its users
            may differ.
        time_limit: In seconds. Once that long has passed, the best allocation so far is returned,
            or else the first. It keeps every budget, and its bound is true.

    Raises:
        InvalidProblemError: If the inputs break a rule or do not fit each other.

    >>> from pgpc_core import Group, Orthogonal
    >>> budgets = Budgets(total=3, groups=[Group([0], 1)])
    >>> solution = solve(Orthogonal([1, 0.5]), budgets)
    >>> solution.powers, solution.duals.total, solution.duals.groups
    (array([1., 2.]), 0.25, array([0.25]))
    """
    given = channel, budgets, noise_power, tolerance, link, objective, start
    if time_limit is None:
        return _solve(checked_call(*given))
    return _in_time(time_limit, partial(checked_call, *given))


def _in_time(time_limit: float, call: Callable[[], Call]) -> Solution:
    """Checking and whitening count towards the limit."""
    with deadline_after(checked_time_limit(time_limit)) as deadline:
        solution = _solve(call())
    if deadline.has_cut_short and solution.status in ("inaccurate", "local_optimum"):
        return replace(solution, status="inaccurate", reason="time_limit")
    return solution


def checked_time_limit(seconds: float) -> float:
    return checks.number(seconds, ("time_limit",), 0.0, 1e9)


def _solve(call: Call) -> Solution:
    try:
        return finished(call, call.channel._solve(call.problem, call.objective))
    except np.linalg.LinAlgError as error:
        # The inputs are finite, so something has overflowed or vanished on the way.
        raise too_extreme() from error


class Forecast(NamedTuple):
    """Of one solve: its method's `Cost`, and the size of its answer."""

    seconds: float
    least_seconds: float
    working_bytes: int
    numbers: int
    records: int = 1
    """How many solutions, groups, limits and users those numbers are spread over."""


def forecast(call: Call, *, limits_bind: bool = True) -> Forecast:
    channel, problem, objective = call
    seconds, least_seconds, working_bytes, binding_bytes = channel._cost(problem, objective)
    working_bytes += limits_bind * binding_bytes
    limits = problem.budgets.limits
    constraints = sum(limit._size(problem.subcarriers) for limit in limits)
    numbers = channel._numbers(problem) + 4 * constraints
    records = 1 + len(limits) + (channel._user_count or 0)
    return Forecast(
        seconds, least_seconds, int(working_bytes) + 100 * constraints, numbers, records
    )


def solve_batch(
    channel: Channel,
    budgets: Budgets,
    *,
    noise_power: ArrayLike = 1.0,
    tolerance: float | None = None,
    link: Link | None = None,
    objective: Objective | None = None,
    time_limit: float | None = None,
) -> BatchSolution:
    """`solve` for each index of the channel's leading axis, under the same budgets, on all cores.

    The time limit is each problem's own.

    >>> from pgpc_core import Orthogonal
    >>> solve_batch(Orthogonal([[1, 1], [1, 0]]), Budgets(total=2)).powers
    array([[1., 1.],
           [2., 0.]])
    """
    require_kinds(channel, budgets)
    time_limit = time_limit if time_limit is None else checked_time_limit(time_limit)
    if link is None and objective is None and not budgets.limits and not channel._error:
        white, problem, _ = checked_call(channel, budgets, noise_power, tolerance)
        if (batch := white._solve_batch(problem)) is not None:
            return batch
    white, noise = channel, checks.noise_powers(noise_power)
    if not channel._error:
        # An error that is given relative to the channel is each problem's own.
        white, noise = channel._whitened(noise)
    singles = white._singles()
    calls = [checked_call(each, budgets, noise, tolerance, link, objective) for each in singles]
    # Budgets that do not fit are no one index's fault.
    calls[0].problem.lay_out()

    def solved(index: int) -> Solution:
        try:
            call = calls[index]
            return _solve(call) if time_limit is None else _in_time(time_limit, lambda: call)
        except InvalidProblemError as error:
            raise InvalidProblemError(error.path, f"At index {index}: {error.detail}") from None

    count = len(calls)
    threads = threads_for(count, count * forecast(calls[0]).seconds)
    parts = over_slices(lambda part: list(map(solved, range(count)[part])), count, threads)
    return stack([solution for part in parts for solution in part])


@dataclass(frozen=True, slots=True)
class Bounds:
    """Upper bounds on one link's capacity, in nats; None where one does not apply.

    Each field has a twin in bits, such as `total_only_bits`.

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

    total_only_bits = InBits[float | None]("total_only")
    groups_only_bits = InBits[float | None]("groups_only")
    jensen_bits = InBits[float | None]("jensen")
    total_only_standard_error_bits = InBits[float | None]("total_only_standard_error")
    groups_only_standard_error_bits = InBits[float | None]("groups_only_standard_error")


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
    return bounds_around(solution, checked_call(channel, budgets, noise_power, tolerance, link))


def as_spent(budgets: Budgets, solution: Solution, objective: Objective | None) -> Budgets:
    """Where the objective chooses the total power, other allocations are compared at that power."""
    if objective is None or not objective._chooses_power:
        return budgets
    total = min(float(solution.powers.sum()), checks.LARGEST)
    total *= total >= checks.SMALLEST
    return Budgets(total, budgets.groups, budgets.antennas, budgets.limits)


def bounds_around(solution: Solution, call: Call, earlier: Bounds | None = None) -> Bounds:
    """`bounds` for a problem already solved. A sweep passes the last, for its `groups_only`."""
    (channel, problem, _), budgets = call, call.problem.budgets
    if solution.users:
        return Bounds(None, None, None)

    def capacity(relaxed: Budgets) -> tuple[float | None, float | None]:
        found = _solve(call._replace(problem=replace(problem, budgets=relaxed, laid_out=None)))
        rate = found.certificate.upper_bound if found.status == "local_optimum" else found.capacity
        return rate, found.standard_error

    total_only: tuple[float | None, float | None] = None, None
    groups_only = total_only
    if budgets.total is not None:
        total_only = capacity(Budgets(budgets.total, limits=budgets.limits))
    if earlier:
        groups_only = earlier.groups_only, earlier.groups_only_standard_error
    elif problem.tree.parent.all():
        groups_only = capacity(Budgets(groups=budgets.groups, limits=budgets.limits))
    jensen = channel._jensen(solution._allocation, problem.noise_with_gap)
    jensen = jensen and problem.link.efficiency * jensen
    return Bounds(total_only[0], groups_only[0], jensen, total_only[1], groups_only[1])


@dataclass(frozen=True, slots=True, eq=False)
class Baseline:
    """What a radio does without optimising.

    Attributes:
        powers: Shape (tx,).
        rate: In nats; with users, the sum. `nats` is the same, and `bits` is in bits.
        standard_error: Of a simulated rate.
        user_rates: With users, shape (users,), in nats. `user_rates_bits` is in bits.
    """

    powers: Floats
    rate: float
    standard_error: float | None = None
    user_rates: Floats | None = None

    nats = InNats[float]("rate")
    bits = InBits[float]("rate")
    standard_error_bits = InBits[float | None]("standard_error")
    user_rates_bits = InBits[Floats | None]("user_rates")


def baseline(
    channel: Channel, budgets: Budgets, *, noise_power: ArrayLike = 1.0, link: Link | None = None
) -> Baseline:
    """Give every antenna that is not switched off the same power, the most that fits.

    With users: regularised zero-forcing with equal power for each layer, scaled likewise. Where
    users are to be chosen, it serves those of semi-orthogonal selection.

    It takes one channel, as `solve` does: amplitudes with three axes are subcarriers, never the
    problems of `solve_batch`. For a batch, call it on each channel.
    """
    call = checked_call(channel, budgets, noise_power, link=link)
    return _rated(call, call.channel._baseline(call.problem))


def naive(call: Call) -> Baseline:
    """What the answer that trusts an estimated channel earns, once its error is counted."""
    return _rated(call, _solve(call._replace(channel=call.channel._trusted()))._allocation)


def _rated(call: Call, allocation: Allocation) -> Baseline:
    rate, error, users = call.channel._rate(call.problem, allocation)
    user_rates = np.array([user.rate for user in users]) if users else None
    return Baseline(allocation.powers, rate, error, user_rates)
