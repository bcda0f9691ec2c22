"""Minimise a smooth convex function of positive variables, by Newton's method under a barrier.

Steps and derivatives are relative: a variable x moves to x (1 + step). The barrier's Hessian is
taken as x times the gradient wherever that is more than tau, which is the affine scaling of Coleman
and Li (1996). It sends a slack dual straight to its place, and after a cut in tau it makes the step
follow the path's tangent.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ...arrays import Floats
from ...clock import is_late
from ...settings import Barrier, LineSearch
from ...solution import Reason
from ..line_search import backtrack

State = TypeVar("State")


class Hessian(Protocol):
    def solve(self, diagonal: Floats, regularisation: float, right_side: Floats) -> Floats: ...


class ArrowMatrix(NamedTuple):
    """Symmetric, over the shared variables and then each subcarrier's own, which meet no others."""

    shared: Floats
    """Shape (shared, shared)."""
    border: Floats
    """Shape (subcarriers, local, shared)."""
    blocks: Floats
    """Shape (subcarriers, local, local)."""

    @classmethod
    def dense(cls, matrix: Floats) -> "ArrowMatrix":
        return cls(matrix, np.zeros((0, 0, len(matrix))), np.zeros((0, 0, 0)))

    @classmethod
    def summing(cls, each: Floats, shared: int) -> "ArrowMatrix":
        """From each subcarrier's matrix, over so many shared variables and then its own."""
        corner = each[:, :shared, :shared].sum(axis=0)
        return cls(corner, each[:, shared:, :shared], each[:, shared:, shared:])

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
        solved = sides / blocks if shape[1] == 1 else np.linalg.solve(blocks, sides)
        solved = solved.reshape(-1, count + 1)
        reduced = self.border.reshape(len(solved), count).T @ solved
        first = np.linalg.solve(shared - reduced[:, :-1], right_side[:count] - reduced[:, -1])
        return np.concatenate([first, solved[:, -1] - solved[:, :-1] @ first], dtype=np.float64)


def _with_diagonal(matrices: Floats, diagonal: Floats, regularisation: float) -> Floats:
    matrices = matrices.copy()
    entries = np.einsum("...ii->...i", matrices)
    entries += diagonal + regularisation * abs(entries)
    return matrices


@dataclass(frozen=True, slots=True)
class Point(Generic[State]):
    value: float
    scale: float
    """What a gap is relative to."""
    gradient: Floats
    """x times the gradient."""
    hessian: Callable[[], Hessian]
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
    share, x, point = accuracy / (start.size + 1), start, evaluate(start, 0.0)
    tau = point.scale * (share if is_direct else 1 / (start.size + 1))
    # A direct search's first point is smooth enough as it is.
    point = point if is_direct else evaluate(x, tau)
    max_iterations = Barrier.MAX_DIRECT_ITERATIONS if is_direct else Barrier.MAX_ITERATIONS
    polishes, least, damping = 0, np.inf, 0
    for iteration in range(1, max_iterations + 1):
        if is_late():
            return Minimum(x, point, tau, iteration, "time_limit")

        # Linearise.
        hessian, barrier = point.hessian(), np.maximum(point.gradient, tau)
        step, decrement = newton_step(hessian, barrier, point.gradient, tau, damping)
        is_noise, least = _is_noise(x, point, decrement, least), min(least, decrement)
        final_tau = share * point.scale

        # Check for the end. The dual settles before the powers do, so a few more steps polish them.
        if tau < 3 * final_tau and (decrement <= Barrier.FINISHED * tau or is_noise):
            polishes += 1
            if _is_polished(x, point, accuracy, polishes):
                return Minimum(x, point, tau, iteration, "rounding")

        # Once centred, aim at a later point of the path, with this one's Hessian.
        is_centred = is_noise or decrement <= Barrier.CENTRED * tau * (1 + x.size / 20)
        if tau >= 3 * final_tau and (is_centred or is_direct):
            tau = final_tau if is_direct else max(Barrier.TAU_CUT * tau, final_tau)
            point, least = evaluate(x, tau), np.inf
            step, decrement = newton_step(hessian, barrier, point.gradient, tau, damping)
        elif (
            is_direct and iteration == 1 and decrement < Barrier.NEAR_START * accuracy * point.scale
        ):
            # From so near, the smoothing would outweigh what the step gains.
            point = evaluate(x, tau)
            step, decrement = newton_step(hessian, barrier, point.gradient, tau, damping)

        max_trials = Barrier.MAX_DIRECT_TRIALS if is_direct else Barrier.MAX_TRIALS
        if following := _line_search(evaluate, x, point, (step, decrement), tau, max_trials):
            x, point = following
        elif is_direct or damping == Barrier.MAX_DAMPING:
            return Minimum(x, point, tau, iteration, "stalled")
        else:
            # Among nearly dependent limits, the Hessian's rounding can outweigh the barrier.
            damping, least = damping + 1, np.inf
    return Minimum(x, point, tau, max_iterations, "iteration_limit")


def _is_noise(x: Floats, point: Point[State], decrement: float, least: float) -> bool:
    """Whether a tiny decrement has stopped falling, with the constraints all but met."""
    is_stuck = least / 2 < decrement < Barrier.NOISE * point.scale
    return is_stuck and bool((point.gradient >= -(Barrier.NOISE**0.5) * x).all())


def _is_polished(x: Floats, point: Point[State], accuracy: float, polishes: int) -> bool:
    is_spent = abs(point.gradient).sum() <= 3 * accuracy * point.scale
    excess = float((-point.gradient / x).max(initial=0))
    patience = Barrier.MAX_POLISHES * (1 if excess < 10 * accuracy else 3)
    return polishes > patience or bool(is_spent and excess <= Barrier.MAX_EXCESS)


def newton_step(
    hessian: Hessian, barrier: Floats, gradient: Floats, tau: float, damping: int
) -> tuple[Floats, float]:
    """Repeated limits leave the Hessian singular, and rounding may then tip it over."""
    descent = tau - gradient
    for regularisation in Barrier.REGULARISATIONS[damping:]:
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
    newton: tuple[Floats, float],
    tau: float,
    max_trials: int,
) -> tuple[Floats, Point[State]] | None:
    """First the whole step, with each variable kept positive by itself; then shorter ones."""
    (step, decrement), noise = newton, Barrier.NOISE * point.scale
    shrink = min(max(decrement / point.scale, Barrier.SHRINK_RANGE[0]), Barrier.SHRINK_RANGE[1])
    rounding = LineSearch.ROUNDING * max(abs(point.value), point.magnitude)
    rounding = max(rounding, noise * (decrement < noise))
    # One that only the barrier held down may have many decades to rise.
    highest = np.maximum(Barrier.MAX_GROWTH, point.scale / x)

    def trial_at(length: float) -> tuple[Floats, Point[State]]:
        ratios = np.minimum(np.maximum(1 + length * step, shrink), highest)
        return ratios, evaluate(x * ratios, tau)

    def is_accepted(trial: tuple[Floats, Point[State]], _: float) -> bool:
        change = trial[1].value - point.value - tau * float(np.log(trial[0]).sum())
        expected = min(float((point.gradient - tau) @ (trial[0] - 1)), 0.0)
        return change <= LineSearch.SUFFICIENT_DECREASE * expected + rounding

    def shorten(length: float, _: object, trials: int) -> float:
        inside, cut = (1 - shrink) / max(-float(step.min()), 1e-300), LineSearch.BACKTRACK
        length = inside if cut**3 * length < inside < Barrier.MAX_RETRY * length else cut * length
        # From a stretch with no curvature, the step may be too long by many decades.
        return min(length, 1 / abs(step).max()) if trials == Barrier.MAX_DIRECT_TRIALS else length

    found = backtrack(trial_at, is_accepted, max_trials, shorten)
    return found and (x * found[0], found[1])
