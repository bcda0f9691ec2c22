"""The zero-forced choice of users on all subbands.

Only the prices tie the subbands together. So choose at given prices, solve for the prices of that
choice, and repeat. Branch and bound at the last prices then finds any that might do better.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...clock import is_late
from ...errors import InvalidProblemError
from ...settings import Scheduling
from .candidates import Candidates, Choices, cost_for_bounding, cost_for_choosing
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

    @property
    def prices(self) -> tuple[list[Floats], Floats | None]:
        """The budgets' costs, and any surcharge for an error."""
        return self.answer.error_prices or (self.answer.outcome.costs, None)


class ChoiceSearch:
    def __init__(self, serving: Serving, answer_for: Callable[[Serving], Answer]) -> None:
        self.serving, self._answer_for, self.steps = serving, answer_for, 0
        self._tried: dict[Choices, Tried | None] = {}

    @property
    def best(self) -> Tried:
        return max(filter(None, self._tried.values()), key=lambda each: each.value)

    @property
    def _spare_steps(self) -> int:
        """For choices that are not expected to be better."""
        entries = Scheduling.STEP_ENTRIES + self.best.chosen.cell.rows.size
        return Scheduling.RIVALS_WORK // entries

    def run(self, first: Candidates) -> float:
        """Returns a bound on every choice, if the channel is known exactly."""
        (choices, promise), serving = first.improved(), self.serving
        alone = ((int(serving.served[0]),),) * len(choices)
        tried = self.attempt(choices) or self.attempt(alone)
        while tried and len(self._tried) < Scheduling.MAX_ROUNDS and not is_late():
            links = tried.chosen.cell.rows[..., 0].size
            least_gain = Scheduling.LEAST_PROMISE * links * tried.value
            if abs(promise - tried.value) <= least_gain:
                # They were chosen at all but their own prices, as after a warm start.
                break
            candidates = self._candidates(tried, cost_for_choosing(serving, tried.prices[0]))
            choices, promise = candidates.improved(tried.choices)
            is_worth_it = promise - candidates.promise(tried.choices) > least_gain
            tried = self.attempt(choices) if is_worth_it and choices not in self._tried else None
        if serving.cell.errors is not None:
            self._try_near_rivals()
            return np.inf
        bound = self._try_rivals(cost_for_bounding(self.best.value))
        if bound > Scheduling.LOOSE * self.best.value:
            bound = min(bound, self._try_rivals(cost_for_choosing(serving, self.best.prices[0])))
        return bound

    def _candidates(self, tried: Tried, least_cost: float) -> Candidates:
        precoder, cell = tried.answer.outcome.precoder, self.serving.cell
        costs, surcharge = tried.prices
        noise = None if cell.errors is None else cell.noise(precoder)
        return Candidates.at(self.serving, costs, least_cost, noise, surcharge)

    def _try_rivals(self, least_cost: float) -> float:
        """Solve those whose bounds pass the best value. Returns a bound on every choice."""
        best, enough = self.best, 1 + self.serving.problem.tolerance / 2
        candidates, most_steps = self._candidates(best, least_cost), self.steps + self._spare_steps
        rivals, bound = candidates.rivals(best.choices, best.value * enough)
        for promised, choices in rivals:
            is_promising = promised > self.best.value * enough
            if choices in self._tried or (is_promising and self._may_solve(best, most_steps)):
                # Where a user is blocked, the same choice without it is no worse.
                tried = self.attempt(choices)
                bound = max(bound, min(promised, tried.answer.outcome.bound) if tried else 0.0)
            else:
                bound = max(bound, promised)
        return bound

    def _try_near_rivals(self) -> None:
        """With an error a promise is no bound, as another choice makes other noise. So rivals are
        solved, from the best down, as far as any has been seen to pass its promise."""
        best, most_steps = self.best, self.steps + self._spare_steps
        if not self._may_solve(best, most_steps):
            return
        candidates = self._candidates(best, cost_for_bounding(best.value))
        own, surprises = candidates.promise(best.choices), list[float]()

        def is_worth_solving(expected: float) -> bool:
            margin = Scheduling.SURPRISE * max(0.0, *surprises) if surprises else np.inf
            return expected + margin >= self.best.value and self._may_solve(best, most_steps)

        for depth in (share * best.value for share in Scheduling.NEAR):
            for promised, choices in candidates.rivals(best.choices, own - depth)[0]:
                if not is_worth_solving(expected := best.value + promised - own):
                    return
                if choices != best.choices and (tried := self.attempt(choices)):
                    surprises.append(tried.value - expected)
            if not is_worth_solving(best.value - depth):
                return

    def _may_solve(self, like: Tried, most_steps: int) -> bool:
        return self.steps + like.answer.outcome.iterations < most_steps and not is_late()

    def attempt(self, choices: Choices) -> Tried | None:
        """None where nobody is chosen, or zero-forcing is impossible."""
        if choices not in self._tried:
            self._tried[choices] = self._solved(choices) if any(choices) else None
        return self._tried[choices]

    def ascend_from(self, naive: Tried) -> None:
        """Unless what has been found is better already: clearly so, where steps are cheap."""
        best, is_new = self.best, naive.choices not in self._tried
        may_lag = is_new and self._may_solve(best, self.steps + self._spare_steps)
        chosen, precoder = seated(self.serving, naive.choices)[0], naive.answer.outcome.precoder
        least = best.value * (1 - may_lag * Scheduling.NEAR[-1])
        if chosen.demands @ chosen.cell.rates(precoder) > least:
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
