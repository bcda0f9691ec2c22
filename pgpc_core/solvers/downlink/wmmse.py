"""The weighted sum rate under any linear precoder, which is not convex.

Weighted MMSE (Shi, Razaviyayn, Luo and He, 2011) climbs from each start, and the capacity of
dirty-paper coding bounds what any precoder could reach.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats
from ...solution import Reason
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import Outcome, duals_of, fitted
from ..dual.responses.dirty_paper import DirtyPaperResponse
from ..dual.responses.linear import LinearResponse
from ..dual.search import PriceSearch, Start, accuracy_for
from .cell import Answer, Cell

_MAX_STEPS = 1500
_MEMORY, _STEPS_PER_MIXTURE = 10, 5
# The climb ends once this many steps together have gained under this share of the rate.
_WINDOW, _STATIONARY = 16, 1e-9
# A stream that is exactly off stays off, so each start is given this much of the last.
_NUDGE = 1e-3
_STEP_ACCURACY = 1e-12


def solve_sum_rate(
    cell: Cell, feasible: FeasibleSet, weights: Floats, tolerance: float, starts: list[Complexes]
) -> Answer:
    """The starts are feasible and of one shape. The last gives every user some power."""
    proof, covariance = _dirty_paper_bound(cell, feasible, weights, tolerance)
    climber = _Climber(cell, feasible, weights)
    best = max(map(climber.rated, starts), key=lambda each: each.value)
    stopped_by: Reason = "rounding"
    for start in starts:
        if best.value >= proof.bound * (1 - tolerance):
            break
        summit, has_arrived = climber.climb(fitted(feasible, start + _NUDGE * starts[-1]))
        if summit.value > best.value:
            best, stopped_by = summit, "rounding" if has_arrived else "iteration_limit"
    iterations = proof.iterations + climber.steps
    outcome = replace(
        proof,
        precoder=best.precoder,
        value=best.value,
        iterations=iterations,
        stopped_by=stopped_by,
    )
    gain = float((abs(cell.rows) ** 2).sum(axis=(1, 2)).max() * weights.max())
    return Answer(
        outcome, duals_of(feasible, proof.costs, gain), stopped_by == "rounding", covariance
    )


def _dirty_paper_bound(
    cell: Cell, feasible: FeasibleSet, weights: Floats, tolerance: float
) -> tuple[Outcome, Complexes]:
    """An SINR over the gap is no more than that of a channel weaker by the gap."""
    rows = cell.rows_of(np.argsort(-weights, kind="stable"))
    owners, links = cell.owners[rows], feasible.one_link(cell.rows[:, rows] / cell.gap**0.5)
    response = DirtyPaperResponse(links, weights[owners] / len(cell.rows), owners)
    found = PriceSearch(feasible, accuracy_for(tolerance)).follow_path(response)
    state = found.minimum.point.state
    bound, costs = response.bound(state, float(found.duals.sum())), found.space.costs(found.duals)
    root, back = state.uplink.root, np.argsort(rows)
    covariance = (root @ root.conj().mT)[:, back[:, None], back]
    return Outcome(found.precoder, 0.0, bound, costs, np.zeros(0), found.iterations), covariance


@dataclass(frozen=True, slots=True)
class _Rated:
    precoder: Complexes
    value: float


class _Climber:
    def __init__(self, cell: Cell, feasible: FeasibleSet, weights: Floats) -> None:
        self._cell, self._feasible, self._weights = cell, feasible, weights
        self._search, self._nulls = PriceSearch(feasible, _STEP_ACCURACY), feasible.nulls()
        self._channel = cell.by_user(cell.rows)
        self._prices: Start | None = None
        self.steps = 0

    def rated(self, precoder: Complexes) -> _Rated:
        return _Rated(precoder, float(self._weights @ self._cell.rates(precoder)))

    def climb(self, start: Complexes) -> tuple[_Rated, bool]:
        """Also returns whether it arrived.

        Plain steps crawl at high SNR. So each is taken from a point further on, by Nesterov's
        momentum, which a loss resets; and now and then from Anderson's mixture of the last few.
        """
        best, self._prices = self.rated(start), None
        history: deque[tuple[Complexes, Complexes]] = deque(maxlen=_MEMORY)
        values, velocity, streak = deque([best.value], maxlen=_WINDOW), np.zeros_like(start), 0
        for count in range(1, _MAX_STEPS + 1):
            origin = best.precoder + streak / (streak + 3) * velocity
            trial = self._step(origin)
            move = (trial.precoder - origin) / self._feasible.amplitudes[:, None]
            history.append((trial.precoder, move))
            if trial.value > best.value:
                best, velocity, streak = trial, trial.precoder - best.precoder, streak + 1
            elif not streak:
                return best, True
            else:
                streak = 0
            if count % _STEPS_PER_MIXTURE == 0:
                best = max(best, self._step(_mixture(history)), key=lambda each: each.value)
            values.append(best.value)
            if len(values) == _WINDOW and values[-1] - values[0] <= _STATIONARY * best.value:
                return best, True
        return best, False

    def _step(self, precoder: Complexes) -> _Rated:
        """Maximise a concave quadratic that touches the rate at this precoder, from below."""
        self.steps += 1
        cell, (count, tx, _) = self._cell, precoder.shape
        filters, signals = cell.whitened(precoder)
        left, amplitudes, right = np.linalg.svd(signals, full_matrices=False)
        roots = np.sqrt(self._weights / count)[:, None, None]
        heard = roots * (left.conj().mT @ filters @ self._channel)
        curved = heard * (amplitudes / np.hypot(1, amplitudes))[..., None]
        rewards = roots * (right.conj().mT * amplitudes[:, :, None]) @ heard / cell.gap**0.5
        if cell.gap > 1:
            # A user's own streams have less curvature than the others'. Raising it makes one for
            # all.
            own = precoder.mT.reshape(count, cell.sizes.size, -1, tx).conj()
            rewards += (1 - 1 / cell.gap) * own @ curved.conj().mT @ curved
        links = self._feasible.one_link(rewards.reshape(count, -1, tx), self._nulls)
        links = replace(links, fixed_rows=self._feasible.scaled(curved.reshape(count, -1, tx)))
        found = self._search.run(LinearResponse(links), self._prices)
        self._prices = found.as_start()
        return self.rated(fitted(self._feasible, found.precoder))


def _mixture(history: deque[tuple[Complexes, Complexes]]) -> Complexes:
    """Of the steps' results, with the shares that make the mixture of their moves least."""
    results, moves = (np.array(each) for each in zip(*history, strict=True))
    flat = moves.reshape(len(moves), -1).view(np.float64)
    shares = np.linalg.lstsq((flat[-1] - flat[:-1]).T, flat[-1], rcond=1e-8)[0]
    return np.asarray(
        results[-1] + np.tensordot(shares, results[:-1] - results[-1], 1), np.complex128
    )
