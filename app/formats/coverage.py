"""The rates of many users or places: their distribution, and where they are."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pgpc_core.internal import Floats

from ..schemas.problem import ProblemSettings
from ..solving.summaries import is_covered, rates_of
from .fields import positions
from .goals import baseline_name, percent
from .style import BLUE, GREY, MAX_LABELS, ORANGE, PINK, labels, legend_below

_MAX_STEPS = 1000
_MAX_VECTOR_DOTS = 500
_LARGEST_DOT = 70


def coverage_panels(
    answer: Mapping[str, Any], settings: ProblemSettings
) -> list[Callable[[Axes], None]]:
    """Of a solution or of snapshots: the CDF, and a map if there are coordinates."""
    solved = {k: each for k, each in enumerate(answer.get("results", [answer])) if "powers" in each}
    if not solved:
        return []
    results = list(solved.values())
    panels: list[Callable[[Axes], None]] = [partial(_draw_cdf, results=results, settings=settings)]
    if "coordinates" not in answer:
        return panels
    places, nats = positions(answer), np.array(rates_of(results))
    if users := results[0].get("users"):
        names, nats = [user["name"] for user in users], nats.reshape(-1, len(users)).mean(axis=0)
    else:
        names, places = [str(each.get("id", k)) for k, each in solved.items()], places[list(solved)]
    if (kept := np.flatnonzero(np.isfinite(places).all(axis=1))).size:
        headers, names = answer["coordinates"]["columns"], [names[k] for k in kept]
        shown = {"places": places[kept], "nats": nats[kept], "names": names, "headers": headers}
        panels.append(partial(_draw_map, **shown, settings=settings))
    return panels


def _scaled(nats: Floats, settings: ProblemSettings) -> tuple[Floats, str]:
    bits, hertz = nats / math.log(2), settings.bandwidth_hz
    return (bits * hertz / 1e6, "Mbit/s") if hertz else (bits, "bit/s/Hz")


def _draw_cdf(axes: Axes, results: Sequence[Mapping[str, Any]], settings: ProblemSettings) -> None:
    curves = [("This allocation", BLUE, results)]
    if usual := [each["baseline"] for each in results if "baseline" in each]:
        curves.append((baseline_name(results[0]), PINK, usual))
    needed = settings.coverage_bits_per_second
    for name, colour, rated in curves:
        nats = np.sort(rates_of(rated))
        rates, unit = _scaled(nats, settings)
        low = np.percentile(rates, 5)
        label = f"{name}\n5th percentile {low:.4g} {unit}"
        if needed is not None:
            label += f", {percent(is_covered(nats, settings).mean())} covered"
        steps = np.unique(np.linspace(0, rates.size - 1, _MAX_STEPS).round().astype(int))
        shares = np.append(0, (steps + 1) / rates.size)
        axes.step(rates[[0, *steps]], shares, where="post", color=colour, lw=2, label=label)
        axes.plot(low, 0.05, "o", color=colour, clip_on=False)
    if needed is not None:
        label = f"Covered from {needed / 1e6:.4g} Mbit/s"
        axes.axvline(needed / 1e6, color=GREY, linestyle="--", label=label)
    axes.set(xlabel=f"Rate ({unit})", ylabel="Share with a lower rate")
    axes.set(xlim=(0, 1.05 * axes.dataLim.xmax or 1), ylim=(0, 1.02))
    axes.grid()
    legend_below(axes, columns=1)


def _draw_map(
    axes: Axes,
    *,
    places: Floats,
    nats: Floats,
    names: Sequence[str | None],
    headers: Sequence[str],
    settings: ProblemSettings,
) -> None:
    rates, unit = _scaled(nats, settings)
    size, is_named = min(3e4 / rates.size + 0.5, _LARGEST_DOT), rates.size <= MAX_LABELS
    style: dict[str, Any] = {"s": size, "rasterized": rates.size > _MAX_VECTOR_DOTS}
    x, y = places.T
    dots = axes.scatter(x, y, c=rates, vmin=0, vmax=rates.max() or 1, linewidths=0, **style)
    dots.set(edgecolor=GREY, linewidth=0.5 * (size == _LARGEST_DOT))
    axes.figure.colorbar(dots, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=f"Rate ({unit})")
    # Of many places, only the few that are not covered are named.
    short = ~is_covered(nats, settings)
    named = np.flatnonzero(is_named | (short & (short.sum() <= MAX_LABELS)))
    texts = labels(names, "user") if named.size else []
    for k in named:
        axes.annotate(texts[k], places[k], (0, 6), textcoords="offset points", ha="center", size=8)
    axes.margins(0.12 if named.size else 0.05)
    # A degree of longitude is the shorter, away from the equator.
    is_latitude = headers[1].lower().startswith("lat") and abs(y).max() < 90
    axes.set_aspect(1 / math.cos(math.radians(y.mean())) if is_latitude else 1, "datalim")
    axes.set(**dict(zip(("xlabel", "ylabel"), labels(headers, "axis"), strict=True)))
    axes.locator_params(nbins=4)
    axes.ticklabel_format(style="plain", useOffset=False)
    if short.any():
        style |= {"marker": "x", "linewidths": 1.5 * math.sqrt(size / _LARGEST_DOT)}
        axes.scatter(x[short], y[short], color=ORANGE, **style)
        legend_below(
            axes, handles=axes.plot([], [], "x", color=ORANGE, mew=1.5, label="Not covered")
        )
