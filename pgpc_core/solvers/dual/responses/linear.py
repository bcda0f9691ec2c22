"""The response to a linear reward: the feasible F that maximises 2 Re tr(X^H F) - |G F|^2.

It is F = (D + G^H G)^-1 X, and the value is tr M. With no G it brings a precoder F' onto the
budgets, from X = D F', at a loss of second order. With one it is the step of weighted MMSE.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....arrays import Complexes, Floats
from ..barrier_newton import ArrowMatrix, Point, newton_step
from ..feasible_set import Links
from ..price_space import PricedLinks, PriceSpace
from ..search import Found
from .goals import WeightedSum
from .links import as_columns


@dataclass(frozen=True, slots=True)
class LinearResponse:
    """The links' channel is X^H, in scaled amplitudes."""

    links: Links
    base_price: float = 0.0

    def start(self, space: PriceSpace) -> Floats:
        duals = space.even()
        plain = space.priced(Links(self.links.channel, self.links.nulls), duals)
        level = float(np.linalg.norm(plain.channel) / np.sqrt(duals.sum()))
        if self.links.fixed_rows is not None:
            value = np.linalg.norm(space.priced(self.links, duals * level).channel) ** 2
            level = min(level, float(value / duals.sum()))
        return duals * level

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        return x

    def evaluate(self, space: PriceSpace, x: Floats, tau: float) -> Point[PricedLinks]:
        priced = space.priced(self.links, x)
        beams = priced.channel
        value = float(np.vdot(beams, beams).real + x.sum())
        hessian = partial(space.hessian, priced, beams)
        return Point(value, value / 2, space.unused(priced, x, beams), hessian, priced)

    def precoder(self, space: PriceSpace, point: Point[PricedLinks]) -> Complexes:
        return as_columns(space.precoders(point.state, point.state.channel))

    def refined(self, found: Found[PricedLinks]) -> Complexes:
        """One more Newton step, on what the precoder is measured to use, and applied to it.

        Where the prices span many decades, a new response would bring as much new rounding.
        """
        space, minimum, priced = found.space, found.minimum, found.state
        x, point, beams, feasible = minimum.x, minimum.point, priced.channel, space.feasible
        used = space.vector([feasible.shares(each, found.precoder) for each in feasible.families])
        gradient = point.gradient + x * (1 - used) - space.unused(priced, x, beams)
        barrier = np.maximum(point.gradient, minimum.tau)
        step = newton_step(point.hessian(), barrier, gradient, minimum.tau, 0)[0]
        rises = np.matvec(space.shares(priced), space.by_subcarrier(step))[:, None, None]
        falls = change = beams * rises
        own = priced.basis, -1 if priced.is_mutual else 1
        for basis, sign in ((priced.shared_basis, 1), own):
            change = change - sign * falls @ basis.conj().mT @ basis
        return as_columns(space.precoders(priced, beams - change))


@dataclass(frozen=True, slots=True)
class TangentResponse:
    """A goal whose weights are duals too, with each user's rate as offset + 2 Re tr(X^H F)."""

    links: Links
    goal: WeightedSum
    offsets: Floats
    origin: Floats
    """The weights and duals at which the tangents were taken."""

    @property
    def base_price(self) -> float:
        return float(self.goal.minimises_power)

    def start(self, space: PriceSpace) -> Floats:
        weights, duals = np.split(self.origin, [self.offsets.size])
        return np.concatenate([weights, space.even() * duals.sum() / max(space.size, 1)])

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        return x

    def evaluate(
        self, space: PriceSpace, x: Floats, tau: float
    ) -> Point[tuple[PricedLinks, Complexes]]:
        weights, duals = np.split(x, [self.offsets.size])
        priced = space.priced(self.links, duals)
        beams = priced.channel * weights[:, None, None]
        spending = space.spending(beams).sum(axis=2)
        by_user, users = spending.sum(axis=(0, 2)), weights.size
        term, term_gradient, term_hessian = self.goal.term(weights)

        def curvature(part: slice, shares: Floats) -> Floats:
            whole = np.zeros((len(shares), *[users + space.width] * 2))
            whole[:, :users, users:] = -2 * spending[part] @ shares
            return whole + whole.mT

        def hessian() -> ArrowMatrix:
            arrow = space.hessian(priced, beams, curvature, users)
            arrow.shared[:users, :users] += term_hessian + np.diag(2 * by_user)
            return arrow

        by_weight = weights * self.offsets + 2 * by_user + term_gradient
        gradient = np.concatenate([by_weight, space.unused(priced, duals, beams)])
        value = float(weights @ self.offsets + by_user.sum() + duals.sum() + term)
        magnitude = float(weights @ abs(self.offsets) + 2 * by_user.sum() + duals.sum())
        scale = self.goal.scale(float(by_user.sum()), magnitude)
        return Point(value, scale, gradient, hessian, (priced, beams), magnitude)

    def precoder(self, space: PriceSpace, point: Point[tuple[PricedLinks, Complexes]]) -> Complexes:
        return as_columns(space.precoders(*point.state))
