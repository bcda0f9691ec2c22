"""Least power and energy efficiency for one link, as searches over its total power P.

Capacity is concave in P, and the total's dual mu is its slope. So each solve gives a line above it,
C(P') <= upper_bound + mu (P' - P), and those lines prove the bound.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ... import checks
from ...arrays import Floats
from ...objectives import EnergyEfficiency, LeastPower
from ...solution import Duals, Solution, with_objective

SolveAt = Callable[[float, Solution | None], Solution]
"""(the total power, a solution nearby to start from) -> the highest rate."""

_MAX_SOLVES = 80
# The search aims this far inside the tolerance.
_MARGIN = 100
_MAX_GROWTH = 1e6
_ROUNDING = 4e-15


@dataclass(frozen=True, slots=True)
class _Trial:
    total: float
    solution: Solution

    @property
    def power(self) -> float:
        return float(self.solution.powers.sum())

    @property
    def slope(self) -> float:
        return self.solution.duals.total

    def line(self, power: float) -> float:
        return self.solution.certificate.upper_bound + self.slope * (power - self.total)


class _Search:
    def __init__(self, solve_at: SolveAt, most: float, tolerance: float) -> None:
        self._solve_at, self.most, self.tolerance = solve_at, min(most, checks.LARGEST), tolerance
        self.trials: list[_Trial] = []

    def at(self, total: float) -> _Trial:
        total = min(max(total, checks.SMALLEST), self.most)
        solution = self._solve_at(total, self.trials[-1].solution if self.trials else None)
        self.trials.append(_Trial(total, solution))
        return self.trials[-1]

    def finished(self, best: _Trial, duals: Duals[float], rate_bound: float) -> Solution:
        proof = replace(
            best.solution.certificate, upper_bound=max(rate_bound, best.solution.capacity)
        )
        iterations = sum(trial.solution.iterations for trial in self.trials)
        stopped_by = best.solution.reason or (
            "iteration_limit" if len(self.trials) >= _MAX_SOLVES else None
        )
        return replace(
            best.solution, duals=duals, certificate=proof, iterations=iterations, reason=stopped_by
        )


def least_power(
    solve_at: SolveAt, objective: LeastPower, guess: float, most: float, tolerance: float
) -> Solution:
    """`most` is the total budget, and may be infinite."""
    search, target = _Search(solve_at, most, tolerance), float(objective.nats)
    if target == 0 or most == 0:
        silent = solve_at(0.0, None)
        return (
            _out_of_reach(silent, objective)
            if target
            else with_objective(silent, objective, 0.0, 0.0, tolerance)
        )

    def lower_bound(trial: _Trial) -> float:
        return (
            trial.total + (target - trial.line(trial.total)) / trial.slope if trial.slope else 0.0
        )

    low, high, trial = None, None, search.at(guess)
    while True:
        if trial.solution.capacity >= target * (1 - _ROUNDING):
            high = trial
        else:
            low = trial
            is_flat = trial.slope * trial.total <= tolerance * trial.solution.capacity
            if high is None and (
                trial.total >= search.most or (is_flat and trial.power < trial.total / 2)
            ):
                if trial.solution.capacity < target * (1 - tolerance):
                    return _out_of_reach(
                        search.finished(trial, trial.solution.duals, trial.line(trial.total)),
                        objective,
                    )
                # The target is the capacity itself, to within the tolerance.
                high, low, target = trial, None, trial.solution.capacity
        proof = max(search.trials, key=lower_bound)
        if high is not None:
            is_narrow = (
                low is not None and high.power - low.total <= tolerance / _MARGIN * high.power
            )
            is_exact = high.solution.capacity - target <= tolerance / 10 * high.slope * high.power
            if (
                is_narrow
                or high.power - lower_bound(proof)
                <= tolerance / (1 if is_exact else 10) * high.power
            ):
                break
        if len(search.trials) >= _MAX_SOLVES:
            break
        trial = search.at(_toward_target(trial, low, high, target, tolerance))
    best = high or trial
    solution = search.finished(best, proof.solution.duals, proof.line(best.power))
    bound = min(max(lower_bound(proof), 0.0), best.power) if high else 0.0
    return with_objective(solution, objective, best.power, bound, tolerance)


def _toward_target(
    last: _Trial, low: _Trial | None, high: _Trial | None, target: float, tolerance: float
) -> float:
    """Newton's step for the model a ln(1 + P / b), which suits low and high SNR alike."""
    floor, ceiling = low.total if low else 0.0, high.power if high else math.inf
    # Where the capacity is flat, the last tangent that rose still points at the corner.
    origin = last if last.slope * last.total > tolerance * last.solution.capacity else low or last
    rate, rise = origin.solution.capacity, origin.slope * origin.total
    following = math.nan
    if rise > 0 and rate > 0:
        snr = _snr_of_elasticity(rise / rate)
        exponent = min(math.log1p(snr) * target / rate, 600.0)
        following = origin.total * math.expm1(exponent) / snr * (1 + tolerance / _MARGIN / 2)
    if floor < following < ceiling:
        return min(following, _MAX_GROWTH**4 * origin.total)
    if high is None:
        return _MAX_GROWTH * floor
    return (
        math.sqrt(floor * ceiling)
        if floor
        else ceiling * (0.5 if high is last and ceiling < last.total else 1e-3)
    )


def _snr_of_elasticity(elasticity: float) -> float:
    """The x at which x / ((1 + x) ln(1 + x)) has this value, by a contraction in ln(1 + x)."""
    if elasticity > 0.99:
        return max(2 * (1 - elasticity), 1e-12)
    nats = 1 / elasticity
    for _ in range(50):
        nats -= (nats * elasticity + math.expm1(-nats)) / (elasticity - math.exp(-nats))
    return math.expm1(min(nats, 500.0))


def _out_of_reach(nearest: Solution, objective: LeastPower) -> Solution:
    """Only a bound below the target proves it."""
    is_proved = nearest.certificate.upper_bound < objective.nats
    solution = with_objective(nearest, objective, float(nearest.powers.sum()), math.inf, 0.0)
    status = "infeasible" if is_proved else "inaccurate"
    reason = None if is_proved else nearest.reason or "stalled"
    return replace(solution, status=status, reason=reason, certificate=nearest.certificate)  # type: ignore[arg-type]


def most_efficient(
    solve_at: SolveAt, objective: EnergyEfficiency, most: float, tolerance: float
) -> Solution:
    """At the optimum mu (P + offset) = C, where the offset is the static power as radiated."""
    search, eta = _Search(solve_at, most, tolerance), objective.amplifier_efficiency
    offset = eta * objective.static_power
    if most == 0:
        return with_objective(solve_at(0.0, None), objective, 0.0, 0.0, tolerance)

    def efficiency(trial: _Trial) -> float:
        return eta * trial.solution.capacity / (offset + trial.power)

    def rise(trial: _Trial) -> float:
        """Positive where more power would be more efficient."""
        return trial.slope * offset - trial.line(0.0)

    low, high, trial = None, None, search.at(offset)
    while True:
        low, high = (trial, high) if rise(trial) > 0 else (low, trial)
        best = max(search.trials, key=efficiency)
        # The mixture of the two lines along which the efficiency is constant, or else the one.
        ends = [each for each in (low, high) if each]
        share = rise(low) / (rise(low) - rise(high)) if low and high else 0.0
        shares = [1 - share, share][: len(ends)]
        reach = 0.0 if high else search.most
        bound = (
            eta
            * sum(s * e.line(reach) for s, e in zip(shares, ends, strict=True))
            / (offset + reach)
        )
        is_narrow = low and high and high.power - low.total <= tolerance * high.power
        floor = min(2 * max(each.solution.certificate.relative_gap for each in ends), tolerance / 2)
        is_done = bound - efficiency(best) <= (tolerance / _MARGIN + floor) * bound or is_narrow
        if (
            is_done
            or (high is None and trial.total >= search.most)
            or len(search.trials) >= _MAX_SOLVES
        ):
            break
        trial = search.at(_toward_efficiency(low, high, rise, len(search.trials)))
    duals = _mixture([each.solution.duals for each in ends], shares)
    rate_bound = sum(s * e.line(best.power) for s, e in zip(shares, ends, strict=True))
    solution = search.finished(best, duals, rate_bound)
    return with_objective(
        solution, objective, efficiency(best), max(bound, efficiency(best)), tolerance
    )


def _toward_efficiency(
    low: _Trial | None, high: _Trial | None, rise: Callable[[_Trial], float], count: int
) -> float:
    if high is None or low is None:
        return 10 * low.total if low else min(high.total / 10, high.power) if high else 0.0
    floor, ceiling = low.total, min(high.total, max(high.power, low.total))
    if count % 2 and low.slope > high.slope:
        # Where the two lines cross, which finds a corner as the secant cannot.
        following = (high.line(0.0) - low.line(0.0)) / (low.slope - high.slope)
    else:
        following = floor * (high.total / floor) ** (rise(low) / (rise(low) - rise(high)))
    return following if floor < following < high.total else math.sqrt(floor * max(ceiling, floor))


def _mixture(duals: list[Duals[float]], shares: list[float]) -> Duals[float]:
    """The dual function is convex, so a mixture of duals proves the mixture of their bounds."""
    if len(duals) == 1:
        return duals[0]

    def mixed(first: Floats | None, second: Floats | None) -> Floats | None:
        return None if first is None or second is None else shares[0] * first + shares[1] * second

    first, second = duals
    return Duals(
        shares[0] * first.total + shares[1] * second.total,
        shares[0] * first.groups + shares[1] * second.groups,
        mixed(first.antennas, second.antennas),
        mixed(first.nonnegativity, second.nonnegativity),
        tuple(
            shares[0] * a + shares[1] * b for a, b in zip(first.limits, second.limits, strict=True)
        ),
    )
