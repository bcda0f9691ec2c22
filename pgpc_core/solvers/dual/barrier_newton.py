"""Minimise a smooth convex function of positive variables, by Newton's method under a barrier.

Steps and derivatives are relative: a variable x moves to x (1 + step). The barrier's Hessian is
taken as x times the gradient wherever that is more than tau, which is the affine scaling of Coleman
and Li (1996). It sends a slack dual straight to its place, and after a cut in tau it makes the step
follow the path's tangent.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...arrays import Floats
from ...solution import Reason

State = TypeVar("State")

MAX_ITERATIONS = 400
# At the final tau from the outset. Most problems need about ten, and a warm start three.
_MAX_DIRECT_ITERATIONS = 25
_MAX_POLISHES = 3
_TAU_CUT = 0.05
# Newton decrements, in units of tau, under which a point is centred, and the last one is final.
_CENTRED = 0.5
_FINISHED = 1e-3
# A constraint may be passed by this share at the end, which scaling then removes.
_FEASIBLE = 1e-13

_MAX_GROWTH = 100.0
# A step that would take a variable through zero takes it to a share in this range.
_SHRINK_RANGE = (1e-6, 0.05)
_SUFFICIENT_DECREASE = 1e-4
_BACKTRACK = 0.3
_MAX_BACKTRACKS = 25
_MAX_DIRECT_BACKTRACKS = 6
_MAX_DAMPING = 3
_MERIT_ROUNDING = 2e-14
# Nearly dependent limits leave errors of up to this share in the value.
_NOISE = 1e-11
_REGULARISATIONS = (1e-15, 1e-13, 1e-11, 1e-8, 1e-3)


class ArrowMatrix(NamedTuple):
    """Symmetric, over the shared variables and then each subcarrier's own, which meet no others."""

    shared: Floats
    """Shape (shared, shared)."""
    border: Floats
    """Shape (subcarriers, own, shared)."""
    blocks: Floats
    """Shape (subcarriers, own, own)."""

    @classmethod
    def dense(cls, matrix: Floats) -> "ArrowMatrix":
        return cls(matrix, np.zeros((0, 0, len(matrix))), np.zeros((0, 0, 0)))

    def whole(self) -> Floats:
        """For one subcarrier."""
        return np.block([[self.shared, self.border[0].T], [self.border[0], self.blocks[0]]])

    def solve(self, diagonal: Floats, regularisation: float, right_side: Floats) -> Floats:
        """With `diagonal`, and that share of its own, added."""
        count = len(self.shared)
        shared = _with_diagonal(self.shared, diagonal[:count], regularisation)
        if not self.blocks.size:
            return np.asarray(np.linalg.solve(shared, right_side), np.float64)
        shape = self.blocks.shape[:2]
        blocks = _with_diagonal(self.blocks, diagonal[count:].reshape(shape), regularisation)
        sides = np.concatenate([self.border, right_side[count:].reshape(*shape, 1)], axis=2)
        solved = np.linalg.solve(blocks, sides).reshape(-1, count + 1)
        reduced = self.border.reshape(len(solved), count).T @ solved
        first = np.linalg.solve(shared - reduced[:, :-1], right_side[:count] - reduced[:, -1])
        return np.concatenate([first, solved[:, -1] - solved[:, :-1] @ first], dtype=np.float64)


def _with_diagonal(matrices: Floats, diagonal: Floats, regularisation: float) -> Floats:
    matrices = matrices.copy()
    own = np.einsum("...ii->...i", matrices)
    own += diagonal + regularisation * abs(own)
    return matrices


@dataclass(frozen=True, slots=True)
class Point(Generic[State]):
    value: float
    scale: float
    """What a gap is relative to."""
    gradient: Floats
    """x times the gradient."""
    hessian: Callable[[], ArrowMatrix]
    """x_i x_j times the Hessian."""
    state: State
    """Whatever the problem needs to recover its precoder."""
    magnitude: float = 0.0
    """Of the terms that were summed into the value, if they are larger than it."""


Evaluate = Callable[[Floats, float], Point[State]]
"""(x, tau) -> the function there. It may smooth its own kinks by tau."""


@dataclass(frozen=True, slots=True)
class Minimum(Generic[State]):
    x: Floats
    point: Point[State]
    tau: float
    iterations: int
    stopped_by: Reason


def minimise(
    evaluate: Evaluate[State], start: Floats, accuracy: float, *, is_direct: bool
) -> Minimum[State]:
    """The barrier costs `accuracy` times the scale.

    A direct search starts at the final tau, and soon gives up. The other follows the central path.
    """
    share = accuracy / (start.size + 1)
    x, point = start, evaluate(start, 0.0)
    tau = point.scale * (share if is_direct else 1 / (start.size + 1))
    # A direct search's first point is smooth enough as it is.
    point = point if is_direct else evaluate(x, tau)
    max_iterations = _MAX_DIRECT_ITERATIONS if is_direct else MAX_ITERATIONS
    polishes, least, damping = 0, np.inf, 0
    for iteration in range(1, max_iterations + 1):
        # Linearise.
        hessian, barrier = point.hessian(), np.maximum(point.gradient, tau)
        step, decrement = _newton_step(hessian, barrier, point.gradient, tau, damping)
        final_tau = share * point.scale

        # Check for the end. The dual settles before the powers do, so a few more steps polish them.
        is_noise = (
            least / 2 < decrement < _NOISE * point.scale
            and (point.gradient >= -(_NOISE**0.5) * x).all()
        )
        least = min(least, decrement)
        if tau < 3 * final_tau and (decrement <= _FINISHED * tau or is_noise):
            polishes += 1
            is_spent = abs(point.gradient).sum() <= 3 * accuracy * point.scale
            excess = float((-point.gradient / x).max(initial=0))
            patience = _MAX_POLISHES * (1 if excess < 10 * accuracy else 3)
            if polishes > patience or (is_spent and excess <= _FEASIBLE):
                return Minimum(x, point, tau, iteration, "rounding")

        # Once centred, aim at a later point of the path, with this one's Hessian.
        is_centred = is_noise or decrement <= _CENTRED * tau * (1 + x.size / 20)
        if tau >= 3 * final_tau and (is_centred or is_direct):
            tau = final_tau if is_direct else max(_TAU_CUT * tau, final_tau)
            point, least = evaluate(x, tau), np.inf
            step, decrement = _newton_step(hessian, barrier, point.gradient, tau, damping)

        max_backtracks = _MAX_DIRECT_BACKTRACKS if is_direct else _MAX_BACKTRACKS
        following = _line_search(evaluate, x, point, step, decrement, tau, max_backtracks)
        if following is not None:
            x, point = following
        elif is_direct or damping == _MAX_DAMPING:
            return Minimum(x, point, tau, iteration, "stalled")
        else:
            # Among nearly dependent limits, the Hessian's rounding can outweigh the barrier.
            damping, least = damping + 1, np.inf
    return Minimum(x, point, tau, max_iterations, "iteration_limit")


def _newton_step(
    hessian: ArrowMatrix, barrier: Floats, gradient: Floats, tau: float, damping: int
) -> tuple[Floats, float]:
    """Repeated limits leave the Hessian singular, and rounding may then tip it over."""
    descent = tau - gradient
    for regularisation in _REGULARISATIONS[damping:]:
        try:
            step = hessian.solve(barrier, regularisation, descent)
        except np.linalg.LinAlgError:
            continue
        if (decrement := float(step @ descent)) >= 0:
            return step, decrement
    step = descent / (barrier + abs(descent))
    return step, float(step @ descent)


def _line_search(
    evaluate: Evaluate[State],
    x: Floats,
    point: Point[State],
    step: Floats,
    decrement: float,
    tau: float,
    max_backtracks: int,
) -> tuple[Floats, Point[State]] | None:
    """First the whole step, with each variable kept positive by itself; then shorter ones."""
    shrink = min(max(decrement / point.scale, _SHRINK_RANGE[0]), _SHRINK_RANGE[1])
    rounding = _MERIT_ROUNDING * max(abs(point.value), point.magnitude)
    rounding = max(rounding, _NOISE * point.scale * (decrement < _NOISE * point.scale))
    length, inside = 1.0, (1 - shrink) / max(-step.min(), 1e-300)
    # One that only the barrier held down may have many decades to rise.
    highest = np.maximum(_MAX_GROWTH, point.scale / x)
    for backtracks in range(max_backtracks):
        if backtracks == _MAX_DIRECT_BACKTRACKS:
            # From a stretch with no curvature, the step may be too long by many decades.
            length = min(length, 1 / abs(step).max())
        ratios = np.minimum(np.maximum(1 + length * step, shrink), highest)
        trial = evaluate(x * ratios, tau)
        change = trial.value - point.value - tau * np.log(ratios).sum()
        expected = min(float((point.gradient - tau) @ (ratios - 1)), 0.0)
        if change <= _SUFFICIENT_DECREASE * expected + rounding:
            return x * ratios, trial
        length = inside if _BACKTRACK**3 * length < inside < 0.9 * length else _BACKTRACK * length
    return None
