"""What was optimised, under its own name and in the caller's unit."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..schemas.problem import ProblemSettings, SiteGroup

_DECIBELS_AT_A_WATT = {"dBm": 30, "dBW": 0}


def is_decibels(unit: str | None) -> bool:
    return unit in _DECIBELS_AT_A_WATT


def in_unit(power: float, unit: str | None) -> float:
    """A reply's power is in watts where the request's were in decibels."""
    if unit not in _DECIBELS_AT_A_WATT:
        return power
    if power <= 0:
        return -math.inf
    # Rounded, or a budget of 0 dBm could come back as 4e-15.
    return round(10 * math.log10(power) + _DECIBELS_AT_A_WATT[unit], 9) + 0.0


class Goal(NamedTuple):
    name: str
    value: float
    unit: str | None
    is_rate: bool = False
    """Whether it is the solution's `capacity`."""
    aside: str = ""
    """What a headline adds to the amount."""

    @property
    def amount(self) -> str:
        return f"{self.value:.6g} {self.unit or ''}".strip()

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit or 'linear'})"


def goal_of(solution: Mapping[str, Any], unit: str | None) -> Goal:
    """Of a solution or a sweep's point. The page's `goalOf` repeats it."""
    capacity, users = solution["capacity"], solution.get("users", ())
    objective = solution.get("objective", {"type": "max_rate", "value": capacity["nats"]})
    kind, value = objective["type"], objective["value"]
    bits = value / math.log(2)
    speed = ""
    if capacity.get("bits_per_second"):
        speed = f", {value / capacity['nats'] * capacity['bits_per_second'] / 1e6:.6g} Mbit/s"
    if kind == "least_power":
        return Goal("Least power", in_unit(value, unit), unit, aside=" in total")
    if "bits_per_joule" in objective:
        return Goal("Energy efficiency", objective["bits_per_joule"] / 1e6, "Mbit/J")
    if kind == "energy_efficiency":
        per = "W" if is_decibels(unit) else unit or "unit"
        return Goal("Energy efficiency", bits, f"bit/s/Hz per {per}")
    if kind == "proportional_fair":
        return Goal("Proportional-fair rate", bits, "bit/s/Hz", aside=speed)
    if kind == "max_min":
        is_plain = math.isclose(value, min(user["nats"] for user in users), rel_tol=1e-6)
        name = "Max-min rate" if is_plain else "Weighted max-min rate"
        return Goal(name, bits, "bit/s/Hz", aside=speed)
    if users and not math.isclose(value, capacity["nats"], rel_tol=1e-6):
        return Goal("Weighted sum rate", bits, "bit/s/Hz", aside=speed)
    return Goal("Sum rate" if users else "Capacity", capacity["bits"], "bit/s/Hz", is_rate=True)


def power_unit(settings: ProblemSettings | None) -> str | None:
    return settings.units.power if settings and settings.units else None


def group_word(settings: ProblemSettings) -> str:
    return "site" if settings.groups and isinstance(settings.groups[0], SiteGroup) else "group"


def chooses_power(solution: Mapping[str, Any]) -> bool:
    return solution.get("objective", {}).get("type") in ("least_power", "energy_efficiency")


def baseline_name(solution: Mapping[str, Any]) -> str:
    """For a legend or a column. The page's `baselineOf` repeats it."""
    return "Baseline at the same power" if chooses_power(solution) else "Baseline"


def baseline_rule(solution: Mapping[str, Any]) -> str:
    """The page's `ruleOf` repeats it."""
    if "user_powers" in solution:
        return "power by root of gain"
    return "regularised zero-forcing" if "users" in solution else "equal power"


def percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{math.floor(1000 * share + 1e-9) / 10:g}%"


def varied(pointer: str | None, unit: str | None) -> tuple[str, str | None]:
    """What a sweep varies, in words, and its unit if that is a power."""
    name = (pointer or "/total_power").removeprefix("/channel")
    words = name.replace("_", " ").replace("/", " ").strip()
    return words, (unit or "linear") if words.endswith(("power", "budget", "budgets")) else None
