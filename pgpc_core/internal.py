"""What the service needs of the core beyond its public names.

Nothing here is public: it may change in any release, together with the service.
"""

from collections.abc import Callable

from . import checks
from .arrays import Complexes, Floats, Indices
from .budgets import Budgets, BudgetTree
from .channels.base import Channel, Forecast
from .errors import Path
from .simulating import MAX_SAMPLES, checked_questions, require_fading, schedule_for
from .simulation.histogram import RateHistogram
from .simulation.sampling import LARGEST_SEED, Sampler, generator
from .simulation.schedule import CHUNK_SECONDS, Schedule
from .simulation.summary import summarise
from .solution import Method, Reason, Scope, Status, unstack
from .solving import bounds_around, checked_tolerance

__all__ = [
    "CHUNK_SECONDS",
    "LARGEST_SEED",
    "MAX_SAMPLES",
    "Complexes",
    "Floats",
    "Forecast",
    "Indices",
    "Method",
    "Path",
    "RateHistogram",
    "Reason",
    "Sampler",
    "Schedule",
    "Scope",
    "Status",
    "bounds_around",
    "checked_questions",
    "checked_tolerance",
    "checks",
    "forecast_of",
    "generator",
    "group_numbers",
    "peak_signal_of",
    "require_fading",
    "sampler_of",
    "schedule_for",
    "subcarriers_of",
    "summarise",
    "unstack",
    "warnings_of",
]


def forecast_of(
    channel: Channel, budget_count: int, setting: Callable[[], tuple[Budgets, float]]
) -> Forecast:
    """`setting` gives the budgets and the noise power, for a model whose cost depends on them."""

    def laid_out() -> tuple[BudgetTree, float]:
        budgets, noise_power = setting()
        return budgets._tree(channel.tx_antennas), checks.noise_power(noise_power)

    return channel._forecast(budget_count, laid_out)


def peak_signal_of(channel: Channel, powers: Floats) -> float:
    return channel._peak_signal(powers)


def warnings_of(channel: Channel) -> list[str]:
    return channel._warnings()


def subcarriers_of(channel: Channel) -> int:
    return channel._subcarriers


def group_numbers(budgets: Budgets, tx_antennas: int) -> Indices:
    """Each antenna's group from 1, or 0 for none. Raises if the budgets do not fit the antennas."""
    return budgets._tree(tx_antennas).parent


def sampler_of(
    channel: Channel, powers: Floats, precoder: Complexes | None, noise_power: float
) -> Sampler:
    return require_fading(channel)._sampler(powers, precoder, noise_power)
