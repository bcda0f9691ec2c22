"""Nested power budgets: antenna within group within total."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import checks
from .arrays import Floats, Indices
from .errors import InvalidProblemError, Path
from .kernels.pricing import sum_usage
from .kernels.scan import first_outside, max_powers, wire_groups
from .kernels.waterfill import water_fill, workspace


@dataclass(frozen=True, slots=True)
class Group:
    """Antennas, numbered from 0, that share one amplifier and its budget (linear power)."""

    antennas: Sequence[int] | NDArray[np.integer]
    budget: float
    name: str | None = None


@dataclass(frozen=True, slots=True)
class BudgetTree:
    """Budgets laid over a known number of antennas, in the form that `kernels` describes."""

    parent: Indices
    members: Indices
    budgets: Floats
    max_power: Floats
    first_antenna: int
    has_antenna_budgets: bool

    @classmethod
    def of(cls, parent: Indices, budgets: Floats) -> "BudgetTree":
        """From nodes that are known to be sound."""
        members = np.argsort(np.where(parent > 0, parent, budgets.size), kind="stable")
        first_antenna = budgets.size - parent.size
        return cls(parent, members, budgets, max_powers(parent, budgets), first_antenna, True)

    def water_fill(self, floors: Floats, widths: Floats) -> Floats:
        powers = np.empty(self.parent.size)
        water_fill(
            floors, widths, self.parent, self.members, self.budgets, powers, *workspace(powers.size)
        )
        return powers

    def usage(self, powers: Floats) -> Floats:
        """A value for every node, with only the antennas' set."""
        usage = np.empty(self.budgets.size)
        usage[self.first_antenna :] = powers
        return usage

    def equal_powers(self) -> Floats:
        """The same for every antenna that is not switched off: the most that fits."""
        on = np.sign(self.max_power)
        counts = self.usage(on)
        sum_usage(self.parent, counts)
        shares = self.budgets[counts > 0] / counts[counts > 0]
        return on * float(shares.min() if shares.size else 0.0)


@dataclass(frozen=True, slots=True, init=False, eq=False)
class Budgets:
    """Limits on transmit power, linear and in the unit of the noise power.

    Each is optional, provided that some budget bounds every antenna. A budget of zero switches
    its antennas off. Build one and reuse it: its checks are then paid once. It keeps copies of
    its arguments, and cannot be edited.

    Args:
        total: The limit on the sum over all antennas.
        groups: Disjoint groups, which need not cover all antennas.
        antennas: One limit for every antenna, or one each, shape (tx,).
    """

    total: float | None
    groups: tuple[Group, ...]
    antennas: float | Floats | None
    _listed: Indices = field(repr=False)
    _sizes: Indices = field(repr=False)
    _outer_budgets: list[float] = field(repr=False)
    _trees: dict[int, BudgetTree] = field(repr=False)

    def __init__(
        self,
        total: float | None = None,
        groups: Iterable[Group] = (),
        antennas: ArrayLike | None = None,
    ) -> None:
        total = None if total is None else checks.budget(total, ("total",))
        groups = tuple(_frozen(group, j) for j, group in enumerate(groups))
        sizes = [len(group.antennas) for group in groups]
        outer_budgets = [np.inf if total is None else total]
        outer_budgets += [group.budget for group in groups]
        assign = object.__setattr__
        assign(self, "total", total)
        assign(self, "groups", groups)
        assign(self, "antennas", None if antennas is None else _antenna_budgets(antennas))
        assign(self, "_listed", _listed_antennas(groups))
        assign(self, "_sizes", np.array(sizes, np.int64))
        assign(self, "_outer_budgets", outer_budgets)
        assign(self, "_trees", {})

    def _tree(self, tx_antennas: int) -> BudgetTree:
        tree = self._trees.get(tx_antennas)
        if tree is None:
            tree = self._trees[tx_antennas] = self._grow_tree(tx_antennas)
        return tree

    def _grow_tree(self, tx_antennas: int) -> BudgetTree:
        if isinstance(self.antennas, np.ndarray) and self.antennas.size != tx_antennas:
            raise InvalidProblemError(
                ("antennas",),
                f"There are {self.antennas.size} antenna budgets for {tx_antennas} antennas. "
                "Give one for each, or a single number for all.",
            )
        parent = np.empty(tx_antennas, np.int64)
        members = np.empty(tx_antennas, np.int64)
        misfit = wire_groups(self._listed, self._sizes, parent, members)
        if misfit >= 0:
            raise self._wiring_error(misfit, parent)

        first_antenna = len(self._outer_budgets)
        budgets = np.empty(first_antenna + tx_antennas)
        budgets[:first_antenna] = self._outer_budgets
        budgets[first_antenna:] = np.inf if self.antennas is None else self.antennas
        max_power = max_powers(parent, budgets)
        unbounded = first_outside(max_power, 0.0, checks.LARGEST)
        if unbounded >= 0:
            raise InvalidProblemError(
                ("total",),
                f"No budget bounds antenna {unbounded}. Give a total power, put the antenna in "
                "a group, or give antenna budgets.",
            )
        return BudgetTree(
            parent, members, budgets, max_power, first_antenna, self.antennas is not None
        )

    def _wiring_error(self, position: int, parent: Indices) -> InvalidProblemError:
        ends = np.cumsum(self._sizes)
        group = int(np.searchsorted(ends, position, side="right"))
        path = ("groups", group, "antennas", position - int(ends[group] - self._sizes[group]))
        antenna = int(self._listed[position])
        if not 0 <= antenna < parent.size:
            detail = f"There is no antenna {antenna}. Use indices from 0 to {parent.size - 1}."
            if self._listed.min() >= 1 and self._listed.max() == parent.size:
                detail += " These indices look 1-based: subtract 1 from each."
        elif parent[antenna] == 1 + group:
            detail = f"Antenna {antenna} is listed twice in this group. List it once."
        else:
            detail = (
                f"Antenna {antenna} is already in group {parent[antenna] - 1}. Groups cannot "
                "overlap: keep it in one of them."
            )
        return InvalidProblemError(path, detail)


class _FrozenList(list[int]):
    """Still a list to NumPy, JSON and ==, as the caller's was."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("Budgets cannot be edited. Build new ones.")

    append = extend = insert = pop = remove = clear = sort = reverse = _refuse
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse

    def __reduce__(self) -> tuple[type, tuple[list[int]]]:
        return _FrozenList, (list(self),)


def _frozen(group: Group, index: int) -> Group:
    """A copy that no later edit, of the caller's list or of this one, can change."""
    if not isinstance(group, Group):
        raise InvalidProblemError(("groups", index), "Give a Group(antennas, budget).")
    try:
        size = len(group.antennas)
    except TypeError:
        size = 0
    if size == 0:
        raise InvalidProblemError(
            ("groups", index, "antennas"), "Give a list of at least one antenna index."
        )
    antennas = group.antennas
    if isinstance(antennas, np.ndarray):
        antennas = antennas.copy()
        antennas.flags.writeable = False
    elif not isinstance(antennas, range | tuple | _FrozenList):
        antennas = _FrozenList(antennas)
    budget = checks.budget(group.budget, ("groups", index, "budget"))
    return Group(antennas, budget, group.name)


def _listed_antennas(groups: tuple[Group, ...]) -> Indices:
    listed = list(chain.from_iterable(group.antennas for group in groups))
    kinds = set(map(type, listed))
    if all(kind is int or issubclass(kind, np.integer) for kind in kinds):
        try:
            return np.array(listed, np.int64)
        except OverflowError:
            pass
    # The slow way, to name the culprit.
    return np.array(
        [
            checks.whole_number(antenna, ("groups", j, "antennas", k), 0, 2**31)
            for j, group in enumerate(groups)
            for k, antenna in enumerate(group.antennas)
        ],
        np.int64,
    )


def _antenna_budgets(values: ArrayLike) -> float | Floats:
    path: Path = ("antennas",)
    array = checks.reals(values, path)
    if array.ndim == 0:
        return checks.budget(float(array), path)
    if array.ndim > 1:
        raise InvalidProblemError(path, "Give one number, or a flat list with one per antenna.")
    bad = first_outside(np.where(array == 0, 1.0, array), checks.SMALLEST, checks.LARGEST)
    if bad >= 0:
        checks.budget(float(array[bad]), (*path, bad))
    array.flags.writeable = False
    return array
