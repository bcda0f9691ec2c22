"""Optimal transmit power under total, per-group and per-antenna budgets.

The names in `__all__` are the public interface; the modules beneath are not.
"""

from .budgets import Budgets, Group
from .channels.base import Channel
from .channels.gaussian import Rayleigh, Rician
from .channels.matrix import Matrix
from .channels.orthogonal import Orthogonal
from .channels.orthogonal_fading import OrthogonalFading
from .channels.samples import Samples
from .errors import InvalidProblemError
from .laws import EmpiricalGain, LognormalGain, NakagamiGain, RayleighGain, RicianGain
from .simulation import Outage, Simulation, simulate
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
