"""`pgpc paper`: the two figures of Khojastehnia, Lambadaris, Gohary and Loyka."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pgpc_core import Budgets, Group, Orthogonal, OrthogonalFading, SweepPoint, sweep

from ..errors import StartupError
from ..formats.pictures import BOUNDS, STYLE
from ..formats.style import BLUE, legend_below

# The paper numbers its antennas from 1.
FIGURES = {
    "Fig. 1: a fixed orthogonal channel": (
        Orthogonal([1, 10, 3, 0.3, 0.4, 0.6, 0.9, 1, 1]),
        Budgets(groups=[Group([0, 1, 2], 2), Group([3, 4, 5, 6], 12), Group([7, 8], 4)]),
    ),
    "Fig. 2: an orthogonal channel in Rayleigh fading": (
        OrthogonalFading(8),
        Budgets(groups=[Group([0, 1, 2], 15), Group([3, 4, 5, 6], 3), Group([7], 6)]),
    ),
}
# To past the sum of the group budgets, which is 18 in one figure and 24 in the other.
TOTAL_POWERS = np.linspace(0, 30, 121)
_FORMATS = (".png", ".svg", ".pdf")


def figure() -> Figure:
    drawn = Figure(figsize=(10, 4.4), layout="constrained")
    for axes, (title, problem) in zip(drawn.subplots(1, 2), FIGURES.items(), strict=True):
        _draw(axes, title, sweep(*problem, TOTAL_POWERS))
    return drawn


def _draw(axes: Axes, title: str, points: list[SweepPoint]) -> None:
    capacity = [point.solution.nats for point in points]
    axes.plot(TOTAL_POWERS, capacity, color=BLUE, linewidth=2.5, label="Total and group budgets")
    for name, label, colour, dashes in BOUNDS:
        bound = [getattr(point.bounds, name) for point in points]
        if None not in bound:
            axes.plot(TOTAL_POWERS, bound, dashes, color=colour, label=label)
    axes.set(title=title, xlabel="Total power (linear)", ylabel="Capacity (nats/s/Hz)")
    axes.set(xlim=TOTAL_POWERS[[0, -1]], ylim=(0, None))
    axes.grid()
    legend_below(axes)


def redraw(output: Path) -> None:
    if output.suffix.lower() not in _FORMATS:
        raise StartupError(f"End the name {output} with one of {', '.join(_FORMATS)}.")
    try:
        with rc_context(STYLE):
            figure().savefig(output, dpi=120)
    except OSError as error:
        raise StartupError(f"Cannot write {output}: {error.strerror}.") from None
    print(f"Drew both figures in {output}.")
