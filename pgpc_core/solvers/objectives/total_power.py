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
from ...clock import is_late
from ...problem import Problem
from ...settings import MARGIN, TotalPower
from ...solution import (
    Duals,
    ObjectiveValue,
    Solution,
    scope_in_words,
    short_of_target,
    with_objective,
)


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
    errors: Floats | None = None
    """With an estimation error the capacity need not be concave, and the bound is a hyperbola."""

    def _bend(self, is_above: bool) -> tuple[float, float]:
        """The slope in the variable of Charnes and Cooper, and the variance that keeps it true."""
        if self.errors is None:
            return self.slope, 0.0
        variance = self.errors.min() if is_above else self.errors.max()
        return self.slope * (1 + float(self.errors @ self.solution.powers)), float(variance)

    def line(self, power: float) -> float:
        slope, variance = self._bend(power > self.total)
        rise = slope * (power - self.total)
        return self.solution.certificate.upper_bound + (
            rise / (1 + variance * power) if variance else rise
        )

    @property
    def rise(self) -> float:
        """The slope in ln(total)."""
        return self.slope * self.total

    @property
    def elasticity(self) -> float:
        return self.rise / self.rate if self.rate else 1.0

    def least_total(self, target: float) -> float:
        """At which its line reaches the target."""
        shortfall = target - self.line(self.total)
        slope, variance = self._bend(shortfall > 0)
        if slope > variance * shortfall and slope:
            return (self.total + shortfall / slope) / (1 - variance * shortfall / slope)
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
        # Past what can be computed, a trial may break its limits. Its bound still holds.
        rate = found.capacity * (found.certificate.max_violation <= self.tolerance)
        self.trials.append(_Trial(total, found, rate, power, slope, problem.errors))
        return self.trials[-1]

    @property
    def is_exhausted(self) -> bool:
        return len(self.trials) >= TotalPower.MAX_SOLVES or is_late()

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
    trial, is_at_edge = search.at(min(target, 1.0) * unit_snr_power), False
    while True:
        proof = max(search.trials, key=lambda each: each.least_total(target))
        least = proof.least_total(target)
        is_flat = any(each.elasticity <= tolerance for each in search.trials)
        is_last = trial.total >= search.most or (is_flat and least > horizon)
        # At the edge of reach the last digit of the rate costs much power. So a rate within the
        # tolerance is enough there, if no less power could meet the whole target.
        if is_last or trial.elasticity**2 < TotalPower.EDGE:
            is_at_edge |= abs(trial.rate - target) < TotalPower.EDGE * target
        if trial.rate >= target * (1 - (tolerance / 2 if is_at_edge else TotalPower.ROUNDING)):
            search.high = trial
        elif is_last and not search.high:
            break
        else:
            search.low = trial
        if search.is_exhausted or _has_least_power(search, target, least):
            break
        total = _toward_target(search, target * (1 - is_at_edge * tolerance / 4))
        # A flat rate proves nothing by itself: far more power may open a weak mode.
        total = max(total, least) if trial.elasticity <= tolerance and not search.high else total
        trial = search.at(total, 1.0 if is_at_edge else trial.elasticity)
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
    origin = last if last.elasticity > tolerance else low or last
    if origin.rise > 0 and origin.rate > 0 and (origin is low or origin.elasticity > tolerance):
        nats = _nats_of_elasticity(origin.elasticity)
        wanted = nats * target / origin.rate
        # The ratio of the SNRs, either of which might overflow.
        ratio = math.exp(min(wanted - nats, 600.0)) * math.expm1(-wanted) / math.expm1(-nats)
        following = origin.total * ratio * (1 + tolerance / MARGIN / 2)
        if floor < following < ceiling:
            return min(following, TotalPower.GROWTH * max(origin.total, origin.least_total(target)))
    if high is None:
        return TotalPower.GROWTH * floor
    if last is low and high.power < high.total * (1 - tolerance):
        # Power is left over past a corner, and the step has overshot it.
        return ceiling * (1 - tolerance / MARGIN / 2)
    if floor:
        return math.sqrt(floor * ceiling)
    return ceiling * (0.5 if high is last and ceiling < last.total else 1e-3)


def _nats_of_elasticity(elasticity: float) -> float:
    """The ln(1 + x) at which x / ((1 + x) ln(1 + x)) has this value, by Newton's method."""
    if elasticity > 0.99:
        return max(2 * (1 - elasticity), 1e-12)
    nats = 1 / elasticity
    for _ in range(50):
        nats -= (nats * elasticity + math.expm1(-nats)) / (elasticity - math.exp(-nats))
    return nats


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
        f"The target of {target / math.log(2):.6g} bit/s/Hz is {verdict(is_proved, horizon)}"
        f"{scope_in_words(nearest.certificate.scope)}. This allocation comes nearest, with "
        f"{nearest.bits:.6g}, or {nearest.capacity / target:.1%} of it."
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
