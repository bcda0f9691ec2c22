"""Colours and labels that the pictures share."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from .goals import in_unit, is_decibels

BLUE, ORANGE, GREY, PINK = "#0072b2", "#d55e00", "#6b6b6b", "#cc79a7"
WATER, GROUND, SPARE = "#56b4e9", "#c9c9c9", "#e8e8e8"
MAX_LABELS = 16
_KEPT_AT_EACH_END = 7
LETTERS_ACROSS = 44
_INCHES_PER_PANEL = 2.9
# Nearly evenly spaced on a linear axis.
_DECIBELS_BELOW_TOP = (0, 1, 2, 4, 7)


def stack(figure: Figure, panels: Sequence[Callable[[Axes], None]], title: str) -> None:
    figure.set_figheight(0.6 + _INCHES_PER_PANEL * len(panels))
    column = figure.subplots(
        len(panels),
        squeeze=False,
        height_ratios=[1.2, *[1] * (len(panels) - 1)],
        gridspec_kw={"hspace": 0.12 / len(panels)},
    )[:, 0]
    for axes, panel in zip(column, panels, strict=True):
        panel(axes)
    figure.suptitle(title, x=0.01, ha="left", wrap=True)


def labels(names: Sequence[str | None], kind: str) -> list[str]:
    """Short, and no two alike. A long name loses its middle."""

    def short(name: str) -> str:
        text, end = "".join(c if c.isprintable() else " " for c in name), _KEPT_AT_EACH_END
        return text if len(text) <= 2 * end + 1 else f"{text[:end]}…{text[-end:]}"

    texts = [short(name or "") or f"{kind} {k}" for k, name in enumerate(names)]
    counts = Counter(texts)
    return [f"{text} #{k}" if counts[text] > 1 else text for k, text in enumerate(texts)]


def name_bars(axes: Axes, names: Sequence[str]) -> None:
    widest = max(map(len, names))
    slant = 0 if len(names) * (widest + 1) <= LETTERS_ACROSS else 40 if len(names) <= 10 else 90
    axes.set_xticks(
        range(len(names)), names, rotation=slant, ha="right" if slant == 40 else "center"
    )


def legend_below(axes: Axes, columns: int = 2, **options: object) -> None:
    """Under the axis's own labels, however deep they are. Call it once they are set."""
    deepest = axes.xaxis.get_tightbbox()
    points = (axes.bbox.y0 - deepest.y0) * 72 / axes.figure.dpi if deepest else 0
    place = offset_copy(axes.transAxes, axes.get_figure(root=True), y=-points, units="points")
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=place, ncols=columns, **options
    )


def label_powers(axes: Axes, unit: str | None) -> None:
    """Heights are linear powers, so that they add up, and the ticks are in the caller's unit."""
    axes.set_ylabel(f"Power ({unit or 'linear'})")
    if is_decibels(unit) and axes.get_yscale() == "log":
        axes.yaxis.set_major_formatter(lambda watts, _: f"{in_unit(watts, unit):g}")
    elif is_decibels(unit):
        top = math.floor(in_unit(axes.get_ylim()[1], unit))
        levels = [top - step for step in _DECIBELS_BELOW_TOP]
        watts = [10 ** ((level - in_unit(1, unit)) / 10) for level in levels]
        axes.set_yticks(watts, map(str, levels))
