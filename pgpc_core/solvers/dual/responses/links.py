"""The response of links that do not interfere: each water-fills its own modes at the shared prices.

One link is a single user's channel. Several are users under zero-forcing, each confined to the
others' null space (Zhang, arXiv 0910.2304).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....arrays import Complexes, Floats
from ....kernels.dual.gram_schmidt import project_out
from ....linalg import row_powers
from ....link import Layers
from ....settings import Modes
from ...line_search import bisect
from ..barrier_newton import ArrowMatrix, Point
from ..feasible_set import Links
from ..price_space import Mask, PricedLinks, PriceSpace, moments_of
from .goals import WeightedSum
from .modes import ModeResponse, divided_differences, price_level, respond, select_top_modes


@dataclass(frozen=True, slots=True)
class LinkState:
    priced: PricedLinks
    sigma: Floats
    """Shape (subcarriers, users, modes), falling."""
    directions: Complexes
    """Unit vectors over the elements, shape (subcarriers, users, modes, elements)."""
    rotation: Complexes
    """From the rows of P^T to the modes."""
    all_modes: ModeResponse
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
        self.base_price = goal.minimises_power + tie_break
        self._exists = np.asarray(links.channel.any(axis=3))
        self._mode_count = max(1, int(self._exists.sum()))
        self._variables = goal.weights.size * goal.has_variables
        count = layers.max_count
        self._chosen = count if count is not None and count < self._exists.shape[2] else None

    @property
    def limits_layers(self) -> bool:
        return self._chosen is not None

    def _modes(self, priced: PricedLinks) -> tuple[Floats, Complexes, Complexes]:
        """The directions are made from the channel's own rows, so each entry keeps its accuracy."""
        rows, rotation = priced.channel, np.ones((*priced.channel.shape[:2], 1, 1), np.complex128)
        if rows.shape[2] > 1:
            values, vectors = np.linalg.eigh(rows @ rows.conj().mT)
            rotation = vectors[..., ::-1].conj().mT
            is_graded = values[..., 0] < Modes.GRADED * values[..., -1]
            if is_graded.any():
                rotation[is_graded] = (
                    np.linalg.svd(rows[is_graded], full_matrices=False)[0].conj().mT
                )
            rows = rotation @ rows * self._exists[..., None]
            rows = _cleaned(priced, rows)
        sigma = row_powers(rows) * self._exists
        scales = self._exists / np.sqrt(np.where(sigma > 0, sigma, 1.0))
        return sigma, rows * scales[..., None], rotation

    def levelled(self, space: PriceSpace, duals: Floats) -> Floats:
        """The best multiple of these duals, for a weighted sum."""
        sigma = self._modes(space.priced(self.links, duals))[0][..., : self._chosen]
        weights = self.goal.link_weights / len(sigma)
        return duals * price_level(sigma, weights, self.layers.max_snr, duals.sum())

    def start(self, space: PriceSpace) -> Floats:
        if not self._variables:
            return self.levelled(space, space.even())
        duals, count = space.even(), len(self._exists)
        is_least_power = self.goal.minimises_power
        sigma = self._modes(space.priced(self.links, 0 * duals if is_least_power else duals))[0]
        sigma, max_snr = sigma[..., : self._chosen], self.layers.max_snr
        if is_least_power:
            weights = _weights_for_rates(sigma, self.goal.weights, max_snr)
            power = respond(sigma, weights[:, None] / count, max_snr, 0.0).spending.sum()
            return np.concatenate([weights, duals * power / (100 * max(duals.sum(), 1))])
        # Give each user an equal share of the cost, and then the rates that the weakest allows.
        share = duals.sum() / self._variables
        levels = [price_level(gains, 1 / count, max_snr, share) for gains in sigma.swapaxes(0, 1)]
        weights = 1 / np.array(levels)
        rates = respond(sigma, weights[:, None] / count, max_snr, 0.0).weighted_rates.sum(
            axis=(0, 2)
        )
        # Rounding would leave no rate at all to a user whose SNR is under 1e-16.
        faintest = np.log1p(np.minimum(sigma.max(axis=(0, 2)) * share, max_snr)) / count
        rates = np.maximum(rates, weights * np.minimum(faintest, Modes.WEAK))
        if self.goal.is_balanced:
            level = (rates / weights / self.goal.weights).min()
            weights = _weights_for_rates(sigma, level * self.goal.weights, max_snr)
            rates = level * weights * self.goal.weights
        return np.concatenate([weights, duals], dtype=np.float64) / float(rates.sum())

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        """The logarithmic goals are least where the links' value and the cost add up to 1."""
        if not self._variables or self.goal.minimises_power:
            return x
        return x / self.evaluate(space, x, 0.0).state.total

    def evaluate(self, space: PriceSpace, x: Floats, tau: float) -> Point[LinkState]:
        user_duals, duals = x[: self._variables], x[self._variables :]
        priced = space.priced(self.links, duals)
        sigma, directions, rotation = self._modes(priced)
        weights = (user_duals[:, None] if self._variables else self.goal.link_weights) / len(sigma)
        # At low SNR the modes' barrier is what keeps the prices off a cliff. Outweighed by the
        # duals', it would leave Newton's method crawling along the edge.
        tau *= max(1.0, x.size / self._mode_count)
        all_modes = respond(sigma, weights, self.layers.max_snr, tau)
        modes, growth = (
            select_top_modes(all_modes, self._chosen, tau) if self._chosen else (all_modes, None)
        )
        total = float(modes.values.sum() + duals.sum())
        state = LinkState(priced, sigma, directions, rotation, all_modes, modes, growth, total, tau)

        term, term_gradient, term_hessian = self.goal.term(user_duals)
        rates = modes.weighted_rates.sum(axis=(0, 2))
        by_weight = rates[: self._variables] + term_gradient
        gradient = np.concatenate([by_weight, space.unused(priced, duals, state.beams)])
        magnitude = float(rates.sum() + duals.sum())
        # At low SNR, prices a little too low make the rates soar, but not the bound.
        size = magnitude if self._variables else min(magnitude, 2 * max(total, duals.sum()))
        scale = self.goal.scale(float(modes.spending.sum()), size)
        hessian = partial(self._hessian, space, state, term_hessian)
        return Point(total + term, scale, gradient, hessian, state, magnitude)

    def _hessian(self, space: PriceSpace, state: LinkState, term_hessian: Floats) -> ArrowMatrix:
        choice = None if state.growth is None else state.growth * state.all_modes.spending**2
        differences = divided_differences(state.sigma, state.modes, choice)
        curvature = partial(self._curvature, state, differences)
        arrow = space.hessian(
            state.priced, state.beams, curvature, self._variables, state.sigma.shape[2] ** 2
        )
        arrow.shared[: self._variables, : self._variables] += term_hessian
        return arrow

    def _curvature(
        self, state: LinkState, differences: Floats, part: slice, shares: Floats
    ) -> Floats:
        """Each dual moves M in its eigenbasis by `moments`, and ln sigma by their diagonal."""
        count, _, width = shares.shape
        users, modes, directions = self._variables, state.modes, state.directions[part]
        moments = moments_of(shares, directions, directions)
        flat = moments.reshape(count, width, differences[0].size).view(np.float64)
        weights = differences[part].reshape(count, 1, -1).repeat(2, axis=2)
        whole = np.zeros((count, users + width, users + width))
        whole[:, users:, users:] = (flat * weights) @ flat.mT
        falls = np.einsum("kluaa->klua", moments).real
        if users:
            whole[:, users:, :users] = -np.einsum("klua,kua->klu", falls, modes.mixed[part])
            whole[:, :users, users:] = whole[:, users:, :users].mT
            whole[:, range(users), range(users)] = modes.by_weight[part].sum(axis=2)
        if state.growth is not None:
            # A mode gains in the choice as far as its value outgrows the others'.
            growth, all_modes = state.growth[part, None], state.all_modes
            slopes = np.zeros((count, users + width, *falls.shape[2:]))
            slopes[:, users:] = -falls * all_modes.spending[part, None]
            slopes[:, range(users), range(users)] = all_modes.weighted_rates[part, :users]
            totals = np.maximum(growth.sum(axis=3, keepdims=True), 1e-300)
            slopes -= (growth * slopes).sum(axis=3, keepdims=True) / totals
            slopes = (slopes * np.sqrt(growth)).reshape(count, users + width, -1)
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
        shares = (space.spending(state.beams) / prices[:, None, None]).sum(axis=3)
        is_alive = np.minimum(shares, 1) * state.modes.spending > state.tau
        if self._variables:
            # Every user has a rate, however little it costs.
            is_alive |= state.sigma == state.sigma.max(axis=(0, 2), keepdims=True)
        return np.asarray(is_alive | (state.modes.snrs > Modes.WEAK**0.5), np.float64)

    def rewards(self, state: LinkState) -> Complexes:
        """The rows X^H for which the beams are D^-1 X."""
        amplitudes = np.sqrt(state.modes.spending / np.where(state.sigma > 0, state.sigma, 1.0))
        return amplitudes[..., None] * (state.rotation.conj() @ self.links.channel)


def _cleaned(priced: PricedLinks, modes: Complexes) -> Complexes:
    """Turning the rows leaves a weak mode with the rounding of the strong ones."""
    sigma = row_powers(modes)
    if priced.is_mutual or not ((sigma > 0) & (sigma < Modes.WEAK * sigma[..., :1])).any():
        return modes
    shared = np.broadcast_to(priced.shared_basis, modes.shape[:2] + priced.shared_basis.shape[2:])
    vectors = np.concatenate([shared, priced.basis, modes], axis=2).copy()
    project_out(vectors.reshape(-1, *vectors.shape[2:]), vectors.shape[2])
    directions = vectors[:, :, -modes.shape[2] :]
    return np.asarray(directions * (directions.conj() * modes).sum(axis=3, keepdims=True).real)


def as_columns(streams: Complexes) -> Complexes:
    """From (subcarriers, users, streams, tx) to (subcarriers, tx, users x streams)."""
    return streams.reshape(len(streams), -1, streams.shape[3]).mT


def _weights_for_rates(sigma: Floats, rates: Floats, max_snr: float) -> Floats:
    """The weight at which each user would have about this rate, by bisection on the top SNR."""
    top = sigma.max(axis=(0, 2))
    relative = sigma / top[:, None]
    low = np.log(rates / sigma.shape[2])
    high = np.log(np.maximum(rates, np.expm1(np.minimum(len(sigma) * rates, 600)))) + 1

    def falls_short(logs: Floats) -> Mask:
        snrs = np.clip((relative - 1) + relative * np.exp(logs)[:, None], 0, max_snr)
        return np.asarray(np.log1p(snrs).sum(axis=2).mean(axis=0) < rates * (1 - Modes.TIE))

    return np.asarray(len(sigma) * (1 + np.exp(bisect(falls_short, low, high))) / top)
