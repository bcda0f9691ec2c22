"""The inverse of M = H D^-1 H^H and its second derivatives, where D = diag(d) + G^H diag(e) G.

H holds the users' rows, and G the limits'. Antennas that always share a price form a class, and the
classes and the rows of G are the *elements*. Each of the two ways raises LinAlgError where
its matrix is singular.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...kernels.dual.gauss_jordan import invert_each
from ...linalg import row_powers
from .price_space import Mask


class Stack(NamedTuple):
    """F, which is H over G."""

    rows: Complexes
    """Shape (subcarriers, rows, antennas by class). Zeros pad the classes to one size."""
    adjoint: Complexes
    exists: Mask
    """Which rows of H are no padding, shape (subcarriers, rows)."""
    classes: int

    def by_class(self, rows: Complexes) -> Floats:
        """Each class's power in each row."""
        halves = rows.view(np.float64).reshape(*rows.shape[:2], self.classes, -1)
        return np.asarray(np.einsum("krci,krci->krc", halves, halves))


class Beams(NamedTuple):
    """Of mixtures of the rows of M^-1. Each amplitude is conjugated, and times its price."""

    mixtures: Complexes
    sent: Complexes
    """Shape (subcarriers, streams, antennas by class)."""
    heard: Complexes
    """On the rows of G, up to a sign."""


class ByWoodbury:
    """M^-1 is the corner of the inverse of K = F diag(1 / d) F^H + diag(0, 1 / e).

    K is linear in the reciprocal prices. It is inaccurate where the limits make all of a price.
    """

    def __init__(self, stack: Stack, prices: Floats) -> None:
        self._stack, self._reciprocals = stack, 1 / prices
        (rows, adjoint, exists, classes), height = stack, stack.exists.shape[1]
        factors = self._reciprocals[:, None, :classes].repeat(2 * rows.shape[2] // classes, 2)
        whole = (rows.view(np.float64) * factors).view(np.complex128) @ adjoint
        diagonal = np.einsum("kii->ki", whole)
        diagonal[:, :height] += ~exists
        diagonal[:, height:] += self._reciprocals[:, classes:]
        self._diagonal, self._whole = diagonal.real.copy(), whole
        if not invert_each(whole):
            raise np.linalg.LinAlgError
        self.rows = self._whole[:, :height]
        """Of M^-1, and on through the inverse of K."""

    def beams(self, mixtures: Complexes) -> Beams:
        return Beams(mixtures, mixtures @ self._stack.rows, mixtures[..., self.rows.shape[1] :])

    def rounding(self, beams: Beams) -> Floats:
        """In each stream's cost, over that of one operation."""
        return _spread(beams.mixtures, self._diagonal)

    def hessian(self, part: slice, sent: Complexes, heard: Complexes) -> Floats:
        """Of minus these beams' summed costs on some subcarriers, in the relative prices."""
        (count, height, _), classes = sent.shape, self._stack.classes
        whole, reciprocals = self._whole[part], self._reciprocals[part]
        rows, elements = whole.shape[1], reciprocals.shape[1]
        by_class = sent.reshape(count, height, classes, -1).swapaxes(1, 2)
        moved = by_class @ self._stack.adjoint[part].reshape(count, classes, -1, rows)
        solved = (moved.reshape(count, -1, rows) @ whole).reshape(moved.shape)
        left, right = (x.reshape(count, classes, -1).view(np.float64) for x in (moved, solved))
        hessian = np.empty((count, elements, elements))
        hessian[:, :classes, :classes] = left @ right.mT
        powers = self._stack.by_class(sent).sum(axis=1)
        if elements > classes:
            border = (solved[..., height:] * heard[:, None].conj()).real.sum(axis=2)
            hessian[:, :classes, classes:], hessian[:, classes:, :classes] = border, border.mT
            among = heard.mT @ heard.conj()
            hessian[:, classes:, classes:] = (whole[:, height:, height:] * among).real
            powers = np.concatenate([powers, np.einsum("kee->ke", among).real], axis=1)
        hessian *= -2 * reciprocals[:, None]
        hessian *= reciprocals[..., None]
        np.einsum("kee->ke", hessian)[:] += 2 * powers * reciprocals
        return hessian


class ByQr:
    """D = L L^H is factored outright, and only once if all subcarriers share it.

    A mask may leave some beams all but free, so neither D nor M is formed: that would square their
    condition numbers.
    """

    def __init__(self, stack: Stack, prices: Floats) -> None:
        self._stack, (rows, _, exists, classes), height = stack, stack, stack.exists.shape[1]
        limits = rows[:, height:]
        if (prices == prices[0]).all() and (limits == limits[0]).all():
            limits, prices = limits[:1], prices[:1]
        self._limits, self._e = limits, prices[:, None, classes:]
        self._d = prices[:, None, :classes].repeat(rows.shape[2] // classes, axis=2)
        width = rows.shape[2]
        roots = np.sqrt(self._e).mT * limits, np.sqrt(self._d) * np.eye(width)
        upper = np.linalg.qr(np.concatenate(roots, axis=1), mode="r")
        lower = np.asarray(upper, np.complex128).conj().mT
        self._root = np.linalg.inv(lower)
        padding = ~exists[:, None] * np.eye(height)
        white = np.concatenate([rows[:, :height] @ self._root.conj().mT, padding], axis=2)
        basis, triangle = np.linalg.qr(white.conj().mT)
        self._basis, self._diagonals = basis[:, :width], (row_powers(white), row_powers(lower))
        inverse = np.linalg.inv(triangle)
        self.rows = inverse @ np.concatenate([inverse, self._basis], axis=1).conj().mT
        """Of M^-1, and then of the whitened beams M^-1 H L^-H."""

    def beams(self, mixtures: Complexes) -> Beams:
        sent: Complexes = mixtures[..., self.rows.shape[1] :] @ self._root
        return Beams(mixtures, sent * self._d, sent @ self._limits.conj().mT * self._e)

    def rounding(self, beams: Beams) -> Floats:
        (of_gram, of_prices), height = self._diagonals, self.rows.shape[1]
        mixtures, white = np.split(beams.mixtures, [height], axis=2)
        spread = _spread(mixtures, of_gram) + _spread(beams.sent / self._d, of_prices)
        return np.asarray(2 * np.sqrt(spread * row_powers(white)))

    @cached_property
    def _elements(self) -> tuple[Complexes, Complexes]:
        """Each antenna and each row of G, whitened by L; and their products."""
        adjoint, count = self._root.conj().mT, len(self.rows)
        white = np.concatenate([adjoint, self._limits @ adjoint], axis=1)
        products = white @ white.conj().mT
        return white, np.broadcast_to(products, (count, *products.shape[1:]))

    def hessian(self, part: slice, sent: Complexes, heard: Complexes) -> Floats:
        """2 Re tr(A Q A' R), where Q is D^-1 less its part that the users would hear."""
        (white, products), width = self._elements, sent.shape[2]
        users = (white if len(white) == 1 else white[part]) @ self._basis[part]
        amplitudes = np.concatenate([sent, heard], axis=2)
        terms = products[part] - users @ users.conj().mT
        terms *= amplitudes.mT @ amplitudes.conj()
        firsts = np.r_[: width : width // self._stack.classes, width : terms.shape[1]]
        members = np.add.reduceat(np.eye(terms.shape[1]), firsts)
        return np.asarray(2 * members @ np.ascontiguousarray(terms.real) @ members.T)


def _spread(vectors: Complexes, diagonal: Floats) -> Floats:
    return np.asarray((abs(vectors) @ np.sqrt(diagonal)[..., None])[..., 0] ** 2)
