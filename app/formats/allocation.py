"""The picture of one solution: power by antenna, each budget's use, and what its limits add."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pgpc_core import Budgets
from pgpc_core.internal import Floats, Indices, group_numbers

from ..schemas.constraints import EirpLimit
from ..schemas.problem import ProblemSettings
from ..solving.present import is_active
from .coverage import coverage_panels
from .fields import precoder_of, solved_subcarriers
from .goals import goal_of, group_word, in_unit, power_unit
from .masks import draw_beam, draw_fullest, draw_subcarriers
from .style import (
    BLUE,
    GREY,
    GROUND,
    LETTERS_ACROSS,
    MAX_LABELS,
    ORANGE,
    SPARE,
    WATER,
    label_powers,
    labels,
    legend_below,
    name_bars,
    stack,
)
from .user_rates import draw_schedule, draw_users

_MAX_BARS = 2048
_MAX_BUDGETS = 256
_MAX_BEAMS = 3
_MIN_WATER_SHARE = 0.05
_UNPROVED = {
    "local_optimum": ", a local optimum",
    "inaccurate": ", not certified",
}


def draw_allocation(figure: Figure, solution: Mapping[str, Any], settings: ProblemSettings) -> None:
    budgets = settings.budgets(len(solution["powers"]))
    has_sites = "user_powers" in solution
    panels = coverage_panels(solution, settings) if has_sites else []
    if "users" in solution and (not has_sites or len(solution["users"]) <= MAX_LABELS):
        panels.append(partial(draw_users, solution=solution))
    if "schedule" in solution:
        panels.append(partial(draw_schedule, solution=solution))
    # The budgets' panel shows the same where each site has its own.
    if not has_sites or len(solution["groups"]) < len(solution["powers"]):
        panels.append(partial(_draw_powers, solution=solution, budgets=budgets, settings=settings))
    if budgets.groups or budgets.total is not None:
        panels.append(partial(_draw_budgets, solution=solution, budgets=budgets, settings=settings))
    if budgets.limits:
        panels.append(partial(_draw_limits, limits=solution["limits"]))
    if "precoder" in solution and not has_sites:
        solved, limits = precoder_of(solution), settings.limits or ()
        # Subcarriers keep the request's numbers, and those that a file left out are silent.
        is_solved = solved_subcarriers(solution, len(solved))
        precoder = np.zeros((is_solved.size, *solved.shape[1:]), np.complex128)
        precoder[is_solved] = solved
        if len(precoder) > 1:
            panels.append(
                partial(
                    draw_subcarriers,
                    precoder=precoder,
                    is_solved=is_solved,
                    solution=solution,
                    settings=settings,
                )
            )
        names = labels([limit.name for limit in limits], "limit")
        panels += [
            partial(
                draw_beam,
                precoder=precoder,
                limit=limit,
                result=solution["limits"][k],
                name=names[k],
                settings=settings,
            )
            for k, limit in enumerate(limits)
            if isinstance(limit, EirpLimit)
        ][:_MAX_BEAMS]
        panels += [
            partial(
                draw_fullest,
                is_solved=is_solved,
                limit=limit,
                result=solution["limits"][k],
                name=names[k],
                settings=settings,
            )
            for k, limit in enumerate(limits)
            if limit.per_subcarrier and limit.type != "power" and len(precoder) > 1
        ][:_MAX_BEAMS]
    stack(figure, panels, _title(solution, settings))


def _title(solution: Mapping[str, Any], settings: ProblemSettings) -> str:
    goal, rate = goal_of(solution, power_unit(settings)), solution["capacity"]
    reached = "a sum rate of " * ("users" in solution) + _rate_text(rate)
    if solution["status"] == "infeasible":
        return f"Target out of reach: {reached} with {goal.amount}"
    if len(each := set(map(_rate_text, solution.get("users", ())))) == 1:
        reached = f"{each.pop()} each"
    target = f" for {reached}" * (goal.name == "Least power")
    return f"{goal.name} {goal.amount}{goal.aside}{target}{_UNPROVED.get(solution['status'], '')}"


def _rate_text(rate: Mapping[str, Any]) -> str:
    if "bits_per_second" in rate:
        return f"{rate['bits_per_second'] / 1e6:.5g} Mbit/s"
    return f"{rate['bits']:.5g} bit/s/Hz"


def _draw_powers(
    axes: Axes, solution: Mapping[str, Any], budgets: Budgets, settings: ProblemSettings
) -> None:
    powers, duals = np.asarray(solution["powers"]), solution["duals"]
    parent, floors = group_numbers(budgets, powers.size), None
    is_water = solution["capacity"]["method"] == "closed_form" and "nonnegativity" in duals
    if is_water and not (settings.link or settings.objective):
        floors = _draw_water(axes, powers, duals, parent, settings.linear_unit or "linear")
    if floors is None:
        floors = np.zeros(powers.size)
        _bars(axes, powers, floors, WATER, "Power")
        highest = (
            powers.max()
            if budgets.antennas is None
            else min(np.max(budgets.antennas), 2 * powers.max())
        )
        axes.set_ylim(0, 1.08 * highest or 1)
        label_powers(axes, power_unit(settings))
    drawn, edges = _sampled(powers.size)
    part = "Site" if "user_powers" in solution else "Antenna"
    if budgets.antennas is not None:
        axes.hlines(
            (floors + budgets.antennas)[drawn],
            edges[:-1],
            edges[1:],
            ORANGE,
            label=f"{part}'s budget",
        )
    _mark_groups(axes, parent, budgets)
    every = -(-powers.size // _MAX_BARS)
    axes.set_xlabel(part + (f" (one in {every:,} is drawn)" if every > 1 else ""))
    axes.set_xlim(-0.5, powers.size - 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if (keys := len(axes.get_legend_handles_labels()[1])) > 1:
        legend_below(axes, columns=3 if keys == 3 else 2)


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
) -> Floats | None:
    """A level is 1 / price, and the water stands on a floor of noise over gain, which is returned.

    Nothing is drawn where the floors lie so far apart that the water would not show.
    """
    shared = duals["total"] + np.append(0.0, duals["groups"])[parent]
    marginals = shared + np.asarray(duals.get("antennas", 0.0)) - np.asarray(duals["nonnegativity"])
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
        if powers.max() < _MIN_WATER_SHARE * (ceiling - ground):
            return None
    floors = np.minimum(floors, ceiling)
    _bars(axes, floors, np.zeros(powers.size), GROUND, "Noise / gain")
    _bars(axes, floors + powers, floors, WATER, "Power")
    drawn, edges = _sampled(powers.size)
    if (levels < ceiling).any():
        axes.hlines(
            np.minimum(levels, 2 * ceiling)[drawn], edges[:-1], edges[1:], BLUE, label="Level"
        )
    axes.set(ylabel=f"Noise / gain + power ({unit})", ylim=(ground, ceiling))
    return np.asarray(floors, np.float64)


def _mark_groups(axes: Axes, parent: Indices, budgets: Budgets) -> None:
    """Name each run of antennas, unless groups are so interleaved that names would collide."""
    starts = np.flatnonzero(np.diff(parent, prepend=-1))
    if len(starts) > 4 * MAX_LABELS:
        return
    axes.vlines(starts[1:] - 0.5, 0, 1, GREY, transform=axes.get_xaxis_transform(), linewidth=0.7)
    names = ["", *labels([group.name for group in budgets.groups], "group")]
    for start, end in zip(starts, [*starts[1:], parent.size], strict=True):
        name = names[parent[start]]
        if name and 1.2 * LETTERS_ACROSS * (end - start) / parent.size > len(name):
            place = axes.get_xaxis_transform()
            axes.text((start + end - 1) / 2, 1.02, name, transform=place, ha="center", size=10)


def _draw_budgets(
    axes: Axes, solution: Mapping[str, Any], budgets: Budgets, settings: ProblemSettings
) -> None:
    unit, word = power_unit(settings), group_word(settings)
    groups, used = solution["groups"][:_MAX_BUDGETS], float(np.sum(solution["powers"]))
    names = labels([group["name"] for group in groups], word) or ["total"]
    powers, limits = (
        [g["power"] for g in groups] or [used],
        [g["budget"] for g in groups] or [budgets.total],
    )
    binds = [g["active"] for g in groups] or [
        is_active(used, limits[0], solution["duals"]["total"], solution["certificate"])
    ]
    if len(names) > MAX_LABELS:
        is_cut = len(names) < len(solution["groups"])
        axes.set_xlabel(word.capitalize() + f" (the first {len(names)})" * is_cut)
    _draw_use(axes, names, powers, limits, binds)
    if 0 < max(powers) < _MIN_WATER_SHARE * max(limits):
        # On a linear axis, every bar would look empty.
        axes.set(yscale="log", ylim=(max(powers) / 1000, 2 * max(limits)))
    if budgets.total is not None:
        spent, total = in_unit(used, unit), in_unit(budgets.total, unit)
        axes.set_title(f"Total: {spent:.4g} of {total:.4g} {unit or ''}".strip())
    label_powers(axes, unit)


def draw_mean_use(axes: Axes, solutions: Sequence[Mapping[str, Any]], word: str) -> None:
    """Of the groups' budgets. One binds here if it does in every solution."""
    groups = list(zip(*(each["groups"][:_MAX_BUDGETS] for each in solutions), strict=False))
    shares = [
        100 * float(np.mean([g["power"] / g["budget"] if g["budget"] else 1 for g in group]))
        for group in groups
    ]
    names = labels([group[0]["name"] for group in groups], word)
    binds = [all(g["active"] for g in group) for group in groups]
    _draw_use(axes, names, shares, [100.0] * len(names), binds)
    axes.set(title=f"Each {word}'s budget, on average", ylabel="Used (%)")


def _draw_limits(axes: Axes, limits: list[Mapping[str, Any]]) -> None:
    """Each at its fullest. Their budgets differ in kind, so they are drawn as shares."""
    shown, shares = limits[:_MAX_BUDGETS], []
    for limit in shown:
        budget = np.asarray(limit["budget"])
        shares.append(
            100 * np.divide(limit["used"], budget, out=np.ones(budget.size), where=budget > 0).max()
        )
    names = labels([limit["name"] for limit in shown], "limit")
    _draw_use(axes, names, shares, [100.0] * len(shown), [any(limit["active"]) for limit in shown])
    axes.set_title("Limits, each where it is tightest")
    axes.set_ylabel("Used (%)")


def _draw_use(
    axes: Axes, names: list[str], used: list[float], limits: list[float], binds: list[bool]
) -> None:
    places = np.arange(len(names))
    axes.bar(places, limits, color=SPARE, edgecolor=GREY, linewidth=0.6 * (len(names) <= 64))
    axes.bar(places, used, color=[ORANGE if each else WATER for each in binds])
    if len(names) <= MAX_LABELS:
        name_bars(axes, names)
    margin = max(0.8, (5 - len(names)) / 2)
    axes.set_xlim(-margin, len(names) - 1 + margin)
    keys = {"Budget binds": ORANGE, "Used": WATER, "Unspent": SPARE}
    legend_below(
        axes,
        columns=3,
        handles=[Patch(color=colour, label=label) for label, colour in keys.items()],
    )
