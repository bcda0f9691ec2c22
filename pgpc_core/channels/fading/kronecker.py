"""The Kronecker model H = L + C^1/2 W T^1/2, and its two cases whose rate is exact.

In each the channel is already divided by the noise's amplitude.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...kernels.ergodic.rayleigh import ergodic_rate
from ...linalg import precoder_for, squared_singular_values
from ...simulation.bartlett import wishart_sampler
from ...simulation.sampling import Sampler
from ...solution import Solution
from ...solvers.ergodic.concave_rates import correlated_rayleigh_rate
from ...solvers.ergodic.iterative_waterfilling import solve_diagonal
from ...solvers.ergodic.lbfgs import maximise
from ..base import Estimate


class KroneckerModel(Protocol):
    """`powers` and `precoder` are a solution's: the precoder counts if there is one."""

    def solve(self, tree: BudgetTree, tolerance: float | None) -> Solution: ...

    def equal_power_rate(self, tree: BudgetTree) -> Estimate: ...

    def exact_rate(self, powers: Floats, precoder: Complexes | None) -> float | None: ...

    def jensen(self, powers: Floats, precoder: Complexes | None) -> float: ...

    def sampler(self, powers: Floats, precoder: Complexes | None) -> Sampler: ...


@dataclass(frozen=True, slots=True)
class _WhiteAtReceiver(ABC):
    """H = W M for an i.i.d. W. All follows from the eigenvalues of M R M^H."""

    receivers: int

    @abstractmethod
    def snrs(self, powers: Floats, precoder: Complexes | None) -> Floats: ...

    def ergodic_rate(self, snrs: Floats, slopes: Floats, curvatures: Floats) -> float:
        return ergodic_rate(snrs, self.receivers, slopes, curvatures)

    def equal_power_rate(self, tree: BudgetTree) -> Estimate:
        return Estimate(self.exact_rate(tree.equal_powers(), None))

    def exact_rate(self, powers: Floats, precoder: Complexes | None) -> float:
        snrs = np.append(self.snrs(powers, precoder), 0.0)
        return self.ergodic_rate(snrs, *np.empty((2, snrs.size)))

    def jensen(self, powers: Floats, precoder: Complexes | None) -> float:
        snrs = self.snrs(powers, precoder)
        return min(
            self.receivers * math.log1p(snrs.sum()), float(np.log1p(self.receivers * snrs).sum())
        )

    def sampler(self, powers: Floats, precoder: Complexes | None) -> Sampler:
        return wishart_sampler(self.snrs(powers, precoder), self.receivers)


@dataclass(frozen=True, slots=True)
class Independent(_WhiteAtReceiver):
    gains: Floats

    def solve(self, tree: BudgetTree, tolerance: float | None) -> Solution:
        if any(limit.rows is not None for limit in tree.limits):
            # A limit on a direction makes it worth correlating the signals.
            mixing = np.diag(np.sqrt(self.gains).astype(np.complex128))
            return TransmitCorrelated(self.receivers, mixing).solve(tree, tolerance)
        return solve_diagonal(self.ergodic_rate, self.gains, tree, tolerance)

    def snrs(self, powers: Floats, precoder: Complexes | None) -> Floats:
        if precoder is None:
            return self.gains * powers
        return squared_singular_values(np.sqrt(self.gains)[:, None] * precoder)


@dataclass(frozen=True, slots=True)
class TransmitCorrelated(_WhiteAtReceiver):
    mixing: Complexes

    def solve(self, tree: BudgetTree, tolerance: float | None) -> Solution:
        return maximise(
            lambda scale: correlated_rayleigh_rate(scale * self.mixing, self.receivers),
            tree,
            tolerance,
            "quadrature",
        )

    def snrs(self, powers: Floats, precoder: Complexes | None) -> Floats:
        return squared_singular_values(self.mixing @ precoder_for(powers, precoder))
