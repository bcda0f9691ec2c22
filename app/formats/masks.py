"""A solution under its masks: the beam pattern, and the power on each subcarrier."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

import pgpc_core as core
from pgpc_core.internal import Complexes, Floats, usage_of

from ..schemas.constraints import AnyLimit, EirpLimit, PowerLimit
from ..schemas.problem import ProblemSettings
from .goals import power_unit
from .style import BLUE, ORANGE, WATER, label_powers, labels, legend_below

Mask = NDArray[np.bool_]

_CUT_POINTS = 361
_MAX_CUT_ENTRIES = 2**24
_DEPTH_DB = 40
_MAX_MASKS = 4
_DECIBEL_UNITS = {None: "dB", "W": "dBW", "dBW": "dBW", "mW": "dBm", "dBm": "dBm"}


def _decibels(powers: Floats, settings: ProblemSettings) -> Floats:
    offset = 30 if power_unit(settings) == "dBm" else 0
    return np.asarray(10 * np.log10(np.maximum(powers, 1e-300)) + offset, np.float64)


def draw_beam(
    axes: Axes,
    precoder: Complexes,
    limit: EirpLimit,
    result: Mapping[str, Any],
    name: str,
    settings: ProblemSettings,
) -> None:
    """Along the mask's cut, if its directions lie on one, and otherwise direction by direction."""
    directions = np.array(limit.directions)
    used, budget = (
        np.reshape(result[key], (-1, len(directions))).max(axis=0) for key in ("used", "budget")
    )
    varies = np.ptp(directions, axis=0) > 0
    along = int(varies[1])
    places = np.arange(len(directions), dtype=float) if varies.all() else directions[:, along]
    order = np.argsort(places)
    is_smooth = not varies.all() and np.ndim(limit.element_gain_db) == 0
    cut, pattern = places[order], used[order]
    if is_smooth and _CUT_POINTS * precoder[:, 0].size < _MAX_CUT_ENTRIES:
        cut = np.union1d(places, np.linspace(min(cut[0], -90), max(cut[-1], 90), _CUT_POINTS))
        fine = np.tile(directions[0], (cut.size, 1))
        fine[:, along] = cut
        everywhere = core.EirpLimit(
            limit.positions,
            fine,
            1.0,
            limit.element_gain_db,
            subcarriers=limit.subcarriers,
            per_subcarrier=limit.per_subcarrier,
            closely_spaced=True,
        )
        pattern = usage_of(everywhere, precoder).max(axis=0)
    levels, mask = _decibels(pattern, settings), _decibels(budget, settings)
    top = max(levels.max(), min(mask.max(), levels.max() + _DEPTH_DB))
    bottom = min(max(levels.min() - 3, top - _DEPTH_DB), max(mask.min() - 3, top - 2 * _DEPTH_DB))
    highest = ", highest subcarrier" * (limit.per_subcarrier and len(precoder) > 1)
    axes.plot(cut, np.maximum(levels, bottom - 1), color=BLUE, label="Beam pattern")
    axes.plot(
        places,
        np.maximum(mask, bottom),
        "_",
        color=ORANGE,
        markeredgewidth=2,
        label="Mask",
        clip_on=mask.max() > top,
    )
    xlabel = "Direction" if varies.all() else ("Azimuth (degrees)", "Elevation (degrees)")[along]
    axes.set(
        xlabel=xlabel,
        ylabel=f"EIRP ({_DECIBEL_UNITS[power_unit(settings)]})",
        ylim=(bottom, top + 3),
    )
    axes.set_title(f"EIRP: {name}{highest}")
    axes.grid()
    legend_below(axes)


def _by_subcarrier(values: Floats, limit: AnyLimit, is_solved: Mask) -> Floats:
    """A mask's values, each at its subcarrier's number, and NaN elsewhere."""
    covered = np.array(limit.subcarriers or range(is_solved.size))
    placed = np.full(is_solved.size, np.nan)
    placed[covered[is_solved[covered]]] = values
    return placed


def draw_fullest(
    axes: Axes,
    is_solved: Mask,
    limit: AnyLimit,
    result: Mapping[str, Any],
    name: str,
    settings: ProblemSettings,
) -> None:
    """A mask on EIRP or received power, by subcarrier, in the direction that is fullest on each."""
    members = len(getattr(limit, "directions", [0]))
    used, budget = (np.reshape(result[key], (-1, members)) for key in ("used", "budget"))
    fullest = np.arange(len(used)), (used - (1 - 1e-12) * budget).argmax(axis=1)
    used, budget = (_by_subcarrier(each[fullest], limit, is_solved) for each in (used, budget))
    edges = np.arange(is_solved.size + 1) - 0.5
    axes.stairs(np.nan_to_num(used), edges, fill=True, color=WATER, label="Used")
    axes.stairs(budget, edges, baseline=None, color=ORANGE, label="Mask")
    axes.set(xlabel="Subcarrier", xlim=edges[[0, -1]])
    label_powers(axes, power_unit(settings))
    axes.set_title(name + ", in the tightest direction" * (members > 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(axes)


def draw_subcarriers(
    axes: Axes,
    precoder: Complexes,
    is_solved: Mask,
    solution: Mapping[str, Any],
    settings: ProblemSettings,
) -> None:
    """Under each mask on power. One with weights or antennas is drawn with what it measures."""
    powers, limits = (abs(precoder) ** 2).sum(axis=(1, 2)), settings.limits or ()
    edges, top = np.arange(powers.size + 1) - 0.5, powers.max()
    axes.stairs(powers, edges, fill=True, color=WATER, label="Power")
    names = labels([limit.name for limit in limits], "limit")
    masks = [
        (k, limit)
        for k, limit in enumerate(limits)
        if limit.per_subcarrier and isinstance(limit, PowerLimit)
    ]
    for (k, limit), dashes in zip(masks[:_MAX_MASKS], ("-", "--", "-.", ":"), strict=False):
        result = solution["limits"][k]
        used, budget = (_by_subcarrier(result[key], limit, is_solved) for key in ("used", "budget"))
        axes.stairs(
            budget, edges, baseline=None, color=ORANGE, linestyle=dashes, label=f"Mask: {names[k]}"
        )
        if limit.antennas or limit.weights:
            axes.stairs(used, edges, baseline=None, color=BLUE, linestyle=dashes, label="Under it")
        top = max(top, np.nanmax(used), min(np.nanmax(budget), 3 * top))
    axes.set(xlabel="Subcarrier", xlim=edges[[0, -1]], ylim=(0, 1.08 * top or 1))
    label_powers(axes, power_unit(settings))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(axes)
