"""What the service needs of the core beyond its public names.

Nothing here is public: it may change in any release, together with the service.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Complexes, Floats, Indices
from .budgets import Budgets, BudgetTree
from .channels.base import Channel, Forecast
from .channels.multiuser.downlink import Precoding
from .errors import Path
from .forecasting import count_constraints, whole_forecast
from .kernels.matrix.gram_solve import solve_each
from .limits import Limit
from .problem import Problem, checked_start
from .simulating import MAX_SAMPLES, checked_questions, require_fading, sampler_of, schedule_for
from .simulation.histogram import RateHistogram
from .simulation.sampling import LARGEST_SEED, Sampler, generator
from .simulation.schedule import CHUNK_SECONDS, Schedule
from .simulation.summary import summarise
from .solution import Method, Reason, Scope, Status
from .solving import bounds_around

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
    "Precoding",
    "Problem",
    "RateHistogram",
    "Reason",
    "Sampler",
    "Schedule",
    "Scope",
    "Status",
    "bounds_around",
    "checked_questions",
    "checked_start",
    "checks",
    "count_constraints",
    "forecast_of",
    "generator",
    "group_numbers",
    "peak_snr_of",
    "quick_search_is_cold",
    "require_fading",
    "sampler_of",
    "schedule_for",
    "subcarriers_of",
    "summarise",
    "usage_of",
    "warnings_of",
    "whole_forecast",
]


def forecast_of(
    channel: Channel, budget_count: int, setting: Callable[[], tuple[Budgets, ArrayLike]]
) -> Forecast:
    """For nested budgets alone. `setting` gives them and the noise, if the model's cost hangs on
    them."""

    def laid_out() -> tuple[BudgetTree, float]:
        budgets, noise_power = setting()
        total = budgets.total
        if total is None and (budgets.limits or budgets.antennas is None):
            total = checks.LARGEST**0.1
        nested = (
            budgets
            if total is budgets.total and not budgets.limits
            else Budgets(total, budgets.groups, budgets.antennas)
        )
        return nested._tree(channel.tx_antennas), float(np.min(checks.noise_powers(noise_power)))

    return channel._forecast(budget_count, laid_out)


def peak_snr_of(channel: Channel, powers: Floats, noise_power: Floats | float) -> float:
    if not isinstance(noise_power, float):
        channel, noise_power = channel._whitened(checks.noise_powers(noise_power))
    return channel._peak_signal(powers) / noise_power


def usage_of(limit: Limit, precoder: Complexes) -> Floats:
    """Of a precoder of shape (subcarriers, tx, streams); shape (1 or its subcarriers, members)."""
    return limit._lay_out(precoder.shape[1], len(precoder)).usage(precoder)


def warnings_of(channel: Channel) -> list[str]:
    return channel._warnings()


def subcarriers_of(channel: Channel) -> int:
    return channel._subcarriers


def group_numbers(budgets: Budgets, tx_antennas: int) -> Indices:
    """Each antenna's group from 1, or 0 for none."""
    return Budgets(groups=budgets.groups)._tree(tx_antennas, needs_bounds=False).parent


def quick_search_is_cold() -> bool:
    """Whether Numba has a cache for it that holds nothing current."""
    index = getattr(getattr(solve_each, "_cache", None), "_cache_file", None)
    return index is not None and not index._load_index()
