"""The weighted sum rate under any linear precoder, which is not convex.

Weighted MMSE (Shi, Razaviyayn, Luo and He, 2011) ascends from each start, and the capacity of
dirty-paper coding bounds what any precoder could reach.
"""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats
from ...linalg import row_powers
from ...settings import Wmmse
from ...solution import Reason
from ..dual.cost import search_cost
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import Outcome, fitted
from ..dual.responses.dirty_paper import DirtyPaperResponse
from ..dual.responses.linear import LinearResponse
from ..dual.search import PriceSearch, Start, accuracy_for
from ..dual.zero_limits import duals_of
from ..table import Cost
from .cell import Cell, columns_by_user
from .greedy_selection import greedy_precoder
from .rzf import regularised_zero_forcing
from .serving import Answer, Serving
from .zero_forcing import as_links


def applies(serving: Serving) -> bool:
    """Linear precoding, for the sum rate."""
    return not serving.is_zero_forcing and not serving.goal_type.has_variables


def cost(serving: Serving) -> Cost:
    (count, rx, _), entries = serving.cell.rows.shape, int(serving.cell.sizes @ serving.cell.sizes)
    uplink = Cost.of_steps(300, count * 1e-10 * entries**3, 128 * count * entries**2)
    return uplink.plus(search_cost(serving.problem, 0, fixed_rows=rx), 12)


def solve(serving: Serving) -> Answer:
    cell = serving.cell.only(serving.served)
    feasible, weights = serving.feasible, serving.goal.weights
    tolerance, starts = serving.problem.tolerance, _starts(serving)
    proof, covariance = _dirty_paper_bound(cell, feasible, weights, tolerance)
    ascent = _Ascent(cell, feasible, weights)
    best, has_converged = max(map(ascent.rated, starts), key=lambda each: each.value), True
    for start in starts:
        if best.value >= proof.bound * (1 - tolerance):
            break
        found, is_stationary = ascent.run(fitted(feasible, start + Wmmse.PERTURBATION * starts[-1]))
        if found.value > best.value:
            best, has_converged = found, is_stationary
    best = ascent.without_dead_streams(best)
    reason: Reason = "rounding" if has_converged else "iteration_limit"
    proof = replace(proof, iterations=proof.iterations + ascent.steps, stopped_by=reason)
    outcome = replace(proof, precoder=best.precoder, value=best.value, is_local=has_converged)
    gain = float(row_powers(cell.rows).sum(axis=1).max() * weights.max())
    return Answer(outcome, duals_of(feasible, proof.costs, gain), covariance)


def _starts(serving: Serving) -> list[Complexes]:
    """The zero-forcing optimum, if there is one; a greedy choice of users; and the baseline.

    They are feasible and of one shape. The last gives every user some power.
    """
    cell, feasible, served, goal = serving.cell, serving.feasible, serving.served, serving.goal
    usual = columns_by_user(regularised_zero_forcing(cell, feasible), cell.sizes.size)[:, :, served]
    among, tolerance = cell.only(served), serving.problem.tolerance
    users, links = as_links(among, np.arange(served.size), feasible, goal, tolerance)
    forced = users.solve(links, None).precoder if links.channel.any() else None
    starts = []
    for precoder in (forced, greedy_precoder(among, feasible, goal.weights)):
        if precoder is not None:
            by_user = columns_by_user(precoder, served.size)
            starts.append(np.pad(by_user, [(0, 0)] * 3 + [(0, usual.shape[3] - by_user.shape[3])]))
    return [each.reshape(*each.shape[:2], -1) for each in (*starts, usual)]


def _dirty_paper_bound(
    cell: Cell, feasible: FeasibleSet, weights: Floats, tolerance: float
) -> tuple[Outcome, Complexes]:
    """An SINR over the SNR gap is no more than that of a channel weaker by that gap."""
    rows = cell.rows_of(np.argsort(-weights, kind="stable"))
    owners, links = cell.owners[rows], feasible.one_link(cell.rows[:, rows] / cell.snr_gap**0.5)
    response = DirtyPaperResponse(links, weights[owners] / len(cell.rows), owners)
    found = PriceSearch(feasible, accuracy_for(tolerance)).follow_path(response)
    bound, costs = (
        response.bound(found.state, float(found.duals.sum())),
        found.space.costs(found.duals),
    )
    root, back = found.state.uplink.root, np.argsort(rows)
    covariance = (root @ root.conj().mT)[:, back[:, None], back]
    return Outcome(found.precoder, 0.0, bound, costs, iterations=found.iterations), covariance


@dataclass(frozen=True, slots=True)
class _Rated:
    precoder: Complexes
    value: float


class _Ascent:
    def __init__(self, cell: Cell, feasible: FeasibleSet, weights: Floats) -> None:
        self._cell, self._feasible, self._weights = cell, feasible, weights
        self._search, self._nulls = PriceSearch(feasible, Wmmse.STEP_ACCURACY), feasible.nulls()
        self._channel = cell.by_user(cell.rows)
        self._prices: Start | None = None
        self.steps = 0

    def rated(self, precoder: Complexes) -> _Rated:
        return _Rated(precoder, float(self._weights @ self._cell.rates(precoder)))

    def run(self, start: Complexes) -> tuple[_Rated, bool]:
        """Also returns whether it converged.

        Plain steps crawl at high SNR. So each is taken from a point further on, by Nesterov's
        momentum, which a loss resets; and now and then from Anderson's mixture of the last few.
        """
        best, self._prices = self.rated(start), None
        history: deque[tuple[Complexes, Complexes]] = deque(maxlen=Wmmse.MEMORY)
        values, velocity, streak = deque([best.value], maxlen=Wmmse.WINDOW), np.zeros_like(start), 0
        for count in range(1, Wmmse.MAX_STEPS + 1):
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
            if count % Wmmse.STEPS_PER_MIXTURE == 0:
                best = max(best, self._step(_mixture(history)), key=lambda each: each.value)
            values.append(best.value)
            is_level = values[-1] - values[0] <= Wmmse.STATIONARY * best.value
            if is_level and len(values) == Wmmse.WINDOW:
                return best, True
        return best, False

    def without_dead_streams(self, best: _Rated) -> _Rated:
        """The ascent only ever shrinks a stream. Turn each user's into its modes, and drop some."""
        _, amplitudes, turn = np.linalg.svd(self._cell.whitened(best.precoder)[1])
        by_user = columns_by_user(best.precoder, self._weights.size).swapaxes(1, 2)
        modes, snrs = (by_user @ turn.conj().mT).swapaxes(1, 2), amplitudes[:, None] ** 2
        best, count = self.rated(modes.reshape(best.precoder.shape)), snrs.size
        for share in Wmmse.DYING:
            is_kept = (snrs > share * min(snrs.max(), 1)).reshape(len(snrs), 1, -1)
            if 0 < is_kept.sum() < count:
                # A step spends what they freed.
                count, spent = is_kept.sum(), self._step(best.precoder * is_kept).precoder
                trial = self.rated(fitted(self._feasible, spent * is_kept))
                trial = max(trial, self.rated(best.precoder * is_kept), key=lambda each: each.value)
                best = trial if trial.value >= best.value * (1 - Wmmse.STEP_ACCURACY) else best
        return best

    def _step(self, precoder: Complexes) -> _Rated:
        """Maximise a concave quadratic that touches the rate at this precoder, from below."""
        self.steps += 1
        cell, (count, tx, _) = self._cell, precoder.shape
        filters, signals = cell.whitened(precoder)
        left, amplitudes, right = np.linalg.svd(signals, full_matrices=False)
        roots = np.sqrt(self._weights / count)[:, None, None]
        heard = roots * (left.conj().mT @ filters @ self._channel)
        curved = heard * (amplitudes / np.hypot(1, amplitudes))[..., None]
        rewards = roots * (right.conj().mT * amplitudes[:, :, None]) @ heard / cell.snr_gap**0.5
        if cell.snr_gap > 1:
            # A user's own streams have less curvature. Raising it gives all streams the same.
            streams = precoder.mT.reshape(count, cell.sizes.size, -1, tx).conj()
            rewards += (1 - 1 / cell.snr_gap) * streams @ curved.conj().mT @ curved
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
