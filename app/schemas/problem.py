"""A problem, and the requests that carry several."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, SkipValidation

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import Complexes, Floats, checks

from .. import limits as fixed
from .arrays import Precoder
from .base import Filled, Gain, List, OneOrEach, OneOrMany, Schema, whole, worded
from .channels import AnyChannel
from .constraints import AnyLimit
from .goals import AnyObjective, Link, Start
from .units import UNITLESS, Units

# Boltzmann's constant, times 290 K.
_THERMAL_WATTS_PER_HZ = 1.380649e-23 * 290


class Group(Schema):
    """Antennas that share one amplifier. Give `antennas` or `size`."""

    antennas: List[Annotated[int, whole(0, fixed.TONES)]] | None = None
    """Indices from 0, in any order."""
    size: Annotated[int, whole(1, fixed.TONES)] | None = None
    """This many antennas, following the highest one in the groups before."""
    budget: float
    """The most power that the group may have."""
    name: str | None = Field(default=None, max_length=fixed.NAME_CHARACTERS)
    """Returned with the group's result."""


Id = (
    Annotated[str, Field(max_length=fixed.NAME_CHARACTERS)]
    | Annotated[int, Field(ge=-(2**63), lt=2**63)]
)


class SiteGroup(Group):
    """One that stands for an entry of `site_budgets`."""


class Particulars(Schema):
    """What differs from one problem to the next, like the channel, and so is never cached."""

    id: (
        Annotated[Id, worded("Give text of up to 200 characters, or an integer of up to 64 bits.")]
        | None
    ) = None
    """Returned with the result."""
    start: Start | None = None
    """An earlier solution to begin from."""
    time_limit_s: float | None = Field(default=None, ge=0, le=1e9)
    """After this many seconds of solving, the best allocation so far is returned, or else the
    first. It keeps every budget, and its bound is true."""


class ProblemSettings(Particulars):
    """All of a problem but its channel."""

    total_power: float | None = None
    """The budget of all antennas together."""
    groups: List[Group] | None = Field(default=None, max_length=fixed.GROUPS)
    """Disjoint groups, which need not cover all antennas."""
    antenna_budgets: OneOrEach | None = None
    """One budget for every antenna, or one each."""
    site_budgets: OneOrMany | None = None
    """One budget for every site, or one each in the sites' order, which for a table is that of
    `read_as.sites`. It is short for one group for each site, and comes back as `groups`. Without
    `antennas_per_site`, each antenna is a site."""
    limits: List[AnyLimit] | None = Field(default=None, max_length=fixed.LIMITS)
    """Further limits, which may overlap each other and the groups."""
    link: Link | None = None
    """How the modem turns an SNR into a rate. Shannon's rate by default."""
    objective: AnyObjective | None = None
    """What to optimise. The highest rate by default."""
    noise_power: OneOrMany | None = None
    """For `orthogonal` and `orthogonal_fading`, that of one tone or antenna. For the others, that
    of one receive antenna over the whole band. 1 by default; required with `units.power`. A fixed
    channel, or `samples`, also takes a list: one for each tone or receive antenna."""
    noise_figure_db: float | None = Field(default=None, ge=0, le=200)
    """In place of `noise_power`: the thermal noise at 290 K over `bandwidth_hz`, raised by this
    figure. It needs `units.power`."""
    units: Units | None = None
    """The units of the powers and gains. They are linear by default."""
    bandwidth_hz: float | None = Field(default=None, gt=0, le=1e30)
    """Adds `bits_per_second` to every rate. The band in which `noise_power` is measured: one tone's
    for the two orthogonal models, and the whole band for the others."""
    coverage_bits_per_second: float | None = Field(default=None, ge=0)
    """The rate that counts as covered, for `summary.covered`. It needs `bandwidth_hz`."""
    tolerance: float | None = Field(default=None, gt=0, lt=1)
    """The largest relative gap to call optimal: 1e-9 by default, or 1e-6 where a fading channel
    needs a precoder."""
    include: List[Literal["bounds", "covariance", "baseline", "naive", "precoder"]] | None = None
    """Extras to return. `naive` needs the channel's `estimation_error`. Only `path_loss` leaves out
    its `precoder` unless asked."""

    @property
    def linear_unit(self) -> str | None:
        """Of the powers in a reply."""
        units = self.units or UNITLESS
        return "W" if units.power_in_decibels else units.power

    def linear_noise(self) -> Floats | float:
        units = self.units or UNITLESS
        if self.noise_figure_db is not None:
            return self._thermal_noise(units) * 10 ** (self.noise_figure_db / 10)
        if self.noise_power is not None:
            return units.linear_powers(self.noise_power, ("noise_power",))
        if units.power:
            raise InvalidProblemError(
                ("noise_power",),
                f"Add noise_power, in {units.power}: it has no default once units.power is given. "
                "Or give noise_figure_db and bandwidth_hz.",
            )
        return 1.0

    def _thermal_noise(self, units: Units) -> float:
        path = ("noise_figure_db",)
        if self.noise_power is not None:
            raise InvalidProblemError(path, 'Give only one of "noise_power" and "noise_figure_db".')
        if not (self.bandwidth_hz and units.power):
            lacking = '"units": {"power": "dBm"}' if self.bandwidth_hz else '"bandwidth_hz"'
            raise InvalidProblemError(path, f'Add {lacking} to the problem, or give "noise_power".')
        return _THERMAL_WATTS_PER_HZ * self.bandwidth_hz * (1000 if units.power == "mW" else 1)

    def with_site_groups(
        self, tx_antennas: int, antennas_per_site: int | list[int] = 1, names: Sequence[str] = ()
    ) -> Self:
        """With `site_budgets` written out as `groups`."""
        given, path, sizes = self.site_budgets, ("site_budgets",), antennas_per_site
        if given is None:
            return self
        if self.groups:
            raise InvalidProblemError(
                path,
                "This makes a group of each site, and groups cannot overlap. Remove it, or give "
                "your `groups` as `limits` of the type `power`.",
            )
        sites = len(sizes) if isinstance(sizes, list) else tx_antennas // sizes
        if sites > fixed.GROUPS:
            detail = f"The limit is {fixed.GROUPS:,} sites. Use `antenna_budgets`."
            raise InvalidProblemError(path, detail)
        if isinstance(given, list) and len(given) != sites:
            detail = (
                f"There are {len(given)} budgets. Give one, or one for each of the {sites} sites."
            )
            raise InvalidProblemError(path, detail)
        checks.budgets((self.units or UNITLESS).linear_powers(given, path), path)
        each = zip(np.full(sites, sizes).tolist(), np.full(sites, given).tolist(), strict=True)
        groups = [
            SiteGroup(size=size, budget=budget, name=names[k] if names else None)
            for k, (size, budget) in enumerate(each)
        ]
        return self.model_copy(update={"groups": groups, "site_budgets": None})

    def budgets(self, tx_antennas: int) -> core.Budgets:
        units = self.units or UNITLESS
        total, each = self.total_power, self.antenna_budgets
        if total is not None:
            total = units.linear_power(total, ("total_power",))
        antennas = None if each is None else units.linear_powers(each, ("antenna_budgets",))
        return core.Budgets(
            total, self._core_groups(tx_antennas, units), antennas, self._core_limits(units)
        )

    def core_link(self) -> core.Link | None:
        return self.link.build() if self.link else None

    def core_objective(self) -> core.Objective | None:
        return (
            self.objective.build(self.units or UNITLESS, self.bandwidth_hz)
            if self.objective
            else None
        )

    def _core_limits(self, units: Units) -> list[core.Limit]:
        built = []
        for index, limit in enumerate(self.limits or ()):
            try:
                built.append(limit.build(units))
            except InvalidProblemError as error:
                raise error.under("limits", index) from None
        return built

    def _core_groups(self, tx_antennas: int, units: Units) -> list[core.Group]:
        groups = []
        following = 0
        for j, group in enumerate(self.groups or ()):
            antennas: list[int] | range
            if group.antennas is not None and group.size is None:
                antennas = group.antennas
                following = max(following, max(antennas, default=0) + 1)
            elif group.size is not None and not group.antennas:
                antennas = range(following, following + group.size)
                following = antennas.stop
                if following > tx_antennas:
                    raise InvalidProblemError(
                        ("groups", j, "size"),
                        f"This group would end at antenna {following - 1}, but the channel has "
                        f"only {tx_antennas} antennas. Make the sizes fit.",
                    )
            else:
                raise InvalidProblemError(("groups", j), 'Give one of "antennas" and "size".')
            budget = units.linear_power(group.budget, ("groups", j, "budget"))
            groups.append(core.Group(antennas, budget, group.name))
        return groups


class Problem(ProblemSettings):
    """A channel and its budgets. Some budget must bound every antenna; zero switches it off."""

    channel: AnyChannel
    """The channel model, chosen by `type`."""


class Batch(Schema):
    """Independent problems. A bad one is reported in its place, and the rest are solved."""

    problems: list[SkipValidation[Problem]] = Field(max_length=fixed.BATCH_PROBLEMS)
    """The problems, which are answered in order."""


class Evaluate(Schema):
    """An allocation to rate on a problem's channel. Give `precoder` or `powers`."""

    problem: Problem
    """Its budgets are measured, and never enforced. It may have none."""
    precoder: Precoder | None = None
    """The precoder to rate, in the form that a solution gives."""
    powers: Filled[Gain | None] | None = Field(default=None, max_length=fixed.TONES)
    """For one link: each antenna's independent signal, in `units.power`. In decibels, null is an
    antenna that is off."""
    schedule: Filled[List[Annotated[int, whole(0, fixed.TONES)]]] | None = None
    """For each subband, the user of each column of `precoder`. Without it, a `downlink`'s precoder
    has one column for each of the users' antennas or layers."""
    compare: bool = False
    """Whether to solve the problem too, and add `optimum`."""

    def allocation(self) -> Complexes | Floats:
        if self.precoder and self.powers is None:
            return self.precoder.build()
        if self.precoder or self.powers is None:
            raise InvalidProblemError(("precoder",), 'Give one of "precoder" and "powers".')
        units, linear = self.problem.units or UNITLESS, np.zeros(len(self.powers))
        for k, power in enumerate(self.powers):
            if power is not None and power != -np.inf:
                linear[k] = units.linear_power(power, ("powers", k))
            elif not units.power_in_decibels:
                raise InvalidProblemError(("powers", k), "Give 0 for an antenna that is off.")
        return linear


class Sweep(Schema):
    """One problem at many values of one field. Give `total_powers`, or `vary` and `values`."""

    never_empty = frozenset(("total_powers", "values"))

    problem: Problem
    """Its own `total_power`, or the field that `vary` names, is replaced by each value."""
    total_powers: Filled[float] | None = Field(default=None, max_length=fixed.SWEEP_POINTS)
    """The total powers to solve at, in the problem's unit of power."""
    vary: str | None = Field(default=None, max_length=fixed.NAME_CHARACTERS)
    """A JSON pointer into the problem, such as `/site_budgets` or `/channel/pilots/length`."""
    values: Filled[Annotated[int | float | str, worded("Give a number, or text.")]] | None = Field(
        default=None, max_length=fixed.SWEEP_POINTS
    )
    """What that field is set to, in turn."""
