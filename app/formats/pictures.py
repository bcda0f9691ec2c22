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
from .media import no_picture
from .style import BLUE, GREY, ORANGE, PINK
from .user_rates import BASELINE, draw_user_cdf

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
    "legend.frameon": False,
}
_RATE_LABEL = "Capacity (bit/s/Hz)"
_BOUNDS = (
    ("total_only", "Total budget alone", ORANGE, "--"),
    ("groups_only", "Group budgets alone", "#009e73", "-."),
    ("jensen", "Jensen's bound", GREY, ":"),
)
_FLAGGED = (("infeasible", "Target out of reach", "x"), ("inaccurate", "Not certified", "+"))


def draw(answer: Mapping[str, Any], settings: ProblemSettings | None, format: str) -> bytes:
    # Matplotlib warns of every letter that its font lacks.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(9, 5), layout="constrained")
        if "cdf" in answer:
            _draw_cdf(figure.subplots(), answer)
        elif settings is None:
            raise no_picture("a batch")
        elif "points" in answer:
            _draw_sweep(figure.subplots(), answer["points"], settings)
        elif with_users := [each for each in answer.get("results", ()) if "users" in each]:
            draw_user_cdf(figure.subplots(), with_users)
        elif "results" in answer:
            _draw_snapshots(figure.subplots(), answer["results"])
        else:
            draw_allocation(figure, answer, settings)
        stream = io.BytesIO()
        undated = {"Date": None} if format == "svg" else None
        figure.savefig(stream, format=format, dpi=120, metadata=undated)
    return stream.getvalue()


def _draw_sweep(axes: Axes, points: list[Any], settings: ProblemSettings) -> None:
    points = sorted(points, key=lambda point: point["total_power"])
    powers = np.array([point["total_power"] for point in points])
    marker = "o" if len(points) <= 30 else None
    rates = [point["capacity"]["bits"] for point in points]
    axes.plot(powers, rates, color=BLUE, linewidth=2.5, marker=marker, label="All budgets")
    for status, label, shape in _FLAGGED:
        if marked := [k for k, point in enumerate(points) if point["status"] == status]:
            axes.plot(powers[marked], np.take(rates, marked), shape, color="black", label=label)
    for key, label, colour, dashes in _BOUNDS:
        if key in points[0]["bounds"]:
            bound = [point["bounds"][key]["bits"] for point in points]
            axes.plot(powers, bound, dashes, color=colour, label=label)
    if "baseline" in points[0]:
        equal = [point["baseline"]["bits"] for point in points]
        axes.plot(
            powers, equal, color=PINK, label=BASELINE if "users" in points[0] else "Equal power"
        )
    unit = settings.units.power if settings.units else None
    if (
        not (settings.units and settings.units.power_in_decibels)
        and 0 < 300 * powers[0] < powers[-1]
    ):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel=f"Total power ({unit or 'linear'})", ylabel=_RATE_LABEL, ylim=(0, None))
    axes.set_title(
        f"{'Sum rate' if 'users' in points[0] else 'Capacity'} against total power", loc="left"
    )
    axes.grid()
    axes.legend()


def _draw_snapshots(axes: Axes, results: list[Any]) -> None:
    rates = [result["capacity"]["bits"] if "capacity" in result else np.nan for result in results]
    axes.plot(rates, color=BLUE, marker="o" if len(rates) <= 100 else None)
    axes.set(xlabel="Snapshot", ylabel=_RATE_LABEL, ylim=(0, 1.05 * np.nanmax(rates) or 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_title("Capacity of each snapshot", loc="left")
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
    axes.set_title(f"Distribution of the rate over {result['samples']:,} draws", loc="left")
    axes.grid()
    axes.legend(loc="best")
