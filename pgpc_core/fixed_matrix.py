"""The optimum for a fixed matrix on each of many subcarriers, shape (subcarriers, rx, tx)."""

import math
from collections.abc import Iterator

import numpy as np

from .arrays import Complexes, Floats
from .budgets import Tree
from .kernels import dual_newton, precoding
from .kernels.jacobi import split
from .kernels.modes import SIGMA, earnings
from .kernels.pricing import price, tally, violation, worth
from .kernels.waterfill import HIGHEST_FLOOR, fill, workspace
from .parallel import same_threads
from .solution import TOLERANCE, Method, Solution, assemble

# A dual under this share of every price may be found slack, and set to exactly zero.
_SLIVER = 1e-3


def solve_fixed(
    matrices: Complexes, tree: Tree, noise_power: float, tolerance: float | None
) -> Solution:
    """The precoder keeps the axis of subcarriers."""
    tolerance = tolerance or TOLERANCE
    reduced = at_most_square(matrices)
    gains, heard, live = precoding.column_gains(matrices, tree.reach)
    tried = []
    for method, precoder, duals in _candidates(reduced, gains, live, tree, noise_power, tolerance):
        if not tree.reach.all():
            _price_off_antennas(duals, reduced, gains, heard, live, tree, noise_power)
        usage = np.zeros(tree.limits.size)
        capacity = precoding.rate_and_powers(
            matrices, precoder, noise_power, usage[tree.first_antenna :]
        )
        tally(tree.parent, usage)
        modes = _modes(reduced, dual_newton.weights_at(duals, tree.parent, heard), noise_power)
        solution = assemble(
            tree,
            method=method,
            capacity=capacity,
            gap=max(earnings(modes, 1.0, 0.0) + worth(duals, tree.limits) - capacity, 0.0),
            violation=violation(usage, tree.limits),
            tolerance=tolerance,
            usage=usage,
            duals=duals,
            precoder=precoder,
        )
        if solution.status == "optimal":
            return solution
        tried.append(solution)
    return min(tried, key=lambda solution: solution.certificate.relative_gap)


def independent_rate(matrices: Complexes, powers: Floats, noise_power: float) -> float:
    """The mean over the first axis of ln det(I + H diag(powers) H^H / N)."""
    modes = _modes(at_most_square(matrices), powers, noise_power)
    return float(np.log1p(modes[:, SIGMA]).sum()) / len(matrices)


def at_most_square(matrices: Complexes) -> Complexes:
    """A tall matrix has the rates of its triangular factor."""
    if matrices.shape[1] <= matrices.shape[2]:
        return matrices
    return np.ascontiguousarray(np.linalg.qr(matrices, mode="r"), np.complex128)


def _modes(matrices: Complexes, weights: Floats, noise_power: float) -> Floats:
    modes = np.empty((len(matrices), 3, matrices.shape[1]))
    dual_newton.decompose_on_threads(split(matrices, noise_power**-0.5), modes, weights)
    return modes


def _candidates(
    matrices: Complexes,
    gains: Floats,
    live: Floats,
    tree: Tree,
    noise_power: float,
    tolerance: float,
) -> Iterator[tuple[Method, Complexes, Floats]]:
    """Precoders with their duals, to be tried until one certifies."""
    if precoding.columns_are_orthogonal(matrices, gains, live):
        yield "closed_form", *_water_fill(gains.T / noise_power, tree)
        return
    accuracy = min(max(tolerance / 100, 1e-14), 1e-8)
    # The second try serves degenerate problems, where a dual that looks slack is not.
    for sliver in (_SLIVER, 0.0):
        yield "dual_newton", *_search_dual(matrices, live, tree, noise_power, accuracy, sliver)


def _search_dual(
    matrices: Complexes,
    live: Floats,
    tree: Tree,
    noise_power: float,
    accuracy: float,
    sliver: float,
) -> tuple[Complexes, Floats]:
    unit = tree.reach.max()
    limits = tree.limits / unit
    rows = split(matrices, math.sqrt(unit / noise_power))
    modes = np.empty((len(rows), 3, rows.shape[1]))
    problem = rows, modes, tree.parent, limits, live, accuracy, sliver
    if dual_newton.threads_for_subcarriers(rows) > 1:
        with same_threads():
            duals, tau = dual_newton.follow_path(*problem)
    else:
        duals, tau = dual_newton.follow_path_compiled(*problem)

    weights = dual_newton.weights_at(duals, tree.parent, live)
    demand, streams = precoding.carrying_modes(rows, modes, weights, tree.reach / unit, tau)
    # Filling in proportion to the demand at a common price meets each binding budget exactly,
    # so an error in the duals costs rate only in second order.
    powers = tree.fill(np.zeros(live.size), demand)
    return precoding.precoder_of(rows, modes, demand, powers, streams), duals / unit


def _water_fill(gains: Floats, tree: Tree) -> tuple[Complexes, Floats]:
    """Orthogonal columns, with gains of shape (tx, subcarriers), make each pair a tone.

    That is one more level of nesting: each antenna's budget is poured first, to cap its tones.
    """
    antennas, count = gains.shape
    tones = np.arange(gains.size)
    with np.errstate(divide="ignore", over="ignore"):
        floors = np.minimum(1 / (count * gains), HIGHEST_FLOOR).ravel()
    widths = np.sign(gains).ravel()
    outer, inner = np.split(tree.limits, [tree.first_antenna])
    caps, powers = np.full(gains.size, np.inf), np.empty(gains.shape)
    scratch, limits = workspace(gains.size), np.concatenate([[np.inf], inner, caps])
    fill(floors, widths, 1 + tones // count, tones, limits, caps, *scratch)
    members = tones.reshape(gains.shape)[tree.members].ravel()
    parent = np.repeat(tree.parent, count)
    fill(floors, widths, parent, members, np.concatenate([outer, caps]), powers.ravel(), *scratch)

    usage, duals = tree.usage(powers.sum(axis=1)), np.empty(tree.limits.size)
    tally(tree.parent, usage)
    marginals = (gains / (1 + count * gains * powers)).max(axis=1)
    price(marginals, usage, tree.parent, tree.limits, duals)

    stream_of = np.cumsum(powers > 0, axis=0) - 1
    precoder = np.zeros((count, antennas, stream_of.max() + 1), np.complex128)
    i, k = np.nonzero(powers)
    precoder[k, i, stream_of[i, k]] = np.sqrt(powers[i, k])
    return precoder, duals


def _price_off_antennas(
    duals: Floats,
    matrices: Complexes,
    gains: Floats,
    heard: Floats,
    live: Floats,
    tree: Tree,
    noise_power: float,
) -> None:
    """Set the duals of the budgets of zero, which the closed form gets right by itself.

    An antenna that can join a beam adds amplitude, so its first watt earns without bound. Its
    dual is then a finite stand-in, large enough for the certificate to hold to rounding.
    """
    zero, off = tree.limits == 0, heard - live
    if not precoding.columns_are_orthogonal(matrices, gains, heard):
        if live.any():
            marginal = 1e16 * (gains @ off).max() / noise_power
        else:
            # Scaled so that the top mode is at least 1, where its accuracy is relative.
            top = _modes(matrices, off, gains.max())[:, SIGMA].max()
            marginal = top * gains.max() / noise_power
        duals[zero] = tree.zero_budget_duals(marginal * off)[zero]
    # Rounded up, which costs nothing, or a capacity of zero could have a bound just above it.
    duals[zero] *= 1 + 1e-10
