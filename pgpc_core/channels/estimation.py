"""The error of a channel that is only estimated."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Complexes, Floats, Indices
from ..errors import InvalidProblemError
from ..linalg import powers_of

_PATH = ("channel", "estimation_error")
_RELATIVE_DB_RANGE = (-300.0, 100.0)


@dataclass(frozen=True, slots=True, init=False, eq=False)
class EstimationError:
    """How the true channel differs from the estimate. Give one of the two arguments.

    The error has zero mean, and is uncorrelated with the estimate and from entry to entry, as an
    MMSE estimator's is. A receive antenna then hears the noise plus sum_i variance_i R_ii, where R
    is the transmit covariance on its subcarrier.

    Args:
        variance: Of an entry, linear and on the scale of |h|^2. For a `Matrix`, one number or
            shape (tx,). For a `Downlink`, one number, shape (users,) or shape (users, tx).
        relative_db: That variance over the mean |h|^2 of the link, or of each user. One number;
            or for a `Downlink`, shape (users,).
    """

    variance: Floats | None
    relative_db: Floats | None

    def __init__(
        self, variance: ArrayLike | None = None, *, relative_db: ArrayLike | None = None
    ) -> None:
        if (variance is None) == (relative_db is None):
            raise InvalidProblemError(_PATH, "Give exactly one of `variance` and `relative_db`.")
        if variance is not None:
            what = "linear variance, never negative,"
            variance = checks.within(variance, (*_PATH, "variance"), 0, checks.LARGEST, what)
        if relative_db is not None:
            path = (*_PATH, "relative_db")
            relative_db = checks.within(relative_db, path, *_RELATIVE_DB_RANGE, "number of dB")
        object.__setattr__(self, "variance", variance)
        object.__setattr__(self, "relative_db", relative_db)

    def _variances(self, h: Complexes, sizes: Indices | None) -> Floats:
        """For users with so many rows each, or for one link; shape (users or 1, tx)."""
        if self.variance is not None:
            columns = self.variance.ndim == 1 and sizes is not None
            each = self.variance[:, None] if columns else self.variance
        else:
            assert self.relative_db is not None
            gains = powers_of(h).reshape(-1, *h.shape[-2:]).mean(axis=(0, 2))
            counts = np.array([gains.size]) if sizes is None else sizes
            means = np.add.reduceat(gains, counts.cumsum() - counts) / counts
            each = (means * 10 ** (self.relative_db / 10))[:, None]
        return np.broadcast_to(each, (1 if sizes is None else sizes.size, h.shape[-1]))


def checked_error(error: object, tx: int, users: int | None) -> EstimationError | None:
    """None also for a variance of zero, which is a channel known exactly."""
    if error is None:
        return None
    if not isinstance(error, EstimationError):
        raise InvalidProblemError(_PATH, "Give one such as EstimationError(relative_db=-15).")
    each = f"one for each of the {users} users"
    if error.variance is None:
        field, given, shapes = "relative_db", error.relative_db, [(), (users,)]
        detail = f"Give one number, or {each}." if users else "Give one number for one link."
    elif users:
        field, given, shapes = "variance", error.variance, [(), (users,), (users, tx)]
        detail = f"Give one number, {each}, or a row of {tx} for each user."
    else:
        field, given, shapes = "variance", error.variance, [(), (tx,)]
        detail = f"Give one number, or one for each of the {tx} transmit antennas."
    if np.shape(given) not in shapes:  # type: ignore[arg-type]
        raise InvalidProblemError((*_PATH, field), detail)
    return error if error.variance is None or error.variance.any() else None


def decorrelated(filters: Complexes) -> tuple[Complexes, Floats]:
    """Receive filters, turned among themselves so that the errors which they pass are uncorrelated.

    From shape (..., outputs, rx). Also returns each output's factor on an entry's variance.
    """
    gains, turn = np.linalg.eigh(filters @ filters.conj().mT)
    return np.asarray(turn.conj().mT @ filters, np.complex128), np.asarray(abs(gains), np.float64)
