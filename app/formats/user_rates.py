"""Users' rates beside the baseline's: of one solution, and over many snapshots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .style import BLUE, MAX_LABELS, PINK, labels, legend_below, name_bars

BASELINE = "Regularised zero-forcing"
_RATE = "User's rate (bit/s/Hz)"
_MAX_BARS = 256


def _rates(solution: Mapping[str, Any]) -> list[float]:
    return [user["bits"] for user in solution["users"]]


def draw_users(axes: Axes, solution: Mapping[str, Any]) -> None:
    ours, usual = (_rates(each)[:_MAX_BARS] for each in (solution, solution["baseline"]))
    places = np.arange(len(ours))
    axes.bar(places - 0.2, ours, 0.4, color=BLUE, label="This allocation")
    axes.bar(places + 0.2, usual, 0.4, color=PINK, label=BASELINE)
    if len(ours) <= MAX_LABELS:
        name_bars(axes, labels([user["name"] for user in solution["users"]], "user"))
    else:
        axes.set_xlabel("User" + f" (the first {len(ours)})" * (len(ours) < len(solution["users"])))
    axes.set(ylabel="Rate (bit/s/Hz)", ylim=(0, None))
    legend_below(axes)


def draw_user_cdf(axes: Axes, solutions: Sequence[Mapping[str, Any]]) -> None:
    axes.ecdf(
        [rate for each in solutions for rate in _rates(each)],
        color=BLUE,
        linewidth=2.5,
        label="This allocation",
    )
    axes.ecdf(
        [rate for each in solutions for rate in _rates(each["baseline"])],
        color=PINK,
        label=BASELINE,
    )
    axes.set(xlabel=_RATE, ylabel="Share of users with a lower rate", xlim=(0, None))
    axes.set_title(f"Users' rates over {len(solutions):,} snapshots")
    axes.grid()
    legend_below(axes)
