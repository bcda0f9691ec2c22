"""The weighted sum rate under any linear precoder, which is not convex.

Weighted MMSE (Shi, Razaviyayn, Luo and He, 2011) ascends from each start, and the capacity of
dirty-paper coding bounds what any precoder could reach.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats
from ...clock import is_late
from ...linalg import powers_of, row_powers
from ...settings import Acceleration, Wmmse
from ...solution import Reason
from ..acceleration import Rated, ascend, stationary_for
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
    is_other = serving.is_zero_forcing or serving.scheduling or serving.cell.sites
    return not (is_other or serving.goal_type.has_variables)


def cost(serving: Serving) -> Cost:
    (count, rx, _), entries = serving.cell.rows.shape, int(serving.cell.sizes @ serving.cell.sizes)
    uplink = Cost.of_steps(300, count * 1e-10 * entries**3, 128 * count * entries**2)
    return uplink.plus(search_cost(serving.problem, 0, fixed_rows=rx), 12)


def solve(serving: Serving) -> Answer:
    cell, feasible = serving.cell.only(serving.served), serving.feasible
    weights, starts = serving.goal.weights, _starts(serving)
    usual = starts[-1]
    proof, covariance = _dirty_paper_bound(cell, feasible, weights, serving.problem.tolerance)
    among = replace(serving, cell=cell, demands=weights)
    if cell.errors is not None:
        naive = ascended(among.trusting, proof, starts, usual)
        proof, starts = replace(proof, iterations=naive.iterations), [naive.precoder, *starts]
    gain = float(row_powers(cell.rows).sum(axis=1).max() * weights.max())
    outcome = ascended(among, proof, starts, usual)
    return Answer(outcome, duals_of(feasible, proof.costs, gain), covariance)


def ascended(
    serving: Serving, proof: Outcome, starts: list[Complexes], usual: Complexes
) -> Outcome:
    """The best that is reached from these precoders for all its users, under this proof's bound.

    `usual` is their baseline.
    """
    cell, feasible, tolerance = serving.cell, serving.feasible, serving.problem.tolerance
    is_rough = cell.layers.max_snr < np.inf or cell.priorities is not None
    stationary = stationary_for(
        tolerance, Wmmse.ROUGHLY_STATIONARY if is_rough else Wmmse.STATIONARY
    )
    ascent = _Ascent(cell, feasible, serving.demands, stationary)
    best, has_converged = max(map(ascent.rated, starts), key=lambda each: each.value), True
    shape = columns_by_user(usual, cell.sizes.size).shape
    for start in starts:
        if best.value >= proof.bound * (1 - tolerance) or is_late():
            break
        nudged = _padded(start, shape) + Wmmse.PERTURBATION * usual
        found, is_stationary = ascent.run(fitted(feasible, nudged))
        if found.value > best.value:
            best, has_converged = found, is_stationary
    best = ascent.without_dead_streams(best)
    reason: Reason = "rounding" if has_converged else "iteration_limit"
    proof = replace(proof, iterations=proof.iterations + ascent.steps, stopped_by=reason)
    return replace(proof, precoder=best.point, value=best.value, is_local=has_converged)


def _padded(precoder: Complexes, shape: tuple[int, ...]) -> Complexes:
    """With as many columns for each user as one of shape (subcarriers, tx, users, streams)."""
    by_user = precoder.reshape(*shape[:3], -1)[..., : shape[3]]
    padded = np.pad(by_user, [(0, 0)] * 3 + [(0, shape[3] - by_user.shape[3])])
    return padded.reshape(*shape[:2], -1)


def _starts(serving: Serving) -> list[Complexes]:
    """The zero-forcing optimum, if there is one; a greedy choice of users; and the baseline.

    They are feasible and of one shape, and all trust the estimate.
    """
    cell, feasible = serving.trusting.cell, serving.feasible
    served, goal = serving.served, serving.goal
    usual = columns_by_user(regularised_zero_forcing(cell, feasible), cell.sizes.size)[:, :, served]
    among, tolerance = cell.only(served), serving.problem.tolerance
    users = as_links(among, np.arange(served.size), feasible, goal, tolerance)
    links = feasible.links(users.channel, users.protected)
    forced = users.solve(links, None).precoder if links.channel.any() else None
    starts = forced, greedy_precoder(among, feasible, goal.weights), usual
    return [_padded(each, usual.shape) for each in starts if each is not None]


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


class _Ascent:
    def __init__(
        self, cell: Cell, feasible: FeasibleSet, weights: Floats, stationary: float
    ) -> None:
        self._cell, self._feasible, self._weights = cell, feasible, weights
        self._stationary, self._gain = stationary, Wmmse.SHARE_GAIN
        self._shares: Floats | float = 1.0
        """Of its weight, that each stream keeps. One at the cap keeps only what holds it there."""
        self._search, self._nulls = PriceSearch(feasible, Wmmse.STEP_ACCURACY), feasible.nulls()
        self._channel = cell.by_user(cell.rows)
        self._prices: Start | None = None
        self.steps = 0

    def rated(self, precoder: Complexes) -> Rated:
        return Rated(precoder, float(self._weights @ self._cell.rates(precoder)))

    def run(self, start: Complexes) -> tuple[Rated, bool]:
        """Also returns whether it converged."""
        best, self._prices, self._shares = self.rated(start), None, 1.0
        if self._cell.layers.max_snr < np.inf:
            return self._run_under_cap(best)
        units = self._feasible.amplitudes[:, None]
        return ascend(self._step, best, self._stationary, Wmmse.WINDOW, units)

    def _run_under_cap(self, best: Rated) -> tuple[Rated, bool]:
        """The rate may dip while the streams' shares settle, so no step is turned down."""
        latest, values = best, deque([best.value], maxlen=Wmmse.WINDOW)
        self._gain = Wmmse.SHARE_GAIN
        for count in range(1, Acceleration.MAX_STEPS + 1):
            if is_late():
                break
            if count % Wmmse.STEPS_PER_HALVING == 0:
                # Shares that have not settled by now are swinging.
                self._gain /= 2
            latest = self._step(latest.point)
            best = max(best, latest, key=lambda each: each.value)
            values.append(latest.value)
            if len(values) == Wmmse.WINDOW and np.ptp(values) <= self._stationary * best.value:
                return best, True
        return best, False

    def _toward_cap(self, snrs: Floats) -> Floats:
        """The factor on each stream's amplitude that takes it to the cap, as far as its whole
        weight would. Its share then follows, as water-filling would have it."""
        pulls = np.sqrt(self._cell.layers.max_snr / np.maximum(snrs, 1e-300))
        shares = self._shares if np.shape(self._shares) == snrs.shape else np.ones(snrs.shape)
        pulls = np.minimum(pulls, 1 + (1 / shares - 1) / (1 + snrs)).clip(max=2)
        growth = (1 + self._gain * (pulls - 1) * (1 + snrs)).clip(0.5, 2)
        self._shares = (shares * growth).clip(Wmmse.LEAST_SHARE, 1)
        return np.asarray(pulls, np.float64)

    def without_dead_streams(self, best: Rated) -> Rated:
        """The ascent only ever shrinks a stream. Turn each user's into its modes, and drop some."""
        _, amplitudes, turn = np.linalg.svd(self._cell.whitened(best.point)[1])
        by_user = columns_by_user(best.point, self._weights.size).swapaxes(1, 2)
        modes, snrs = (by_user @ turn.conj().mT).swapaxes(1, 2), amplitudes[:, None] ** 2
        best, count = self.rated(modes.reshape(best.point.shape)), snrs.size
        for share in Wmmse.DYING:
            is_kept = (snrs > share * min(snrs.max(), 1)).reshape(len(snrs), 1, -1)
            if 0 < is_kept.sum() < count and not is_late():
                # A step spends what they freed.
                count, spent = is_kept.sum(), self._step(best.point * is_kept).point
                trial = self.rated(fitted(self._feasible, spent * is_kept))
                trial = max(trial, self.rated(best.point * is_kept), key=lambda each: each.value)
                best = trial if trial.value >= best.value * (1 - Wmmse.STEP_ACCURACY) else best
        return best

    def _step(self, precoder: Complexes) -> Rated:
        """Maximise a concave quadratic that touches the rate at this precoder, from below."""
        self.steps += 1
        cell, (count, tx, _) = self._cell, precoder.shape
        filters, signals = cell.whitened(precoder)
        left, amplitudes, right = np.linalg.svd(signals, full_matrices=False)
        weights = self._weights * (1 if cell.priorities is None else cell.priorities) / count
        pulls = 1.0 if cell.layers.max_snr == np.inf else self._toward_cap(amplitudes**2)
        roots = np.sqrt(weights[..., None] * self._shares)[..., None]
        filters, kept = roots * left.conj().mT @ filters, amplitudes / np.hypot(1, amplitudes)
        heard = filters @ self._channel
        curved = heard * kept[..., None]
        aims = right.conj().mT * (roots[..., 0] * amplitudes * pulls)[:, :, None]
        rewards = aims @ heard / cell.snr_gap**0.5
        if cell.snr_gap > 1:
            # A user's own streams have less curvature. Raising it gives all streams the same.
            streams = precoder.mT.reshape(count, cell.sizes.size, -1, tx).conj()
            rewards += (1 - 1 / cell.snr_gap) * streams @ curved.conj().mT @ curved
        links = self._feasible.one_link(rewards.reshape(count, -1, tx), self._nulls)
        links = replace(links, fixed_rows=self._feasible.scaled(curved.reshape(count, -1, tx)))
        if cell.errors is not None:
            losses = powers_of(filters * kept[..., None]).sum(axis=2)[:, cell.is_real]
            surcharge = cell.error_prices(losses) * self._feasible.amplitudes**2
            links = replace(links, surcharge=surcharge)
        found = self._search.run(LinearResponse(links), self._prices)
        self._prices = found.as_start()
        growth = np.inf if cell.layers.max_snr == np.inf else 1.0
        return self.rated(fitted(self._feasible, found.precoder, growth))
