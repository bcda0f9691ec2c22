"""Optimal transmit power under total, per-group and per-antenna budgets.

The names in `__all__` are the public interface; the modules beneath are not. The service alone
also uses `internal`.
"""

from .budgets import Budgets, Group
from .channels.base import Channel
from .channels.gain_distributions import (
    EmpiricalGain,
    LognormalGain,
    NakagamiGain,
    RayleighGain,
    RicianGain,
)
from .channels.matrix import Matrix
from .channels.mimo_fading import Rayleigh, Rician
from .channels.orthogonal import Orthogonal
from .channels.orthogonal_fading import OrthogonalFading
from .channels.samples import Samples
from .errors import InvalidProblemError
from .simulating import simulate
from .simulation.summary import Outage, Simulation
from .solution import BatchSolution, Certificate, Duals, Solution
from .solving import Baseline, Bounds, baseline, bounds, solve, solve_batch

__all__ = [
    "Baseline",
    "BatchSolution",
    "Bounds",
    "Budgets",
    "Certificate",
    "Channel",
    "Duals",
    "EmpiricalGain",
    "Group",
    "InvalidProblemError",
    "LognormalGain",
    "Matrix",
    "NakagamiGain",
    "Orthogonal",
    "OrthogonalFading",
    "Outage",
    "Rayleigh",
    "RayleighGain",
    "Rician",
    "RicianGain",
    "Samples",
    "Simulation",
    "Solution",
    "baseline",
    "bounds",
    "simulate",
    "solve",
    "solve_batch",
]
