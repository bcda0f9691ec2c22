"""The methods for a Kronecker model, whose rate is simulated.

The precoder is chosen without draws wherever that is as good, and is always rated on fresh ones.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats
from ...problem import Problem
from ...settings import LBFGS_TOLERANCE, Kronecker
from ...simulation.sampling import generator
from ...solution import Certificate, Scope, Solution
from ..table import Cost
from . import lbfgs
from .deterministic_equivalent import deterministic_rate
from .iterative_waterfilling import IterativeWaterFilling
from .kronecker import TRAINING_STREAM, VALIDATION_STREAM, KroneckerModel
from .laplace_quadrature import miso_rate
from .virtual_channel import VirtualChannel, VirtualRate, as_diagonal_rate, as_rate, draw_entries
from .virtual_draws import default_draws, matched_scattering, sample_average_rate

# Past this, the model is too large to lay out for a mere forecast.
_MAX_FORECAST_ENTRIES = 2**24


def has_one_receiver(model: object, problem: Problem) -> bool:
    """A line of sight to one receive antenna."""
    return isinstance(model, KroneckerModel) and model.receive.size == 1


def is_symmetric(model: object, problem: Problem) -> bool:
    """Receive correlation alone, with no limits, and one gain for all antennas that have any."""
    if not isinstance(model, KroneckerModel) or problem.budgets.limits or model.direct.any():
        return False
    gains = model.independent_gains
    return gains is not None and bool(((gains == gains.max()) | (gains == 0)).all())


def is_general(model: object, problem: Problem) -> bool:
    """Any line of sight or receive correlation."""
    return isinstance(model, KroneckerModel)


def by_quadrature(model: KroneckerModel, problem: Problem) -> Solution:
    reduced = _Reduced(model, problem)
    return reduced.rated(reduced.optimum(miso_rate), "ergodic_rate")


def by_symmetry(model: KroneckerModel, problem: Problem) -> Solution:
    """The paper's Algorithm 1 holds for any receive correlation. Draws give only its duals."""
    reduced = _Reduced(model, problem)
    rate = sample_average_rate(reduced.channel, reduced.draws(TRAINING_STREAM))
    search = reduced.water_filling(rate)
    found = search.evaluate(search.equal_powers(reduced.symmetry.dimensions)).solution
    proof = replace(found.certificate, relative_gap=0.0)
    chosen = replace(found, status="optimal", reason=None, certificate=proof)
    return reduced.rated(chosen, "symmetry")


def by_equivalent(model: KroneckerModel, problem: Problem) -> Solution:
    reduced = _Reduced(model, problem)
    chosen = reduced.optimum(deterministic_rate)
    if _is_worth_fitting(model, reduced.symmetry.dimensions.size):
        training = reduced.draws(TRAINING_STREAM, model.training_draws)
        fitted = reduced.optimum(lambda scaled: sample_average_rate(scaled, training))
        # On common draws that neither has seen, and by more than either's tolerance.
        rate = sample_average_rate(reduced.channel, reduced.draws(VALIDATION_STREAM))
        new, old = (rate(*reduced.split(each))[0].rate for each in (fitted, chosen))
        if fitted.status == "optimal" and new > old * (1 + LBFGS_TOLERANCE):
            return reduced.rated(fitted, "training_draws")
    return reduced.rated(chosen, "deterministic_equivalent")


def cost(model: KroneckerModel, problem: Problem, steps: int) -> Cost:
    rx, tx = model.receive.size, problem.tx_antennas
    working_bytes = 16 * (8 * tx * tx + 6 * rx * rx + 4 * rx * tx)
    working_bytes += 100 * max((model.training_draws or 0) * rx * min(tx, 64), 2**19)
    if rx * tx + tx * tx > _MAX_FORECAST_ENTRIES:
        return Cost(1e-9 * (rx**3 + tx**3), 1e-9 * (rx**3 + tx**2), working_bytes)
    count, sizes = tx, np.ones(tx, np.int64)
    if not problem.budgets.limits:
        symmetry = model.symmetry(problem.tree)
        count, sizes = symmetry.direction_count, symmetry.dimensions
    entries = draw_entries(rx, count, sizes[count:])
    per_draw = entries * (6e-8 + 1e-9 * (count + min(rx, entries / rx)))
    fresh = model.fresh_draws or default_draws(entries, Kronecker.FRESH_DRAWS)
    training = model.training_draws or default_draws(entries, Kronecker.TRAINING_DRAWS)
    step = 1e-3 + 3e-9 * sizes.size**3 * (count > 0) + 1e-8 * rx**2 * (count + 10)
    step += training * per_draw * (rx > 1 and _is_worth_fitting(model, sizes.size))
    once = 1e-9 * rx**3 + fresh * per_draw + 3e-8 * tx * tx
    return Cost(once + training * per_draw + steps * step, once + step, working_bytes)


def _is_worth_fitting(model: KroneckerModel, virtual_antennas: int) -> bool:
    has_few_receivers = model.receive.effective_size < Kronecker.ENOUGH_RECEIVERS
    return has_few_receivers and virtual_antennas <= Kronecker.MAX_FITTED_ANTENNAS


class _Reduced:
    """The problem on its virtual antennas."""

    def __init__(self, model: KroneckerModel, problem: Problem) -> None:
        self._model, self._tree, self._tolerance = model, problem.tree, problem.tolerance
        self.symmetry = model.symmetry(problem.tree)
        self.channel = model.virtual_channel(self.symmetry)

    def water_filling(self, rate: VirtualRate) -> IterativeWaterFilling:
        """Where there are only bulks."""
        diagonal, has_gain = as_diagonal_rate(self.channel, rate), np.sign(self.channel.bulk_gains)
        return IterativeWaterFilling(diagonal, has_gain, self.symmetry.tree, self._tolerance)

    def optimum(self, rate_of: Callable[[VirtualChannel], VirtualRate]) -> Solution:
        channel, symmetry = self.channel, self.symmetry
        if not symmetry.direction_count:
            search = self.water_filling(rate_of(channel))
            return search.run(search.equal_powers(symmetry.dimensions))
        return lbfgs.maximise(
            lambda amplitude: as_rate(channel, rate_of(channel.scaled(amplitude))),
            symmetry.tree,
            self._tolerance,
            "monte_carlo",
            symmetry.virtual_powers(self._tree.equal_powers()),
        )

    def draws(self, stream: tuple[int, int], count: int | None = None) -> Complexes:
        count = count or default_draws(self.channel.entries, Kronecker.TRAINING_DRAWS)
        return matched_scattering(self.channel, generator(self._model.seed, *stream), count)

    def split(self, solution: Solution) -> tuple[Complexes, Floats]:
        if solution.precoder is None:
            return np.zeros((0, 0), np.complex128), solution.powers
        return self.channel.split(solution.precoder)

    def rated(self, chosen: Solution, scope: Scope) -> Solution:
        """The bound is the simulated rate, plus the most that any allocation gains within scope."""
        precoder, bulk_powers = self.split(chosen)
        rate, error, _ = self._model.estimate(self.channel, precoder, bulk_powers)
        real = self.symmetry.real_solution(chosen, _without_idle_streams(precoder), bulk_powers)
        gap = chosen.certificate.relative_gap
        bound = rate / (1 - gap) if gap < 1 else chosen.certificate.upper_bound
        proof = Certificate(bound, gap, real.certificate.max_violation, scope)
        return replace(
            real, capacity=rate, standard_error=error, method="monte_carlo", certificate=proof
        )


def _without_idle_streams(precoder: Complexes) -> Complexes:
    """The same covariance from the fewest columns. Rows of any scale keep their powers."""
    norms = np.linalg.norm(precoder, axis=1, keepdims=True)
    if not norms.any():
        return precoder[:, :0]
    _, values, right = np.linalg.svd(precoder / np.where(norms > 0, norms, 1), full_matrices=False)
    return np.asarray(precoder @ right[values > 1e-8].conj().T, np.complex128)
