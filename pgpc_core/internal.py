"""What the service needs of the core beyond its public names.

Nothing here is public: it may change in any release, together with the service.
"""

from . import checks
from .arguments import Call, checked_call
from .arrays import Complexes, Floats, Indices
from .budgets import Budgets
from .channels.base import Channel
from .channels.multiuser.downlink import Precoding
from .channels.multiuser.path_loss import SitePrecoding
from .errors import Path
from .evaluating import checked_allocation, evaluated
from .kernels.gram.solve import solve_each
from .limits import Limit
from .simulating import MAX_SAMPLES, checked_questions, require_fading, sampler_of, schedule_for
from .simulation.histogram import RateHistogram
from .simulation.sampling import LARGEST_SEED, Sampler, generator
from .simulation.schedule import CHUNK_SECONDS, Schedule
from .simulation.summary import summarise
from .solution import Allocation, CapacityMethod, Reason, Scope, Status, scope_in_words
from .solving import Forecast, as_spent, bounds_around, forecast, naive
from .sweeping import sweep_points

__all__ = [
    "CHUNK_SECONDS",
    "LARGEST_SEED",
    "MAX_SAMPLES",
    "Allocation",
    "Call",
    "CapacityMethod",
    "Complexes",
    "Floats",
    "Forecast",
    "Indices",
    "Path",
    "Precoding",
    "RateHistogram",
    "Reason",
    "Sampler",
    "Schedule",
    "Scope",
    "SitePrecoding",
    "Status",
    "as_spent",
    "bounds_around",
    "checked_allocation",
    "checked_call",
    "checked_questions",
    "checks",
    "count_constraints",
    "evaluated",
    "forecast",
    "generator",
    "group_numbers",
    "has_users",
    "naive",
    "peak_snr_of",
    "quick_search_is_cold",
    "require_fading",
    "sampler_of",
    "schedule_for",
    "scope_in_words",
    "summarise",
    "sweep_points",
    "usage_of",
    "warnings_of",
]


def count_constraints(channel: Channel, budgets: Budgets) -> tuple[int, int]:
    """How many the limits make in all, and how many on one subcarrier."""
    in_all = sum(limit._size(channel._subcarriers) for limit in budgets.limits)
    return in_all, sum(limit._members for limit in budgets.limits)


def peak_snr_of(channel: Channel, powers: Floats, noise_power: Floats | float) -> float:
    if not isinstance(noise_power, float):
        channel, noise_power = channel._whitened(checks.noise_powers(noise_power))
    return channel._peak_signal(powers) / noise_power


def usage_of(limit: Limit, precoder: Complexes) -> Floats:
    """Of a precoder of shape (subcarriers, tx, streams); shape (1 or its subcarriers, members)."""
    return limit._lay_out(precoder.shape[1], len(precoder)).usage(precoder)


def warnings_of(channel: Channel) -> list[str]:
    return channel._warnings()


def has_users(channel: Channel) -> bool:
    return channel._user_count is not None


def group_numbers(budgets: Budgets, tx_antennas: int) -> Indices:
    """Each antenna's group from 1, or 0 for none."""
    return Budgets(groups=budgets.groups)._tree(tx_antennas, needs_bounds=False).parent


def quick_search_is_cold() -> bool:
    """Whether Numba has a cache for it that holds nothing current."""
    entries = getattr(getattr(solve_each, "_cache", None), "_cache_file", None)
    return entries is not None and entries.is_empty()
