"""A problem's `limits`."""

from abc import abstractmethod
from itertools import compress
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import Floats, Indices

from .. import limits
from .arrays import NestedNumbers, complex_array, on_subcarriers
from .base import List, OneOrMany, OneOrTable, Schema, whole
from .units import Units

_Index = Annotated[int, whole(0, limits.TONES)]


class _Limit(Schema):
    # An empty list of antennas could mean none of them, or the default of all.
    never_empty = frozenset(("antennas", "subcarriers"))

    budget: OneOrMany
    """In `units.power`. With `per_subcarrier`, one number or one for each subcarrier."""
    name: str | None = Field(default=None, max_length=limits.NAME_CHARACTERS)
    """Returned with the limit's result."""
    subcarriers: List[_Index] | None = None
    """The limit bounds the sum over these, numbered from 0; all by default."""
    per_subcarrier: bool = False
    """Whether it holds on each of them alone instead, as a spectral mask does."""

    @abstractmethod
    def _core(self, budget: Floats | float, **common: Any) -> core.Limit: ...

    @property
    def _has_rows(self) -> bool:
        return isinstance(self.budget, list) and list in map(type, self.budget)

    def build(self, units: Units) -> core.Limit:
        """An error's path starts inside the limit."""
        given: Any = self.budget
        budget: Any = (
            [units.linear_powers(row, ("budget", k)) for k, row in enumerate(given)]
            if self._has_rows
            else units.linear_powers(given, ("budget",))
        )
        return self._core(
            budget, name=self.name, subcarriers=self.subcarriers, per_subcarrier=self.per_subcarrier
        )

    def among(self, kept: Indices, count: int) -> Self:
        """Written for `count` subcarriers, of which only these are left."""
        covered = (
            np.arange(count) if self.subcarriers is None else np.array(self.subcarriers, np.int64)
        )
        if (covered >= count).any():
            raise InvalidProblemError(("subcarriers",), f"Use indices from 0 to {count - 1}.")
        stays, update = np.isin(covered, kept), dict[str, Any]()
        if not stays.any():
            raise InvalidProblemError(
                ("subcarriers",), "All of these are NaN in the file. Remove this limit."
            )
        if self.subcarriers is not None:
            update["subcarriers"] = np.searchsorted(kept, covered[stays]).tolist()
        is_by_subcarrier = self._has_rows or not isinstance(self, EirpLimit)
        if is_by_subcarrier and isinstance(self.budget, list) and len(self.budget) == covered.size:
            update["budget"] = list(compress(self.budget, stays))
        if isinstance(self, ReceivedLimit):
            update |= on_subcarriers(self, kept, count) or on_subcarriers(
                self, np.flatnonzero(stays), covered.size
            )
        return self.model_copy(update=update)


class PowerLimit(_Limit):
    """A weighted sum of antennas' powers: a panel within a site, or a shared supply."""

    type: Literal["power"]
    antennas: List[_Index] | None = None
    """Indices from 0; all by default."""
    weights: OneOrMany | None = None
    """Linear: one number, or one for each of `antennas`. 1 by default."""

    def _core(self, budget: Floats | float, **common: Any) -> core.Limit:
        return core.PowerLimit(
            budget, self.antennas, 1.0 if self.weights is None else self.weights, **common
        )


class ReceivedLimit(_Limit):
    """The power at a protected receiver. A linear budget of zero asks for a null."""

    type: Literal["received"]
    real: NestedNumbers
    """Linear amplitudes toward it, [rx][tx] or [subcarrier][rx][tx]."""
    imag: NestedNumbers | None = None
    """Imaginary parts, in the same shape."""

    def _core(self, budget: Floats | float, **common: Any) -> core.Limit:
        return core.ReceivedLimit(complex_array(self.real, self.imag, ()), budget, **common)


class EirpLimit(_Limit):
    """The equivalent isotropically radiated power in each of some directions."""

    rows_of_one_width = frozenset(("positions", "directions"))

    type: Literal["eirp"]
    budget: OneOrTable  # type: ignore[assignment]
    """In `units.power`: one number, or one for each direction. With `per_subcarrier`, also
    [subcarrier][direction], where a row of one number serves every direction."""
    positions: List[List[float]]
    """[x, y, z] for each antenna, in wavelengths."""
    directions: List[List[float]] = Field(max_length=limits.DIRECTIONS)
    """[azimuth, elevation] in degrees. Azimuth 0 is along x, and 90 along y."""
    element_gain_db: OneOrMany = 0.0
    """One number, or one for each direction. 0 by default."""
    closely_spaced: bool = False
    """Confirms positions under 0.1 apart, which are otherwise taken for metres and refused."""

    def _core(self, budget: Floats | float, **common: Any) -> core.Limit:
        return core.EirpLimit(
            self.positions,
            self.directions,
            budget,
            self.element_gain_db,
            closely_spaced=self.closely_spaced,
            **common,
        )


AnyLimit = Annotated[PowerLimit | ReceivedLimit | EirpLimit, Field(discriminator="type")]
