"""The response of dirty-paper coding, which no precoder betters, through its dual uplink.

With the rows in order of falling weight w, and L the Cholesky factor of I + Q^1/2 M Q^1/2, the
earnings are the most of sum(w ln L_aa^2) - tr Q over Q >= 0 with a block for each user. Newton's
method finds that under the barrier tau ln det Q, in steps Z X Z^H from Q = Z Z^H.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....arrays import Complexes, Floats, Indices
from ....linalg import row_powers
from ....settings import DualUplink, LineSearch
from ...line_search import backtrack
from ..barrier_newton import Point
from ..feasible_set import Links, without
from ..price_space import PricedLinks, PriceSpace, moments_of
from .links import as_columns
from .modes import price_level


@dataclass(frozen=True, slots=True)
class Covariance:
    """The dual uplink at one Q. Each array has a leading axis of subcarriers."""

    root: Complexes
    """Z, block diagonal."""
    directions: Complexes
    """A Z L^-H, shape (subcarriers, elements, rows)."""
    inverse: Complexes
    """L^-1."""
    rates: Floats
    """The weighted sum."""
    gradient: Complexes
    """Z^H G Z, for the rate's gradient G in Q."""

    @property
    def spending(self) -> Floats:
        return np.asarray(row_powers(self.root).sum(axis=1))

    def merit(self, tau: float) -> Floats:
        merit: Floats = self.rates - self.spending + 2 * tau * np.linalg.slogdet(self.root)[1]
        return merit


@dataclass(frozen=True, slots=True)
class DirtyPaperState:
    priced: PricedLinks
    uplink: Covariance
    beams: Complexes


class DirtyPaperResponse:
    """It keeps its last Q, to start the next.

    Args:
        links: One, with every user's rows.
        weights: Each row's, falling; over the number of subcarriers.
        owners: Each row's user.
    """

    base_price = 0.0

    def __init__(self, links: Links, weights: Floats, owners: Indices) -> None:
        self._links, self._weights = links, weights
        self._same_user = owners[:, None] == owners
        self._first, self._second = np.nonzero(self._same_user)
        self._lesser = np.minimum(weights[:, None], weights)
        self._steps = -np.diff(weights, append=0.0)
        self._root: Complexes | None = None

    def start(self, space: PriceSpace) -> Floats:
        duals, self._root = space.even(), None
        gains = (abs(space.priced(self._links, duals).channel[:, 0]) ** 2).sum(axis=2)
        return duals * price_level(gains, self._weights, np.inf, duals.sum())

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        return x

    def _uplink(self, channel: Complexes, root: Complexes) -> Covariance:
        sent, elements = channel @ root, channel.shape[1]
        identity = np.broadcast_to(np.eye(root.shape[1]), root.shape)
        basis, triangle = np.linalg.qr(np.concatenate([sent, identity], axis=1))
        directions, inverse = basis[:, :elements], np.tril(basis[:, elements:].conj().mT)
        # L_aa^2 - 1 as a sum of squares, which keeps its digits at low SNR.
        rest = (abs(directions) ** 2).sum(axis=1) + (abs(np.tril(inverse, -1)) ** 2).sum(axis=2)
        rates = np.log1p(abs(np.einsum("kaa->ka", triangle)) ** 2 * rest) @ self._weights
        gradient = (self._lesser * (sent.conj().mT @ directions)) @ inverse * self._same_user
        return Covariance(root, directions, inverse, rates, (gradient + gradient.conj().mT) / 2)

    def _stiffness(self, uplink: Covariance, tau: float) -> Complexes:
        """Minus the Hessian in X. The barrier's is primal-dual, as in `barrier_newton`."""
        first, second = self._first, self._second
        identity = np.eye(self._weights.size, dtype=np.complex128)

        def paired(left: Complexes, right: Complexes) -> Complexes:
            """X -> left X right, on the entries of the blocks."""
            return left[..., first[:, None], first] * right[..., second, second[:, None]]

        values, vectors = np.linalg.eigh(uplink.root.conj().mT @ uplink.root - uplink.gradient)
        slack = (vectors * np.maximum(values, tau)[:, None]) @ vectors.conj().mT
        stiffness = np.add(paired(slack, identity), paired(identity, slack), dtype=np.complex128)
        stiffness /= 2
        for last in np.flatnonzero(self._steps):
            rows = uplink.inverse[:, : last + 1]
            share = identity * (np.arange(len(identity)) <= last) - rows.conj().mT @ rows
            stiffness += self._steps[last] * paired(share, share)
        return np.asarray(stiffness, np.complex128)

    def _maximise(self, channel: Complexes, root: Complexes, tau: float) -> Covariance:
        uplink = self._uplink(channel, root)
        for _ in range(DualUplink.MAX_COVARIANCE_STEPS):
            following, decrement = self._newton_step(channel, uplink, tau)
            uplink = following or uplink
            if following is None or decrement <= DualUplink.COVARIANCE_FOUND * tau:
                break
        return uplink

    def _newton_step(
        self, channel: Complexes, uplink: Covariance, tau: float
    ) -> tuple[Covariance | None, float]:
        """And the largest decrement. Each subcarrier's step has its heavier length."""
        root, entries = uplink.root, (slice(None), self._first, self._second)
        gradient = (uplink.gradient - root.conj().mT @ root + tau * np.eye(root.shape[1]))[entries]
        solved = np.linalg.solve(self._stiffness(uplink, tau), gradient[..., None])[..., 0]
        step = np.zeros(root.shape, np.complex128)
        step[entries] = solved
        values, vectors = np.linalg.eigh(step + step.conj().mT)
        floor = uplink.merit(tau) - LineSearch.ROUNDING * (uplink.rates + uplink.spending)

        def trial_at(lengths: Floats | float) -> Covariance:
            ratios = np.sqrt(np.clip(1 + lengths * values / 2, *DualUplink.COVARIANCE_STEP_RANGE))
            factor = (vectors * ratios[:, None]) @ vectors.conj().mT * self._same_user
            return self._uplink(channel, root @ factor)

        def shorten(lengths: Floats | float, trial: Covariance, _: int) -> Floats:
            return lengths * np.where(trial.merit(tau) < floor, LineSearch.BACKTRACK, 1)[:, None]

        found = backtrack(
            trial_at, lambda trial, _: not (trial.merit(tau) < floor).any(), shorten=shorten
        )
        return found, float((gradient.conj() * solved).real.sum(axis=1).max())

    def evaluate(self, space: PriceSpace, x: Floats, tau: float) -> Point[DirtyPaperState]:
        priced, cost = space.priced(self._links, x), float(x.sum())
        count, rows = len(priced.channel), self._weights.size
        if self._root is None:
            identities = np.tile(np.eye(rows, dtype=np.complex128), (count, 1, 1))
            self._root = identities * (cost / count / rows) ** 0.5
        # The barrier on Q may cost what that on the duals does.
        tau = (tau or cost / (x.size + 1)) * min(1.0, (x.size + 1) / (count * rows))
        uplink = self._maximise(priced.channel[:, 0].mT, self._root, tau)
        self._root = uplink.root
        beams = (uplink.directions * np.sqrt(self._weights)).mT[:, None]
        state, curvature = (
            DirtyPaperState(priced, uplink, beams),
            partial(self._curvature, uplink, tau),
        )
        hessian = partial(space.hessian, priced, beams, curvature, 0, rows**2)
        value, magnitude = cost + float(uplink.merit(tau).sum()), cost + float(uplink.rates.sum())
        return Point(
            value, magnitude / 2, space.unused(priced, x, beams), hessian, state, magnitude
        )

    def _curvature(self, whole: Covariance, tau: float, part: slice, shares: Floats) -> Floats:
        """That at a fixed Q, and that through the change in Q."""
        uplink = Covariance(*(getattr(whole, name)[part] for name in whole.__slots__))
        directions, inverse = uplink.directions.mT[:, None], uplink.inverse[:, None]
        moments = moments_of(shares, directions, directions)[:, :, 0]
        flat = (moments * np.sqrt(self._lesser)).reshape(*moments.shape[:2], -1)
        by_dual = inverse.conj().mT @ (self._lesser * moments) @ inverse
        by_dual = by_dual[..., self._first, self._second]
        through = by_dual.conj() @ np.linalg.solve(self._stiffness(uplink, tau), by_dual.mT)
        return np.ascontiguousarray((through - flat.conj() @ flat.mT).real)

    def bound(self, state: DirtyPaperState, cost: float) -> float:
        """The rate's tangent, at its highest over all Q of trace `cost`.

        The gradient comes from the channel. Taken from the uplink, it would be lost to rounding
        along the directions that Q all but leaves out.
        """
        uplink, channel = state.uplink, state.priced.channel[:, 0].mT
        basis = np.concatenate([uplink.directions, uplink.inverse.conj().mT], axis=1)
        padded = np.concatenate([channel, np.zeros_like(uplink.root)], axis=1)
        gradient = np.zeros_like(uplink.root)
        for last in np.flatnonzero(self._steps):
            heavier = slice(last + 1)
            left = without(basis[..., heavier].mT, padded[..., heavier].mT)
            gradient[:, heavier, heavier] += self._steps[last] * (left.conj() @ left.mT)
        slope = np.linalg.eigvalsh(gradient * self._same_user).max()
        return float(uplink.rates.sum() - np.einsum("kaa->", uplink.gradient).real + cost * slope)

    def precoder(self, space: PriceSpace, point: Point[DirtyPaperState]) -> Complexes:
        return as_columns(space.precoders(point.state.priced, point.state.beams))
