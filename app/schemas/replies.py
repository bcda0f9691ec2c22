"""The shapes of answers. They are plain dictionaries, which hold NumPy arrays until encoded."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import ConfigDict, GetPydanticSchema, with_config
from typing_extensions import TypedDict

from pgpc_core.internal import Complexes, Floats, Method, Reason, Scope, Status

from ..errors import ProblemDetails

documented = with_config(ConfigDict(use_attribute_docstrings=True))


def _written_as(shape: Any) -> GetPydanticSchema:
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(shape))


Numbers = Annotated[Floats, _written_as(list[float])]
NumbersOrNulls = Annotated[Floats, _written_as(list[float | None])]
Matrices = list[list[float]] | list[list[list[float]]]


class ComplexArray(TypedDict):
    real: Matrices
    imag: Matrices


ComplexMatrices = Annotated[Complexes, _written_as(ComplexArray)]


@documented
class Rate(TypedDict):
    nats: float
    """Per second per hertz."""
    bits: float
    """Per second per hertz."""
    bits_per_second: NotRequired[float]
    """Present with `bandwidth_hz`."""


@documented
class Capacity(Rate):
    method: Method
    """How the capacity was found. Only `monte_carlo` is an estimate."""
    standard_error: NotRequired[float]
    """In nats; present when the capacity was simulated."""


@documented
class GroupResult(TypedDict):
    name: str | None
    power: float
    """Linear, as `powers` is."""
    budget: float
    """Linear, as `powers` is."""
    active: bool
    """Whether the budget is spent."""


@documented
class Duals(TypedDict):
    """The gain in `capacity.nats` for one more linear unit of each budget."""

    total: float
    groups: Numbers
    antennas: NotRequired[Numbers]
    """Present with `antenna_budgets`."""
    nonnegativity: NotRequired[Numbers]
    """How far each idle antenna's marginal rate is below its price. For diagonal optima only."""


@documented
class Certificate(TypedDict):
    """Computed from the returned allocation and duals."""

    upper_bound: float
    """No feasible allocation has a higher rate, in nats."""
    relative_gap: float
    """(upper_bound - rate) / upper_bound."""
    max_violation: float
    """The largest excess over a budget, as a share of it."""
    scope: NotRequired[Scope]
    """What the gap and the duals were proved for, where that is less than the exact capacity."""
    standard_error: NotRequired[float]
    """Of `upper_bound`, where that is a simulated capacity plus the gap. In nats."""


@documented
class Bound(Rate):
    standard_error: NotRequired[float]
    """In nats; present when the rate was simulated."""


@documented
class Bounds(TypedDict):
    """Upper bounds on the capacity, each present where it applies."""

    total_only: NotRequired[Bound]
    """The capacity under the total budget alone."""
    groups_only: NotRequired[Bound]
    """The capacity under the group budgets alone, if they cover every antenna."""
    jensen: NotRequired[Rate]
    """Jensen's bound, for a fading channel."""


@documented
class Baseline(Bound):
    """Every antenna that is not switched off has the same power, the most that fits."""

    powers: Numbers


@documented
class ReadAs(TypedDict):
    """How a file was read."""

    variable: str | None
    """The array, sheet or column; null where the file has only one and no name for it."""
    imag_variable: NotRequired[str]
    columns: NotRequired[list[str]]
    """The headers of a table's columns that held values."""
    axes: dict[str, int]
    """Each axis's size, in the file's order."""


@documented
class FileNotes(TypedDict):
    read_as: NotRequired[ReadAs]
    """Present for a file."""
    warnings: NotRequired[list[str]]
    subcarriers_left_out: NotRequired[list[int]]
    """Those of a file that were wholly NaN. The precoder has only the others."""


@documented
class Solution(FileNotes):
    status: Status
    """`inaccurate` if the gap missed the tolerance; the allocation is still feasible."""
    capacity: Capacity
    powers: Numbers
    """Linear: in the request's unit, or in watts where that was dBm or dBW."""
    powers_dbm: NotRequired[NumbersOrNulls]
    """Present for dBm and dBW; null for an antenna that is off."""
    groups: list[GroupResult]
    duals: Duals
    certificate: Certificate
    precoder: NotRequired[ComplexMatrices]
    """F, [tx][stream] or [subcarrier][tx][stream]. The covariance is F times its adjoint."""
    covariance: NotRequired[ComplexMatrices]
    bounds: NotRequired[Bounds]
    baseline: NotRequired[Baseline]
    iterations: NotRequired[int]
    """The solver's steps; 0 for a closed form. Only a job stored by release 1.0 lacks it."""
    reason: NotRequired[Reason]
    """Why the status is `inaccurate`. `rounding` means that the solver converged."""


class InvalidResult(TypedDict):
    """Stands in the place of a bad problem, or of a snapshot that is not finite."""

    status: Literal["invalid"]
    error: ProblemDetails


class SnapshotResults(FileNotes):
    results: list[Solution | InvalidResult]


class BatchResults(TypedDict):
    results: list[Solution | InvalidResult]


@documented
class SweepPoint(TypedDict):
    total_power: float
    """As it was given."""
    status: Status
    reason: NotRequired[Reason]
    """Why the status is `inaccurate`."""
    capacity: Capacity
    bounds: Bounds
    baseline: NotRequired[Baseline]
    """Present if the problem includes `baseline`."""
    warnings: NotRequired[list[str]]


class SweepPoints(TypedDict):
    points: list[SweepPoint]
