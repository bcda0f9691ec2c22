"""Least power and energy efficiency for one link, as searches over its total power P.

Capacity is concave in P, and the total's dual mu is its slope. So each solve gives a line above it,
C(P') <= upper_bound + mu (P' - P), and those lines prove the bound.
"""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ... import checks
from ...arrays import Floats
from ...problem import Problem
from ...settings import MARGIN, TotalPower
from ...solution import Duals, ObjectiveValue, Solution, short_of_target, with_objective


class OneLink(Protocol):
    def _highest_rate(self, problem: Problem) -> Solution: ...

    def _peak_signal(self, powers: Floats) -> float: ...


@dataclass(frozen=True, slots=True)
class _Trial:
    total: float
    solution: Solution
    rate: float
    power: float
    slope: float

    def line(self, power: float) -> float:
        return self.solution.certificate.upper_bound + self.slope * (power - self.total)

    @property
    def rise(self) -> float:
        """The slope in ln(total)."""
        return self.slope * self.total

    def least_total(self, target: float) -> float:
        """At which its line reaches the target."""
        shortfall = target - self.line(self.total)
        if self.slope:
            return self.total + shortfall / self.slope
        return math.inf if shortfall > 0 else 0.0


class _Search:
    """`low` and `high` are the nearest trials on either side of the answer."""

    def __init__(self, link: OneLink, problem: Problem) -> None:
        self._link, self._problem, self.tolerance = link, problem, problem.tolerance
        self.most = min(float(problem.tree.budgets[0]), checks.LARGEST)
        self.trials: list[_Trial] = []
        self.low: _Trial | None = None
        self.high: _Trial | None = None

    def at(self, total: float, elasticity: float = 1.0) -> _Trial:
        total = min(total and max(total, checks.SMALLEST), self.most)
        inner = TotalPower.INNER_TOLERANCE * max(elasticity, TotalPower.MIN_ELASTICITY)
        problem = replace(self._problem.with_total(total), tolerance=inner * self.tolerance)
        if self.trials:
            problem.start = self.trials[-1].solution.duals
        found = self._link._highest_rate(problem)
        power, slope = float(found.powers.sum()), found.duals.total
        self.trials.append(_Trial(total, found, found.capacity, power, slope))
        return self.trials[-1]

    @property
    def is_exhausted(self) -> bool:
        return len(self.trials) >= TotalPower.MAX_SOLVES

    def solution(self, best: _Trial, duals: Duals[float], rate_bound: float) -> Solution:
        """The best trial's allocation, with duals that prove this bound on its rate."""
        proof = replace(best.solution.certificate, upper_bound=max(rate_bound, best.rate))
        iterations = sum(trial.solution.iterations for trial in self.trials)
        reason = best.solution.reason or ("iteration_limit" if self.is_exhausted else None)
        return replace(
            best.solution, duals=duals, certificate=proof, iterations=iterations, reason=reason
        )


def least_power(link: OneLink, problem: Problem, target: float) -> Solution:
    search, tolerance = _Search(link, problem), problem.tolerance
    signal = link._peak_signal(np.ones(problem.tx_antennas)) / problem.tx_antennas
    unit_snr_power = problem.noise_with_gap / signal if signal else 1.0
    horizon = math.inf if problem.is_bounded else TotalPower.HORIZON * unit_snr_power
    trial = search.at(min(target, 1.0) * unit_snr_power)
    while True:
        proof = max(search.trials, key=lambda each: each.least_total(target))
        least, is_flat = proof.least_total(target), trial.rise <= tolerance * trial.rate
        if trial.rate >= target * (1 - TotalPower.ROUNDING):
            search.high = trial
        elif search.high or (trial.total < search.most and not (is_flat and least > horizon)):
            search.low = trial
        elif trial.rate >= target * (1 - tolerance):
            # The target is the capacity itself, to within the tolerance.
            search.high, search.low, target = trial, None, trial.rate
            continue
        else:
            return _short_of(search, target, horizon)
        if search.is_exhausted or _has_least_power(search, target, least):
            break
        total = _toward_target(search, target)
        # A flat rate proves nothing by itself: far more power may open a weak mode.
        total = max(total, least) if is_flat and not search.high else total
        trial = search.at(total, trial.slope * trial.power / trial.rate if trial.rate else 1.0)
    if not (best := search.high):
        return _short_of(search, target, horizon)
    solution = search.solution(best, proof.solution.duals, proof.line(best.power))
    value = ObjectiveValue("least_power", best.power, min(max(least, 0.0), best.power))
    return with_objective(solution, value, tolerance)


def _has_least_power(search: _Search, target: float, bound: float) -> bool:
    low, high, tolerance = search.low, search.high, search.tolerance
    if high is None:
        return False
    is_narrow = low is not None and high.power - low.total <= tolerance / MARGIN * high.power
    is_exact = high.rate - target <= tolerance / 10 * high.slope * high.power
    return is_narrow or high.power - bound <= tolerance / (1 if is_exact else 10) * high.power


def _toward_target(search: _Search, target: float) -> float:
    """Newton's step for the model a ln(1 + P / b), which suits low and high SNR alike."""
    last, low, high, tolerance = search.trials[-1], search.low, search.high, search.tolerance
    floor, ceiling = low.total if low else 0.0, high.power if high else math.inf
    # Where the capacity is flat, the last tangent that rose still points at the corner.
    origin = last if last.rise > tolerance * last.rate else low or last
    if origin.rise > 0 and origin.rate > 0:
        snr = _snr_of_elasticity(origin.rise / origin.rate)
        exponent = min(math.log1p(snr) * target / origin.rate, 600.0)
        following = origin.total * math.expm1(exponent) / snr * (1 + tolerance / MARGIN / 2)
        if floor < following < ceiling:
            return min(following, TotalPower.GROWTH**4 * origin.total)
    if high is None:
        return TotalPower.GROWTH * floor
    if floor:
        return math.sqrt(floor * ceiling)
    return ceiling * (0.5 if high is last and ceiling < last.total else 1e-3)


def _snr_of_elasticity(elasticity: float) -> float:
    """The x at which x / ((1 + x) ln(1 + x)) has this value, by a contraction in ln(1 + x)."""
    if elasticity > 0.99:
        return max(2 * (1 - elasticity), 1e-12)
    nats = 1 / elasticity
    for _ in range(50):
        nats -= (nats * elasticity + math.expm1(-nats)) / (elasticity - math.exp(-nats))
    return math.expm1(min(nats, 500.0))


def verdict(is_proved: bool, horizon: float) -> str:
    """`horizon` is the total power at which the proof was made, where no budget bounds it."""
    if not is_proved:
        return "not reached, nor proved out of reach"
    return "out of reach" + (f" of any total up to {horizon:.1e}" if horizon < math.inf else "")


def _short_of(search: _Search, target: float, horizon: float) -> Solution:
    """Only a bound at the real budgets proves a target out of reach; with none, at the horizon."""
    reach, highest = min(search.most, horizon), max(each.rate for each in search.trials)
    proof = min(search.trials[::-1], key=lambda each: each.line(reach))
    best = next(each for each in search.trials if each.rate >= highest * (1 - search.tolerance / 2))
    nearest = search.solution(best, proof.solution.duals, proof.line(reach))
    is_proved = nearest.certificate.upper_bound < target
    warning = (
        f"The target of {target / math.log(2):.6g} bit/s/Hz is {verdict(is_proved, horizon)}. "
        f"This allocation comes nearest, with {nearest.bits:.6g}, or "
        f"{nearest.capacity / target:.1%} of it."
    )
    return short_of_target(nearest, is_proved, warning)


def most_efficient(link: OneLink, problem: Problem, static_power: float, eta: float) -> Solution:
    """At the optimum mu (P + offset) = C, where the offset is the static power as radiated."""
    search, offset, tolerance = _Search(link, problem), eta * static_power, problem.tolerance

    def efficiency(trial: _Trial) -> float:
        return eta * trial.rate / (offset + trial.power)

    trial = search.at(offset)
    while True:
        low, high = (trial, search.high) if _surplus(trial, offset) > 0 else (search.low, trial)
        search.low, search.high, best = low, high, max(search.trials, key=efficiency)
        # The mixture of the two lines along which the efficiency is constant, or else the one.
        first, second, reach = low or trial, high or trial, 0.0 if high else search.most
        share = _crossing(low, high, offset) if low and high else 0.0
        bound = eta * _mixed(first.line(reach), second.line(reach), share) / (offset + reach)
        gaps = (each.solution.certificate.relative_gap for each in (first, second))
        floor = tolerance / MARGIN + min(2 * max(gaps), tolerance / 2)
        is_narrow = low and high and high.power - low.total <= tolerance * high.power
        is_at_most = high is None and trial.total >= search.most
        is_closed = bound - efficiency(best) <= floor * bound
        if is_closed or is_narrow or is_at_most or search.is_exhausted:
            break
        trial = search.at(_toward_efficiency(search, offset))
    # The dual function is convex, so a mixture of duals proves the mixture of their bounds.
    duals = first.solution.duals._plus(second.solution.duals, 1 - share, share)
    solution = search.solution(
        best, duals, _mixed(first.line(best.power), second.line(best.power), share)
    )
    value = ObjectiveValue("energy_efficiency", efficiency(best), max(bound, efficiency(best)))
    return with_objective(solution, value, tolerance)


def _mixed(first: float, second: float, share: float) -> float:
    return (1 - share) * first + share * second


def _surplus(trial: _Trial, offset: float) -> float:
    """Positive where more power would be more efficient."""
    return trial.slope * offset - trial.line(0.0)


def _crossing(low: _Trial, high: _Trial, offset: float) -> float:
    """The share of the way from one to the other at which the surplus would be zero."""
    return _surplus(low, offset) / (_surplus(low, offset) - _surplus(high, offset))


def _toward_efficiency(search: _Search, offset: float) -> float:
    low, high, last = search.low, search.high, search.trials[-1]
    if high is None or low is None:
        return 10 * last.total if low else min(last.total / 10, last.power)
    floor, ceiling = low.total, min(high.total, max(high.power, low.total))
    if len(search.trials) % 2 and low.slope > high.slope:
        # Where the two lines cross, which finds a corner as the secant cannot.
        following = (high.line(0.0) - low.line(0.0)) / (low.slope - high.slope)
    else:
        following = floor * (high.total / floor) ** _crossing(low, high, offset)
    return following if floor < following < high.total else math.sqrt(floor * max(ceiling, floor))
