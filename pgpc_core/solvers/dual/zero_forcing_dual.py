"""The dual of zero-forcing a weighted sum, from one Gram matrix on each subcarrier.

The eigenvalues of a user's block of (H D^-1 H^H)^-1 are its streams' costs for a unit of SNR. See
`gram_inverse` for that matrix, and for the elements that have prices.

An error that is the same on all antennas makes the noise 1 + z P, where P is the subcarrier's
power. P is then a variable too, and a surcharge s on all power is the dual that holds it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...linalg import powers_of
from ...settings import Modes, PrimalDual, Recovery
from .barrier_newton import ArrowMatrix
from .gram_inverse import Beams, ByQr, ByWoodbury, Stack
from .price_space import PriceSpace
from .responses.modes import ModeResponse, price_level, respond


class Users(NamedTuple):
    channel: Complexes
    """Over the noise and the SNR gap, with zeros as padding; (subcarriers, users, rows, tx)."""
    weights: Floats
    """On the rate of one subcarrier, to broadcast over (subcarriers, users, rows)."""
    max_snr: float
    errors: Floats | float = 0.0
    """z, to broadcast likewise."""


class Streams(NamedTuple):
    prices: Floats
    """Shape (subcarriers, elements)."""
    inverse: ByWoodbury | ByQr
    beams: Beams
    parts: Floats
    """Of each stream's cost, shape (subcarriers, streams, elements)."""
    costs: Floats
    """Shape (subcarriers, users, rows), and infinite for padding."""


@dataclass(frozen=True, slots=True)
class Response:
    x: Floats
    loads: Floats | None
    """With an error, s and P; shape (subcarriers, 2)."""
    streams: Streams
    modes: ModeResponse
    noise: Floats | float
    powers: Floats
    """On each stream's beam, shape (subcarriers, streams)."""
    unused: Floats
    """The share of each budget, which is the gradient."""
    mismatch: Floats | None
    """The gradient in s and P."""

    @property
    def value(self) -> float:
        held = 0.0 if self.loads is None else self.loads.prod(axis=1).sum()
        return float(self.modes.values.sum() + self.x.sum() + held)


class Linearised(NamedTuple):
    """In relative steps of the duals, with s and P following them."""

    hessian: ArrowMatrix
    gradient: Floats
    load_steps: Callable[[Floats], Floats] | None


class ZeroForcingDual:
    def __init__(self, space: PriceSpace, users: Users) -> None:
        self.space, self._users = space, users
        (count, _, _, tx), amplitudes = users.channel.shape, space.feasible.amplitudes
        classes: dict[bytes, list[int]] = {}
        for i, weights in enumerate(space.weights[:, :tx].swapaxes(0, 1)):
            classes.setdefault(weights.tobytes() + amplitudes[i].tobytes(), []).append(i)
        size = max(map(len, classes.values()))
        self._members = np.array([each + [-1] * (size - len(each)) for each in classes.values()])
        firsts = self._members[:, 0]
        self._weights = space.weights[:, np.append(firsts, np.arange(tx, space.elements))]
        self._watts = np.append(amplitudes[firsts] ** 2, np.zeros(space.elements - tx))
        """The power in a unit of each element."""
        self._order = self._members.ravel()
        self._is_sorted = np.array_equal(self._order, np.arange(tx))
        rows, limits = users.channel[0].size // tx, space.elements - tx
        self._way = ByWoodbury if rows + limits <= tx else ByQr
        side = self._watts.size if self._way is ByWoodbury else self._order.size + limits
        self.entries = count * max((rows + limits) * self._order.size, side**2)
        """Of the largest array that a step makes."""

    @cached_property
    def _stack(self) -> Stack:
        (count, _, _, tx), limits = self._users.channel.shape, self.space.rows
        rows = self._users.channel.reshape(count, -1, tx) * self.space.feasible.amplitudes
        exists = np.asarray(rows.any(axis=2))
        rows = np.concatenate([rows, limits], axis=1) if limits.size else rows
        rows = rows if self._is_sorted else rows.take(self._order, axis=2) * (self._order >= 0)
        adjoint = np.conjugate(rows.mT, order="C")
        return Stack(np.ascontiguousarray(rows), adjoint, exists, len(self._members))

    def streams(self, x: Floats, surcharges: Floats | float = 0.0) -> Streams | None:
        """None if the users' rows are dependent."""
        prices = (self._weights @ self.space.by_subcarrier(x)[..., None])[..., 0]
        prices = np.maximum(prices + surcharges * self._watts, PrimalDual.LEAST_PRICE)
        try:
            inverse = self._way(self._stack, prices)
        except np.linalg.LinAlgError:
            return None
        mixtures, costs = self._modes(inverse.rows)
        beams = inverse.beams(mixtures)
        parts = np.concatenate([self._stack.by_class(beams.sent), powers_of(beams.heard)], axis=2)
        return Streams(prices, inverse, beams, parts / prices[:, None], costs)

    def _modes(self, mixtures: Complexes) -> tuple[Complexes, Floats]:
        """Each user's rows of the inverse, turned so that its block is diagonal; and that."""
        count, users, rows, _ = self._users.channel.shape
        exists = self._stack.exists.reshape(count, users, rows)
        corner = mixtures[..., : users * rows].reshape(count, users, rows, users, rows)
        if rows == 1:
            return mixtures, np.where(exists, np.einsum("kuaua->kua", corner).real, np.inf)
        blocks = np.einsum("kuaub->kuab", corner).copy()
        # Padding is made the dearest, so that it comes last.
        diagonal = np.einsum("kuaa->kua", blocks)
        diagonal[:] = np.where(exists, diagonal, 2 * (diagonal * exists).sum(2, keepdims=True))
        costs, turns = np.linalg.eigh(blocks)
        turned = turns.conj().mT @ mixtures.reshape(count, users, rows, -1)
        is_real = np.arange(rows) < exists.sum(axis=2, keepdims=True)
        return turned.reshape(mixtures.shape), np.where(is_real, costs, np.inf)

    def levelled(self, x: Floats) -> Floats | None:
        """The best multiple of these duals, on a known channel."""
        if (streams := self.streams(x)) is None:
            return None
        gains = 1 / streams.costs * (self._users.weights > 0)
        return x * price_level(gains, self._users.weights, self._users.max_snr, x.sum())

    def respond(self, x: Floats, loads: Floats | None) -> Response | None:
        users = self._users
        streams = self.streams(x, 0.0 if loads is None else loads[:, :1])
        if streams is None:
            return None
        noise = 1.0 if loads is None else 1 + users.errors * loads[:, 1, None, None]
        modes = respond(1 / (streams.costs * noise), users.weights, users.max_snr, 0.0)
        powers = (modes.snrs * noise).reshape(self._stack.exists.shape)
        used = powers[:, None] @ streams.parts / streams.prices[:, None]
        unused, mismatch = 1 - self.space.gathered((used @ self._weights)[:, 0]), None
        if loads is not None:
            losses = (modes.spending * users.errors / noise).sum(axis=(1, 2))
            mismatch = loads[:, ::-1] - np.column_stack([used[:, 0] @ self._watts, losses])
        return Response(x, loads, streams, modes, noise, powers, unused, mismatch)

    def linearised(self, response: Response) -> Linearised:
        space, prices = self.space, response.streams.prices[..., None]
        shares = self._weights * space.by_subcarrier(response.x)[:, None] / prices
        by_elements = self._through_costs(response)
        self._add_through_inverse(response, by_elements)
        gradient, load_steps = response.x * response.unused, None
        if response.loads is None:
            whole = shares.mT @ by_elements @ shares
        else:
            border, inverse = self._through_loads(response, by_elements)
            assert response.mismatch is not None
            border = border @ shares
            follows, own = -inverse @ border, -inverse @ response.mismatch[..., None]
            whole = shares.mT @ by_elements @ shares + border.mT @ follows
            gradient = gradient + space.gathered((border.mT @ own)[..., 0])

            def load_steps(step: Floats) -> Floats:
                return (own + follows @ space.by_subcarrier(step)[..., None])[..., 0]

        return Linearised(ArrowMatrix.summing(whole, space.shared), gradient, load_steps)

    def _add_through_inverse(self, response: Response, hessian: Floats) -> None:
        (_, inverse, beams, _, _), roots = response.streams, np.sqrt(response.powers)[..., None]
        (count, rows, _), classes = self._stack.rows.shape, self._stack.classes
        at_once = max(1, PrimalDual.ENTRIES_AT_ONCE // (max(classes * roots.shape[1], rows) * rows))
        for k in (slice(first, first + at_once) for first in range(0, count, at_once)):
            hessian[k] += inverse.hessian(k, beams.sent[k] * roots[k], beams.heard[k] * roots[k])

    def _through_costs(self, response: Response) -> Floats:
        """What the streams' powers add by following their costs, and a user's modes by turning."""
        streams, (classes, size) = response.streams, self._members.shape
        (count, users, rows), costs = streams.costs.shape, streams.costs
        slopes = response.modes.by_gain / costs**2
        hessian: Floats = streams.parts.mT @ (streams.parts * slopes.reshape(count, -1, 1))
        if rows == 1:
            return hessian
        powers, (a, b) = response.powers.reshape(costs.shape), np.triu_indices(rows, 1)
        gaps = np.where(np.isfinite(costs), costs, 0)[..., a] - costs[..., b]
        is_tie = abs(gaps) <= Modes.TIE * costs[..., a]
        turning = (powers[..., b] - powers[..., a]) / np.where(is_tie, 1.0, gaps)
        turning = np.where(is_tie, slopes[..., a], turning).clip(0).reshape(count, -1, 1)
        beams = streams.beams.sent.reshape(count, users, rows, classes, size)
        heard = streams.beams.heard.reshape(*costs.shape, -1)
        pairs = np.vecdot(beams[:, :, a], beams[:, :, b]), heard[:, :, a].conj() * heard[:, :, b]
        moments = np.concatenate(pairs, axis=3).reshape(count, users * a.size, -1)
        moments /= streams.prices[:, None]
        return hessian + 2 * (moments.conj().mT @ (moments * turning)).real

    def _through_loads(self, response: Response, by_elements: Floats) -> tuple[Floats, Floats]:
        """The Hessian's rows for s and P, by element; and the inverse of their own block."""
        streams, modes, count = response.streams, response.modes, len(response.powers)
        growth, shares = self._users.errors / response.noise, self._watts / streams.prices
        slopes = ((modes.by_gain - modes.spending) * growth / streams.costs).reshape(count, 1, -1)
        border = np.concatenate([shares[:, None] @ by_elements, slopes @ streams.parts], axis=1)
        by_surcharge, mixed = (border @ shares[..., None])[..., 0].T
        mixed, by_power = 1 + mixed, (modes.by_gain * growth**2).sum(axis=(1, 2))
        # The rate must be concave in P, or else Newton's step would head for its minimum.
        most = PrimalDual.MAX_CONVEXITY * mixed**2 / np.maximum(by_surcharge, 1e-300)
        by_power = np.minimum(by_power, most)
        adjugate = np.array([[by_power, -mixed], [-mixed, by_surcharge]])
        return border, (adjugate / (by_surcharge * by_power - mixed**2)).transpose(2, 0, 1)

    def is_sound(self, response: Response) -> bool:
        """Whether rounding leaves the costs accurate, and a cap leaves no power all but free."""
        streams, is_class = response.streams, self._watts > 0
        if (response.modes.snrs >= self._users.max_snr).any():
            power = (response.powers[:, None] @ streams.parts)[:, 0] / streams.prices @ self._watts
            least = (streams.prices[:, is_class] / self._watts[is_class]).min()
            if least * power.sum() <= Recovery.TIE_BREAK * response.value:
                return False
        costs = streams.costs
        rounding = streams.inverse.rounding(streams.beams).reshape(costs.shape) / costs
        graded = np.where(np.isfinite(costs), costs, 0) / costs[..., :1]
        return bool(np.maximum(rounding, graded).max() <= PrimalDual.MAX_MAGNIFICATION)

    def precoder(self, response: Response) -> Complexes:
        """Shape (subcarriers, tx, users x rows)."""
        (classes, size), streams = self._members.shape, response.streams
        factors = (np.sqrt(self._watts) / streams.prices)[:, :classes].repeat(size, axis=1)
        beams = streams.beams.sent.conj() * (np.sqrt(response.powers)[..., None] * factors[:, None])
        if not self._is_sorted:
            beams = beams[..., np.argsort(self._order)[np.count_nonzero(self._order < 0) :]]
        return np.asarray(beams.mT)
