"""Choose the users of each subband, for the weighted sum rate.

Only the prices tie the subbands together. So choose at given prices, solve for the prices of that
choice, and repeat. Branch and bound at the last prices then finds any that might do better.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...clock import is_late, share_of_time
from ...errors import InvalidProblemError
from ...linalg import row_powers
from ...settings import Scheduling
from ..dual.outcome import Outcome
from ..table import Cost
from . import wmmse
from .candidates import Candidates, Choices
from .cell import columns_by_user
from .rzf import most_power, regularised_zero_forcing
from .serving import Answer, Serving


def applies(serving: Serving) -> bool:
    """Users are to be chosen, under either precoding."""
    return serving.scheduling is not None


def cost(serving: Serving, cost_of_chosen: Callable[[Serving], Cost]) -> Cost:
    assert serving.scheduling
    cell, most = serving.cell, serving.scheduling.max_users
    largest = np.argsort(-cell.sizes)[:most]
    chosen = replace(serving, cell=cell.only(largest), scheduling=None)
    entries = len(cell.rows) * cell.sizes.size * int(cell.sizes.max()) ** 2 * most**2
    once = cost_of_chosen(replace(chosen, demands=np.ones(largest.size)))
    return Cost(0.1 + 2e-6 * entries, 0.0, 8 * cell.rows.nbytes + 200 * entries).plus(once, 4)


def solve(serving: Serving, answer_for: Callable[[Serving], Answer]) -> Answer:
    search = _Search(replace(serving, is_zero_forcing=True), answer_for)
    with share_of_time(1 if serving.is_zero_forcing else Scheduling.TIME_TO_CHOOSE):
        bound, proof = search.run(), search.best
        if serving.cell.errors is not None and not is_late():
            # So that it is never below the answer that trusts the estimate, whose bound holds too.
            naive = _Search(search.serving.trusting, answer_for)
            bound, proof = naive.run(), naive.best
            search.ascend_from(proof)
            search.steps += naive.steps
    best, costs = search.best, proof.answer.outcome.costs
    if not serving.is_zero_forcing or proof.chosen.cell.errors is not None:
        bound = Candidates.at(serving, costs, None).interference_free_bound()
    if not serving.is_zero_forcing:
        best = _with_any_precoder(serving, search)
    outcome = best.answer.outcome
    is_solved = outcome.is_local or outcome.relative_gap <= serving.problem.tolerance
    precoder, owners = _columns(best.seats, outcome.precoder, serving)
    outcome = Outcome(precoder, outcome.value, bound, costs, iterations=search.steps)
    outcome = replace(outcome, stopped_by=best.answer.outcome.stopped_by, is_local=is_solved)
    return Answer(outcome, proof.answer.duals, owners=owners)


def usual_precoder(serving: Serving) -> tuple[Complexes, Indices]:
    """Semi-orthogonal selection, and then regularised zero-forcing. Also returns the owners."""
    chosen, seats = _usual(serving)
    return _columns(seats, regularised_zero_forcing(chosen.cell, chosen.feasible), serving)


def _usual(serving: Serving) -> tuple[Serving, Indices]:
    trusting = replace(serving.trusting, problem=replace(serving.problem, start=None))
    if not serving.served.size:
        return seated(serving, ((0,),))
    return seated(serving, Candidates.at_first(trusting, _even_powers(serving)).usual())


def _even_powers(serving: Serving) -> Floats:
    tree, count = serving.problem.tree, serving.problem.subcarriers
    on = np.sign(tree.max_power)
    return np.tile(on * most_power(tree, count) / count / on.sum(), (count, 1))


def seated(serving: Serving, choices: Choices) -> tuple[Serving, Indices]:
    """The problem of the chosen users alone, and each subcarrier's user in each of its places."""
    assert serving.scheduling
    seats = np.full((len(choices), max(map(len, choices))), -1)
    for row, choice in zip(seats, choices, strict=True):
        row[: len(choice)] = choice
    if len(set(choices)) == 1:
        cell, demands, seats = serving.cell.only(seats[0]), serving.demands[seats[0]], seats[:1]
    else:
        seats = seats.repeat(serving.scheduling.subband_size, axis=0)[: len(serving.cell.rows)]
        cell, demands = serving.cell.seated(seats, serving.demands), np.ones(seats.shape[1])
    names = [None] * demands.size
    return replace(serving, cell=cell, names=names, demands=demands, scheduling=None), seats


def _columns(seats: Indices, precoder: Complexes, serving: Serving) -> tuple[Complexes, Indices]:
    """The columns that carry power in each subband, moved to the front; and their users, or -1."""
    assert serving.scheduling
    count, size = len(precoder), serving.scheduling.subband_size
    owners = seats.repeat(precoder.shape[2] // seats.shape[1], axis=1)
    is_used = np.logical_or.reduceat(precoder.any(axis=1), np.arange(0, count, size))
    is_used = is_used.repeat(size, axis=0)[:count] & (owners >= 0)
    order = np.argsort(~is_used, axis=1, kind="stable")[:, : is_used.sum(axis=1).max()]
    precoder = np.take_along_axis(precoder * is_used[:, None], order[:, None], axis=2)
    return precoder, np.take_along_axis(np.where(is_used, owners, -1), order, axis=1)


@dataclass(frozen=True, slots=True)
class _Tried:
    choices: Choices
    chosen: Serving
    seats: Indices
    answer: Answer

    @property
    def value(self) -> float:
        return self.answer.outcome.value


class _Search:
    def __init__(self, serving: Serving, answer_for: Callable[[Serving], Answer]) -> None:
        self.serving, self._answer_for, self.steps = serving, answer_for, 0
        self._tried: dict[Choices, _Tried | None] = {}

    @property
    def best(self) -> _Tried:
        return max(filter(None, self._tried.values()), key=lambda each: each.value)

    def run(self) -> float:
        """Returns a bound on every choice, which holds if the channel is known exactly."""
        serving = self.serving
        choices = Candidates.at_first(serving, _even_powers(serving)).improved()
        alone = ((int(serving.served[0]),),) * len(choices)
        tried = self.attempt(choices) or self.attempt(alone)
        while tried and len(self._tried) < Scheduling.MAX_ROUNDS and not is_late():
            candidates = self._candidates(tried, None)
            choices, links = candidates.improved(tried.choices), tried.chosen.cell.rows[..., 0].size
            gain = candidates.promise(choices) - candidates.promise(tried.choices)
            is_worth_it = gain > Scheduling.LEAST_PROMISE * links * tried.value
            tried = self.attempt(choices) if is_worth_it and choices not in self._tried else None
        bound = self._try_rivals(self.best.value)
        if serving.cell.errors is None and bound > Scheduling.LOOSE * self.best.value:
            bound = min(bound, self._try_rivals(None))
        return bound

    def _candidates(self, tried: _Tried, value: float | None) -> Candidates:
        outcome, cell = tried.answer.outcome, self.serving.cell
        noise = None if cell.errors is None else cell.noise_of(row_powers(outcome.precoder))
        costs, surcharge = tried.answer.error_prices or (outcome.costs, None)
        return Candidates.at(self.serving, costs, value, noise, surcharge)

    def _try_rivals(self, value: float | None) -> float:
        best, tolerance = self.best, self.serving.problem.tolerance
        is_exact, enough = self.serving.cell.errors is None, 1 + tolerance / 2
        steps = Scheduling.RIVALS_WORK // (Scheduling.STEP_ENTRIES + best.chosen.cell.rows.size)
        if not is_exact and (steps <= best.answer.outcome.iterations or is_late()):
            return np.inf
        candidates, most_steps = self._candidates(best, value), self.steps + steps
        near = 0.0 if is_exact else candidates.promise(best.choices) - Scheduling.NEAR * best.value
        rivals, bound = candidates.rivals(best.choices, best.value * enough if is_exact else near)
        for promised, choices in rivals:
            is_promising = promised > self.best.value * enough or not is_exact
            is_affordable = self.steps + best.answer.outcome.iterations < most_steps
            if choices in self._tried or (is_promising and is_affordable and not is_late()):
                # Where a user is blocked, the same choice without it is no worse.
                tried = self.attempt(choices)
                bound = max(bound, min(promised, tried.answer.outcome.bound) if tried else 0.0)
            else:
                bound = max(bound, promised)
        return bound

    def attempt(self, choices: Choices) -> _Tried | None:
        """None where nobody is chosen, or zero-forcing is impossible."""
        if choices not in self._tried:
            self._tried[choices] = self._solved(choices) if any(choices) else None
        return self._tried[choices]

    def ascend_from(self, naive: _Tried) -> None:
        """Unless what has been found is clearly better already."""
        chosen, precoder = seated(self.serving, naive.choices)[0], naive.answer.outcome.precoder
        if chosen.demands @ chosen.cell.rates(precoder) > self.best.value * (1 - Scheduling.NEAR):
            by_user = columns_by_user(precoder, chosen.demands.size)[:, :, chosen.served]
            tried = self._solved(naive.choices, by_user.reshape(*precoder.shape[:2], -1))
            both = filter(None, (tried, self._tried.get(naive.choices)))
            self._tried[naive.choices] = max(both, key=lambda each: each.value, default=None)

    def _solved(self, choices: Choices, incumbent: Complexes | None = None) -> _Tried | None:
        chosen, seats = seated(self.serving, choices)
        if any(self._tried.values()):
            earlier = self.best.answer
            problem = replace(chosen.problem, start=self.serving.prices(earlier))
            chosen = replace(chosen, problem=problem, earlier=earlier, incumbent=incumbent)
        try:
            answer = self._answer_for(chosen)
        except InvalidProblemError as error:
            if error.path != ("channel", "precoding"):
                raise
            return None
        self.steps += answer.outcome.iterations
        precoder = chosen.for_everyone(answer.outcome.precoder)
        outcome = replace(answer.outcome, precoder=precoder.reshape(*precoder.shape[:2], -1))
        return _Tried(choices, chosen, seats, replace(answer, outcome=outcome))


def _with_any_precoder(serving: Serving, search: _Search) -> _Tried:
    """Ascend from the zero-forcing answer; and from the baseline, where that starts higher."""
    best = search.best
    proof = best.answer.outcome
    found = wmmse.ascended(best.chosen, proof, [proof.precoder])
    usual, seats = _usual(serving)
    start = regularised_zero_forcing(usual.cell, usual.feasible)
    if usual.demands @ usual.cell.rates(start) > found.value:
        found, best = wmmse.ascended(usual, proof, [start]), replace(best, seats=seats)
    search.steps += found.iterations - proof.iterations
    return replace(best, answer=replace(best.answer, outcome=found))
