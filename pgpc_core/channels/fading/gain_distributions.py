"""Distributions of a link's power gain, each reduced to a quadrature rule.

The named ones have mean 1. Their rules are trapezoid rules in ln g, where the density and
ln(1 + snr * g) are both analytic in a strip, so one rule is exact to rounding at every SNR.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Floats
from ...errors import InvalidProblemError
from ...simulation.sampling import gaussians

_PATH = ("channel", "distribution")
# Rules end where the density has fallen by exp(-_TAIL).
_TAIL = 45.0
# E g^2 / (E g)^2, which is 2 for Rayleigh fading.
_HEAVY_KURTOSIS = 30
LARGEST_K_FACTOR = 1e12


class GainDistribution(ABC):
    """The distribution of a power gain."""

    _mean = 1.0
    _nodes = 400
    """About how many gains the rule has."""

    @abstractmethod
    def _density(self) -> tuple[Floats, Floats]:
        """Gains, and weights in proportion to their probability."""

    @abstractmethod
    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats: ...

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        gains, weights = self._density()
        return gains, weights / weights.sum()

    def _is_heavy_tailed(self) -> bool:
        gains, weights = self._rule
        return bool(weights @ gains**2 > _HEAVY_KURTOSIS * (weights @ gains) ** 2)


class NakagamiGain(GainDistribution):
    """Nakagami-m fading, m >= 0.5: the power gain is Gamma(m, 1/m)."""

    def __init__(self, m: float) -> None:
        self._m = checks.number(m, (*_PATH, "m"), 0.5, 1e12)

    def __repr__(self) -> str:
        return f"NakagamiGain(m={self._m})"

    def _density(self) -> tuple[Floats, Floats]:
        drop = _TAIL / self._m
        spread = math.sqrt(2 * drop)
        log_gains = np.arange(
            -drop - spread, math.log1p(drop + spread), min(0.2, 0.4 / math.sqrt(self._m))
        )
        return np.exp(log_gains), np.exp(self._m * (log_gains - np.expm1(log_gains)))

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.standard_gamma(self._m, shape) / self._m


class RayleighGain(NakagamiGain):
    """Rayleigh fading: the power gain is exponential."""

    def __init__(self) -> None:
        super().__init__(1.0)

    def __repr__(self) -> str:
        return "RayleighGain()"


class RicianGain(GainDistribution):
    """Rician fading; `k_factor` is the linear ratio of direct to scattered power."""

    def __init__(self, k_factor: float) -> None:
        self._k_factor = checks.number(k_factor, (*_PATH, "k_factor"), 0.0, LARGEST_K_FACTOR)

    def __repr__(self) -> str:
        return f"RicianGain(k_factor={self._k_factor})"

    def _density(self) -> tuple[Floats, Floats]:
        from scipy.special import i0e  # noqa: PLC0415 - slow to import, and needed only here

        # Amplitudes are in units of the scattered part's.
        direct, spread = math.sqrt(self._k_factor), math.sqrt(_TAIL)
        lowest = max(direct - spread, math.exp(-_TAIL / 2))
        step = min(0.1, 0.25 / (1 + direct))
        steps = np.arange(math.log((direct + spread) / lowest) / step + 1)
        amplitudes = lowest * np.exp(step * steps)
        weights = np.exp(-((amplitudes - direct) ** 2)) * i0e(2 * direct * amplitudes)
        return amplitudes**2 / (1 + self._k_factor), amplitudes**2 * weights

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        amplitudes = math.sqrt(self._k_factor) + gaussians(rng, *shape)
        return (amplitudes.real**2 + amplitudes.imag**2) / (1 + self._k_factor)


class LognormalGain(GainDistribution):
    """Lognormal shadowing; `sigma_db` is the standard deviation of the gain in dB."""

    def __init__(self, sigma_db: float) -> None:
        self._sigma = checks.number(sigma_db, (*_PATH, "sigma_db"), 0.0, 40.0) * math.log(10) / 10

    def __repr__(self) -> str:
        return f"LognormalGain(sigma_db={self._sigma * 10 / math.log(10):.12g})"

    def _density(self) -> tuple[Floats, Floats]:
        sigma, spread = self._sigma, math.sqrt(2 * _TAIL)
        # At low SNR the integrand is g itself, whose mass lies sigma deviations up.
        normals = np.arange(-spread, sigma + spread, 0.45 / max(1.0, sigma))
        return np.exp(sigma * normals - sigma**2 / 2), np.exp(-(normals**2) / 2)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return np.exp(self._sigma * rng.standard_normal(shape) - self._sigma**2 / 2)


class EmpiricalGain(GainDistribution):
    """Equally likely linear power gains, shape (samples,), taken as given and not normalised."""

    def __init__(self, samples: ArrayLike) -> None:
        path = (*_PATH, "samples")
        self._samples = checks.reals(samples, path)
        if self._samples.ndim != 1:
            raise InvalidProblemError(path, "Give a flat list of power gains.")
        bad = np.flatnonzero(~((self._samples >= 0) & (self._samples <= 1e30)))
        if bad.size:
            raise InvalidProblemError(
                (*path, int(bad[0])),
                "Give a linear power gain from 0 to 1e30. Samples are never read as decibels: "
                "convert x dB to 10**(x / 10).",
            )
        self._mean = float(self._samples.mean())
        self._nodes = self._samples.size

    def __repr__(self) -> str:
        return f"EmpiricalGain(samples=<{self._samples.size}>)"

    def _density(self) -> tuple[Floats, Floats]:
        return self._samples, np.ones(self._samples.size)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.choice(self._samples, shape)
