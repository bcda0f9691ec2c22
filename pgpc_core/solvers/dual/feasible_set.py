"""Budgets and limits as one list of constraints, and what budgets of zero rule out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...limits import Constraints
from ...linalg import row_powers, thin_svd
from ...settings import RANK_TOLERANCE, Modes


@dataclass(frozen=True, slots=True)
class Links:
    """Channels that share the prices, by subcarrier and user, each free of its own nulls."""

    channel: Complexes
    """Shape (subcarriers, users, rows, tx)."""
    nulls: Complexes
    """Orthonormal rows, or zeros; shape (subcarriers or 1, users or 1, nulls, tx)."""
    fixed_rows: Complexes | None = None
    """Rows G whose G^H G joins the price matrix as it is, shape (subcarriers, rows, tx)."""
    surcharge: Floats | None = None
    """What an estimation error adds to each antenna's price, shape (subcarriers, tx)."""
    spared: Complexes | None = None
    """In place of each user's own nulls: independent rows, laid out as `channel`, of which every
    user must spare the others'. One factorisation then serves all users."""


class FeasibleSet:
    """The first family of constraints is the tree's, and one for each limit follows.

    Args:
        typical_power: Stands for the most that an antenna may have, where that is higher.
        errors: E, for the change of variable R' = R / (1 + tr(E R)) of Charnes and Cooper. It turns
            each constraint into tr((A + budget E) R') <= budget.
    """

    def __init__(
        self,
        tree: BudgetTree,
        subcarriers: int,
        typical_power: float = math.inf,
        families: Sequence[Constraints] | None = None,
        errors: Floats | None = None,
    ) -> None:
        self.errors = errors
        self.tree, self.subcarriers, self.typical_power = tree, subcarriers, typical_power
        self.nodes = tree.needed_nodes
        if families is None:
            budgets, weights = tree.budgets[self.nodes][None], tree.membership(self.nodes)
            families = [Constraints(budgets, np.arange(subcarriers), False, weights), *tree.limits]
        self.families = list(families)
        powers = np.minimum(np.where(tree.max_power > 0, tree.max_power, np.inf), typical_power)
        finite = powers[np.isfinite(powers)]
        self.amplitudes = np.sqrt(np.minimum(powers, finite.max() if finite.size else 1.0))
        self.enabled, self._null_rows = self._ruled_out()

    def _ruled_out(self) -> tuple[Floats, Complexes]:
        """Which antennas may send on each subcarrier, and the rows that must hear nothing."""
        count, tx = self.subcarriers, self.amplitudes.size
        enabled, nulls = np.ones((count, tx)), [np.zeros((count, 0, tx), np.complex128)]
        for family in self.families:
            is_zero = family.budgets == 0
            if not is_zero.any():
                continue
            if family.rows is None:
                enabled[family.subcarriers] *= is_zero @ family.diagonals()[0] == 0
                continue
            members = is_zero.any(axis=0)
            rows = family.rows[:, members] * is_zero[:, members, None, None]
            nulls.append(np.zeros((count, rows[0].size // tx, tx), np.complex128))
            nulls[-1][family.subcarriers] = rows.reshape(len(rows), -1, tx)
        return enabled, np.concatenate(nulls, axis=1)

    def scaled(self, matrices: Complexes) -> Complexes:
        """From shape (subcarriers, ..., tx), in the enabled antennas' scaled amplitudes."""
        factors = self.amplitudes * self.enabled
        return matrices * factors.reshape(len(factors), *[1] * (matrices.ndim - 2), -1)

    def nulls(self, protected: Complexes | None = None) -> Complexes:
        """A basis for the limits' nulls, with those of shape (subcarriers, users, rows, tx)."""
        rows = self._null_rows[:, None]
        if protected is not None:
            shared = np.broadcast_to(rows, (*protected.shape[:2], *rows.shape[2:]))
            rows = np.concatenate([shared, protected], axis=2)
        if not rows.size:
            return rows
        rows = self.scaled(rows)
        norms = np.linalg.norm(rows, axis=3, keepdims=True)
        _, values, basis = thin_svd(rows / np.where(norms > 0, norms, 1))
        basis *= self.enabled[:, None, None] * (values > RANK_TOLERANCE)[..., None]
        return basis

    @property
    def dimensions(self) -> int:
        """In which every subcarrier can send, at the least."""
        return int(self.enabled.sum(axis=1).min() - self._null_rows.shape[1])

    def links(
        self, channel: Complexes, protected: Complexes | None = None, nulls: Complexes | None = None
    ) -> Links:
        """Each link's rows are turned so that those beyond its rank are exactly zero."""
        channel, nulls = self.scaled(channel), self.nulls(protected) if nulls is None else nulls
        sizes = np.linalg.norm(channel, axis=(2, 3))
        channel = without(nulls, channel)
        left, values, _ = thin_svd(channel)
        is_real = values > 10 * RANK_TOLERANCE * sizes[..., None]
        rank = max(1, is_real.sum(axis=2).max())
        return Links((left.conj().mT @ channel * is_real[..., None])[:, :, :rank], nulls)

    def mutual_links(self, channel: Complexes) -> Links | None:
        """Links that spare one another, if their rows are clearly independent."""
        links = self.links(channel)
        rows = links.channel.reshape(len(channel), -1, channel.shape[3])
        norms = np.linalg.norm(rows, axis=2, keepdims=True)
        rows = rows / np.where(norms > 0, norms, 1)
        grams = rows @ rows.conj().mT + (norms == 0) * np.eye(rows.shape[1])
        is_clear = np.linalg.eigvalsh(grams).min() > Modes.INDEPENDENT
        return replace(links, spared=links.channel) if is_clear else None

    def one_link(self, rows: Complexes, nulls: Complexes | None = None) -> Links:
        """Of shape (subcarriers, rows, tx), and not turned. `nulls` saves finding them again."""
        nulls = self.nulls() if nulls is None else nulls
        return Links(without(nulls, self.scaled(rows[:, None])), nulls)

    def reaches(self, rows: Complexes) -> NDArray[np.bool_]:
        """For each row, whether any feasible signal is heard on it."""
        if not self._null_rows.size:
            # One subcarrier nearly always settles it.
            first = (rows[0] * self.enabled[0]).any(axis=1)
            heard = first if first.all() else (rows * self.enabled[:, None]).any(axis=(0, 2))
            return np.asarray(heard)
        left = np.linalg.norm(self.one_link(rows).channel[:, 0], axis=2)
        whole = np.linalg.norm(self.scaled(rows), axis=2)
        return np.asarray((left > 10 * RANK_TOLERANCE * whole).any(axis=0))

    def load(self, precoder: Complexes) -> float:
        """The most that a precoder uses of any budget above zero, as a share of it."""
        return max(float(self.shares(each, precoder).max(initial=0)) for each in self.families)

    def shares(self, family: Constraints, precoder: Complexes) -> Floats:
        shares = shares_of(family, family.usage(precoder))
        if self.errors is None:
            return shares
        return shares + (family.budgets > 0) * float(self.errors @ row_powers(precoder[0]))


def shares_of(family: Constraints, used: Floats) -> Floats:
    shares: Floats = np.divide(used, family.budgets, np.zeros(used.shape), where=family.budgets > 0)
    return shares


def without(nulls: Complexes, rows: Complexes) -> Complexes:
    """What is left of rows outside the nulls. The second pass removes the first's rounding."""
    for _ in range(2 if nulls.size else 0):
        rows = rows - rows @ nulls.conj().mT @ nulls
    return rows
