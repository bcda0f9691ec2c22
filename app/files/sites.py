"""A model of sites over a file's gains, with the names that its table gave."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pgpc_core as core

from ..schemas.channels import AnyChannel, PathLossChannel, SitesChannel
from ..schemas.files import MODEL_OPTIONS, FileChannel
from ..schemas.units import Units
from ..schemas.users import in_order_of
from ..schemas.validation import Validator
from .contents import OPTIONS, Labels, bad_option, listed

_channel = Validator[SitesChannel](AnyChannel)


def site_model(options: FileChannel, labels: Labels, units: Units) -> Callable[[Any], core.Channel]:
    """The options are checked as a request's channel, whose own gains are then not used."""
    fields: dict[str, Any] = (
        {"gains": [[None]]} if options.type == "path_loss" else {"rx_antennas": 1}
    )
    fields |= {name: x for name in MODEL_OPTIONS if (x := getattr(options, name)) is not None}
    channel = _channel({"type": options.type, **fields}, OPTIONS)
    if isinstance(channel, PathLossChannel) and (names := labels.names.get("user")):
        users = in_order_of(names, channel.users or [])
        if len(users) != len(names):
            raise bad_option(
                "users",
                f"Give one for each of the table's {len(names)} places, or pick some by "
                f"`name`, each once, from {listed(names)}.",
            )
        channel.users = [
            user.model_copy(update={"name": user.name or name or None})
            for user, name in zip(users, names, strict=True)
        ]
    return partial(channel.over, units=units)
