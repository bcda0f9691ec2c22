"""Colours and labels that the pictures share."""

from collections import Counter
from collections.abc import Sequence

from matplotlib.axes import Axes

BLUE, ORANGE, GREY, PINK = "#0072b2", "#d55e00", "#6b6b6b", "#cc79a7"
WATER, GROUND, SPARE = "#56b4e9", "#c9c9c9", "#e8e8e8"
MAX_LABELS = 16
_KEPT_AT_EACH_END = 7


def labels(names: Sequence[str | None], kind: str) -> list[str]:
    """Short, and no two alike. A long name loses its middle."""

    def short(name: str) -> str:
        text, end = "".join(c if c.isprintable() else " " for c in name), _KEPT_AT_EACH_END
        return text if len(text) <= 2 * end + 1 else f"{text[:end]}…{text[-end:]}"

    texts = [short(name or "") or f"{kind} {k}" for k, name in enumerate(names)]
    counts = Counter(texts)
    return [f"{text} #{k}" if counts[text] > 1 else text for k, text in enumerate(texts)]


def name_bars(axes: Axes, names: Sequence[str]) -> None:
    crowded = len(names) * max(map(len, names)) > 72
    axes.set_xticks(
        range(len(names)), names, rotation=30 * crowded, ha="right" if crowded else "center"
    )


def legend_beside(axes: Axes, **options: object) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), **options)
