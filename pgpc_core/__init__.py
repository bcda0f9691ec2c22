"""Optimal transmit power under total, per-group and per-antenna budgets.

The names in `__all__` are the public interface; the modules beneath are not. The service alone
also uses `internal`.
"""

from .batch import BatchSolution
from .budgets import Budgets, Group
from .channels.base import Channel
from .channels.estimation import EstimationError
from .channels.fading.gain_distributions import (
    EmpiricalGain,
    LognormalGain,
    NakagamiGain,
    RayleighGain,
    RicianGain,
)
from .channels.fading.mimo import Rayleigh, Rician
from .channels.fading.orthogonal import OrthogonalFading
from .channels.fading.samples import Samples
from .channels.fixed.matrix import Matrix
from .channels.fixed.orthogonal import Orthogonal
from .channels.multiuser.downlink import Downlink
from .channels.multiuser.path_loss import PathLoss, Pilots
from .channels.multiuser.users import User
from .errors import InvalidProblemError
from .evaluating import Evaluation, evaluate
from .limits import EirpLimit, Limit, PowerLimit, ReceivedLimit
from .link import Link
from .objectives import EnergyEfficiency, LeastPower, MaxMin, MaxRate, Objective, ProportionalFair
from .simulating import simulate
from .simulation.summary import Outage, Simulation
from .solution import Certificate, Duals, LimitUse, ObjectiveValue, Solution, UserResult
from .solving import Baseline, Bounds, baseline, bounds, solve, solve_batch
from .sweeping import SweepPoint, sweep

__version__ = "1.1.0"

__all__ = [
    "Baseline",
    "BatchSolution",
    "Bounds",
    "Budgets",
    "Certificate",
    "Channel",
    "Downlink",
    "Duals",
    "EirpLimit",
    "EmpiricalGain",
    "EnergyEfficiency",
    "EstimationError",
    "Evaluation",
    "Group",
    "InvalidProblemError",
    "LeastPower",
    "Limit",
    "LimitUse",
    "Link",
    "LognormalGain",
    "Matrix",
    "MaxMin",
    "MaxRate",
    "NakagamiGain",
    "Objective",
    "ObjectiveValue",
    "Orthogonal",
    "OrthogonalFading",
    "Outage",
    "PathLoss",
    "Pilots",
    "PowerLimit",
    "ProportionalFair",
    "Rayleigh",
    "RayleighGain",
    "ReceivedLimit",
    "Rician",
    "RicianGain",
    "Samples",
    "Simulation",
    "Solution",
    "SweepPoint",
    "User",
    "UserResult",
    "baseline",
    "bounds",
    "evaluate",
    "simulate",
    "solve",
    "solve_batch",
    "sweep",
]
