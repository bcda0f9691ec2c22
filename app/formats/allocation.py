"""The picture of one solution: power by antenna, above each budget's use."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pgpc_core import Budgets
from pgpc_core.internal import Floats, Indices, group_numbers

from ..schemas.problem import ProblemSettings
from ..solving.present import is_spent

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#6b6b6b"
_WATER, _GROUND, _SPARE = "#56b4e9", "#c9c9c9", "#e8e8e8"
_MAX_BARS = 2048
_MAX_LABELS = 16
_MAX_BUDGETS = 256


def draw_allocation(figure: Figure, solution: Mapping[str, Any], settings: ProblemSettings) -> None:
    powers = np.asarray(solution["powers"])
    budgets = settings.budgets(powers.size)
    parent = group_numbers(budgets, powers.size)
    unit = settings.linear_unit or "linear"
    figure.set_figheight(6.4)
    top, bottom = figure.subplots(2, 1, height_ratios=(3, 2))

    duals = solution["duals"]
    if solution["capacity"]["method"] == "closed_form" and "nonnegativity" in duals:
        _draw_water(top, powers, duals, parent, unit)
    else:
        _bars(top, powers, np.zeros(powers.size), _WATER)
        top.set(ylabel=f"Power ({unit})", ylim=(0, 1.08 * powers.max() or 1))
    _mark_groups(top, parent, budgets)
    every = -(-powers.size // _MAX_BARS)
    top.set_xlabel("Antenna" + (f" (one in {every:,} is drawn)" if every > 1 else ""))
    top.set_xlim(-0.5, powers.size - 0.5)
    top.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _draw_budgets(bottom, solution, budgets, unit)
    figure.suptitle(f"Capacity {solution['capacity']['bits']:.5g} bit/s/Hz", x=0.01, ha="left")


def _sampled(count: int) -> tuple[slice, Floats]:
    """Which antennas to draw, and the edges of their bars."""
    every = -(-count // _MAX_BARS)
    return slice(None, None, every), np.append(np.arange(0, count, every), count) - 0.5


def _bars(axes: Axes, tops: Floats, bottoms: Floats, colour: str, label: str = "") -> None:
    drawn, edges = _sampled(tops.size)
    axes.stairs(tops[drawn], edges, baseline=bottoms[drawn], fill=True, color=colour, label=label)
    if tops.size <= 128:
        axes.vlines(edges, 0, 1, "white", transform=axes.get_xaxis_transform(), linewidth=1)


def _draw_water(
    axes: Axes, powers: Floats, duals: Mapping[str, Any], parent: Indices, unit: str
) -> None:
    """A level is 1 / price, and the water stands on a floor of noise over gain."""
    shared = duals["total"] + np.append(0.0, duals["groups"])[parent]
    marginals = shared + duals.get("antennas", 0.0) - np.asarray(duals["nonnegativity"])
    with np.errstate(divide="ignore"):
        levels, surfaces = 1 / shared, 1 / np.maximum(marginals, 0.0)
    floors, wet = surfaces - powers, powers > 0
    ceiling, ground = 1.0, 0.0
    if wet.any():
        highest, lowest = surfaces[wet].max(), floors[wet].min()
        depth = max(highest - lowest, 1e-9 * highest)
        # At low SNR the water is a film on a high floor, so the axis starts near it.
        ground = max(0.0, lowest - 2 * depth)
        ceiling = highest + 0.25 * (highest - ground)
    floors = np.minimum(floors, ceiling)
    _bars(axes, floors, np.zeros(powers.size), _GROUND, "Noise / gain")
    _bars(axes, floors + powers, floors, _WATER, "Power")
    drawn, edges = _sampled(powers.size)
    if (levels < ceiling).any():
        axes.hlines(
            np.minimum(levels, 2 * ceiling)[drawn], edges[:-1], edges[1:], BLUE, label="Level"
        )
    axes.set(ylabel=f"Noise / gain + power ({unit})", ylim=(ground, ceiling))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _name(budgets: Budgets, group: int) -> str:
    name = "".join(c if c.isprintable() else " " for c in budgets.groups[group].name or "")
    return (name if len(name) <= 14 else f"{name[:13]}…") or f"group {group}"


def _mark_groups(axes: Axes, parent: Indices, budgets: Budgets) -> None:
    """Name each run of antennas, unless groups are so interleaved that names would collide."""
    starts = np.flatnonzero(np.diff(parent, prepend=-1))
    if len(starts) > 4 * _MAX_LABELS:
        return
    axes.vlines(starts[1:] - 0.5, 0, 1, GREY, transform=axes.get_xaxis_transform(), linewidth=0.7)
    for start, end in zip(starts, [*starts[1:], parent.size], strict=True):
        name = _name(budgets, parent[start] - 1) if parent[start] else ""
        if name and 95 * (end - start) / parent.size > len(name):
            place = axes.get_xaxis_transform()
            axes.text((start + end - 1) / 2, 1.02, name, transform=place, ha="center", size=9)


def _draw_budgets(axes: Axes, solution: Mapping[str, Any], budgets: Budgets, unit: str) -> None:
    groups = solution["groups"][:_MAX_BUDGETS]
    bars = [(_name(budgets, j), g["power"], g["budget"]) for j, g in enumerate(groups)]
    used = float(np.sum(solution["powers"]))
    if not bars:
        bars = [("total", used, used if budgets.total is None else budgets.total)]
    names, powers, limits = zip(*bars, strict=True)
    places = np.arange(len(bars))
    binds = map(is_spent, powers, limits)
    axes.bar(places, limits, color=_SPARE, edgecolor=GREY, linewidth=0.6 * (len(bars) <= 64))
    axes.bar(places, powers, color=[ORANGE if each else _WATER for each in binds])
    if len(bars) <= _MAX_LABELS:
        crowded = sum(map(len, names)) > 64
        axes.set_xticks(places, names, rotation=30 * crowded, ha="right" if crowded else "center")
    else:
        axes.set_xlabel("Group" + f" (the first {len(bars)})" * (len(bars) < len(budgets.groups)))
    if budgets.total is not None:
        axes.set_title(f"Total: {used:.4g} of {budgets.total:.4g} ({unit})", loc="left", size=11)
    axes.set(ylabel=f"Power ({unit})", xlim=(-0.8, len(bars) - 0.2))
    keys = {"Budget binds": ORANGE, "Used": _WATER, "Unspent": _SPARE}
    handles = [Patch(color=colour, label=label) for label, colour in keys.items()]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1))
