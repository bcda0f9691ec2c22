"""What an array's model takes besides the array, whether that came in the request or in a file."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import Field

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import Precoding

from .. import limits
from .arrays import Interference
from .base import Filled, OneOrMany, OneOrTable, Schema, whole


class User(Schema):
    """A user, whose receive antennas are the next rows of the channel."""

    name: str | None = Field(default=None, max_length=limits.NAME_CHARACTERS)
    """Returned with the user's result."""
    size: Annotated[int, whole(1, limits.TONES)] | None = None
    """Its receive antennas. By default 1; or with a `user` axis, the size of `rx`."""
    weight: float = 1.0
    """The weight on its rate, 1 by default. A user of weight 0 is not served."""
    layers: Annotated[int, whole(1, limits.TONES)] | None = None
    """It combines its antennas along this many of its strongest modes, and takes up only that many
    of the array's dimensions. All by default."""


def in_order_of(names: Sequence[str | None], users: list[User]) -> list[User]:
    """Users who each have one of a table's names go to those rows. Any others go by position."""
    by_name = {user.name: user for user in users if user.name}
    if len(by_name) < len(users) or not by_name.keys() <= set(names):
        return users
    return [by_name.get(name or "") or User() for name in names]


class WithUsers(Schema):
    users: Filled[User] | None = Field(default=None, max_length=limits.USERS)
    """For `downlink` and `path_loss`. By default each row is a user, or each index of a `user`
    axis."""
    precoding: Precoding | None = None
    """For `downlink`: `zero_forcing`, the default, or any `linear` precoder, with interference
    taken as noise."""
    max_users: Annotated[int, whole(1, 2**31)] | None = None
    """For `downlink`: the most users on a subband. They are chosen for `max_rate`, with `weight` as
    each one's priority. The others get no power and no null."""
    subband_size: Annotated[int, whole(1, 2**31)] | None = None
    """For `downlink`: how many neighbouring subcarriers share one choice of users. All do by
    default, and the last subband may be short."""


class WithInterference(Schema):
    interference: Interference | None = None
    """A covariance that is added to the noise, for `matrix` and `samples`."""


class EstimationError(Schema):
    """How the true channel differs from the estimate: by an error of zero mean, uncorrelated with
    the estimate and from entry to entry. Give one of the two fields."""

    variance: OneOrTable | None = None
    """Of an entry, linear and on the scale of |h|^2. For `matrix`: one number, or one for each
    transmit antenna. For `downlink`: one number, one for each user, or [user][tx]."""
    relative_db: OneOrMany | None = None
    """That variance over the mean |h|^2 of the link, or of each user. One number; or for
    `downlink`, one for each user."""


class WithEstimate(Schema):
    estimation_error: EstimationError | None = None
    """For `matrix` and `downlink`. The array is then an estimate, and every rate counts its error
    as noise."""


def model_arguments(
    channel: Schema, sizes: Mapping[str, int], user_sizes: Sequence[int] | None = None
) -> dict[str, Any]:
    """For the core's class. `sizes` are those of the axes that were named, and `user_sizes` the
    users' own where they differ."""
    arguments: dict[str, Any] = {}
    if isinstance(channel, WithInterference) and channel.interference:
        arguments["interference"] = channel.interference.build()
    if isinstance(channel, WithEstimate) and channel.estimation_error:
        arguments["estimation_error"] = core.EstimationError(**dict(channel.estimation_error))
    if not isinstance(channel, WithUsers):
        return arguments
    for name in ("precoding", "max_users", "subband_size"):
        if value := getattr(channel, name):
            arguments[name] = value
    users = channel.users or []
    held = [user.size or 1 for user in users]
    if "user" in sizes:
        held = list(user_sizes or [sizes.get("rx", 1)] * sizes["user"])
        users = users or [User()] * len(held)
        if len(users) != len(held) or any(
            user.size not in (None, size) for user, size in zip(users, held, strict=True)
        ):
            shown = ", ".join(map(str, user_sizes[:30] if user_sizes else held[:1]))
            raise InvalidProblemError(
                ("channel", "users"),
                f"The array has {len(held)} users of size {shown}. List those, or leave this out.",
            )
    if users:
        arguments["users"] = [
            core.User(size, user.weight, user.name, user.layers)
            for user, size in zip(users, held, strict=True)
        ]
    return arguments
