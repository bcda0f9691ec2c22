"""What an array's model takes besides the array, whether that came in the request or in a file."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import Field

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import Precoding

from .. import limits
from .arrays import Interference
from .base import Filled, Schema, whole


class User(Schema):
    """The next rows of the channel."""

    name: str | None = Field(default=None, max_length=limits.NAME_CHARACTERS)
    """Returned with the user's result."""
    size: Annotated[int, whole(1, limits.TONES)] | None = None
    """Its receive antennas. By default 1; or with a `user` axis, the size of `rx`."""
    weight: float = 1.0
    """Of its rate, 1 by default. A user of weight 0 is not served."""


class WithUsers(Schema):
    users: Filled[User] | None = Field(default=None, max_length=limits.USERS)
    """For `downlink`. By default each row is a user, or each index of a `user` axis."""
    precoding: Precoding | None = None
    """For `downlink`: `zero_forcing`, the default, or any `linear` precoder, with interference
    taken as noise."""


class WithInterference(Schema):
    interference: Interference | None = None
    """For `matrix` and `samples`."""


def model_arguments(
    channel: Schema, sizes: Mapping[str, int], user_sizes: Sequence[int] | None = None
) -> dict[str, Any]:
    """For the core's class. `sizes` are those of the axes that were named, and `user_sizes` the
    users' own where they differ."""
    arguments: dict[str, Any] = {}
    if isinstance(channel, WithInterference) and channel.interference:
        arguments["interference"] = channel.interference.build()
    if not isinstance(channel, WithUsers):
        return arguments
    if channel.precoding:
        arguments["precoding"] = channel.precoding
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
            core.User(size, user.weight, user.name) for user, size in zip(users, held, strict=True)
        ]
    return arguments
