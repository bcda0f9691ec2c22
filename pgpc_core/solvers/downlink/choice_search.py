"""The zero-forced choice of users on all subbands.

Only the prices tie the subbands together. So choose at given prices, solve for the prices of that
choice, and repeat. Branch and bound at the last prices then finds any that might do better.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Indices
from ...clock import is_late
from ...errors import InvalidProblemError
from ...linalg import row_powers
from ...settings import Scheduling
from .candidates import Candidates, Choices
from .cell import columns_by_user
from .seats import seated
from .serving import Answer, Serving


@dataclass(frozen=True, slots=True)
class Tried:
    choices: Choices
    chosen: Serving
    seats: Indices
    answer: Answer

    @property
    def value(self) -> float:
        return self.answer.outcome.value


class ChoiceSearch:
    def __init__(self, serving: Serving, answer_for: Callable[[Serving], Answer]) -> None:
        self.serving, self._answer_for, self.steps = serving, answer_for, 0
        self._tried: dict[Choices, Tried | None] = {}

    @property
    def best(self) -> Tried:
        return max(filter(None, self._tried.values()), key=lambda each: each.value)

    def run(self) -> float:
        """Returns a bound on every choice, which holds if the channel is known exactly."""
        serving = self.serving
        choices = Candidates.at_first(serving).improved()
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

    def _candidates(self, tried: Tried, value: float | None) -> Candidates:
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

    def attempt(self, choices: Choices) -> Tried | None:
        """None where nobody is chosen, or zero-forcing is impossible."""
        if choices not in self._tried:
            self._tried[choices] = self._solved(choices) if any(choices) else None
        return self._tried[choices]

    def ascend_from(self, naive: Tried) -> None:
        """Unless what has been found is clearly better already."""
        chosen, precoder = seated(self.serving, naive.choices)[0], naive.answer.outcome.precoder
        if chosen.demands @ chosen.cell.rates(precoder) > self.best.value * (1 - Scheduling.NEAR):
            by_user = columns_by_user(precoder, chosen.demands.size)[:, :, chosen.served]
            tried = self._solved(naive.choices, by_user.reshape(*precoder.shape[:2], -1))
            both = filter(None, (tried, self._tried.get(naive.choices)))
            self._tried[naive.choices] = max(both, key=lambda each: each.value, default=None)

    def _solved(self, choices: Choices, incumbent: Complexes | None = None) -> Tried | None:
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
        return Tried(choices, chosen, seats, replace(answer, outcome=outcome))
