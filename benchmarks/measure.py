"""Timing, and the rows of the table."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str = ""
    ratio: float | None = None
    at_least: float | None = None
    at_most: float | None = None

    def cells(self) -> list[str]:
        target = ""
        if self.ratio is not None and self.at_least is not None:
            target = f">= {self.at_least:,g}" + ("" if self.ratio >= self.at_least else " MISSED")
        if self.ratio is not None and self.at_most is not None:
            target = f"<= {self.at_most:,g}" + ("" if self.ratio <= self.at_most else " MISSED")
        digits = 0 if (self.ratio or 0) >= 100 else 2
        ratio = "" if self.ratio is None else f"{self.ratio:,.{digits}f}"
        return [self.work, self.ours, self.peer, ratio, target]


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} us"


def faster(work: str, ours: float, peer: float, at_least: float | None) -> Row:
    return Row(work, duration(ours), duration(peer), peer / ours, at_least)


def timed(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def side_by_side(*actions: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each action's median time. They take turns, so that a noisy moment hits all alike."""
    for action in actions:
        action()
    return [
        statistics.median(times)
        for times in zip(*([timed(each) for each in actions] for _ in range(rounds)), strict=True)
    ]
