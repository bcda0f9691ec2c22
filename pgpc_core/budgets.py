"""Nested power budgets: antenna within group within total."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, count
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import checks
from .arrays import Floats, Indices
from .errors import InvalidProblemError
from .kernels.budgets.pricing import sum_usage
from .kernels.budgets.scan import first_outside, max_powers, wire_groups
from .kernels.budgets.tree import starting_duals
from .kernels.budgets.waterfill import water_fill, workspace
from .kernels.gram.layout import price_classes
from .limits import Constraints, Limit
from .settings import MatrixSearch


@dataclass(frozen=True, slots=True)
class Group:
    """Antennas, numbered from 0, that share one amplifier and its budget (linear power)."""

    antennas: Sequence[int] | NDArray[np.integer]
    budget: float
    name: str | None = None


@dataclass(frozen=True)
class BudgetTree:
    """Budgets laid over a known number of antennas, as `kernels.shapes` describes."""

    parent: Indices
    members: Indices
    budgets: Floats
    max_power: Floats
    first_antenna: int
    has_antenna_budgets: bool
    limits: tuple[Constraints, ...] = ()
    limit_names: tuple[str | None, ...] = ()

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

    def usage(self, powers: Floats | float) -> Floats:
        """A value for every node, with only the antennas' set."""
        usage = np.empty(self.budgets.size)
        usage[self.first_antenna :] = powers
        return usage

    def summed(self, powers: Floats) -> Floats:
        """What the antennas' powers use of every node."""
        usage = self.usage(powers)
        sum_usage(self.parent, usage)
        return usage

    def with_budgets(self, total: float | None = None, caps: Floats | None = None) -> "BudgetTree":
        """With a total, or antenna budgets, that are no higher than its own."""
        budgets = self.budgets.copy()
        if total is not None:
            budgets[0] = total
        if caps is not None:
            budgets[self.first_antenna :] = caps
        max_power = np.minimum(self.max_power, max_powers(self.parent, budgets))
        return replace(self, budgets=budgets, max_power=max_power)

    @cached_property
    def needed_nodes(self) -> Indices:
        """Those whose budgets the others do not imply. Of two that tie, the inner one."""
        return starting_duals(self.parent, self.budgets, np.ones(self.parent.size)).nonzero()[0]

    @cached_property
    def is_all_on(self) -> bool:
        """Whether no budget is zero, so that some signal may go in any direction."""
        return bool(self.budgets.all()) and all(limit.budgets.all() for limit in self.limits)

    @cached_property
    def price_classes(self) -> tuple[Indices, Indices, Indices] | None:
        """Antennas that always share a price; see `kernels.gram.layout`.

        None where there are limits, or too many duals to gain by merging.
        """
        if self.limits or first_outside(self.max_power, 0.0, 1e300) >= 0:
            return None
        needed = starting_duals(self.parent, self.budgets, self.max_power)
        classes = price_classes(self.parent, self.members, self.budgets, needed)
        return classes if 0 < classes[0].size <= MatrixSearch.GRAM_MAX_DUALS else None

    def membership(self, nodes: Indices) -> Floats:
        """Shape (nodes, tx): 1 where an antenna lies under a node."""
        leaves, nodes = self.first_antenna + np.arange(self.parent.size), nodes[:, None]
        return np.asarray((nodes == 0) | (nodes == self.parent) | (nodes == leaves), np.float64)

    def equal_powers(self, subcarriers: int = 1) -> Floats:
        """The same for every antenna that is not switched off: the most that fits."""
        on = np.sign(self.max_power)
        counts = self.summed(on)
        shares = self.budgets[counts > 0] / counts[counts > 0]
        for limit in self.limits:
            used = limit.usage_of_powers(on / subcarriers)
            shares = np.append(shares, limit.budgets[used > 0] / used[used > 0])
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
        limits: Further limits, which may overlap each other and the groups.
    """

    total: float | None
    groups: tuple[Group, ...]
    antennas: float | Floats | None
    limits: tuple[Limit, ...]
    _trees: dict[tuple[int, int], BudgetTree] = field(repr=False)

    def __init__(
        self,
        total: float | None = None,
        groups: Iterable[Group] = (),
        antennas: ArrayLike | None = None,
        limits: Iterable[Limit] = (),
    ) -> None:
        total = None if total is None else checks.budget(total, ("total",))
        groups = tuple(map(_frozen, groups, count()))
        assign = object.__setattr__
        assign(self, "total", total)
        assign(self, "groups", groups)
        antennas = None if antennas is None else checks.budgets(antennas, ("antennas",))
        assign(self, "antennas", antennas)
        assign(self, "limits", _checked_limits(limits))
        assign(self, "_trees", {})

    def _tree(
        self, tx_antennas: int, subcarriers: int = 1, *, needs_bounds: bool = True
    ) -> BudgetTree:
        tree = self._trees.get((tx_antennas, subcarriers))
        if tree is not None:
            return tree
        tree = self._grow_tree(tx_antennas)
        if self.limits:
            tree = self._with_limits(tree, subcarriers)
        unbounded = first_outside(tree.max_power, 0.0, sys.float_info.max)
        if unbounded < 0:
            self._trees[tx_antennas, subcarriers] = tree
        elif needs_bounds:
            raise InvalidProblemError(
                ("total",),
                f"No budget bounds antenna {unbounded}. Give a total power, put the antenna in "
                "a group or a power limit, or give antenna budgets.",
            )
        return tree

    @property
    def _count(self) -> int:
        """Of separate nested budgets."""
        return 1 + len(self.groups) + np.asarray(self.antennas).size

    def _rough_total(self, tx_antennas: int) -> float:
        """About the most power that may be sent, for forecasts."""
        antennas = 0.0 if self.antennas is None else tx_antennas * float(np.mean(self.antennas))
        inner = max(antennas, sum(group.budget for group in self.groups)) or 1e10
        return inner if self.total is None else self.total

    def _with_limits(self, tree: BudgetTree, subcarriers: int) -> BudgetTree:
        laid_out = []
        for index, limit in enumerate(self.limits):
            try:
                laid_out.append(limit._lay_out(tree.parent.size, subcarriers))
            except InvalidProblemError as error:
                raise error.under("limits", index) from None
        most = np.minimum(tree.max_power, _most_under(laid_out, tree.parent.size, subcarriers))
        names = tuple(limit.name for limit in self.limits)
        return replace(tree, max_power=most, limits=tuple(laid_out), limit_names=names)

    def _grow_tree(self, tx_antennas: int) -> BudgetTree:
        if isinstance(self.antennas, np.ndarray) and self.antennas.size != tx_antennas:
            raise InvalidProblemError(
                ("antennas",),
                f"There are {self.antennas.size} antenna budgets for {tx_antennas} antennas. "
                "Give one for each, or a single number for all.",
            )
        lists = [group.antennas for group in self.groups]
        sizes, listed = np.array([*map(len, lists)], np.int64), np.fromiter(chain(*lists), np.int64)
        parent, members = np.empty(tx_antennas, np.int64), np.empty(tx_antennas, np.int64)
        misfit = wire_groups(listed, sizes, parent, members)
        if misfit >= 0:
            raise _wiring_error(listed, sizes, misfit, parent)

        first_antenna, has_antenna_budgets = 1 + sizes.size, self.antennas is not None
        budgets = np.empty(first_antenna + tx_antennas)
        total = np.inf if self.total is None else self.total
        budgets[:first_antenna] = [total] + [group.budget for group in self.groups]
        budgets[first_antenna:] = self.antennas if has_antenna_budgets else np.inf
        max_power = max_powers(parent, budgets)
        return BudgetTree(parent, members, budgets, max_power, first_antenna, has_antenna_budgets)


def _wiring_error(
    listed: Indices, sizes: Indices, position: int, parent: Indices
) -> InvalidProblemError:
    ends = np.cumsum(sizes)
    group = int(np.searchsorted(ends, position, side="right"))
    path = ("groups", group, "antennas", position - int(ends[group] - sizes[group]))
    antenna = int(listed[position])
    if not 0 <= antenna < parent.size:
        detail = f"There is no antenna {antenna}. Use indices from 0 to {parent.size - 1}."
        if listed.min() >= 1 and listed.max() == parent.size:
            detail += " These indices look 1-based: subtract 1 from each."
    elif parent[antenna] == 1 + group:
        detail = f"Antenna {antenna} is listed twice in this group. List it once."
    else:
        detail = (
            f"Antenna {antenna} is already in group {parent[antenna] - 1}. Groups cannot "
            "overlap: keep it in one of them, and give the other in `limits`."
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


_FROZEN = tuple, _FrozenList


def _checked_limits(limits: Iterable[Limit]) -> tuple[Limit, ...]:
    if not isinstance(limits, Iterable):
        raise InvalidProblemError(("limits",), "Give a list of limits.")
    limits = tuple(limits)
    for index, limit in enumerate(limits):
        if not isinstance(limit, Limit):
            raise InvalidProblemError(
                ("limits", index), "Give a PowerLimit, a ReceivedLimit or an EirpLimit."
            )
    return limits


def _most_under(limits: Sequence[Constraints], tx_antennas: int, subcarriers: int) -> Floats:
    """The most power that each antenna could have under the power limits, if it alone were on."""
    each = np.full((subcarriers, tx_antennas), np.inf)
    whole = each[0].copy()
    for limit in limits:
        if limit.weights is not None:
            most = np.full((len(limit.budgets), tx_antennas), np.inf)
            np.divide(limit.budgets, limit.weights, out=most, where=limit.weights > 0)
            each[limit.subcarriers] = np.minimum(each[limit.subcarriers], most)
            if not limit.is_local and limit.subcarriers.size == subcarriers:
                whole = np.minimum(whole, most[0])
    return np.asarray(np.minimum(whole, each.sum(axis=0)), np.float64)


def _frozen(group: Group, index: int) -> Group:
    """One that no later edit, of the caller's list or of this one, can change."""
    if not isinstance(group, Group):
        raise InvalidProblemError(("groups", index), "Give a Group(antennas, budget).")
    try:
        size = len(antennas := group.antennas)
    except TypeError:
        size = 0
    if size == 0:
        raise InvalidProblemError(
            ("groups", index, "antennas"), "Give a list of at least one antenna index."
        )
    if isinstance(antennas, np.ndarray):
        antennas = antennas.copy()
        antennas.flags.writeable = False
        are_indices = antennas.ndim == 1 and antennas.dtype.kind == "i"
    elif type(antennas) is range:
        # It is not walked, so that making budgets takes no longer than writing them.
        are_indices = abs(antennas[0]) | abs(antennas[-1]) < 2**63
    else:
        antennas = antennas if isinstance(antennas, _FROZEN) else _FrozenList(antennas)
        are_indices = _are_indices(antennas)
    budget = checks.budget(group.budget, ("groups", index, "budget"))
    for k, antenna in enumerate(() if are_indices else antennas):
        checks.whole_number(antenna, ("groups", index, "antennas", k), 0, 2**31)
    is_frozen = antennas is group.antennas and budget is group.budget
    return group if is_frozen else Group(antennas, budget, group.name)


def _are_indices(antennas: Sequence[int]) -> bool:
    for antenna in antennas:
        if type(antenna) is not int or not -(2**63) < antenna < 2**63:
            return False
    return True
