"""Answers as SVG and PNG."""

import io
import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..schemas.problem import ProblemSettings
from .allocation import draw_allocation
from .goals import Goal, goal_of, is_decibels, power_unit
from .media import no_picture
from .style import BLUE, GREY, ORANGE, PINK, legend_below
from .user_rates import BASELINE, NAIVE, draw_user_cdf

_STYLE: Any = {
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
_BOUNDS = (
    ("total_only", "Total budget alone", ORANGE, "--"),
    ("groups_only", "Group budgets alone", "#009e73", "-."),
    ("jensen", "Jensen's bound", GREY, ":"),
)
_FLAGGED = (("infeasible", "Target out of reach", "x"), ("inaccurate", "Not certified", "+"))


def draw(answer: Mapping[str, Any], settings: ProblemSettings | None, format: str) -> bytes:
    # Matplotlib warns of every letter that its font lacks.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=_INCHES, layout="constrained")
        if "cdf" in answer:
            _draw_cdf(figure.subplots(), answer)
        elif settings is None:
            raise no_picture("a batch")
        elif "points" in answer:
            _draw_sweep(figure.subplots(), answer["points"], settings)
        elif with_users := [each for each in answer.get("results", ()) if "users" in each]:
            draw_user_cdf(figure.subplots(), with_users)
        elif "results" in answer:
            _draw_snapshots(figure.subplots(), answer["results"], power_unit(settings))
        else:
            draw_allocation(figure, answer, settings)
        stream = io.BytesIO()
        undated = {"Date": None} if format == "svg" else None
        figure.savefig(stream, format=format, dpi=216, metadata=undated)
    return stream.getvalue()


def _draw_sweep(axes: Axes, points: list[Any], settings: ProblemSettings) -> None:
    points = sorted(points, key=lambda point: point["total_power"])
    powers = np.array([point["total_power"] for point in points])
    marker = "o" if len(points) <= 30 else None
    unit = power_unit(settings)
    goals = [goal_of(point, unit) for point in points]
    goal, values = goals[-1], [each.value for each in goals]
    axes.plot(powers, values, color=BLUE, linewidth=2.5, marker=marker, label="All budgets")
    for status, label, shape in _FLAGGED:
        if marked := [k for k, point in enumerate(points) if point["status"] == status]:
            axes.plot(powers[marked], np.take(values, marked), shape, color="black", label=label)
    # The bounds and the baseline are rates, and do not compare with another objective.
    for key, label, colour, dashes in _BOUNDS:
        if goal.is_rate and key in points[0]["bounds"]:
            bound = [point["bounds"][key]["bits"] for point in points]
            axes.plot(powers, bound, dashes, color=colour, label=label)
    if goal.is_rate and "baseline" in points[0]:
        equal = [point["baseline"]["bits"] for point in points]
        axes.plot(
            powers, equal, color=PINK, label=BASELINE if "users" in points[0] else "Equal power"
        )
    if goal.is_rate and "naive" in points[0]:
        axes.plot(powers, [point["naive"]["bits"] for point in points], color=GREY, label=NAIVE)
    if not is_decibels(unit) and 0 < 300 * powers[0] < powers[-1]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel=f"Total power ({unit or 'linear'})", title=f"{goal.name} against total power")
    _label_goal(axes, goal)
    legend_below(axes)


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
