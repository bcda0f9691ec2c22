"""Rate a caller's own allocation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arguments import Call, checked_call
from .arrays import Floats
from .budgets import Budgets
from .channels.base import Channel
from .errors import InvalidProblemError
from .linalg import powers_of
from .link import Link
from .rates import InBits, InNats
from .settings import FEASIBLE_AS_GIVEN
from .solution import Allocation, LimitUse, Solution, UserResult, measure, too_extreme


@dataclass(frozen=True, slots=True, eq=False)
class Evaluation:
    """What an allocation earns and uses. The fields mean what those of a `Solution` do.

    Attributes:
        feasible: Whether it keeps every budget and limit, to within 1e-9 of each, and `max_users`.
        max_violation: The largest excess over one of them, as a share of it.
    """

    capacity: float
    powers: Floats
    group_powers: Floats
    feasible: bool
    max_violation: float
    limits: tuple[LimitUse, ...] = ()
    users: tuple[UserResult, ...] = ()
    standard_error: float | None = None

    nats = InNats[float]("capacity")
    bits = InBits[float]("capacity")
    standard_error_bits = InBits[float | None]("standard_error")


def evaluate(
    channel: Channel,
    budgets: Budgets,
    allocation: Solution | ArrayLike,
    *,
    schedule: Sequence[Sequence[int]] | None = None,
    noise_power: ArrayLike = 1.0,
    link: Link | None = None,
) -> Evaluation:
    """Rate an allocation on this channel, as it is: it is never scaled to the budgets.

    Args:
        allocation: A `Solution` for the same users; or a precoder, of shape (tx, streams) or
            (subcarriers, tx, streams); or for one link, the powers of independent signals, shape
            (tx,).
        schedule: With users, for each subband the user of each column. Without it, a precoder has
            one column for each row of the channel.

    >>> from pgpc_core import Matrix
    >>> found = evaluate(Matrix([[1, 1]]), Budgets(total=1), [[1], [1]])
    >>> round(found.bits, 6), found.feasible
    (2.321928, False)
    """
    call = checked_call(channel, budgets, noise_power, link=link, needs_bounds=False)
    return evaluated(call, checked_allocation(call, allocation, schedule))


def evaluated(call: Call, allocation: Allocation) -> Evaluation:
    channel, problem, _ = call
    usage, uses, excess = measure(problem.tree, allocation)
    excess = max(excess, channel._excess_users(allocation))
    try:
        rate, error, users = channel._rate(problem, allocation)
    except np.linalg.LinAlgError:
        raise too_extreme() from None
    if not math.isfinite(rate):
        raise too_extreme()
    groups, is_feasible = usage[1 : problem.tree.first_antenna], excess <= FEASIBLE_AS_GIVEN
    return Evaluation(rate, allocation.powers, groups, is_feasible, excess, uses, users, error)


def checked_allocation(
    call: Call, given: Solution | ArrayLike, schedule: Sequence[Sequence[int]] | None = None
) -> Allocation:
    channel, problem, _ = call
    tx, count, size = problem.tx_antennas, problem.subcarriers, None
    if isinstance(given, Solution):
        if schedule is None and (given.users or channel._user_count):
            _require_same_users(given, channel)
            schedule = given.schedule or [given._allocation.owners.tolist()]
        size, given = given.subband_size, given.powers if given.precoder is None else given.precoder
    if schedule is not None and not channel._user_count:
        raise InvalidProblemError(("schedule",), "One link has no users to schedule. Remove this.")
    is_empty = isinstance(given, np.ndarray) and given.ndim > 1 and not given.shape[-1]
    precoder = np.zeros(np.shape(given), np.complex128) if is_empty else None
    precoder = checks.amplitudes(given, ("precoder",)) if precoder is None else precoder
    if precoder.ndim < 2:
        powers = checks.within(given, ("powers",), 0, checks.LARGEST, "linear power")
        if channel._user_count:
            raise InvalidProblemError(
                ("powers",), "Powers do not tell users apart. Give `precoder`."
            )
        if powers.shape != (tx,):
            raise InvalidProblemError(("powers",), f"Give one for each of the {tx} antennas.")
        return Allocation(powers)
    if channel._refusal("received") and not channel._user_count:
        raise InvalidProblemError(("precoder",), f"`{channel._name}` has no beams. Give `powers`.")
    if precoder.shape[:-1] not in ((count, tx), (tx,) * (count == 1)):
        wanted = f"[{count} subcarriers]" * (count > 1) + f"[{tx} antennas][streams]"
        detail = f"This has the shape {list(precoder.shape)}. Give {wanted}."
        raise InvalidProblemError(("precoder",), detail)
    powers = powers_of(precoder).sum(axis=-1).reshape(-1, tx).sum(axis=0)
    if count == 1:
        precoder = precoder.reshape(precoder.shape[-2:])
    return Allocation(powers, precoder, channel._owners(precoder, schedule, size))


def _require_same_users(solution: Solution, channel: Channel) -> None:
    mend = (
        "Give the channel the `users` that were solved for, in their order; or give the precoder, "
        "with a `schedule` for users."
    )
    if len(solution.users) != len(channel._names):
        counts = f"{len(solution.users)} users, and this channel has {len(channel._names)}"
        raise InvalidProblemError(("channel", "users"), f"The solution has {counts}. {mend}")
    for k, (user, name) in enumerate(zip(solution.users, channel._names, strict=True)):
        if user.name and name and user.name != name:
            detail = f'This is "{name}", and in the solution it is "{user.name}". {mend}'
            raise InvalidProblemError(("channel", "users", k), detail)
