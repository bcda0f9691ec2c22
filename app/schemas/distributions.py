"""Distributions of a fading gain. The classes' names are published in the spec."""

from typing import Annotated, Literal

from pydantic import Field

import pgpc_core as core

from .base import List, Schema


class RayleighLaw(Schema):
    """An exponential power gain of mean 1."""

    name: Literal["rayleigh"]

    def build(self) -> core.RayleighGain:
        return core.RayleighGain()


class RicianLaw(Schema):
    """Rician fading of mean 1."""

    name: Literal["rician"]
    k_factor: float
    """Direct over scattered power, linear; 0 is Rayleigh."""

    def build(self) -> core.RicianGain:
        return core.RicianGain(self.k_factor)


class NakagamiLaw(Schema):
    """Nakagami fading of mean 1."""

    name: Literal["nakagami"]
    m: float
    """The shape, at least 0.5; 1 is Rayleigh."""

    def build(self) -> core.NakagamiGain:
        return core.NakagamiGain(self.m)


class LognormalLaw(Schema):
    """Lognormal shadowing of mean 1."""

    name: Literal["lognormal"]
    sigma_db: float
    """The gain's standard deviation in dB, at most 40."""

    def build(self) -> core.LognormalGain:
        return core.LognormalGain(self.sigma_db)


class EmpiricalLaw(Schema):
    """Equally likely gains."""

    name: Literal["empirical"]
    samples: List[float]
    """Linear power gains, taken as given and not normalised."""

    def build(self) -> core.EmpiricalGain:
        return core.EmpiricalGain(self.samples)


Distribution = Annotated[
    RayleighLaw | RicianLaw | NakagamiLaw | LognormalLaw | EmpiricalLaw, Field(discriminator="name")
]
