"""The duals of a working set of constraints as one vector, and a channel as seen at their prices.

The price matrix is diagonal plus low rank: D = diag(d) + G^H diag(e) G. Antennas and the rows of G
are alike *elements*, each with a price that is a sum of duals. With B = diag(e)^1/2 G diag(d)^-1/2,
projecting [diag(d)^-1/2 H^H; 0] off the span of [B^H; I] leaves P with P^H P = M, and no tx x tx
matrix is formed. Row i of P is element i's share of the beams D^-1 H^H, times the root of its
price.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...arrays import Complexes, Floats, Indices
from ...kernels.dual.gram_schmidt import project_out
from ...limits import Constraints
from ...linalg import powers_of
from .barrier_newton import ArrowMatrix
from .feasible_set import FeasibleSet, Links, without

Mask = NDArray[np.bool_]

_ENTRIES_AT_ONCE = 2**20


@dataclass(frozen=True, slots=True)
class PricedLinks:
    duals: Floats
    """The shared ones, and then each subcarrier's own; shape (subcarriers, duals)."""
    prices: Floats
    """Shape (subcarriers, elements)."""
    shared_basis: Complexes
    """Of what was projected off every user's link, shape (subcarriers, 1, vectors, elements or
    more). It has no vectors where there is one user."""
    basis: Complexes
    """Of the rest that was projected off, shape (subcarriers, users, vectors, elements or more)."""
    channel: Complexes
    """P^T, shape (subcarriers, users, rows, elements or more)."""
    nulls: Complexes
    is_mutual: bool = False
    """If so, all users' rows are in `shared_basis`, and `basis` is what each is given back."""


@dataclass(frozen=True, slots=True)
class _Slots:
    """A family's place in the vector. Each subcarrier has as many slots as the fullest needs."""

    family: int
    members: Indices
    """Shape (its subcarriers or 1, slots)."""
    is_used: Mask
    columns: slice


class PriceSpace:
    """Args:
    working: For each family, which of its constraints have a dual.
    base_price: Paid for every unit of power, beside the duals.
    """

    def __init__(self, feasible: FeasibleSet, working: list[Mask], base_price: float = 0.0) -> None:
        self.feasible, self._slots = feasible, list(_slots_of(feasible.families, working))
        families, tx = feasible.families, feasible.amplitudes.size
        self.width = self._slots[-1].columns.stop if self._slots else 0
        local = [slots for slots in self._slots if families[slots.family].is_local]
        self.shared = local[0].columns.start if local else self.width
        self.size = self.shared + (self.width - self.shared) * feasible.subcarriers

        parts = [self._elements(slots) for slots in self._slots]
        depth = max((len(part) for part in parts), default=1)
        with_rows = [(s, p) for s, p in zip(self._slots, parts, strict=True) if p.ndim == 4]
        self.elements = tx + sum(part[0].size // tx for _, part in with_rows)
        self.weights = np.zeros((depth, self.elements, self.width))
        self.rows = np.zeros((feasible.subcarriers, self.elements - tx, tx), np.complex128)
        row = 0
        for slots, part in zip(self._slots, parts, strict=True):
            if part.ndim == 3:
                self.weights[:, :tx, slots.columns] = part.real.mT
                continue
            _, count, height, _ = part.shape
            self.rows[:, row : row + count * height] = part.reshape(len(part), -1, tx)
            owners = slots.columns.start + np.arange(count).repeat(height)
            self.weights[:, tx + row + np.arange(owners.size), owners] = 1.0
            row += owners.size
        self.rows = feasible.scaled(self.rows)
        if feasible.errors is not None:
            self.weights[:, :tx] += (feasible.errors * feasible.amplitudes**2)[:, None]
        # An antenna that is off has no channel, and any price will do.
        self._base = np.zeros((feasible.subcarriers, self.elements))
        self._base[:, :tx] = base_price * feasible.amplitudes**2 + (1 - feasible.enabled)

    def _elements(self, slots: _Slots) -> NDArray[np.inexact]:
        """Over their budgets: weights (subcarriers or 1, slots, tx), or rows on one more axis."""
        family = self.feasible.families[slots.family]
        budgets = np.take_along_axis(family.budgets, slots.members, axis=1)
        inverse = slots.is_used / np.where(slots.is_used, budgets, 1.0)
        if family.rows is None:
            scaled = family.diagonals()[0, slots.members] * self.feasible.amplitudes**2
            scaled = scaled * inverse[..., None]
        else:
            rows = family.rows[np.arange(len(family.rows))[:, None], slots.members]
            scaled = rows * np.sqrt(inverse)[..., None, None]
        if len(scaled) == 1 and family.subcarriers.size == self.feasible.subcarriers:
            return np.asarray(scaled)
        placed = np.zeros((self.feasible.subcarriers, *scaled.shape[1:]), scaled.dtype)
        placed[family.subcarriers] = scaled
        return placed

    def shared_powers(self) -> Indices:
        """The places of the shared duals that price antennas, and not rows."""
        return np.flatnonzero(self.weights[:, : self.rows.shape[2], : self.shared].any(axis=(0, 1)))

    def by_subcarrier(self, x: Floats) -> Floats:
        duals = np.empty((self.feasible.subcarriers, self.width))
        duals[:, : self.shared] = x[: self.shared]
        duals[:, self.shared :] = x[self.shared :].reshape(len(duals), -1)
        return duals

    def gathered(self, by_subcarrier: Floats) -> Floats:
        shared, local = by_subcarrier[:, : self.shared], by_subcarrier[:, self.shared :]
        return np.concatenate([shared.sum(axis=0), local.ravel()])

    def costs(self, x: Floats) -> list[Floats]:
        """Each dual times its budget, for each family in the shape of its budgets."""
        families, duals = self.feasible.families, self.by_subcarrier(x)
        costs = [np.zeros(family.budgets.shape) for family in families]
        for slots in self._slots:
            family = families[slots.family]
            placed = duals[family.subcarriers if family.is_local else [0], slots.columns]
            np.put_along_axis(costs[slots.family], slots.members, placed * slots.is_used, axis=1)
        return costs

    def vector(self, costs: list[Floats]) -> Floats:
        """The inverse of `costs`, with zero in the slots that are not used."""
        duals = np.zeros((self.feasible.subcarriers, self.width))
        for slots in self._slots:
            family = self.feasible.families[slots.family]
            taken = np.take_along_axis(costs[slots.family], slots.members, axis=1) * slots.is_used
            duals[family.subcarriers if family.is_local else [0], slots.columns] = taken
        return self.gathered(duals)

    def even(self) -> Floats:
        """Duals that give each constraint a cost of about 1, over all subcarriers."""
        count = self.feasible.subcarriers
        return np.concatenate([np.ones(self.shared), np.full(self.size - self.shared, 1 / count)])

    def prices(self, duals: Floats, elements: Indices | slice = slice(None)) -> Floats:
        weights = self.weights[:, elements]
        added = duals @ weights[0].T if len(weights) == 1 else np.matvec(weights, duals)
        prices: Floats = self._base[:, elements] + added
        return prices

    def without(self, x: Floats, slack: Mask) -> Floats:
        """With the slack duals at zero, but for those that give some antenna most of its price."""
        if not slack.any():
            return x
        tx, pruned = self.rows.shape[2], np.where(slack, 0.0, x)
        before, after = (self.prices(self.by_subcarrier(each))[:, :tx] for each in (x, pruned))
        is_needed = (1.0 * (after < before / 2)[:, None] @ self.weights[:, :tx])[:, 0]
        return np.where(self.gathered(is_needed) > 0, x, pruned)

    def matrix(self, x: Floats) -> Complexes:
        """D on the first subcarrier."""
        prices, tx = self.prices(self.by_subcarrier(x))[0], self.rows.shape[2]
        rows = self.rows[0]
        return np.asarray(np.diag(prices[:tx]) + (rows.conj().T * prices[tx:]) @ rows)

    def priced(self, links: Links, x: Floats) -> PricedLinks:
        duals = self.by_subcarrier(x)
        prices, tx = self.prices(duals), self.rows.shape[2]
        if links.surcharge is not None:
            prices[:, :tx] += links.surcharge
        soft = self.rows * np.sqrt(prices[:, tx:, None])
        if links.fixed_rows is not None:
            soft = np.concatenate([soft, links.fixed_rows], axis=1)
        roots, (_, users, height, _) = np.sqrt(prices[:, None, None, :tx]), links.channel.shape
        if links.spared is not None:
            return PricedLinks(duals, prices, *_mutual(links, soft, roots), links.nulls, True)
        if users == 1 or not soft.size:
            vectors = _stacked(links.nulls, soft[:, None], links.channel, roots, soft.shape[1])
            shared = vectors[:, :1, :0]
            _project(vectors, height)
        else:
            # The limits' rows are most of the work, and are the same for every user.
            none = links.channel[:, :1, :0]
            shared = _stacked(none, soft[:, None], none, roots, soft.shape[1])
            _project(shared, 0)
            vectors = _stacked(links.nulls, none, links.channel, roots, soft.shape[1])
            everyones = vectors.reshape(len(vectors), 1, -1, vectors.shape[3])
            for _ in range(2):
                everyones -= everyones @ shared.conj().mT @ shared
                _project(vectors, height)
        basis, channel = vectors[:, :, :-height], vectors[:, :, -height:]
        return PricedLinks(duals, prices, shared, basis, channel, links.nulls)

    def whitened(self, rows: Complexes, x: Floats, surcharge: Floats | None) -> Complexes:
        """P^T, up to a conjugate, of rows of shape (subcarriers, rows, tx) that spare nobody."""
        feasible, nulls = self.feasible, self.feasible.nulls()
        if self.rows.size or nulls.size:
            links = feasible.one_link(rows, nulls)
            each = replace(links, channel=links.channel.swapaxes(1, 2), surcharge=surcharge)
            return self.priced(each, x).channel[:, :, 0]
        prices = self.prices(self.by_subcarrier(x)) + (0.0 if surcharge is None else surcharge)
        factors = feasible.amplitudes * feasible.enabled / np.sqrt(prices)
        halves = np.ascontiguousarray(rows).view(np.float64) * factors.repeat(2, axis=1)[:, None]
        return halves.view(np.complex128)

    def precoders(self, priced: PricedLinks, beams: Complexes) -> Complexes:
        """From mixtures of the rows of `priced.channel` to (subcarriers, users, streams, tx)."""
        tx = self.rows.shape[2]
        streams = beams[..., :tx] / np.sqrt(priced.prices[:, None, None, :tx])
        # A low price magnifies the rounding that leaks into the nulls.
        return self.feasible.scaled(without(priced.nulls.conj(), streams))

    def spending(self, beams: Complexes) -> Floats:
        """Each element's price times its power, shape (subcarriers, users, streams, elements)."""
        return powers_of(beams[..., : self.elements])

    def unused(self, priced: PricedLinks, x: Floats, beams: Complexes) -> Floats:
        """Each dual times what the beams leave of its constraint: the bound's relative gradient."""
        spending = self.spending(beams).sum(axis=(1, 2))
        powers = np.divide(
            spending, priced.prices, np.zeros(spending.shape), where=priced.prices > 0
        )
        return x - self.gathered(priced.duals * (powers[:, None] @ self.weights)[:, 0])

    def hessian(
        self,
        priced: PricedLinks,
        beams: Complexes,
        curvature: Callable[[slice, Floats], Floats] | None = None,
        extra: int = 0,
        features: int = 0,
        induced: Floats | None = None,
    ) -> ArrowMatrix:
        """Of the value, where `beams` are the response and its own `extra` variables come first.

        The beams alone give the part through D^-1. `curvature(subcarriers, shares)` adds that of
        the value as a function of M, shape (subcarriers, extra + duals, extra + duals). `shares` is
        each dual's part of each element's price, and `features` about how many numbers it makes of
        each. `induced` adds to the shares what a dual moves through a surcharge that follows it.
        """
        count, users, streams, _ = beams.shape
        shared, local = extra + self.shared, self.width - self.shared
        arrow = ArrowMatrix(
            np.zeros((shared, shared)),
            np.empty((count, local, shared)),
            np.empty((count, local, local)),
        )
        each = max(self.elements, self.width) * users * (features + streams * priced.basis.shape[2])
        step = max(1, _ENTRIES_AT_ONCE // (each + (self.elements + self.width) * self.width))
        for start in range(0, count, step):
            part = slice(start, start + step)
            shares = self.shares(priced, part)
            shares = shares if induced is None else shares + induced
            through_prices = self._through_prices(shares, priced, part, beams[part])
            if curvature is None:
                whole = through_prices
            else:
                whole = curvature(part, shares)
                whole[:, extra:, extra:] += through_prices
            arrow.shared[:] += whole[:, :shared, :shared].sum(axis=0)
            arrow.border[part] = whole[:, shared:, :shared]
            arrow.blocks[part] = whole[:, shared:, shared:]
        return arrow

    def shares(self, priced: PricedLinks, part: slice = slice(None)) -> Floats:
        """Each dual's part of each element's price, shape (subcarriers, elements, duals)."""
        weights = self.weights if len(self.weights) == 1 else self.weights[part]
        prices = priced.prices[part, :, None]
        return weights * priced.duals[part, None] / np.where(prices > 0, prices, 1.0)

    def _through_prices(
        self, shares: Floats, priced: PricedLinks, part: slice, beams: Complexes
    ) -> Floats:
        """2 Re tr(A D^-1 A' R), where D^-1 is the identity less the projection on the bases."""
        beams = beams[..., : self.elements]
        spending = powers_of(beams).sum(axis=(1, 2))
        hessian: Floats = (shares.mT * spending[:, None]) @ shares
        if not self.width or not beams.size:
            return 2 * hessian
        everyones = beams.reshape(len(beams), 1, -1, self.elements)
        own = priced.basis[part], beams, -1 if priced.is_mutual else 1
        for basis, sent, sign in ((priced.shared_basis[part], everyones, 1), own):
            if sent.shape[1] == 1 and basis.shape[2] * sent.shape[2] > self.elements:
                vectors, streams = basis[:, 0, :, : self.elements], sent[:, 0]
                overlaps = (vectors.mT @ vectors.conj()) * (streams.conj().mT @ streams)
                hessian -= sign * shares.mT @ np.ascontiguousarray(overlaps.real) @ shares
            elif basis.size:
                moments = moments_of(shares, basis, sent).reshape(len(shares), self.width, -1)
                hessian -= sign * (moments.view(np.float64) @ moments.view(np.float64).mT)
        return 2 * hessian


def _stacked(
    nulls: Complexes, soft: Complexes, channel: Complexes, roots: Floats, extra: int
) -> Complexes:
    """The rows [N 0], [B I] and [H 0], over the roots of the prices, and conjugated."""
    (count, users, height, tx), first, rows = channel.shape, nulls.shape[2], soft.shape[2]
    vectors = np.zeros((count, users, first + rows + height, tx + extra), np.complex128)
    vectors[:, :, :first, :tx] = nulls
    vectors[:, :, first : first + rows, :tx] = soft
    vectors[:, :, first + rows :, :tx] = channel
    vectors[..., :tx] /= roots
    vectors[:, :, first + np.arange(rows), tx + np.arange(rows)] = 1.0
    np.conjugate(vectors, out=vectors)
    return vectors


def _mutual(links: Links, soft: Complexes, roots: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """The basis of all rows, each user's own basis, and its channel in that.

    What the others leave to a user is spanned by its own rows of the pseudo-inverse.
    """
    assert links.spared is not None
    count, users, height, tx = links.spared.shape
    size, everyones = users * height, links.spared.reshape(count, 1, -1, tx)
    shared = _stacked(links.nulls, soft[:, None], everyones, roots, soft.shape[1])
    rows = shared[:, 0, -size:].copy()
    _project(shared, 0)
    span = shared[:, 0, -size:]
    triangle = np.tril(rows @ span.conj().mT) + ~rows.any(axis=2, keepdims=True) * np.eye(size)
    own = (np.linalg.inv(triangle).conj().mT @ span).reshape(count, users, height, -1)
    _project(own, 0)
    return shared, own, (links.channel / roots @ own[..., :tx].mT).conj() @ own


def _project(vectors: Complexes, height: int) -> None:
    """Make all but the last `height` vectors a basis, and take it out of those."""
    project_out(vectors.reshape(-1, *vectors.shape[2:]), vectors.shape[2] - height)


def moments_of(shares: Floats, left: Complexes, right: Complexes) -> Complexes:
    """sum_e shares_e conj(left_e) right_e; shape (subcarriers, duals, users, left's, right's)."""
    count, elements, width = shares.shape
    left, right = (np.moveaxis(each[..., :elements], 3, 1) for each in (left, right))
    products = np.multiply(left.conj()[..., None], right[..., None, :], order="C")
    moments = shares.mT @ products.reshape(count, elements, -1).view(np.float64)
    return moments.view(np.complex128).reshape(count, width, *products.shape[2:])


def _slots_of(families: list[Constraints], working: list[Mask]) -> Iterator[_Slots]:
    column = 0
    for index in sorted(range(len(families)), key=lambda index: families[index].is_local):
        if count := int(working[index].sum(axis=1).max()):
            members = np.argsort(~working[index], axis=1, kind="stable")[:, :count]
            is_used = np.take_along_axis(working[index], members, axis=1)
            yield _Slots(index, members, is_used, slice(column, column + count))
            column += count
