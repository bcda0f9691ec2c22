"""Shrink a Kronecker fading problem by its symmetries, with no loss.

Antennas are alike if they scatter independently with one gain, and lie under the same budgets. A
rotation among them that fixes the line of sight changes neither the rate nor the budgets. The rate
is concave, so some optimum is unchanged by all those rotations. It sends what it likes along the
few directions that the line of sight sees, and spreads one power evenly over all the rest: the
class's bulk.

Each such direction, and each bulk, is one virtual antenna of a smaller problem. The directions come
first, and a bulk's power is the sum over its dimensions.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...budgets import BudgetTree
from ...linalg import row_powers
from ...settings import Modes
from ...solution import Allocation, Duals, Solution, measure


@dataclass(frozen=True, slots=True)
class AntennaClass:
    antennas: Indices
    directions: Complexes
    """Orthonormal columns, shape (antennas, directions)."""
    shares_budgets: bool = False
    """Whether its antennas' own budgets bind as one, because each always has the same power."""

    @property
    def bulk_size(self) -> int:
        return self.antennas.size - len(self.directions.T)


class Symmetry:
    """The classes of a problem's antennas, and the way from their virtual antennas back.

    Args:
        direct: The line of sight, shape (rx, tx).
        gains: Of the scattered part, shape (tx,); None if antennas are correlated.
    """

    def __init__(self, direct: Complexes, gains: Floats | None, tree: BudgetTree) -> None:
        self._real_tree = tree
        self.classes = _classes(direct, gains, tree)
        self.bulks = [each for each in self.classes if each.bulk_size]
        self._owners = [each for each in self.classes for _ in each.directions.T] + self.bulks
        self.direction_count = len(self._owners) - len(self.bulks)
        self.first_antennas: Indices = np.array([each.antennas[0] for each in self._owners])
        """One real antenna of each virtual antenna's class."""
        self.dimensions: Indices = np.array(
            [1] * self.direction_count + [b.bulk_size for b in self.bulks]
        )
        self.tree = self._virtual_tree()

    def _virtual_tree(self) -> BudgetTree:
        """One more group follows the real ones, for a class of antennas that are in none."""
        tree, first = self._real_tree, self._real_tree.first_antenna
        parent = tree.parent[self.first_antennas]
        outer = np.append(tree.budgets[:first], np.inf)
        inner = tree.budgets[first + self.first_antennas]
        for k, owner in enumerate(self._owners):
            if owner.shares_budgets:
                parent[k] = parent[k] or first
                outer[parent[k]] = min(outer[parent[k]], owner.antennas.size * inner[k])
            if owner.antennas.size > 1:
                inner[k] = np.inf
        virtual = BudgetTree.of(parent, np.concatenate([outer, inner]))
        if not tree.limits:
            return virtual
        # Each antenna is then its own virtual one.
        return replace(
            virtual, max_power=tree.max_power, limits=tree.limits, limit_names=tree.limit_names
        )

    def along_directions(self, matrix: Complexes) -> Complexes:
        """From shape (rows, tx) to (rows, directions)."""
        return np.hstack([matrix[:, each.antennas] @ each.directions for each in self.classes])

    def virtual_powers(self, powers: Floats) -> Floats:
        """Of independent signals whose powers are equal within each class."""
        return powers[self.first_antennas] * self.dimensions

    def real_solution(
        self, virtual: Solution, precoder: Complexes, bulk_powers: Floats
    ) -> Solution:
        """`precoder` has a row for each direction."""
        tree = self._real_tree
        real_precoder = self._real_precoder(precoder, bulk_powers)
        usage, uses, excess = measure(tree, Allocation(row_powers(real_precoder), real_precoder))
        return replace(
            virtual,
            powers=usage[tree.first_antenna :],
            group_powers=usage[1 : tree.first_antenna],
            duals=self._real_duals(virtual.duals),
            certificate=replace(virtual.certificate, max_violation=excess),
            limits=uses,
            precoder=real_precoder,
        )

    def _real_precoder(self, precoder: Complexes, bulk_powers: Floats) -> Complexes:
        used = [(b, power) for b, power in zip(self.bulks, bulk_powers, strict=True) if power > 0]
        column = precoder.shape[1]
        streams = column + sum(each.bulk_size for each, _ in used)
        real = np.zeros((self._real_tree.parent.size, streams), np.complex128)
        row = 0
        for each in self.classes:
            count = each.directions.shape[1]
            real[each.antennas, :column] = each.directions @ precoder[row : row + count]
            row += count
        for each, power in used:
            size = each.bulk_size
            rest = np.linalg.qr(each.directions, mode="complete")[0][:, -size:]
            real[each.antennas, column : column + size] = np.sqrt(power / size) * rest
            column += size
        return real

    def _real_duals(self, virtual: Duals[float]) -> Duals[float]:
        tree, first = self._real_tree, self._real_tree.first_antenna
        assert virtual.antennas is not None
        outer, antennas = np.append(0.0, virtual.groups), np.zeros(tree.parent.size)
        antennas[self.first_antennas] = virtual.antennas
        for each in self.classes:
            node, budget = tree.parent[each.antennas[0]], tree.budgets[first + each.antennas[0]]
            # Where the two tie, the innermost budget takes the price.
            if each.shares_budgets and (
                not node or each.antennas.size * budget <= tree.budgets[node]
            ):
                antennas[each.antennas], outer[node or first] = outer[node or first], 0.0
        nonnegativity = None
        if virtual.nonnegativity is not None:
            nonnegativity = np.empty(tree.parent.size)
            for each, value in zip(self._owners, virtual.nonnegativity, strict=True):
                nonnegativity[each.antennas] = value
        return Duals(
            virtual.total,
            outer[1:first],
            antennas if tree.has_antenna_budgets else None,
            nonnegativity,
            virtual.limits,
        )


def _classes(direct: Complexes, gains: Floats | None, tree: BudgetTree) -> list[AntennaClass]:
    one = np.ones((1, 1), np.complex128)
    if gains is None:
        return [AntennaClass(np.array([i]), one) for i in range(tree.parent.size)]
    antenna_budgets = tree.budgets[tree.first_antenna :]
    # A single antenna needs a direction only to join a beam.
    single = one if direct.any() else one[:, :0]
    classes = []
    for cell in _runs(tree.parent):
        outer = min(tree.budgets[0], tree.budgets[tree.parent[cell[0]]])
        if (antenna_budgets[cell] > outer).all():
            for run in _runs(gains[cell]):
                alike = cell[run]
                directions = single if alike.size == 1 else _row_space(direct[:, alike])
                classes.append(AntennaClass(alike, directions))
            continue
        # Antenna budgets tell antennas apart, unless the optimum must treat all the same.
        is_even = cell.size > 1 and np.ptp(gains[cell]) == 0 and np.ptp(antenna_budgets[cell]) == 0
        if is_even and (beam := _even_beam(direct[:, cell])) is not None:
            classes.append(AntennaClass(cell, beam, shares_budgets=True))
        else:
            classes += [AntennaClass(cell[k : k + 1], single) for k in range(cell.size)]
    return classes


def _runs(labels: Floats | Indices) -> list[Indices]:
    """The positions of each distinct label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, 1 + np.flatnonzero(np.diff(labels[order])))


def _row_space(direct: Complexes) -> Complexes:
    _, values, right = np.linalg.svd(direct, full_matrices=False)
    return np.asarray(right[values > Modes.SYMMETRY_TOLERANCE * values[0]].conj().T, np.complex128)


def _even_beam(direct: Complexes) -> Complexes | None:
    """The row space, if that is nothing, or one beam with the same power on every antenna."""
    directions = _row_space(direct)
    moduli = abs(directions) * np.sqrt(len(directions))
    if directions.shape[1] > 1 or (abs(moduli - 1) > Modes.SYMMETRY_TOLERANCE).any():
        return None
    return np.asarray(directions / moduli, np.complex128)
