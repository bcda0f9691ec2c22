"""Which users one subband serves at given prices: a local search, and branch and bound."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ...clock import is_late
from ...settings import Scheduling
from ..dual.price_space import Mask
from .earnings import Subband

Choice = tuple[int, ...]
"""Users, rising."""


def earned_by(subband: Subband, choice: Choice) -> float:
    return float(subband.earnings(_as_sets([choice])).own[0])


def semi_orthogonal(subband: Subband, most: int) -> Choice:
    """The usual rule: add whoever earns most outside the span of those already chosen."""
    subband, choice = _discounted(subband), tuple[int, ...]()
    while len(choice) < most:
        alone = subband.earnings(_as_sets([choice])).alone[0]
        if alone.max() <= 0:
            break
        choice = (*choice, int(alone.argmax()))
    return tuple(sorted(choice))


def improved(subband: Subband, choice: Choice, most: int) -> tuple[Choice, float]:
    """Add users while that helps, and then drop or swap one, until no such move helps.

    Also returns what the choice earns.
    """
    subband = _discounted(subband)
    value = earned_by(subband, choice) if choice else 0.0
    while True:
        moves: list[tuple[float, Choice]] = []
        if len(choice) < most:
            joint = subband.earnings(_as_sets([choice])).joint[0]
            moves.append((joint.max(), (*choice, int(joint.argmax()))))
        enough = value * (1 + Scheduling.LEAST_GAIN)
        if choice and not (moves and moves[0][0] > enough) and not is_late():
            fewer = [choice[:j] + choice[j + 1 :] for j in range(len(choice))]
            own, joint, _ = subband.earnings(_as_sets([choice]), is_dropping=True)
            kept, added = divmod(int(joint.argmax()), joint.shape[1])
            moves += [(own.max(), fewer[own.argmax()]), (joint.max(), (*fewer[kept], added))]
        best, following = max(moves, key=lambda move: move[0], default=(0.0, choice))
        if not best > enough:
            return choice, value
        value, choice = best, tuple(sorted(following))


class Contenders(NamedTuple):
    found: list[tuple[float, Choice]]
    """With their earnings, falling."""
    bound: float
    """On the earnings of every choice that was not found."""


def contenders(subband: Subband, most: int, floor: float, max_nodes: int) -> Contenders:
    """Every choice that earns more than the floor, unless the nodes or the time run out.

    A further user can only cost the others. So no completion of a set earns more than the set, plus
    the top earnings of the candidates that are left, each taken alone beside that set.
    """
    found: list[tuple[float, Choice]] = [(0.0, ())] * (floor < 0)
    sets, is_open, bounds = _as_sets([()]), subband.weights[None] > 0, np.full(1, np.inf)
    at_once = max(1, Scheduling.ENTRIES_AT_ONCE // (subband.gains.size * most))
    for room in range(most, 0, -1):
        children = []
        for first in range(0, len(sets), at_once):
            part = slice(first, first + at_once)
            if room < most and (len(sets) > max_nodes or is_late()):
                return Contenders(sorted(found, reverse=True), float(bounds.max()))
            *child, earned = _children(subband, sets[part], is_open[part], room, floor)
            above = zip(earned[earned > floor].tolist(), child[0][earned > floor], strict=True)
            found += [(each, tuple(sorted(users.tolist()))) for each, users in above]
            children.append(child)
        max_nodes -= len(sets)
        sets, is_open, bounds = map(np.concatenate, zip(*children, strict=True))
        has_more = is_open.any(axis=1)
        sets, is_open, bounds = sets[has_more], is_open[has_more], bounds[has_more]
        if not len(sets):
            break
    return Contenders(sorted(found, reverse=True), floor)


def _children(
    subband: Subband, sets: Indices, is_open: Mask, room: int, floor: float
) -> tuple[Indices, Mask, Floats, Floats]:
    """Those that might pass the floor: their sets, open candidates, bounds and earnings.

    Each child leaves out the candidates that earn more alone, so that no set is met twice.
    """
    _, joint, alone = subband.earnings(sets)
    alone = np.where(is_open, alone, -1.0)
    order, each = np.argsort(-alone, axis=1, kind="stable"), np.arange(len(sets))[:, None]
    ranks, sums = order.argsort(axis=1), np.maximum(alone, 0)[each, order].cumsum(axis=1)
    last = np.minimum(ranks + room - 1, ranks.shape[1] - 1)
    bounds = joint + sums[each, last] - sums[each, ranks]
    parent, added = np.nonzero(is_open & (bounds > floor))
    still_open = is_open[parent] & (ranks[parent] > ranks[parent, added, None])
    grown = np.concatenate([sets[parent], added[:, None]], axis=1)
    return grown, still_open, bounds[parent, added], joint[parent, added]


def _discounted(subband: Subband) -> Subband:
    """Where power is all but free, the loading alone would make a blocked user seem to earn."""
    return replace(subband, discount=Scheduling.DISCOUNT * subband.loading)


def _as_sets(choices: list[Choice]) -> Indices:
    return np.array(choices, np.int64).reshape(len(choices), len(choices[0]))
