"""Users' rates beside the baseline's, and their schedule."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .fields import layers_by_subband
from .goals import baseline_name
from .style import BLUE, GREY, MAX_LABELS, PINK, SPARE, WATER, labels, legend_below, name_bars

NAIVE = "Trusting the estimate"
_MAX_BARS = 256
_MAX_CELLS_ACROSS = 64
_MAX_NAMED_ROWS = 10
_MAX_KEYS = 5


def draw_users(axes: Axes, solution: Mapping[str, Any]) -> None:
    usual = baseline_name(solution)
    bars = [(solution, BLUE, "This allocation"), (solution["baseline"], PINK, usual)]
    if "naive" in solution:
        bars.append((solution["naive"], GREY, NAIVE))
    is_speed = "bits_per_second" in solution["capacity"]
    key, scale, unit = ("bits_per_second", 1e6, "Mbit/s") if is_speed else ("bits", 1, "bit/s/Hz")
    ours, width = solution["users"][:_MAX_BARS], 0.8 / len(bars)
    for k, (each, colour, label) in enumerate(bars):
        places = np.arange(len(ours)) + (k + 0.5) * width - 0.4
        rates = [user[key] / scale for user in each["users"][:_MAX_BARS]]
        axes.bar(places, rates, width, color=colour, label=label)
    if len(ours) <= MAX_LABELS:
        name_bars(axes, labels([user["name"] for user in solution["users"]], "user"))
    else:
        axes.set_xlabel("User" + f" (the first {len(ours)})" * (len(ours) < len(solution["users"])))
    axes.set(ylabel=f"Rate ({unit})", ylim=(0, None))
    legend_below(axes)


def draw_schedule(axes: Axes, solution: Mapping[str, Any]) -> None:
    """Users against subbands. The more layers a user has there, the darker."""
    layers = layers_by_subband(solution)
    (users, subbands), most = layers.shape, max(2, layers.max())
    shades = LinearSegmentedColormap.from_list("", [WATER, BLUE]).with_extremes(under=SPARE)
    # As vectors, a large grid would make a huge file.
    is_large = max(layers.shape) > _MAX_CELLS_ACROSS
    edges = np.arange(subbands + 1) - 0.5, np.arange(users + 1) - 0.5
    lines: dict[str, Any] = {} if is_large else {"edgecolor": "white", "linewidth": 0.5}
    mesh = axes.pcolormesh(*edges, layers, cmap=shades, vmin=1, vmax=most, **lines)
    mesh.set_rasterized(is_large)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if users <= _MAX_NAMED_ROWS:
        axes.set_yticks(range(users), labels([user["name"] for user in solution["users"]], "user"))
    else:
        axes.set_ylabel("User")
    size = solution["subband_size"]
    axes.set(xlabel=f"Subband of {size} subcarrier{'s' * (size > 1)}", ylim=(users - 0.5, -0.5))
    axes.set_title("Who is served where")
    keys = [
        Patch(color=shades((count - 1) / (most - 1)), label=f"{count} layer{'s' * (count > 1)}")
        for count in np.unique(layers[layers > 0]).tolist()[:_MAX_KEYS]
    ]
    legend_below(axes, columns=3, handles=[Patch(color=SPARE, label="Not served"), *keys])
