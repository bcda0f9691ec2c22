"""The response of single-antenna users under any linear precoder, by uplink-downlink duality.

At given prices, the least cost of a set of SINRs is the sum of the powers q that reach them in the
dual uplink, whose receive filters are the beams (Yu and Lan, 2007).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....arrays import Complexes, Floats
from ....kernels.dual.gram_schmidt import project_out
from ..barrier_newton import ArrowMatrix, Point
from ..feasible_set import Links, without
from ..price_space import PricedLinks, PriceSpace, moments_of
from .goals import WeightedSum
from .links import as_columns

_MAX_STEPS = 80
_MAX_BACKTRACKS = 12
# In the logarithms of the powers and SINRs.
_MAX_STEP, _BALANCED, _NEARLY_BALANCED = 6.0, 3e-15, 1e-11


@dataclass(frozen=True, slots=True)
class Uplink:
    """At the powers q, with each user's best filter."""

    powers: Floats
    basis: Complexes
    """Orthonormal rows that span [q^1/2 A; I], shape (users, dimensions + users)."""
    filters: Complexes
    """Scaled to let through noise and interference of 1, shape (dimensions, users)."""
    heard: Complexes
    """[k, j] is the amplitude of user j through filter k; zero on the diagonal."""
    log_sinrs: Floats

    @classmethod
    def at(cls, channel: Complexes, powers: Floats) -> "Uplink":
        """Of a channel with a column for each user."""
        dimensions, users = channel.shape
        sent = channel * np.sqrt(powers)
        basis = np.concatenate([sent.T, np.eye(users)], axis=1, dtype=np.complex128).copy()
        project_out(basis[None], users)
        filters = basis[:, :dimensions].T @ basis[:, dimensions:].conj()
        filters /= np.linalg.norm(filters, axis=0)
        heard = filters.conj().T @ sent
        signals = abs(heard.diagonal())
        np.fill_diagonal(heard, 0)
        scale = 1 / np.sqrt(1 + (heard.real**2 + heard.imag**2).sum(axis=1))
        return cls(
            powers, basis, filters * scale, heard * scale[:, None], 2 * np.log(signals * scale)
        )

    @property
    def coupling(self) -> Floats:
        """The derivatives of ln SINR in ln q."""
        return np.asarray(np.eye(self.powers.size) - abs(self.heard) ** 2, np.float64)

    def downlink_powers(self) -> Floats:
        """For each filter as a beam, that give the same SINRs.

        Where interference dominates, the system is all but singular. Both links cost the same, and
        adding that equation cures it.
        """
        costs, total = (abs(self.filters) ** 2).sum(axis=0), self.powers.sum()
        system = self.coupling.T + np.outer(self.powers / total, costs / costs.max())
        powers = np.linalg.solve(system, self.powers * (1 + 1 / costs.max()))
        return np.asarray(np.maximum(powers, self.powers), np.float64)


def _graded_qr(matrix: Complexes) -> tuple[Complexes, Complexes]:
    """With its rows sorted and its columns pivoted, each row keeps its own accuracy."""
    from scipy.linalg import qr  # noqa: PLC0415 - slow to import

    order = np.argsort(-abs(matrix).max(axis=1))
    span, triangle, pivots = qr(matrix[order], mode="economic", pivoting=True, check_finite=False)
    span, triangle = span[np.argsort(order)], triangle[:, np.argsort(pivots)]
    return np.asarray(span, np.complex128), np.asarray(triangle, np.complex128)


@dataclass(frozen=True, slots=True)
class UplinkState:
    priced: PricedLinks
    span: Complexes
    """Orthonormal columns in which the uplink is written, shape (elements, dimensions)."""
    uplink: Uplink
    level: float
    """The factor on the goal's weights that gives the rates."""
    shares: Floats
    """Each user's downlink power, for its filter as it is scaled."""
    beams: Complexes
    slopes: Floats
    """Of each ln SINR in ln level."""


class UplinkResponse:
    """For `LeastRate` or `Targets`, on one subcarrier. It keeps its last q, to start the next."""

    def __init__(self, links: Links, goal: WeightedSum, gap: float) -> None:
        self._links, self._goal, self._log_gap = links, goal, np.log(gap)
        self._powers: Floats | None = None
        self.base_price = goal.base_price

    def start(self, space: PriceSpace) -> Floats:
        duals, self._powers = space.even(), None
        if self._goal.is_balanced:
            return duals / float(duals.sum())
        cost = self.evaluate(space, 0 * duals, 0.0).scale
        return duals * cost / (100 * max(float(duals.sum()), 1))

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        return x / x.sum() if self._goal.is_balanced else x

    def _targets(self, level: float) -> tuple[Floats, Floats]:
        """Each ln SINR, and its slope in ln level."""
        rates = level * self._goal.weights
        complement = -np.expm1(-rates)
        return self._log_gap + rates + np.log(complement), rates / complement

    def rates(self, uplink: Uplink) -> Floats:
        return np.asarray(np.logaddexp(0, uplink.log_sinrs - self._log_gap), np.float64)

    def _bordered(self, uplink: Uplink, slopes: Floats, right_side: Floats) -> Floats:
        """Solve for the changes in ln q and ln level. The last row fixes sum(q), or the level."""
        users = slopes.size
        system = np.zeros((users + 1, users + 1))
        system[:users, :users], system[:users, users] = uplink.coupling, -slopes
        if self._goal.is_balanced:
            system[users, :users] = uplink.powers / uplink.powers.sum()
        else:
            system[users, users] = 1.0
        try:
            return np.asarray(np.linalg.solve(system, right_side), np.float64)
        except np.linalg.LinAlgError:
            return np.asarray(np.linalg.lstsq(system, right_side)[0], np.float64)

    def _balance(self, channel: Complexes, cost: float) -> tuple[Uplink, float]:
        """Newton's method on the logarithms, until every SINR is at its target."""
        is_balanced = self._goal.is_balanced

        def uplink_at(powers: Floats) -> Uplink:
            return Uplink.at(channel, powers * (cost / powers.sum()) if is_balanced else powers)

        alone = 1 / (abs(channel) ** 2).sum(axis=0)
        if self._powers is None:
            self._powers = alone * (
                self._goal.weights if is_balanced else np.exp(self._targets(1)[0])
            )
        uplink, level = uplink_at(self._powers), 1.0
        if is_balanced:
            level = float(self.rates(uplink).sum() / self._goal.weights.sum())
        targets, slopes = self._targets(level)
        for _ in range(_MAX_STEPS):
            misses = targets - uplink.log_sinrs
            worst = abs(misses).max()
            if worst <= _BALANCED * (1 + abs(targets).max()):
                break
            step = self._bordered(uplink, slopes, np.append(misses, 0.0))
            step *= min(1.0, _MAX_STEP / abs(step).max())
            for _ in range(1 if worst < _NEARLY_BALANCED else _MAX_BACKTRACKS):
                trial, trial_level = (
                    uplink_at(uplink.powers * np.exp(step[:-1])),
                    level * np.exp(step[-1]),
                )
                trial_targets = self._targets(trial_level)
                if np.linalg.norm(trial_targets[0] - trial.log_sinrs) < np.linalg.norm(misses):
                    break
                step /= 3
            else:
                break
            uplink, level, (targets, slopes) = trial, trial_level, trial_targets
        self._powers = uplink.powers
        return uplink, level

    def evaluate(self, space: PriceSpace, x: Floats, tau: float) -> Point[UplinkState]:
        priced, cost = space.priced(self._links, x), float(x.sum())
        span, channel = _graded_qr(priced.channel[0, 0].T)
        uplink, level = self._balance(channel, cost)
        shares, slopes = uplink.downlink_powers(), self._targets(level)[1]
        beams = without(priced.basis, (span @ (uplink.filters * np.sqrt(shares))).T[None, None])
        state = UplinkState(priced, span, uplink, level, shares, beams, slopes)
        unused = x - space.usage(priced, space.spending(priced, beams).sum(axis=(1, 2)))
        hessian, spent = partial(self._hessian, space, state, x), float(uplink.powers.sum())
        if not self._goal.is_balanced:
            return Point(cost - spent, spent, unused, hessian, state, cost + shares.sum())
        # The level depends only on the prices' ratios; the other terms hold their cost at 1.
        gradient = unused / (shares @ slopes) + x * (1 - 1 / cost)
        return Point(float(np.log(level / cost)) + cost, 1.0, gradient, hessian, state, 10.0)

    def _hessian(self, space: PriceSpace, state: UplinkState, x: Floats) -> ArrowMatrix:
        """For a balanced goal it leaves out terms that vanish with the gradient, and stays
        convex."""
        curvature = partial(self._curvature, state)
        arrow = space.hessian(state.priced, state.beams, curvature, 0, state.shares.size**2).whole()
        if not self._goal.is_balanced:
            return ArrowMatrix.dense(arrow)
        return ArrowMatrix.dense(
            arrow / (state.shares @ state.slopes) + np.outer(x, x) / x.sum() ** 2
        )

    def _curvature(self, state: UplinkState, _: slice, shares: Floats) -> Floats:
        """The users are further elements, whose prices q follow the duals."""
        uplink, (_, elements, width) = state.uplink, shares.shape
        dimensions, powers = state.span.shape[1], state.shares
        spending = abs(state.beams[0, 0, :, :elements]) ** 2 @ shares[0]
        growth = np.vstack([spending / powers[:, None], np.zeros(width)])
        following = self._bordered(uplink, state.slopes, growth)[:-1]
        leaks = -uplink.heard.conj() * np.sqrt(powers)[:, None]
        leaked = abs(leaks) ** 2

        basis = (uplink.basis[:, :dimensions] @ state.span.T)[None, None]
        moments = moments_of(shares, basis, state.beams)[0, :, 0]
        moments += (uplink.basis[:, dimensions:].conj() * following.T[:, None]) @ leaks.T
        moments = moments.reshape(width, powers.size**2).view(np.float64)
        own = (spending + leaked @ following) * np.exp(-np.logaddexp(0, uplink.log_sinrs) / 2)[
            :, None
        ]
        whole = (
            (following.T * leaked.sum(axis=0)) @ following
            - moments @ moments.T
            - (own.T / powers) @ own
        )
        return np.asarray(2 * whole[None], np.float64)

    def precoder(self, space: PriceSpace, point: Point[UplinkState]) -> Complexes:
        return as_columns(space.precoders(point.state.priced, point.state.beams))
