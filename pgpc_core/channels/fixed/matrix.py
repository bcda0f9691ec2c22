"""A fixed channel matrix, narrowband or wideband."""

from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Complexes, Floats
from ...batch import BatchSolution
from ...errors import InvalidProblemError
from ...problem import Problem
from ...solution import Allocation, Rating, Solution, amend
from ...solvers.matrix import gram_newton, methods
from ...solvers.matrix.path_following import independent_rate
from ..base import Channel, SingleLink, peak_signal, require_batch, require_single
from ..estimation import EstimationError, checked_error, decorrelated
from ..noise import checked_interference, whitened, whitening_filters
from .estimated_link import EstimatedLink

FIXED_FEATURES = frozenset(
    ("received", "eirp", "subcarriers", "max_bits_per_layer", "max_layers", "start")
)


def checked_matrices(h: ArrayLike) -> Complexes:
    matrices = checks.amplitudes(h, ("channel", "h"))
    if not 2 <= matrices.ndim <= 4:
        raise InvalidProblemError(
            ("channel", "h"),
            "Give amplitudes of shape (rx, tx) or (subcarriers, rx, tx). With one receive antenna "
            "that is (1, tx).",
        )
    return matrices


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
        estimation_error: Makes `h` an estimate. Every rate then counts the error as noise.

    >>> from pgpc_core import Budgets, solve
    >>> solution = solve(Matrix([[1, 1j]]), Budgets(antennas=1))
    >>> round(solution.capacity, 9), solution.precoder.shape
    (1.609437912, (2, 1))
    """

    __slots__ = ("_error", "_h", "_interference", "tx_antennas")
    _name = "matrix"
    _features = FIXED_FEATURES | {"energy_efficiency"}
    _methods = methods.METHODS

    def __init__(
        self,
        h: ArrayLike,
        *,
        interference: ArrayLike | None = None,
        estimation_error: EstimationError | None = None,
    ) -> None:
        self._h = checked_matrices(h)
        self._interference = checked_interference(interference, self._h, "subcarrier")
        self.tx_antennas = self._h.shape[-1]
        self._error = estimation_error and checked_error(estimation_error, self.tx_antennas, None)

    @property
    def _subcarriers(self) -> int:
        return 1 if self._h.ndim == 2 else len(self._h)

    def _model(self, problem: Problem) -> Complexes:
        require_single("h", self._h.ndim == 4)
        return self._h if self._h.ndim == 3 else self._h[None]

    def _whitened(self, noise: Floats | float) -> tuple[Channel, float]:
        if self._error:
            require_single("h", self._h.ndim == 4)
            filters = whitening_filters(self._h.shape[-2], noise, self._interference)
            filters, gains = decorrelated(filters)
            errors = gains.reshape(-1, gains.shape[-1], 1) * self._error._variances(self._h, None)
            return EstimatedLink(Matrix(filters @ self._h), errors, self._h.ndim == 3), 1.0
        if self._interference is None and isinstance(noise, float):
            return self, noise
        return Matrix(whitened(self._h, noise, self._interference)), 1.0

    def _ideal_optimum(self, problem: Problem) -> Solution:
        solution = methods.highest_rate(self._model(problem), problem)
        if self._h.ndim == 2 and solution.precoder is not None:
            amend(solution, precoder=solution.precoder[0])
        return solution

    def _ideal_rate(self, problem: Problem, allocation: Allocation) -> Rating:
        matrices, (powers, precoder, _) = self._model(problem), allocation
        if precoder is None:
            return Rating(
                independent_rate(matrices, powers, problem.noise_with_gap, problem.layers)
            )
        return Rating(float(problem.layers.rates(methods.snrs(matrices, precoder, problem)).mean()))

    def _facts(self) -> dict[str, object]:
        return {"h": self._h, "interference": None if self._interference is None else ...}

    def _singles(self) -> list["Matrix"]:
        require_batch("h", self._h.ndim > 2)
        singles = [Matrix(h, estimation_error=self._error) for h in self._h]
        if (roots := self._interference) is not None:
            # Only with an error is a batch split before it is whitened.
            has_own = self._h.ndim == 3 and len(roots) > 1
            for k, single in enumerate(singles):
                single._interference = roots[k : k + 1] if has_own else roots
        return singles

    def _solve_batch(self, problem: Problem) -> BatchSolution | None:
        require_batch("h", self._h.ndim > 2)
        return gram_newton.solve_batch(self._h, problem)

    def _peak_signal(self, powers: Floats) -> float:
        return peak_signal(self._h, powers)

    def _numbers(self, problem: Problem) -> int:
        return (2 * self._subcarriers * int(min(self._h.shape[-2:])) + 1) * self.tx_antennas
