"""The response to a linear reward: the feasible F that maximises 2 Re tr(X^H F) - |G F|^2.

It is F = (D + G^H G)^-1 X, and the value is tr M. With no G it brings a precoder F' onto the
budgets, from X = D F', at a loss of second order. With one it is the step of weighted MMSE.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....arrays import Complexes, Floats
from ..barrier_newton import ArrowMatrix, Point
from ..feasible_set import Links
from ..price_space import PricedLinks, PriceSpace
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
        gradient = x - space.usage(priced, space.spending(priced, beams).sum(axis=(1, 2)))
        return Point(value, value / 2, gradient, partial(space.hessian, priced, beams), priced)

    def precoder(self, space: PriceSpace, point: Point[PricedLinks]) -> Complexes:
        return as_columns(space.precoders(point.state, point.state.channel))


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
        return self.goal.base_price

    def start(self, space: PriceSpace) -> Floats:
        own, duals = np.split(self.origin, [self.offsets.size])
        return np.concatenate([own, space.even() * duals.sum() / max(space.size, 1)])

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        return x

    def evaluate(
        self, space: PriceSpace, x: Floats, tau: float
    ) -> Point[tuple[PricedLinks, Complexes]]:
        own, duals = np.split(x, [self.offsets.size])
        priced = space.priced(self.links, duals)
        beams = priced.channel * own[:, None, None]
        spending = space.spending(priced, beams).sum(axis=2)
        by_user, (term, own_gradient, own_hessian) = spending.sum(axis=(0, 2)), self.goal.term(own)

        def curvature(part: slice, shares: Floats) -> Floats:
            whole = np.zeros((len(shares), *[own.size + space.width] * 2))
            whole[:, : own.size, own.size :] = -2 * spending[part] @ shares
            return whole + whole.mT

        def hessian() -> ArrowMatrix:
            arrow = space.hessian(priced, beams, curvature, own.size)
            arrow.shared[: own.size, : own.size] += own_hessian + np.diag(2 * by_user)
            return arrow

        gradient = np.concatenate(
            [
                own * self.offsets + 2 * by_user + own_gradient,
                duals - space.usage(priced, spending.sum(axis=1)),
            ]
        )
        value, magnitude = (
            own @ self.offsets + by_user.sum() + duals.sum(),
            own @ abs(self.offsets) + 2 * by_user.sum() + duals.sum(),
        )
        scale = self.goal.scale(float(by_user.sum()), float(magnitude))
        return Point(
            float(value + term), scale, gradient, hessian, (priced, beams), float(magnitude)
        )

    def precoder(self, space: PriceSpace, point: Point[tuple[PricedLinks, Complexes]]) -> Complexes:
        return as_columns(space.precoders(*point.state))
