"""What a model of sites takes besides their gains, whether those came in the request or a file."""

from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Tag

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import Indices

from .. import limits
from .base import Filled, Schema, by_depth, whole, worded
from .units import Units

_Antennas = Annotated[int, whole(1, limits.FADING_TX_ANTENNAS)]
_Flag = Annotated[bool | Annotated[int, whole(0, 1)], worded("Give true or false.")]


class WithSites(Schema):
    antennas_per_site: (
        Annotated[
            Annotated[_Antennas, Tag("0-d")] | Annotated[Filled[_Antennas], Tag("1-d")],
            by_depth("Give one whole number, or a flat list with one for each site."),
        ]
        | None
    ) = None
    """For `path_loss`, `rayleigh` and `rician`: one number, or one for each site. 1 by default."""


def site_sizes(antennas_per_site: int | list[int] | None, sites: int) -> Indices:
    if isinstance(antennas_per_site, list) and len(antennas_per_site) != sites:
        raise InvalidProblemError(
            ("channel", "antennas_per_site"),
            f"Give one number, or one for each of the {sites} sites.",
        )
    return np.full(sites, antennas_per_site or 1, np.int64)


class Strongest(Schema):
    """Each user is served by the sites that it hears best."""

    strongest: Annotated[int, whole(1, 2**31)]
    """How many of its strongest sites serve each user."""


class Pilots(Schema):
    """The uplink pilots from which each site estimates its channels."""

    length: Annotated[int, whole(1, 2**31)]
    """The pilots' length in symbols, which is also how many orthogonal pilots there are."""
    power: float
    """Each user's pilot power, in `units.power`."""
    coherence: float | None = None
    """The coherence interval in symbols. It scales every rate by 1 - length / coherence."""
    assignment: Filled[Annotated[int, whole(0, 2**31)]] | None = None
    """Each user's pilot, from 0. By default, users who share one are kept far apart."""

    def build(self, units: Units) -> core.Pilots:
        power = units.linear_power(self.power, ("channel", "pilots", "power"))
        return core.Pilots(self.length, power, self.coherence, self.assignment)


def _kind_of_serving(value: Any) -> str | None:
    if isinstance(value, list):
        return "mask"
    return "rule" if isinstance(value, dict | Strongest) else None


class WithServing(Schema):
    serving: (
        Annotated[
            Annotated[Strongest, Tag("rule")] | Annotated[Filled[Filled[_Flag]], Tag("mask")],
            Discriminator(
                _kind_of_serving,
                custom_error_type="worded",
                custom_error_message='Give {"strongest": 2}, or true and false as [user][site].',
            ),
        ]
        | None
    ) = None
    """For `path_loss`: each user's strongest sites, or a mask as [user][site]. By default every
    site serves every user."""
    pilots: Pilots | None = None
    """For `path_loss`: the uplink pilots. Without them, the sites know the channels."""
