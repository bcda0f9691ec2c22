"""Limits beyond nested budgets: each is tr(A R) <= budget for some A >= 0, and they may overlap."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Complexes, Floats, Indices
from .errors import InvalidProblemError
from .linalg import at_most_square, row_powers

# Half a wavelength in metres is under this above 1.5 GHz, and few real arrays are so dense.
_MIN_SPACING = 0.1
_MAX_POSITION = 1e9
_MAX_GAIN_DB = 300.0


@dataclass(frozen=True, slots=True)
class Constraints:
    """A limit laid over a known channel: one constraint for each of its `budgets`."""

    budgets: Floats
    """Shape (its subcarriers, members) if `is_local`, and otherwise (1, members)."""
    subcarriers: Indices
    is_local: bool
    weights: Floats | None = None
    """A's diagonal, shape (members, tx); or else None, and A = G^H G."""
    rows: Complexes | None = None
    """G, shape (its subcarriers or 1, members, rows, tx)."""

    def usage(self, precoder: Complexes) -> Floats:
        """Of a precoder of shape (subcarriers, tx, streams), in the shape of `budgets`."""
        if self.rows is None:
            return self._summed(row_powers(precoder)[self.subcarriers] @ self.diagonals()[0].T)
        covered = precoder[self.subcarriers]
        count, members, _, tx = self.rows.shape
        received = (self.rows.reshape(count, -1, tx) @ covered).reshape(len(covered), members, -1)
        return self._summed(row_powers(received))

    def usage_of_powers(self, powers: Floats) -> Floats:
        """Of independent signals with these powers on every subcarrier."""
        each = self.diagonals() @ powers
        return self._summed(np.broadcast_to(each, (self.subcarriers.size, each.shape[1])))

    def diagonals(self, members: slice | int = slice(None)) -> Floats:
        """Of each A, shape (its subcarriers or 1, members, tx)."""
        if self.rows is None:
            assert self.weights is not None
            return self.weights[None, members]
        return row_powers(self.rows[:, members].mT)

    def _summed(self, each: Floats) -> Floats:
        return each if self.is_local else each.sum(axis=0, keepdims=True)


class Limit(ABC):
    """What the three kinds share. The arguments are copied.

    Args:
        budget: In linear power.
        subcarriers: The limit bounds the sum over these; all if None.
        per_subcarrier: Whether it holds on each of them alone instead, as a spectral mask does.
    """

    _feature: ClassVar[str]
    _members = 1
    """How many constraints it makes on one subcarrier."""
    _rows = 0
    """Of each member's G."""

    def __init__(
        self,
        budget: ArrayLike,
        name: str | None,
        subcarriers: Sequence[int] | None,
        per_subcarrier: bool,
    ) -> None:
        self._budget = checks.budgets(budget, ("budget",))
        self._name, self._per_subcarrier = name, bool(per_subcarrier)
        self._subcarriers = None if subcarriers is None else _indices(subcarriers, "subcarriers")

    def __repr__(self) -> str:
        budget = f"<{np.size(self._budget)}>" if np.ndim(self._budget) else self._budget
        return (
            f"{type(self).__name__}(budget={budget}, name={self._name!r}, "
            f"per_subcarrier={self._per_subcarrier})"
        )

    @property
    def name(self) -> str | None:
        return self._name

    @property
    def _features(self) -> dict[str, str]:
        """What a model must support, each with the field that asks for it."""
        features = {self._feature: "type"}
        if self._per_subcarrier or self._subcarriers is not None:
            features["subcarriers"] = "per_subcarrier" if self._per_subcarrier else "subcarriers"
        return features

    def _is_common(self, subcarriers: int) -> bool:
        """Whether it bounds the sum over all subcarriers, with the same matrices on each."""
        covers_all = self._subcarriers is None or self._subcarriers.size == subcarriers
        return covers_all and (subcarriers == 1 or not self._per_subcarrier)

    def _size(self, subcarriers: int) -> int:
        """How many constraints it makes."""
        covered = subcarriers if self._subcarriers is None else self._subcarriers.size
        return self._members * (covered if self._per_subcarrier else 1)

    def _lay_out(self, tx: int, count: int) -> Constraints:
        subcarriers = np.arange(count) if self._subcarriers is None else self._subcarriers
        _require_within(subcarriers, count, "subcarriers", "subcarrier")
        weights, rows = self._matrices(tx, count, subcarriers)
        budgets = self._budgets(subcarriers.size if self._per_subcarrier else 1)
        return Constraints(budgets, subcarriers, self._per_subcarrier, weights, rows)

    def _budgets(self, count: int) -> Floats:
        if np.ndim(self._budget) and np.size(self._budget) != count:
            each = f", or one for each of its {count} subcarriers" if self._per_subcarrier else ""
            raise InvalidProblemError(("budget",), f"Give one budget{each}.")
        return np.broadcast_to(self._budget, count)[:, None].astype(np.float64)

    @abstractmethod
    def _matrices(
        self, tx: int, count: int, subcarriers: Indices
    ) -> tuple[Floats | None, Complexes | None]: ...


class PowerLimit(Limit):
    """sum_i weights_i x power_i <= budget: a panel within a site, or a shared supply.

    Args:
        budget: One number; with `per_subcarrier`, also one for each subcarrier.
        antennas: Numbered from 0; all if None.
        weights: Linear; one number, or one for each of `antennas`.
    """

    _feature = "power"

    def __init__(
        self,
        budget: ArrayLike,
        antennas: Sequence[int] | None = None,
        weights: ArrayLike = 1.0,
        *,
        name: str | None = None,
        subcarriers: Sequence[int] | None = None,
        per_subcarrier: bool = False,
    ) -> None:
        super().__init__(budget, name, subcarriers, per_subcarrier)
        self._antennas = None if antennas is None else _indices(antennas, "antennas")
        self._weights = checks.within(
            weights, ("weights",), 0, checks.LARGEST_AMPLITUDE, "linear weight, never negative,"
        )

    def _matrices(self, tx: int, count: int, subcarriers: Indices) -> tuple[Floats, None]:
        antennas = np.arange(tx) if self._antennas is None else self._antennas
        _require_within(antennas, tx, "antennas", "antenna")
        if self._weights.shape not in ((), antennas.shape):
            raise InvalidProblemError(
                ("weights",), f"Give one weight for each of this limit's {antennas.size} antennas."
            )
        weights = np.zeros((1, tx))
        weights[0, antennas] = self._weights
        return weights, None


class ReceivedLimit(Limit):
    """tr(G R G^H) <= budget: the power at a protected receiver. A budget of zero asks for a null.

    Args:
        g: Amplitudes toward it, shape (rx, tx) or (subcarriers, rx, tx).
        budget: One number; with `per_subcarrier`, also one for each subcarrier.
    """

    _feature = "received"

    def __init__(
        self,
        g: ArrayLike,
        budget: ArrayLike,
        *,
        name: str | None = None,
        subcarriers: Sequence[int] | None = None,
        per_subcarrier: bool = False,
    ) -> None:
        super().__init__(budget, name, subcarriers, per_subcarrier)
        self._g = checks.amplitudes(g, ("g",))
        if not 2 <= self._g.ndim <= 3:
            raise InvalidProblemError(
                ("g",), "Give [rx][tx] or [subcarrier][rx][tx]. One receive antenna is [[1, 2, 3]]."
            )
        self._rows = min(self._g.shape[-2:])

    def _is_common(self, subcarriers: int) -> bool:
        return super()._is_common(subcarriers) and self._g.shape[:-2] in ((), (1,))

    def _matrices(self, tx: int, count: int, subcarriers: Indices) -> tuple[None, Complexes]:
        g = self._g.reshape(-1, *self._g.shape[-2:])
        if g.shape[2] != tx:
            raise InvalidProblemError(
                ("g",), f"This has {g.shape[2]} columns. Give one for each of the {tx} antennas."
            )
        if len(g) not in (1, count, subcarriers.size):
            raise InvalidProblemError(
                ("g",), f"This has {len(g)} subcarriers. Give one matrix, or the channel's {count}."
            )
        return None, at_most_square(g[subcarriers] if len(g) == count else g)[:, None]


class EirpLimit(Limit):
    """gain x |a^T F|^2 <= budget in each direction, where a_i = exp(j 2 pi position_i . u).

    Args:
        positions: Shape (tx, 3), in wavelengths.
        directions: Shape (directions, 2): azimuth and elevation in degrees, for
            u = (cos el cos az, cos el sin az, sin el).
        budget: One number, or one for each direction. With `per_subcarrier` it may also have a row
            for each subcarrier, of one number or of one for each direction.
        element_gain_db: One number, or one for each direction.
        closely_spaced: Confirms positions under a tenth of a wavelength apart, which are otherwise
            taken for metres and refused.
    """

    _feature = "eirp"
    _rows = 1

    def __init__(
        self,
        positions: ArrayLike,
        directions: ArrayLike,
        budget: ArrayLike,
        element_gain_db: ArrayLike = 0.0,
        *,
        name: str | None = None,
        subcarriers: Sequence[int] | None = None,
        per_subcarrier: bool = False,
        closely_spaced: bool = False,
    ) -> None:
        is_table = isinstance(budget, Sequence | np.ndarray) and np.iterable(budget)
        is_table = is_table and any(map(np.iterable, budget))  # type: ignore[arg-type]
        super().__init__(0.0 if is_table else budget, name, subcarriers, per_subcarrier)
        self._positions = checks.within(
            positions, ("positions",), -_MAX_POSITION, _MAX_POSITION, "coordinate"
        )
        if self._positions.shape[1:] != (3,):
            raise InvalidProblemError(("positions",), "Give [x, y, z] for each antenna.")
        if not closely_spaced:
            _refuse_metres(self._positions)
        self._directions = checks.within(
            directions, ("directions",), -360, 360, "number of degrees"
        )
        if self._directions.shape[1:] != (2,):
            raise InvalidProblemError(("directions",), "Give [azimuth, elevation] for each.")
        self._members = len(self._directions)
        self._gain_db = checks.within(
            element_gain_db, ("element_gain_db",), -_MAX_GAIN_DB, _MAX_GAIN_DB, "gain in dB"
        )
        self._by_direction(self._gain_db, "element_gain_db")
        self._by_direction(self._budget, "budget")
        if is_table:
            self._budget = self._by_subcarrier(budget)  # type: ignore[arg-type]

    def _by_direction(self, values: Floats | float, *path: str | int) -> Floats:
        if np.shape(values) not in ((), (self._members,), *[(1,)] * (len(path) > 1)):
            detail = f"Give one number, or one for each of the {self._members} directions."
            raise InvalidProblemError(path, detail)
        return np.broadcast_to(values, self._members)

    def _by_subcarrier(self, rows: Sequence[ArrayLike]) -> Floats:
        if not self._per_subcarrier:
            detail = "A row for each subcarrier needs `per_subcarrier`. Set that, or give one row."
            raise InvalidProblemError(("budget",), detail)
        checked = (checks.budgets(row, ("budget", k)) for k, row in enumerate(rows))
        return np.array([self._by_direction(row, "budget", k) for k, row in enumerate(checked)])

    def _budgets(self, count: int) -> Floats:
        if np.ndim(self._budget) == 2 and (rows := np.shape(self._budget)[0]) not in (1, count):
            detail = f"This has {rows} rows. Give one for each of its {count} subcarriers."
            raise InvalidProblemError(("budget",), detail)
        return np.broadcast_to(self._budget, (count, self._members)).astype(np.float64)

    def _matrices(self, tx: int, count: int, subcarriers: Indices) -> tuple[None, Complexes]:
        if len(self._positions) != tx:
            raise InvalidProblemError(
                ("positions",), f"There are {len(self._positions)} positions for {tx} antennas."
            )
        azimuth, elevation = np.radians(self._directions).T
        level = np.cos(elevation)
        toward = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], 1)
        steering = np.exp(2j * np.pi * toward @ self._positions.T)
        return None, (10 ** (self._gain_db / 20) * steering.T).T[None, :, None].copy()


def _indices(values: Sequence[int], field: str) -> Indices:
    try:
        indices = np.array(values)
    except ValueError:
        indices = np.zeros(0)
    if indices.ndim != 1 or not indices.size:
        raise InvalidProblemError((field,), "Give a list of at least one index, or leave this out.")
    if indices.dtype.kind not in "iu":
        indices = np.array(
            [checks.whole_number(x, (field, k), 0, 2**31) for k, x in enumerate(values)]
        )
    distinct, counts = np.unique(indices, return_counts=True)
    if counts.max() > 1:
        raise InvalidProblemError(
            (field,), f"{distinct[counts.argmax()]} is listed twice. List it once."
        )
    return indices.astype(np.int64)


def _require_within(indices: Indices, count: int, field: str, what: str) -> None:
    outside = np.flatnonzero((indices < 0) | (indices >= count))
    if outside.size:
        raise InvalidProblemError(
            (field, int(outside[0])),
            f"There is no {what} {indices[outside[0]]}. Use indices from 0 to {count - 1}.",
        )


def _refuse_metres(positions: Floats) -> None:
    """Two polarisations may share a position, so only distinct ones count."""
    distances = np.linalg.norm(positions[:32, None] - positions, axis=2)
    spacing = np.median(np.where(distances > 0, distances, np.inf).min(axis=1))
    if spacing < _MIN_SPACING:
        raise InvalidProblemError(
            ("positions",),
            f"Neighbours are {spacing:.3g} apart, which looks like metres. Divide by the "
            "wavelength; or, if the array is truly so dense, set `closely_spaced`.",
        )
