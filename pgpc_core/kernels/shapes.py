"""The shapes of kernels' arguments. Every array is C-contiguous.

Budgets reach kernels as a tree of 1 + groups + tx nodes: node 0 is the total, the groups follow,
and the last tx are the antennas. A missing budget is infinite.
"""

from typing import Annotated

from ..arrays import Complexes, Floats, Indices

PerAntenna = Annotated[Floats, "tx"]
PerNode = Annotated[Floats, "node"]
Parents = Annotated[Indices, "tx"]
"""The node above each antenna: its group, or 0."""
Members = Annotated[Indices, "tx"]
"""The antennas, group by group, and then those in no group."""

Matrices = Annotated[Complexes, "subcarrier rx tx"]
Precoders = Annotated[Complexes, "subcarrier tx stream"]
SplitMatrices = Annotated[Floats, "subcarrier mode part tx"]
"""Real parts and then imaginary, so that loops over antennas vectorise."""
Modes = Annotated[Floats, "subcarrier 3 mode"]
"""The rows SIGMA, SLOPE and MMSE of `modes`."""

Subchannels = Annotated[Floats, "tx 3"]
"""Scratch for water-filling: a floor, a width and a cap in each row."""
Owners = Annotated[Indices, "tx"]
"""Scratch: the antenna of each of those rows."""
