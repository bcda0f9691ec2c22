"""A fixed channel matrix, narrowband or wideband."""

import math
from dataclasses import replace

from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Complexes, Floats
from ...batch import BatchSolution
from ...budgets import BudgetTree
from ...errors import InvalidProblemError
from ...linalg import at_most_square, squared_singular_values
from ...link import UNLIMITED, Layers
from ...solution import TOLERANCE, Duals, Solution
from ...solvers.matrix.gram_newton import quick_batch, quick_solution
from ...solvers.matrix.path_following import has_closed_form, independent_rate, solve_fixed
from ...solvers.matrix.price_search import solve_limited
from ..base import (
    Estimate,
    Forecast,
    Options,
    Setting,
    SingleLink,
    peak_signal,
    require_batch,
    require_single,
)
from ..noise import checked_interference, whitened


def checked_matrices(h: ArrayLike) -> Complexes:
    matrices = checks.amplitudes(h, ("channel", "h"))
    if not 2 <= matrices.ndim <= 4:
        raise InvalidProblemError(
            ("channel", "h"),
            "Give amplitudes of shape (rx, tx) or (subcarriers, rx, tx). With one receive antenna "
            "that is (1, tx).",
        )
    return matrices


def _is_within(layers: Layers, matrices: Complexes, free: Solution, noise_power: float) -> bool:
    """Whether the optimum of an ideal link asks nothing that this one cannot do."""
    assert free.precoder is not None
    if free.precoder.shape[-1] > (layers.max_count or math.inf):
        return False
    snrs = squared_singular_values(matrices @ free.precoder) * len(matrices) / noise_power
    return bool(snrs.max(initial=0) <= layers.max_snr)


class Matrix(SingleLink):
    """Any fixed channel, known at both ends.

    Maximises the mean over K subcarriers of ln det(I + K H R H^H / N), with budgets on the
    diagonal of the sum of the covariances R. At the optimum each R water-fills the modes of
    H D^-1/2, where the diagonal D holds the sum of the duals over each antenna.

    Args:
        h: Amplitudes, real or complex, shape (rx, tx) or (subcarriers, rx, tx). `solve_batch`
            takes one more leading axis.
        interference: A covariance that is added to the noise, on its scale; shape (rx, rx) or
            (subcarriers, rx, rx).

    >>> from pgpc_core import Budgets, solve
    >>> solution = solve(Matrix([[1, 1j]]), Budgets(antennas=1))
    >>> round(solution.capacity, 9), solution.precoder.shape
    (1.609437912, (2, 1))
    """

    __slots__ = ("_h", "_interference", "tx_antennas")
    _name = "matrix"
    _features = frozenset(("power", "received", "eirp", "subcarriers", "cap", "layers", "start"))

    def __init__(self, h: ArrayLike, *, interference: ArrayLike | None = None) -> None:
        self._h = checked_matrices(h)
        self._interference = checked_interference(interference, self._h, "subcarrier")
        self.tx_antennas = self._h.shape[-1]

    @property
    def _subcarriers(self) -> int:
        return 1 if self._h.ndim == 2 else len(self._h)

    @property
    def _matrices(self) -> Complexes:
        require_single("h", self._h.ndim == 4)
        return self._h if self._h.ndim == 3 else self._h[None]

    def _whitened(self, noise: Floats | float) -> tuple["Matrix", float]:
        if self._interference is None and isinstance(noise, float):
            return self, noise
        return Matrix(whitened(self._h, noise, self._interference)), 1.0

    def _solve(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None, options: Options
    ) -> Solution:
        matrices, (layers, start) = self._matrices, options
        if not tree.limits:
            free = self._without_limits(tree, noise_power, tolerance or TOLERANCE, start)
            if layers == UNLIMITED or _is_within(layers, matrices, free, noise_power):
                return free
            start = start or free.duals
        return self._shaped(solve_limited(matrices, tree, noise_power, tolerance, layers, start))

    def _without_limits(
        self, tree: BudgetTree, noise_power: float, tolerance: float, start: Duals[float] | None
    ) -> Solution:
        matrices, h = self._matrices, self._h
        # One subcarrier is usually enough to rule a closed form out.
        if not (has_closed_form(matrices[:1], tree) and has_closed_form(matrices, tree)):
            if h.shape[-2] > h.shape[-1]:
                h = at_most_square(matrices).reshape(*h.shape[:-2], -1, h.shape[-1])
            if quick := quick_solution(h, tree, noise_power, tolerance, start):
                return quick
        return self._shaped(solve_fixed(matrices, tree, noise_power, tolerance))

    def _shaped(self, solution: Solution) -> Solution:
        assert solution.precoder is not None
        return solution if self._h.ndim == 3 else replace(solution, precoder=solution.precoder[0])

    def _facts(self) -> dict[str, object]:
        return {"h": self._h, "interference": None if self._interference is None else ...}

    def _singles(self) -> list["Matrix"]:
        require_batch("h", self._h.ndim > 2)
        return [Matrix(h) for h in self._h]

    def _solve_batch(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None
    ) -> BatchSolution | None:
        require_batch("h", self._h.ndim > 2)
        channels, tolerance = (
            self._h.reshape(len(self._h), -1, *self._h.shape[-2:]),
            tolerance or TOLERANCE,
        )
        return quick_batch(channels, tree, noise_power, tolerance, is_wideband=self._h.ndim == 4)

    def _equal_power_rate(self, tree: BudgetTree, noise_power: float, layers: Layers) -> Estimate:
        powers = tree.equal_powers(self._subcarriers)
        return Estimate(independent_rate(self._matrices, powers, noise_power, layers))

    def _peak_signal(self, powers: Floats) -> float:
        return peak_signal(self._h, powers)

    def _forecast(self, budget_count: int, setting: Setting) -> Forecast:
        rx, tx = self._h.shape[-2:]
        modes, count = min(rx, tx), self._subcarriers
        seconds = 1e-4 + count * 4e-8 * modes * ((modes + 2) * (tx + 24) + rx * tx / 10)
        # The second term is for the directions of conjugate gradients.
        working_bytes = 5 * self._h.nbytes + 16 * min(budget_count + 1, 250) * (tx + budget_count)
        return Forecast(seconds + 5e-6 * tx, 2 * count * tx * modes + tx, working_bytes)
