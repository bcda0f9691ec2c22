"""The method for users who are to be chosen, and its baseline."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Indices
from ...clock import is_late, share_of_time
from ...settings import Scheduling
from ..dual.outcome import Outcome
from ..table import Cost
from . import wmmse, zero_forcing
from .candidates import Candidates, Choices, cost_for_choosing
from .choice_search import ChoiceSearch, Tried
from .rzf import regularised_zero_forcing
from .seats import scheduled_columns, seated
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
    search, naive = ChoiceSearch(replace(serving, is_zero_forcing=True), answer_for), None
    with share_of_time(1 if serving.is_zero_forcing else Scheduling.TIME_TO_CHOOSE):
        known, noisy = Candidates.at_first(search.serving)
        bound, proof = search.run(noisy), search.best
        if serving.cell.errors is not None and not is_late():
            # So that it is never below the answer that trusts the estimate, whose bound holds too.
            trusting = ChoiceSearch(search.serving.trusting, answer_for)
            bound, proof, naive = trusting.run(known), trusting.best, trusting.best
            search.ascend_from(naive)
            search.steps += trusting.steps
    best, costs = search.best, proof.answer.outcome.costs
    if not serving.is_zero_forcing or proof.chosen.cell.errors is not None:
        candidates = Candidates.at(serving, costs, cost_for_choosing(serving, costs))
        bound = candidates.interference_free_bound()
    if not serving.is_zero_forcing:
        naive = naive and _with_any_precoder(serving.trusting, naive)
        best = _with_any_precoder(serving, best, naive)
        search.steps += best.answer.outcome.iterations
    outcome = best.answer.outcome
    is_solved = outcome.is_local or outcome.relative_gap <= serving.problem.tolerance
    precoder, owners = scheduled_columns(best.seats, outcome.precoder, serving)
    outcome = Outcome(precoder, outcome.value, bound, costs, iterations=search.steps)
    duals = zero_forcing.duals_for(serving.trusting, outcome)
    outcome = replace(outcome, stopped_by=best.answer.outcome.stopped_by, is_local=is_solved)
    return Answer(outcome, duals, owners=owners)


def _with_any_precoder(serving: Serving, forced: Tried, naive: Tried | None = None) -> Tried:
    """Ascend from the zero-forcing answer; and from any other that starts higher than that ends."""
    others = [_usual(serving)]
    others += [(naive.choices, naive.answer.outcome.precoder)] if naive else []
    best, unbounded = None, replace(forced.answer.outcome, bound=np.inf, iterations=0)
    for choices, start in [(forced.choices, forced.answer.outcome.precoder), *others]:
        chosen, seats = seated(serving, choices)
        if best is None or chosen.demands @ chosen.cell.rates(start) > best.value:
            usual = regularised_zero_forcing(chosen.cell, chosen.feasible)
            found = wmmse.ascended(chosen, unbounded, [start], usual)
            best = Tried(choices, chosen, seats, replace(forced.answer, outcome=found))
    assert best
    return best


def usual_precoder(serving: Serving) -> tuple[Complexes, Indices]:
    """Semi-orthogonal selection, and then regularised zero-forcing. Also returns the owners."""
    choices, precoder = _usual(serving)
    return scheduled_columns(seated(serving, choices)[1], precoder, serving)


def _usual(serving: Serving) -> tuple[Choices, Complexes]:
    trusting = replace(serving.trusting, problem=replace(serving.problem, start=None))
    choices = Candidates.at_first(trusting)[0].usual() if serving.served.size else ()
    choices = choices if any(choices) else ((0,),)
    chosen = seated(serving, choices)[0]
    return choices, regularised_zero_forcing(chosen.cell, chosen.feasible)
