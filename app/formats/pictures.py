"""Answers as SVG and PNG."""

import io
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..schemas.problem import ProblemSettings
from .allocation import draw_allocation, draw_mean_use
from .coverage import coverage_panels
from .fields import is_by_place, swept, value_text
from .goals import Goal, goal_of, group_word, is_decibels, power_unit, varied
from .media import no_picture
from .style import BLUE, GREY, ORANGE, PINK, labels, legend_below, name_bars, stack
from .user_rates import NAIVE

STYLE: Any = {
    # A group's name is text, never TeX, and stays text in the SVG.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "pgpc",
    "font.size": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1,
    "legend.borderaxespad": 0.1,
}
# A phone shows a picture this wide at its true size, so its text can be read there.
_INCHES = (5, 4.4)
BOUNDS = (
    ("total_only", "Total budget alone", ORANGE, "--"),
    ("groups_only", "Group budgets alone", "#009e73", "-."),
    ("jensen", "Jensen's bound", GREY, ":"),
)
_FLAGGED = (("infeasible", "Target out of reach", "x"), ("inaccurate", "Not certified", "+"))


def draw(answer: Mapping[str, Any], settings: ProblemSettings | None, format: str) -> bytes:
    # Matplotlib warns of every letter that its font lacks.
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=_INCHES, layout="constrained")
        if "cdf" in answer:
            _draw_cdf(figure.subplots(), answer)
        elif settings is None:
            raise no_picture("a batch")
        elif "points" in answer:
            _draw_sweep(figure.subplots(), answer, settings)
        elif "results" in answer:
            _draw_results(figure, answer, settings)
        else:
            draw_allocation(figure, answer, settings)
        stream = io.BytesIO()
        undated = {"Date": None} if format == "svg" else None
        figure.savefig(stream, format=format, dpi=216, metadata=undated)
    return stream.getvalue()


def _draw_sweep(axes: Axes, answer: Mapping[str, Any], settings: ProblemSettings) -> None:
    points, vary = answer["points"], answer.get("vary")
    if any(isinstance(swept(point), str) for point in points):
        across = np.arange(len(points))
        name_bars(axes, labels(list(map(value_text, points)), "value"))
    else:
        points = sorted(points, key=swept)
        across = np.array(list(map(swept, points)), float)
    marker = "o" if len(points) <= 30 else None
    unit = power_unit(settings)
    goals = [goal_of(point, unit) for point in points]
    goal, values = goals[-1], [each.value for each in goals]
    ours = "This allocation" if vary else "All budgets"
    axes.plot(across, values, color=BLUE, linewidth=2.5, marker=marker, label=ours)
    for status, label, shape in _FLAGGED:
        if marked := [k for k, point in enumerate(points) if point["status"] == status]:
            axes.plot(across[marked], np.take(values, marked), shape, color="black", label=label)
    # The bounds and the baseline are rates, and do not compare with another objective.
    for key, label, colour, dashes in BOUNDS:
        if goal.is_rate and all(key in point["bounds"] for point in points):
            bound = [point["bounds"][key]["bits"] for point in points]
            axes.plot(across, bound, dashes, color=colour, label=label)
    if goal.is_rate and "baseline" in points[0]:
        usual = "Baseline" if "users" in points[0] else "Equal power"
        equal = [point["baseline"]["bits"] for point in points]
        axes.plot(across, equal, color=PINK, label=usual)
    if goal.is_rate and "naive" in points[0]:
        axes.plot(across, [point["naive"]["bits"] for point in points], color=GREY, label=NAIVE)
    name, own = varied(vary, unit)
    if not is_decibels(own) and 0 < 300 * across[0] < across[-1]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel(name.capitalize() + f" ({own})" * bool(own))
    axes.set_title(f"{goal.name} against {name}", wrap=True)
    _label_goal(axes, goal)
    legend_below(axes)


def _draw_results(figure: Figure, answer: Mapping[str, Any], settings: ProblemSettings) -> None:
    results, panels = answer["results"], coverage_panels(answer, settings)
    solved = [each for each in results if "capacity" in each]
    has_users = any("users" in each for each in solved)
    # A map says more than the rows' order does, unless the rate was not what was sought.
    if not has_users and (len(panels) < 2 or settings.objective):
        panels.append(partial(_draw_snapshots, results=results, unit=power_unit(settings)))
    if solved and solved[0]["groups"]:
        panels.append(partial(draw_mean_use, solutions=solved, word=group_word(settings)))
    whose = "Users' rates" if has_users else "The rate"
    over = "place" if is_by_place(answer) else "snapshot"
    stack(figure, panels, f"{whose} over {len(solved):,} {over}{'s' * (len(solved) != 1)}")


def _draw_snapshots(axes: Axes, results: list[Any], unit: str | None) -> None:
    goals = {k: goal_of(each, unit) for k, each in enumerate(results) if "capacity" in each}
    values = [goals[k].value if k in goals else np.nan for k in range(len(results))]
    goal = next(iter(goals.values()), Goal("Capacity", 0, "bit/s/Hz"))
    axes.plot(values, color=BLUE, marker="o" if len(values) <= 100 else None)
    if missed := [k for k in goals if results[k]["status"] == "infeasible"]:
        axes.plot(missed, np.take(values, missed), "x", color="black", label="Target out of reach")
        axes.legend()
    axes.set(xlabel="Snapshot", title=f"{goal.name} of each snapshot")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _label_goal(axes, goal)


def _label_goal(axes: Axes, goal: Goal) -> None:
    axes.set_ylabel(goal.label)
    if not is_decibels(goal.unit):
        axes.set_ylim(0, 1.05 * max(axes.dataLim.ymax, 0) or 1)
    axes.grid()


def _draw_cdf(axes: Axes, result: Mapping[str, Any]) -> None:
    rates, probabilities = (
        [point[key] for point in result["cdf"]] for key in ("bits", "probability")
    )
    axes.plot(rates, probabilities, color=BLUE, linewidth=2.5)
    mean = result["capacity"]["bits"]
    axes.axvline(mean, color=GREY, linestyle="--", label=f"Mean: {mean:.4g} bit/s/Hz")
    for outage, marker in zip(result["outage"], "osD^v", strict=False):
        label = f"{100 * outage['probability']:g}% outage: {outage['bits']:.4g} bit/s/Hz"
        axes.plot(outage["bits"], outage["probability"], marker, color=ORANGE, label=label)
    axes.set(xlabel="Rate (bit/s/Hz)", ylabel="Probability of a lower rate", ylim=(-0.02, 1.02))
    axes.set_title(f"The rate over {result['samples']:,} draws")
    axes.grid()
    legend_below(axes, columns=1)
