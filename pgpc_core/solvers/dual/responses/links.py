"""The response of links that do not interfere: each water-fills its own modes at the shared prices.

One link is a single user's channel. Several are users under zero-forcing, each confined to the
others' null space (Zhang, arXiv 0910.2304).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....arrays import Complexes, Floats
from ....kernels.dual.gram_schmidt import project_out
from ....link import Layers
from ..barrier_newton import ArrowMatrix, Point
from ..feasible_set import Links
from ..price_space import PricedLinks, PriceSpace, moments_of
from .goals import Targets, WeightedSum
from .modes import ModeResponse, price_level, respond, select_top_modes

# Gains closer than this share are equal, and a divided difference becomes a derivative.
_TIE = 1e-13
# A mode this far below the strongest needs an SVD to find it, and one this far needs cleaning.
_GRADED, _WEAK = 1e-3, 1e-6
_START_BISECTIONS = 40


@dataclass(frozen=True, slots=True)
class LinkState:
    priced: PricedLinks
    sigma: Floats
    """Shape (subcarriers, users, modes), falling."""
    directions: Complexes
    """Unit vectors over the elements, shape (subcarriers, users, modes, elements)."""
    turn: Complexes
    """From the rows of P^T to the modes."""
    every: ModeResponse
    modes: ModeResponse
    """Of those that are chosen, where not all may be."""
    growth: Floats | None
    total: float
    """The links' value plus the budgets' cost."""
    tau: float

    @property
    def beams(self) -> Complexes:
        return self.directions * np.sqrt(self.modes.spending)[..., None]


class LinkResponse:
    """A user's rate is the mean over subcarriers.

    Args:
        tie_break: A price on all power, too small to cost rate, for where power may be useless.
    """

    def __init__(
        self, links: Links, goal: WeightedSum, layers: Layers, tie_break: float = 0.0
    ) -> None:
        self.links, self.goal, self.layers = links, goal, layers
        self.base_price = goal.base_price + tie_break
        self._exists = np.asarray(links.channel.any(axis=3))
        self._mode_count = max(1, int(self._exists.sum()))
        self._own = goal.weights.size * goal.has_variables
        count = layers.max_count
        self._chosen = count if count is not None and count < self._exists.shape[2] else None

    @property
    def limits_layers(self) -> bool:
        return self._chosen is not None

    def _modes(self, priced: PricedLinks) -> tuple[Floats, Complexes, Complexes]:
        """The directions are made from the channel's own rows, so each entry keeps its accuracy."""
        rows, turn = priced.channel, np.ones((*priced.channel.shape[:2], 1, 1), np.complex128)
        if rows.shape[2] > 1:
            values, vectors = np.linalg.eigh(rows @ rows.conj().mT)
            turn = vectors[..., ::-1].conj().mT
            is_graded = values[..., 0] < _GRADED * values[..., -1]
            if is_graded.any():
                turn[is_graded] = np.linalg.svd(rows[is_graded], full_matrices=False)[0].conj().mT
            rows = turn @ rows * self._exists[..., None]
            rows = _cleaned(priced, rows)
        sigma = (rows.real**2 + rows.imag**2).sum(axis=3) * self._exists
        return (
            sigma,
            rows * (self._exists / np.sqrt(np.where(sigma > 0, sigma, 1.0)))[..., None],
            turn,
        )

    def levelled(self, space: PriceSpace, duals: Floats) -> Floats:
        """The best multiple of these duals, for a weighted sum."""
        sigma = self._modes(space.priced(self.links, duals))[0][..., : self._chosen]
        return duals * price_level(
            sigma, self.goal.weights[:, None] / len(sigma), self.layers.max_snr, duals.sum()
        )

    def start(self, space: PriceSpace) -> Floats:
        if not self._own:
            return self.levelled(space, space.even())
        duals, count = space.even(), len(self._exists)
        is_least_power = isinstance(self.goal, Targets)
        sigma = self._modes(space.priced(self.links, 0 * duals if is_least_power else duals))[0]
        sigma, max_snr = sigma[..., : self._chosen], self.layers.max_snr
        if is_least_power:
            weights = _weights_for_rates(sigma, self.goal.weights, max_snr)
            power = respond(sigma, weights[:, None] / count, max_snr, 0.0).spending.sum()
            return np.concatenate([weights, duals * power / (100 * max(duals.sum(), 1))])
        # Give each user an equal share of the cost, and then the rates that the weakest allows.
        share = duals.sum() / self._own
        weights = np.array(
            [1 / price_level(sigma[:, k], 1 / count, max_snr, share) for k in range(self._own)]
        )
        rates = respond(sigma, weights[:, None] / count, max_snr, 0.0).weighted_rates.sum(
            axis=(0, 2)
        )
        # Rounding would leave no rate at all to a user whose SNR is under 1e-16.
        faintest = np.log1p(np.minimum(sigma.max(axis=(0, 2)) * share, max_snr)) / count
        rates = np.maximum(rates, weights * np.minimum(faintest, _WEAK))
        if self.goal.is_balanced:
            level = (rates / weights / self.goal.weights).min()
            weights = _weights_for_rates(sigma, level * self.goal.weights, max_snr)
            rates = level * weights * self.goal.weights
        return np.concatenate([weights, duals], dtype=np.float64) / float(rates.sum())

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        """The logarithmic goals are least where the links' value and the cost add up to 1."""
        if not self._own or isinstance(self.goal, Targets):
            return x
        return x / self.evaluate(space, x, 0.0).state.total

    def evaluate(self, space: PriceSpace, x: Floats, tau: float) -> Point[LinkState]:
        own, duals = x[: self._own], x[self._own :]
        priced = space.priced(self.links, duals)
        sigma, directions, turn = self._modes(priced)
        weights = (own if self._own else self.goal.weights)[:, None] / len(sigma)
        # At low SNR the modes' barrier is what keeps the prices off a cliff. Outweighed by the
        # duals', it would leave Newton's method crawling along the edge.
        tau *= max(1.0, x.size / self._mode_count)
        every = respond(sigma, weights, self.layers.max_snr, tau)
        modes, growth = (
            select_top_modes(every, self._chosen, tau) if self._chosen else (every, None)
        )
        total = float(modes.values.sum() + duals.sum())
        state = LinkState(priced, sigma, directions, turn, every, modes, growth, total, tau)

        term, own_gradient, own_hessian = self.goal.term(own)
        rates = modes.weighted_rates.sum(axis=(0, 2))
        spending = space.spending(priced, state.beams).sum(axis=(1, 2))
        gradient = np.concatenate(
            [rates[: self._own] + own_gradient, duals - space.usage(priced, spending)]
        )
        magnitude = float(rates.sum() + duals.sum())
        # At low SNR, prices a little too low make the rates soar, but not the bound.
        scale = self.goal.scale(
            float(modes.spending.sum()),
            magnitude if self._own else min(magnitude, 2 * max(total, duals.sum())),
        )
        hessian = partial(self._hessian, space, state, own_hessian)
        return Point(total + term, scale, gradient, hessian, state, magnitude)

    def _hessian(self, space: PriceSpace, state: LinkState, own_hessian: Floats) -> ArrowMatrix:
        curvature = partial(self._curvature, state, _divided_differences(state))
        arrow = space.hessian(
            state.priced, state.beams, curvature, self._own, state.sigma.shape[2] ** 2
        )
        arrow.shared[: self._own, : self._own] += own_hessian
        return arrow

    def _curvature(
        self, state: LinkState, differences: Floats, part: slice, shares: Floats
    ) -> Floats:
        """Each dual moves M, in its eigenbasis, by `moments`; and each ln sigma by their
        diagonal."""
        count, _, width = shares.shape
        own, modes, directions = self._own, state.modes, state.directions[part]
        moments = moments_of(shares, directions, directions)
        flat = moments.reshape(count, width, differences[0].size).view(np.float64)
        weights = differences[part].reshape(count, 1, -1).repeat(2, axis=2)
        whole = np.zeros((count, own + width, own + width))
        whole[:, own:, own:] = (flat * weights) @ flat.mT
        falls = np.einsum("kluaa->klua", moments).real
        if own:
            whole[:, own:, :own] = -np.einsum("klua,kua->klu", falls, modes.mixed[part])
            whole[:, :own, own:] = whole[:, own:, :own].mT
            whole[:, range(own), range(own)] = modes.by_weight[part].sum(axis=2)
        if state.growth is not None:
            # A mode gains in the choice as far as its value outgrows the others'.
            growth, every = state.growth[part, None], state.every
            slopes = np.zeros((count, own + width, *falls.shape[2:]))
            slopes[:, own:] = -falls * every.spending[part, None]
            slopes[:, range(own), range(own)] = every.weighted_rates[part, :own]
            totals = np.maximum(growth.sum(axis=3, keepdims=True), 1e-300)
            slopes -= (growth * slopes).sum(axis=3, keepdims=True) / totals
            slopes = (slopes * np.sqrt(growth)).reshape(count, own + width, -1)
            whole += slopes @ slopes.mT
        return whole

    def precoder(self, space: PriceSpace, point: Point[LinkState]) -> Complexes:
        return as_columns(space.precoders(point.state.priced, point.state.beams))

    def carrying(self, space: PriceSpace, state: LinkState) -> Floats:
        """1 for each mode but those that only smoothing keeps alive.

        Such a mode falls further short of its price, by tau / spending, than its share of the
        budgets.
        """
        prices = np.where(state.priced.prices > 0, state.priced.prices, np.inf)
        shares = (space.spending(state.priced, state.beams) / prices[:, None, None]).sum(axis=3)
        is_alive = np.minimum(shares, 1) * state.modes.spending > state.tau
        if self._own:
            # Every user has a rate, however little it costs.
            is_alive |= state.sigma == state.sigma.max(axis=(0, 2), keepdims=True)
        return np.asarray(is_alive | (state.modes.snrs > _WEAK**0.5), np.float64)

    def rewards(self, state: LinkState) -> Complexes:
        """The rows X^H for which the beams are D^-1 X."""
        amplitudes = np.sqrt(state.modes.spending / np.where(state.sigma > 0, state.sigma, 1.0))
        return amplitudes[..., None] * (state.turn.conj() @ self.links.channel)


def _cleaned(priced: PricedLinks, modes: Complexes) -> Complexes:
    """Turning the rows leaves a weak mode with the rounding of the strong ones."""
    sigma = (modes.real**2 + modes.imag**2).sum(axis=3)
    if not ((sigma > 0) & (sigma < _WEAK * sigma[..., :1])).any():
        return modes
    shared = np.broadcast_to(
        priced.shared_basis, (*modes.shape[:2], *priced.shared_basis.shape[2:])
    )
    vectors = np.concatenate([shared, priced.basis, modes], axis=2).copy()
    project_out(vectors.reshape(-1, *vectors.shape[2:]), vectors.shape[2])
    directions = vectors[:, :, -modes.shape[2] :]
    return np.asarray(
        directions * (directions.conj() * modes).sum(axis=3, keepdims=True).real, np.complex128
    )


def as_columns(streams: Complexes) -> Complexes:
    """From (subcarriers, users, streams, tx) to (subcarriers, tx, users x streams)."""
    return streams.reshape(len(streams), -1, streams.shape[3]).mT


def _divided_differences(state: LinkState) -> Floats:
    """Of phi', times both gains; shape (subcarriers, users, modes, modes)."""
    sigma, spending = state.sigma, state.modes.spending
    own = state.modes.by_gain - 2 * spending
    if sigma.shape[2] == 1:
        return own[..., None]
    gaps = sigma[..., :, None] - sigma[..., None, :]
    crossed = spending[..., :, None] * sigma[..., None, :]
    is_tie = abs(gaps) <= _TIE * sigma[..., None]
    differences = (crossed - crossed.mT) / np.where(is_tie, 1.0, gaps)
    tied = (own[..., :, None] + own[..., None, :]) / 2
    if state.growth is not None:
        # On the diagonal, the choice's own curvature is added with its coupling.
        choice = state.growth * state.every.spending**2
        tied += (choice[..., :, None] + choice[..., None, :]) / 2 * (1 - np.eye(sigma.shape[2]))
    return np.where(is_tie, tied, differences)


def _weights_for_rates(sigma: Floats, rates: Floats, max_snr: float) -> Floats:
    """The weight at which each user would have about this rate, by bisection on the top SNR."""
    top = sigma.max(axis=(0, 2))
    relative = sigma / top[:, None]
    low = np.log(rates / sigma.shape[2])
    high = np.log(np.maximum(rates, np.expm1(np.minimum(len(sigma) * rates, 600)))) + 1
    for _ in range(_START_BISECTIONS):
        middle = (low + high) / 2
        snrs = np.clip((relative - 1) + relative * np.exp(middle)[:, None], 0, max_snr)
        falls_short = np.log1p(snrs).sum(axis=2).mean(axis=0) < rates * (1 - _TIE)
        low, high = np.where(falls_short, middle, low), np.where(falls_short, high, middle)
    weights: Floats = len(sigma) * (1 + np.exp(high)) / top
    return weights
