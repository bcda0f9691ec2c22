"""One covariance for any concave rate: quasi-Newton ascent on its factor F, with a certificate.

With G the rate's gradient in R = F F^H, water-filling the budgets in proportion to the rows of G F
yields a price for each antenna. G F - D F then vanishes at the optimum and serves as the
gradient, and scaling the rows of F brings a step back onto the budgets.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Complexes, Floats
from .budgets import Tree
from .kernels.pricing import price, tally, violation, worth
from .rates import Rate, Tangent
from .solution import Method, Solution, assemble, too_extreme

TOLERANCE = 1e-6
_MOST_STEPS = 1500
_STEPS_AFTER_TRIMMING = 60
_STEPS_PER_CERTIFICATE = 5
# Most problems end within this, before scaling by stream would repay its cost.
_QUICK_STEPS = 40
_MEMORY = 12


@dataclass(frozen=True, slots=True)
class _Point:
    precoder: Complexes
    tangent: Tangent
    prices: Floats
    priced_powers: Floats
    """The allocation to which the prices are complementary."""
    gradient: Complexes


def maximise(
    rate_at: Callable[[float], Rate], tree: Tree, tolerance: float | None, method: Method
) -> Solution:
    """`rate_at(amplitude)` is the rate with the channel, over the noise, scaled by that much."""
    unit = float(tree.reach.max()) or 1.0
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
            search = _Search(rate_at(unit**0.5), tree, unit, tolerance or TOLERANCE, method)
            return search.run()
    except (FloatingPointError, np.linalg.LinAlgError):
        raise too_extreme() from None


class _Search:
    """Works in powers of `unit`, the most that any antenna may have."""

    def __init__(
        self, rate: Rate, tree: Tree, unit: float, tolerance: float, method: Method
    ) -> None:
        self._rate, self._tree, self._unit = rate, tree, unit
        self._tolerance, self._method = tolerance, method
        self._silence = rate(np.zeros((tree.parent.size, 0), np.complex128)).root()
        self._heard = _row_powers(self._silence.T) > 0
        self._live = self._heard & (tree.reach > 0)

    def run(self) -> Solution:
        if not self._live.any():
            return self._certify(self._look(np.zeros((self._live.size, 0), np.complex128), None))
        point, solution = self._climb(self._look(self._start(), None), _MOST_STEPS)
        trimmed = self._look(self._fit(self._carrying_streams(point), 1.0), point.prices)
        _, tidy = self._climb(trimmed, _STEPS_AFTER_TRIMMING)
        return tidy if tidy.status == "optimal" or _gap(tidy) <= _gap(solution) else solution

    def _start(self) -> Complexes:
        """As many streams as the optimum can have: the ascent never adds one."""
        if len(self._silence) < self._live.sum():
            streams = np.linalg.qr(self._silence.conj().T * self._live[:, None])[0]
        else:
            streams = np.eye(self._live.size, dtype=np.complex128)[:, self._live]
        return self._fit(streams * self._live[:, None], 1.0)

    def _fill(self, widths: Floats) -> Floats:
        return self._tree.fill(np.zeros(widths.size), widths * self._live) / self._unit

    def _fit(self, precoder: Complexes, bias: Floats | float) -> Complexes:
        """Scale the rows to spend the budgets. A bias of price^2 keeps binding budgets full."""
        powers = _row_powers(precoder)
        return precoder * np.sqrt(_ratio(self._fill(powers * bias), powers))[:, None]

    def _look(self, precoder: Complexes, last_prices: Floats | None) -> _Point:
        tangent = self._rate(precoder)
        demand = _row_powers(tangent.pull)
        if last_prices is not None:
            # Keeps a price for an antenna whose power is dying away.
            demand += 1e-13 * self._tree.reach / self._unit * last_prices**2
        powers = self._fill(demand)
        prices = np.sqrt(_ratio(demand, powers))
        if prices.any():
            prices[self._live & (prices == 0)] = prices[prices > 0].min()
        gradient = (tangent.pull - prices[:, None] * precoder) * self._live[:, None]
        return _Point(precoder, tangent, prices, powers, gradient)

    def _climb(self, point: _Point, most_steps: int) -> tuple[_Point, Solution]:
        history: deque[tuple[Complexes, Complexes, float]] = deque(maxlen=_MEMORY)
        best = point, self._certify(point)
        for step in range(1, most_steps + 1):
            if _gap(best[1]) <= max(self._tolerance / 10, 1e-13):
                break
            scale = _scaling(point, by_stream=step > _QUICK_STEPS)
            following = self._step(point, _direction(point.gradient, history, scale))
            if following is None and history:
                history.clear()
                continue
            if following is not None:
                move = following.precoder - point.precoder
                bend = point.gradient - following.gradient
                if (curvature := _dot(move, bend)) > 0:
                    history.append((move, bend, curvature))
                point = following
            if following is None or step % _STEPS_PER_CERTIFICATE == 0:
                best = min(best, (point, self._certify(point)), key=lambda each: _gap(each[1]))
            if following is None:
                break
        return best

    def _step(self, point: _Point, direction: Complexes) -> _Point | None:
        """Backtrack until the rate does not fall, from a step no longer than F itself."""
        size = point.prices @ _row_powers(direction)
        if size == 0:
            return None
        length = min(1.0, math.sqrt(point.prices @ point.priced_powers / size))
        relative_prices = point.prices / point.prices.max()
        for cuts in range(8):
            shrink = 0.3**cuts
            bias = relative_prices ** min(2.0, 4 * shrink)
            moved = self._fit(point.precoder + shrink * length * direction, bias)
            trial = self._look(moved, point.prices)
            if trial.tangent.rate >= point.tangent.rate * (1 - 1e-14):
                return trial
        return None

    def _carrying_streams(self, point: _Point) -> Complexes:
        """Drop each stream that falls further short of its price than its share of the budgets."""
        priced = np.sqrt(point.prices)[:, None] * point.precoder
        _, amplitudes, rotation = np.linalg.svd(priced, full_matrices=False)
        streams, pull = point.precoder @ rotation.conj().T, point.tangent.pull @ rotation.conj().T
        earned = _ratio((streams.conj() * pull).real.sum(axis=0), amplitudes**2)
        shares = _inverse(self._tree.reach / self._unit) @ abs(streams) ** 2
        keep = shares > np.maximum(1 - earned, 1e-12)
        keep[0] = True
        return np.asarray(streams[:, keep], np.complex128)

    def _certify(self, point: _Point) -> Solution:
        """Prices D >= G prove that no feasible rate exceeds f - tr(G R) + sum(dual x budget)."""
        tree, root = self._tree, point.tangent.root()
        marginals = point.prices * _top_eigenvalue(root * np.sqrt(_inverse(point.prices)))
        off = self._heard & ~self._live
        if off.any():
            # As for a fixed matrix, a finite stand-in where the first watt earns without bound.
            marginals[off] = _top_eigenvalue(root * off) * (1e16 if self._live.any() else 1 + 1e-10)
        priced, duals = tree.usage(self._unit * point.priced_powers), np.empty(tree.limits.size)
        tally(tree.parent, priced)
        price(marginals / self._unit, priced, tree.parent, tree.limits, duals)

        precoder = self._unit**0.5 * point.precoder
        usage = tree.usage(_row_powers(precoder))
        tally(tree.parent, usage)
        return assemble(
            tree,
            method=self._method,
            capacity=point.tangent.rate,
            gap=max(worth(duals, tree.limits) - _dot(point.precoder, point.tangent.pull), 0.0),
            violation=violation(usage, tree.limits),
            tolerance=self._tolerance,
            usage=usage,
            duals=duals,
            precoder=precoder,
        )


def _direction(
    gradient: Complexes,
    history: deque[tuple[Complexes, Complexes, float]],
    scale: Callable[[Complexes], Complexes],
) -> Complexes:
    """L-BFGS's two loops."""
    direction = gradient.copy()
    amounts = []
    for move, bend, curvature in reversed(history):
        amounts.append(_dot(move, direction) / curvature)
        direction -= amounts[-1] * bend
    direction = scale(direction)
    if history:
        _, bend, curvature = history[-1]
        direction *= curvature / _dot(bend, scale(bend))
    for (move, bend, curvature), amount in zip(history, reversed(amounts), strict=True):
        direction += (amount - _dot(bend, direction) / curvature) * move
    return direction


def _scaling(point: _Point, *, by_stream: bool) -> Callable[[Complexes], Complexes]:
    """Put strong and weak antennas on a par, by price; and streams, by what they spend."""
    rows = _inverse(point.prices)[:, None]
    if not by_stream:
        return lambda step: rows * step
    spends, streams = np.linalg.eigh((point.precoder.conj().T * point.prices) @ point.precoder)
    typical = np.median(spends[spends > 1e-3 * spends.mean()])
    # At low SNR the rate is all but linear, and no stream is stiffer than another.
    stiffness = min(1.0, spends.sum()) ** 2 * spends / typical + 0.5
    columns = (streams / stiffness) @ streams.conj().T
    return lambda step: (rows * step) @ columns


def _gap(solution: Solution) -> float:
    return solution.certificate.relative_gap


def _dot(first: Complexes, second: Complexes) -> float:
    return float(np.vdot(first, second).real)


def _row_powers(matrix: Complexes) -> Floats:
    powers: Floats = (matrix.real**2 + matrix.imag**2).sum(axis=1)
    return powers


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero where `bottom` is."""
    ratio: Floats = np.divide(top, bottom, out=np.zeros(bottom.size), where=bottom > 0)
    return ratio


def _inverse(values: Floats) -> Floats:
    return _ratio(np.ones(values.size), values)


def _top_eigenvalue(root: Complexes) -> float:
    """Of root^H root, through the smaller of its two Gram matrices."""
    tall = root if len(root) >= root.shape[1] else root.T
    return float(np.linalg.eigvalsh(tall.conj().T @ tall)[-1])
