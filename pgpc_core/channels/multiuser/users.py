"""The users of a model with several, and which of them each column of a precoder serves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ... import checks
from ...arrays import Complexes, Floats, Indices
from ...errors import InvalidProblemError
from ...linalg import row_powers
from ..estimation import decorrelated

_WEIGHT_RANGE = (1e-12, 1e12)


@dataclass(frozen=True, slots=True)
class User:
    """The next `size` rows of the channel.

    Attributes:
        weight: Its priority. One of weight zero is not served, but under zero-forcing is still
            spared interference, unless users are chosen. `LeastPower` takes no notice of weights.
        layers: It combines its antennas along this many of its strongest modes, and takes up only
            that many of the array's dimensions.
    """

    size: int = 1
    weight: float = 1.0
    name: str | None = None
    layers: int | None = None


def checked_users(users: Iterable[User], rows: int) -> list[User]:
    found, path = [_checked(user, k) for k, user in enumerate(users)], ("channel", "users")
    if (total := sum(user.size for user in found)) != rows:
        raise InvalidProblemError(
            path,
            f"The users' sizes add up to {total}, and the channel has {rows} rows. "
            "Give each row to one user.",
        )
    if not any(user.weight for user in found):
        raise InvalidProblemError(path, "Every weight is zero. Give some user a weight above zero.")
    return found


def _checked(user: User, index: int) -> User:
    path = ("channel", "users", index)
    if not isinstance(user, User):
        raise InvalidProblemError(path, "Give a User, such as User(size=2, weight=1).")
    checks.whole_number(user.size, (*path, "size"), 1, 2**31)
    if checks.number(user.weight, (*path, "weight"), 0.0, _WEIGHT_RANGE[1]):
        checks.number(user.weight, (*path, "weight"), *_WEIGHT_RANGE)
    if user.layers is not None:
        layers = checks.whole_number(user.layers, (*path, "layers"), 1, 2**31)
        if layers > user.size:
            detail = f"This user has {user.size} antennas. Give at most that many layers."
            raise InvalidProblemError((*path, "layers"), detail)
    return user


def combined(
    h: Complexes, filters: Floats, sizes: Indices, layers: Indices
) -> tuple[Complexes, Floats]:
    """The rows after each antenna's whitening factor, and each user's combiner.

    Also returns each row's factor on the variance of an entry of `h`, shape (..., rows).
    """
    if layers is sizes:
        return h * filters[:, None], filters**2
    firsts, places = sizes.cumsum() - sizes, layers.cumsum() - layers
    rows = np.empty((*h.shape[:-2], layers.sum(), h.shape[-1]), np.complex128)
    gains = np.empty(rows.shape[:-1])
    for size, count in set(zip(sizes.tolist(), layers.tolist(), strict=True)):
        alike = (sizes == size) & (layers == count)
        own, kept = firsts[alike, None] + np.arange(size), places[alike, None] + np.arange(count)
        white = h[..., own, :] * filters[own, None]
        modes = np.linalg.eigh(white @ white.conj().mT)[1][..., ::-1][..., :count]
        combiners = modes.conj().mT * filters[own][:, None]
        if np.ptp(filters[own], axis=1).any():
            combiners = decorrelated(combiners)[0]
        rows[..., kept, :], gains[..., kept] = combiners @ h[..., own, :], row_powers(combiners)
    return rows, gains


def checked_owners(
    precoder: Complexes, schedule: Sequence[Sequence[int]], size: int | None, users: int
) -> Indices:
    """The user of each column on each subcarrier, or -1. `size` is that of a subband, if known."""
    precoder = precoder.reshape(len(precoder) if precoder.ndim == 3 else 1, *precoder.shape[-2:])
    count, _, columns = precoder.shape
    if not np.iterable(schedule) or not len(schedule) or not all(map(np.iterable, schedule)):
        raise InvalidProblemError(("schedule",), "Give a list of users for each subband: [[0, 2]].")
    size = count if len(schedule) == 1 else 1 if len(schedule) == count else size
    if size is None or len(schedule) != -(-count // size):
        raise InvalidProblemError(
            ("schedule",),
            f"This has {len(schedule)} subbands, for {count} subcarriers. Give one list for all, "
            "one for each subcarrier, or one for each subband of `channel.subband_size`.",
        )
    owners = np.full((len(schedule), columns), -1)
    for k, row in enumerate(schedule):
        if len(row) > columns or precoder[k * size : (k + 1) * size, :, len(row) :].any():
            detail = f"This names {len(row)} users. Name one for each of the precoder's columns."
            raise InvalidProblemError(("schedule", k), detail)
        for j, user in enumerate(row):
            owners[k, j] = checks.whole_number(user, ("schedule", k, j), 0, users - 1)
    return owners.repeat(size, axis=0)[:count]
