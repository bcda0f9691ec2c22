"""Many users at once, from a table of path losses."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Complexes, Floats, Indices
from ...errors import InvalidProblemError, Path
from ...linalg import powers_of
from ...objectives import CAPACITY, Objective
from ...problem import Problem
from ...solution import Allocation, Rating, Solution
from ...solvers.downlink.cell import Cell, Sites
from ...solvers.downlink.methods import METHODS
from ...solvers.downlink.reporting import user_results
from ...solvers.downlink.serving import Serving
from ...solvers.downlink.successive_approximation import root_rule
from ...solvers.dual.price_space import Mask
from ...solvers.table import Cost
from ..base import Channel, require_batch, require_single
from .users import User, checked_owners, checked_users

SitePrecoding = Literal["maximum_ratio", "zero_forcing"]

_PILOTS = ("channel", "pilots")


@dataclass(frozen=True, slots=True)
class Pilots:
    """The uplink pilots from which each site estimates its channels.

    Attributes:
        length: In symbols, which is also how many orthogonal pilots there are.
        power: Each user's, linear and in the unit of the noise power.
        coherence: In symbols. It scales every rate by 1 - length / coherence.
        assignment: Each user's pilot, from 0. By default, users who share one are kept apart.
    """

    length: int
    power: float
    coherence: float | None = None
    assignment: Sequence[int] | None = None

    def __post_init__(self) -> None:
        checks.whole_number(self.length, (*_PILOTS, "length"), 1, 2**31)
        checks.number(self.power, (*_PILOTS, "power"), checks.SMALLEST, checks.LARGEST)
        path = (*_PILOTS, "coherence")
        if (
            self.coherence is not None
            and checks.number(self.coherence, path, 0, 1e12) <= self.length
        ):
            raise InvalidProblemError(path, f"Give more symbols than the pilots' {self.length}.")
        if self.assignment is not None:
            if not np.iterable(self.assignment):
                raise InvalidProblemError((*_PILOTS, "assignment"), "Give each user's pilot.")
            for k, pilot in enumerate(self.assignment):
                checks.whole_number(pilot, (*_PILOTS, "assignment", k), 0, self.length - 1)


class PathLoss(Channel):
    """Sites that serve all users at once under Rayleigh fading, and that each precode alone.

    A rate is the use-and-then-forget bound of Ngo et al. (arXiv 1602.08232), with the local
    zero-forcing of Interdonato et al. (arXiv 1909.01034). With f_km the root of the power that
    site m gives user k, and p_m that site's whole power,

        SINR_k = (a_k . f_k)^2 / (1 + z_k . p + sum over others j on k's pilot of (a_k . f_j)^2).

    Each site counts as one antenna in the budgets. The precoder holds the f, and
    `Solution.user_powers` their squares.

    Args:
        gains: Mean power gains, linear, shape (users, sites); 0 where a user does not hear a site.
            `solve_batch` takes one more leading axis.
        antennas_per_site: One number, or shape (sites,).
        precoding: Under "zero_forcing" a site nulls the pilots of the users that it serves, and
            needs more antennas than those pilots.
        serving: How many of its strongest sites serve each user; or a mask of the shape (users,
            sites). By default every site that a user hears serves it.
        pilots: Without them, the sites know the channels.
        users: Their names and weights.

    >>> from pgpc_core import Budgets, MaxMin, solve
    >>> found = solve(PathLoss([[1.0]], antennas_per_site=4), Budgets(1), objective=MaxMin())
    >>> round(found.users[0].sinr, 9)
    2.0
    """

    __slots__ = (
        "_antennas",
        "_gains",
        "_names",
        "_pilots",
        "_precoding",
        "_serving_sites",
        "_weights",
        "tx_antennas",
    )
    _name = "path_loss"
    _features = frozenset(("max_min", "proportional_fair", "start"))

    def __init__(
        self,
        gains: ArrayLike,
        *,
        antennas_per_site: ArrayLike = 1,
        precoding: SitePrecoding = "maximum_ratio",
        serving: int | ArrayLike | None = None,
        pilots: Pilots | None = None,
        users: Iterable[User] | None = None,
    ) -> None:
        self._gains = checks.gains(gains, ("channel", "gains"))
        if not 2 <= self._gains.ndim <= 3:
            raise InvalidProblemError(("channel", "gains"), "Give gains of shape (users, sites).")
        count, self.tx_antennas = self._gains.shape[-2:]
        self._antennas = _checked_antennas(antennas_per_site, self.tx_antennas)
        if precoding not in get_args(SitePrecoding):
            detail = 'Give "maximum_ratio" or "zero_forcing".'
            raise InvalidProblemError(("channel", "precoding"), detail)
        self._precoding, self._pilots = precoding, _checked_pilots(pilots, count)
        self._serving_sites = _checked_serving(serving, count, self.tx_antennas)
        people = [User()] * count if users is None else checked_users(users, count)
        if len(people) != count:
            detail = f"Give one user for each of the {count} rows. Each has one antenna."
            raise InvalidProblemError(("channel", "users"), detail)
        self._names = [user.name for user in people]
        self._weights = np.array([user.weight for user in people], np.float64)

    def _refusal(self, feature: str) -> str | None:
        if feature == "energy_efficiency":
            return f"`{feature}` is for one link. With users, give `max_rate`."
        if feature in ("received", "eirp", "subcarriers", "max_bits_per_layer", "max_layers"):
            return f"`path_loss` knows only mean gains, and takes no `{feature}`. Remove it."
        return None

    @property
    def _user_count(self) -> int:
        return self._weights.size

    def _facts(self) -> dict[str, object]:
        return {"gains": self._gains, "precoding": self._precoding, "pilots": self._pilots}

    def _singles(self) -> list["PathLoss"]:
        require_batch("gains", self._gains.ndim == 3)
        singles = [copy.copy(self) for _ in self._gains]
        for single, gains in zip(singles, self._gains, strict=True):
            single._gains = gains
        return singles

    def _sites(self, noise_power: float) -> Sites:
        require_single("gains", self._gains.ndim == 3)
        gains, serving, pilots = self._gains / noise_power, self._serving_sites, self._pilots
        if isinstance(serving, int):
            serving = np.argsort(-gains, axis=1, kind="stable").argsort(axis=1) < serving
        if pilots is None or pilots.assignment is None:
            assignment = _kept_apart(gains, pilots.length if pilots else len(gains))
        else:
            assignment = np.array(pilots.assignment, np.int64)
        return Sites(gains, serving & (gains > 0), assignment)

    def _cell(self, problem: Problem) -> Cell:
        sites = self._sites(problem.noise_power)
        gains, on_pilot = sites.gains, 1.0 * sites.shares_pilot
        known, unknown = gains, np.zeros(gains.shape)
        if self._pilots:
            energy = self._pilots.length * self._pilots.power
            others = 1 + energy * (on_pilot - np.eye(len(gains))) @ gains
            known, unknown = (
                gains * x / (others + energy * gains) for x in (energy * gains, others)
            )
        is_nulled = (on_pilot @ sites.is_serving > 0) & (self._precoding == "zero_forcing")
        nulls = np.rint((is_nulled / on_pilot.sum(axis=1, keepdims=True)).sum(axis=0))
        if (crowded := np.flatnonzero(nulls >= self._antennas)).size:
            site = crowded[0]
            more = f" The same holds at {crowded.size - 1} more." * (crowded.size > 1)
            raise InvalidProblemError(
                ("channel", "antennas_per_site"),
                f"Site {site} has {self._antennas[site]:.0f} antennas, and needs more than the "
                f"{nulls[site]:.0f} pilots that it nulls.{more} Give it more antennas, fewer users "
                "with `serving`, or fewer `pilots`; or use `maximum_ratio`.",
            )
        rows = np.sqrt((self._antennas - nulls) * known).astype(np.complex128)[None]
        errors, sizes = np.where(is_nulled, unknown, gains)[None], np.ones(len(gains), np.int64)
        return Cell(rows, sizes, problem.link._snr_gap, problem.layers, errors, None, sites)

    def _serving(self, problem: Problem, objective: Objective = CAPACITY) -> Serving:
        if self._pilots and self._pilots.coherence:
            share = problem.link.efficiency * (1 - self._pilots.length / self._pilots.coherence)
            problem = replace(problem, link=replace(problem.link, efficiency=max(share, 1e-6)))
        cell = self._cell(problem)
        return Serving(cell, self._names, False, problem, objective._goal, self._weights)

    def _solve(self, problem: Problem, objective: Objective) -> Solution:
        serving = self._serving(problem, objective)
        found, sites = objective._for_users(serving), serving.cell.sites
        assert found.precoder is not None
        assert sites
        return replace(
            found,
            precoder=found.precoder[0],
            certificate=replace(found.certificate, scope=self._precoding),
            pilot_assignment=tuple(sites.pilots.tolist()) if self._pilots else None,
        )

    def _baseline(self, problem: Problem) -> Allocation:
        serving = self._serving(problem)
        precoder = root_rule(serving.cell, serving.feasible)[0]
        return Allocation(powers_of(precoder).sum(axis=1), precoder, np.arange(self._user_count))

    def _rate(self, problem: Problem, allocation: Allocation) -> Rating:
        serving = self._serving(problem)
        roots = np.sqrt(allocation.user_powers(self._user_count)).T[None].astype(np.complex128)
        users = tuple(
            replace(user, streams=tuple(np.flatnonzero(allocation.owners == k).tolist()))
            for k, user in enumerate(user_results(serving, roots[..., None].copy())[1])
        )
        return Rating(sum(user.rate for user in users), None, users)

    def _owners(
        self, precoder: Complexes, schedule: Sequence[Sequence[int]] | None, size: int | None
    ) -> Indices:
        count = self._user_count
        owners = checked_owners(
            precoder, [range(count)] if schedule is None else schedule, 1, count
        )
        is_used = Allocation(np.zeros(0), precoder, owners).user_powers(count) > 0
        if (strays := np.argwhere(is_used & ~self._sites(1.0).is_serving)).size:
            detail = "Site {1} does not serve user {0}. Give it no power there.".format(*strays[0])
            raise InvalidProblemError(("precoder",), detail)
        return owners

    def _cost(self, problem: Problem, objective: Objective) -> Cost:
        require_single("gains", self._gains.ndim == 3)
        users, pilots = np.arange(self._user_count), self._pilots
        given = users if pilots is None or pilots.assignment is None else pilots.assignment
        # Only sizes are read, and the real cell takes memory in the square of the users.
        chosen = self._serving_sites
        is_serving = np.arange(self.tx_antennas) < chosen if isinstance(chosen, int) else chosen
        sites = Sites(
            self._gains,
            np.broadcast_to(is_serving, self._gains.shape),
            np.array(given) % (pilots.length if pilots else users.size),
        )
        rows = np.broadcast_to(0j, (1, *self._gains.shape))
        cell = Cell(rows, np.ones_like(users), 1.0, problem.layers, sites=sites)
        serving = Serving(cell, self._names, False, problem, objective._goal, self._weights)
        return METHODS.cost(serving)

    def _peak_signal(self, powers: Floats) -> float:
        return float((self._gains @ powers).max())

    def _numbers(self, problem: Problem) -> int:
        return int(self._gains.size + self.tx_antennas + 6 * self._user_count)


def _kept_apart(gains: Floats, length: int) -> Indices:
    """The weakest user first, each takes the pilot on which it is least heard at the others' best
    sites, and they at its own. No pilot gets more than its share of the users.

    Losses that are rounded often tie, so no tie is broken by the order of the rows or the sites.
    """
    if length >= len(gains):
        return np.arange(len(gains))
    best = gains.max(axis=1)
    overlaps = gains[:, gains.argmax(axis=1)]
    is_best = (gains == best[:, None]) & (gains > 0)
    for user in np.flatnonzero(is_best.sum(axis=1) > 1):
        overlaps[:, user] = gains[:, is_best[user]].max(axis=1)
    overlaps /= np.where(best > 0, best, np.inf)
    # By the best gain, then the second best, and so on. One who hears no site takes up no pilot.
    order = np.lexsort(np.sort(gains, axis=1).T)[np.count_nonzero(best == 0) :]
    pilots, counts = np.zeros(len(gains), np.int64), np.zeros(length)
    harm = np.zeros((length, len(gains)))
    for user in order:
        is_full = counts >= -(-order.size // length)
        pilots[user] = pilot = np.lexsort((counts, harm[:, user], is_full))[0]
        harm[pilot] += overlaps[user] + overlaps[:, user]
        counts[pilot] += 1
    return pilots


def _checked_antennas(given: ArrayLike, sites: int) -> Floats:
    path: Path = ("channel", "antennas_per_site")
    counts = checks.within(given, path, 1, 2**31, "number of antennas")
    if counts.shape not in ((), (sites,)) or (counts % 1).any():
        raise InvalidProblemError(
            path, f"Give a whole number, or one for each of the {sites} sites."
        )
    return np.broadcast_to(counts, sites)


def _checked_pilots(pilots: Pilots | None, users: int) -> Pilots | None:
    if pilots is not None and not isinstance(pilots, Pilots):
        raise InvalidProblemError(_PILOTS, "Give Pilots, such as Pilots(10, power=0.1).")
    if pilots and pilots.assignment is not None and len(pilots.assignment) != users:
        raise InvalidProblemError(
            (*_PILOTS, "assignment"), f"Give one for each of the {users} users."
        )
    return pilots


def _checked_serving(given: int | ArrayLike | None, users: int, sites: int) -> int | Mask:
    path: Path = ("channel", "serving")
    if given is None:
        return np.ones((users, sites), bool)
    if not np.iterable(given):
        return checks.whole_number(given, path, 1, 2**31)
    rows = [np.asarray(row) for row in given]
    is_table = len(rows) == users and all(row.shape == (sites,) for row in rows)
    if not (is_table and np.isin(rows, (0, 1)).all()):
        detail = f"Give true or false for each of the {sites} sites, for each of the {users} users."
        raise InvalidProblemError(path, detail)
    return np.array(rows, bool)
