"""The search itself: choose which constraints get a dual, minimise, and add any that are broken."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from ...arrays import Complexes, Floats
from ...clock import is_late
from ...settings import FEASIBLE, MARGIN, DualSearch
from ...solution import Duals, Reason
from .barrier_newton import ArrowMatrix, Minimum, Point, minimise
from .feasible_set import FeasibleSet
from .price_space import Mask, PriceSpace

State = TypeVar("State")


def accuracy_for(tolerance: float) -> float:
    return min(max(tolerance / MARGIN, DualSearch.ACCURACY_RANGE[0]), DualSearch.ACCURACY_RANGE[1])


class Response(Protocol[State]):
    """The weights on users' rates, if they are variables, come first in the vector."""

    @property
    def base_price(self) -> float: ...

    def start(self, space: PriceSpace) -> Floats:
        """From nothing."""

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        """From an earlier solution's duals, which may be on another scale."""

    def evaluate(self, space: PriceSpace, x: Floats, tau: float) -> Point[State]: ...

    def precoder(self, space: PriceSpace, point: Point[State]) -> Complexes:
        """Shape (subcarriers, tx, streams)."""


@dataclass(frozen=True, slots=True)
class Start:
    costs: list[Floats]
    user_duals: Floats = field(default_factory=lambda: np.zeros(0))


def start_from(
    feasible: FeasibleSet, duals: Duals[float] | None, user_duals: Floats | None = None
) -> Start | None:
    """From an earlier solution's duals, whose shapes are known to fit. Absurd ones give none."""
    if duals is None:
        return None
    given = zip(
        feasible.families,
        [duals._by_node(feasible.tree)[feasible.nodes], *duals.limits],
        strict=True,
    )
    costs = [each.budgets * np.minimum(y, 1e200).reshape(each.budgets.shape) for each, y in given]
    start = Start(costs) if user_duals is None else Start(costs, user_duals)
    total = sum(each.sum() for each in costs) + start.user_duals.sum()
    return start if 1e-60 < total < 1e60 and (start.user_duals > 0).all() else None


@dataclass(frozen=True, slots=True)
class Found(Generic[State]):
    space: PriceSpace
    minimum: Minimum[State]
    precoder: Complexes
    iterations: int

    @property
    def state(self) -> State:
        return self.minimum.point.state

    @property
    def user_duals(self) -> Floats:
        return self.minimum.x[: self.minimum.x.size - self.space.size]

    @property
    def duals(self) -> Floats:
        return self.minimum.x[self.minimum.x.size - self.space.size :]

    @property
    def stopped_by(self) -> Reason:
        return self.minimum.stopped_by

    def pruned(self, response: Response[State]) -> tuple[Floats, Point[State]]:
        """The whole vector, with zero for each slack dual that the bound can do without."""
        point, duals = self.minimum.point, self.duals
        unused = point.gradient[self.user_duals.size :] / duals
        is_small = duals < DualSearch.SLACK_DUAL * point.scale
        whole = None
        for share in DualSearch.SLACK_SHARES:
            kept = self.space.without(duals, is_small & (unused > share))
            if kept is duals:
                break
            x = np.concatenate([self.user_duals, kept])
            trial = response.evaluate(self.space, x, 0.0)
            whole = whole or response.evaluate(self.space, self.minimum.x, 0.0)
            if trial.value <= whole.value + self.minimum.tau:
                return x, trial
        return self.minimum.x, whole or response.evaluate(self.space, self.minimum.x, 0.0)

    def as_start(self) -> Start:
        return Start(self.space.costs(self.duals), self.user_duals)


class PriceSearch:
    """Keeps its working set from one run to the next."""

    def __init__(self, feasible: FeasibleSet, accuracy: float) -> None:
        self.feasible, self._accuracy = feasible, accuracy
        self._working = [
            _first_choice(family.budgets > 0, family.rows is not None)
            for family in feasible.families
        ]
        self._has_extra_barrier = False
        self._spaces: dict[float, PriceSpace] = {}

    def run(self, response: Response[State], start: Start | None = None) -> Found[State]:
        """The quickest attempt that converges, or else the last."""
        for found in self.attempts(response, start):
            if found.stopped_by == "rounding":
                break
        return found

    def follow_path(self, response: Response[State]) -> Found[State]:
        """Only the surest attempt, for a response that needs tau to fall slowly."""
        return self._rounds(response, None, False, 0)

    def attempts(self, response: Response[State], start: Start | None) -> Iterator[Found[State]]:
        """From the quickest to the surest, for a caller that stops at the first to certify."""
        spent, has_rows = 0, any(family.rows is not None for family in self.feasible.families)
        for origin, is_direct in [*[(start, True)] * bool(start), (None, True), (None, False)]:
            # Other searches that the caller runs between attempts may turn the extra barrier on.
            had_extra_barrier = self._has_extra_barrier
            found = self._rounds(response, origin, is_direct, spent)
            spent = found.iterations
            yield found
            if is_late():
                return
        if has_rows and not had_extra_barrier:
            self._has_extra_barrier = True
            yield self._rounds(response, None, False, spent)

    def _space(self, base_price: float) -> PriceSpace:
        if base_price not in self._spaces:
            self._spaces[base_price] = PriceSpace(self.feasible, self._working, base_price)
        return self._spaces[base_price]

    def _rounds(
        self, response: Response[State], start: Start | None, is_direct: bool, iterations: int
    ) -> Found[State]:
        if start:
            self._include(start)
        for round_number in range(DualSearch.MAX_ROUNDS):
            space = self._space(response.base_price)
            minimum = self._minimise(response, space, start, is_direct)
            iterations += minimum.iterations
            found = Found(space, minimum, response.precoder(space, minimum.point), iterations)
            gave_up = minimum.stopped_by != "rounding" and (is_direct or is_late())
            if gave_up or not self._widen(
                found.precoder, round_number < DualSearch.ROUNDS_THAT_DROP
            ):
                break
            start = found.as_start() if is_direct else None
        return found

    def _minimise(
        self, response: Response[State], space: PriceSpace, start: Start | None, is_direct: bool
    ) -> Minimum[State]:
        if start is None:
            x = response.start(space)
        else:
            duals = space.vector(start.costs)
            typical = max(duals.sum(), start.user_duals.sum()) / max(duals.size, 1)
            x = np.concatenate(
                [start.user_duals, np.where(duals > 0, duals, DualSearch.NEW_DUAL * typical)]
            )
            x = response.resumed(space, x)

        def evaluate(x: Floats, tau: float) -> Point[State]:
            point = response.evaluate(space, x, tau)
            return _with_extra_barrier(point, x, space, tau) if self._has_extra_barrier else point

        return minimise(evaluate, x, self._accuracy, is_direct=is_direct)

    def _include(self, start: Start) -> None:
        total = sum(costs.sum() for costs in start.costs)
        for working, costs, family in zip(
            self._working, start.costs, self.feasible.families, strict=True
        ):
            priced = (costs * costs.size > DualSearch.NEW_DUAL * total) & (family.budgets > 0)
            if (priced & ~working).any():
                working[priced] = True
                self._spaces.clear()

    def _widen(self, precoder: Complexes, may_drop: bool) -> bool:
        """Add broken constraints to the working set. Returns whether there were any."""
        changed = False
        for working, family in zip(self._working, self.feasible.families, strict=True):
            if family.rows is None or working.all():
                continue
            shares = self.feasible.shares(family, precoder)
            # Those in the set are met only as well as the search met them.
            inside = np.where(working, shares, 0).max(axis=1, keepdims=True)
            broken = (shares > (1 + FEASIBLE) * np.maximum(inside, 1)) & ~working
            if broken.any():
                if may_drop:
                    working[shares <= DualSearch.FAR_FROM_BINDING] = False
                working[worst_and_spread(shares * broken)] = True
                changed = True
        if changed:
            self._spaces.clear()
        return changed


def _with_extra_barrier(
    point: Point[State], x: Floats, space: PriceSpace, tau: float
) -> Point[State]:
    """Under a far stronger barrier on the duals of powers. Where directions alone bind, those would
    sink so low that rounding in the price matrix stopped the search."""
    places = x.size - space.size + space.shared_powers()
    weight, gradient = (
        DualSearch.EXTRA_BARRIER * tau * x.size / max(places.size, 1),
        point.gradient.copy(),
    )
    gradient[places] -= weight

    def hessian() -> ArrowMatrix:
        arrow = point.hessian()
        assert isinstance(arrow, ArrowMatrix)
        arrow.shared[places, places] += weight
        return arrow

    value = point.value - weight * float(np.log(x[places]).sum())
    return replace(point, value=value, gradient=gradient, hessian=hessian)


def _first_choice(is_positive: Mask, has_rows: bool) -> Mask:
    count, at_once = is_positive.shape[1], DualSearch.DIRECTIONS_AT_ONCE
    if not has_rows or count <= 2 * at_once:
        return is_positive
    return np.asarray(is_positive & (np.arange(count) % -(-count // at_once) == 0))


def worst_and_spread(excess: Floats) -> Mask:
    """The peaks of each row, and others spread evenly: the worst few would all be neighbours."""
    padded = np.pad(excess, ((0, 0), (1, 1)))
    peaks = excess * (excess >= padded[:, :-2]) * (excess > padded[:, 2:])
    cutoff = np.sort(peaks, axis=1)[:, -min(DualSearch.DIRECTIONS_AT_ONCE, peaks.shape[1]), None]
    rank = np.cumsum(excess > 0, axis=1)
    stride = 1 + rank[:, -1:] // DualSearch.DIRECTIONS_AT_ONCE
    chosen: Mask = (excess > 0) & (((peaks > 0) & (peaks >= cutoff)) | (rank % stride == 0))
    return chosen
