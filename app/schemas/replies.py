"""The shapes of answers. They are plain dictionaries, which hold NumPy arrays until encoded."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import ConfigDict, GetPydanticSchema, with_config
from typing_extensions import TypedDict

from pgpc_core.internal import CapacityMethod, Complexes, Floats, Reason, Scope, Status

from ..errors import FieldError, FileVariable, ProblemDetails
from .values import Values

documented = with_config(ConfigDict(use_attribute_docstrings=True))
# They are declared without Pydantic, which the client does not import.
for _shape in (FieldError, FileVariable, ProblemDetails):
    documented(_shape)


def _written_as(shape: Any) -> GetPydanticSchema:
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(shape))


Numbers = Annotated[Floats, _written_as(list[float])]
NumbersOrNulls = Annotated[Floats, _written_as(list[float | None])]
Table = Annotated[Floats, _written_as(list[list[float]])]
Matrices = list[list[float]] | list[list[list[float]]]


@documented
class ComplexArray(TypedDict):
    real: Matrices
    """The real parts."""
    imag: Matrices
    """The imaginary parts."""


ComplexMatrices = Annotated[Complexes, _written_as(ComplexArray)]


@documented
class Rate(TypedDict):
    nats: float
    """The rate, in nats per second per hertz."""
    bits: float
    """The rate, in bits per second per hertz."""
    bits_per_second: NotRequired[float]
    """The rate times the bandwidth. Present with `bandwidth_hz`."""


@documented
class Capacity(Rate):
    method: CapacityMethod
    """How the capacity was found. Only `monte_carlo` is an estimate."""
    standard_error: NotRequired[float]
    """The capacity's standard error, in nats. Present when the capacity was simulated."""


@documented
class Summary(TypedDict):
    """Statistics of the users' rates, or else of the links'. Percentiles interpolate linearly."""

    count: int
    """How many rates."""
    mean: Rate
    """Their mean."""
    p5: Rate
    """95% of them are higher."""
    p50: Rate
    """Their median."""
    p95: Rate
    """5% of them are higher."""
    covered: NotRequired[float]
    """The share that reach `coverage_bits_per_second`, if that was given."""


@documented
class Summarised(TypedDict):
    summary: NotRequired[Summary]
    """Present for `path_loss`, for a file's snapshots, or with `coverage_bits_per_second`."""


@documented
class GroupResult(TypedDict):
    name: str | None
    """The name from the request."""
    power: float
    """The power that it uses. It is linear, as `powers` is."""
    budget: float
    """The power that it may use. It is linear, as `powers` is."""
    active: bool
    """Whether the budget is spent."""


@documented
class LimitResult(TypedDict):
    """One limit's use. Each list is flat, and runs by subcarrier and then by direction."""

    name: str | None
    """The name from the request."""
    used: Numbers
    """The power that it uses. It is linear, as `powers` is."""
    budget: Numbers
    """The power that it may use. It is linear, as `powers` is."""
    active: list[bool]
    """Whether the budget is spent."""


@documented
class ObjectiveResult(TypedDict):
    type: str
    """The type of the objective."""
    value: float
    """In nats; a linear power for `least_power`; nats per linear unit for `energy_efficiency`."""
    bound: float | None
    """What the duals prove that no allocation within any `certificate.scope` can better. Null if
    the target is out of reach."""
    bits_per_joule: NotRequired[float]
    """For `energy_efficiency`, with `units.power` and `bandwidth_hz`."""


@documented
class UserRate(Rate):
    name: str | None
    """The name from the request."""


@documented
class UserResult(UserRate):
    """One user's result. Its rate is that of the returned precoder, with all interference."""

    power: float
    """The power that it uses. It is linear, as `powers` is."""
    streams: NotRequired[list[int]]
    """Its columns of `precoder`. Left out where those differ by subband: see `schedule`."""
    sinr_db: NotRequired[float | None]
    """The SINR of a user with one antenna on one subcarrier. Null if it gets no signal."""


@documented
class Duals(TypedDict):
    """The gain in `capacity.nats` for one more linear unit of each budget. With users: the gain in
    `objective.value`, or under `least_power` the power saved."""

    total: float
    """The dual of the total budget, which is zero without `total_power`."""
    groups: Numbers
    """The dual of each group's budget."""
    antennas: NotRequired[Numbers]
    """The dual of each antenna's budget. Present with `antenna_budgets`."""
    nonnegativity: NotRequired[Numbers]
    """How far each idle antenna's marginal rate is below its price. For diagonal optima only."""
    limits: NotRequired[list[Numbers]]
    """For each limit, a flat list like its `used`."""
    users: NotRequired[Numbers]
    """The weights on the rates that prove a zero-forcing bound; or the uplink powers that prove a
    linear one."""
    uplink_covariance: NotRequired[ComplexMatrices]
    """[rx][rx] or [subcarrier][rx][rx], which proves a dirty-paper bound."""


@documented
class Certificate(TypedDict):
    """Computed from the returned allocation and duals."""

    upper_bound: float
    """No feasible allocation within any `scope` has a higher rate, in nats. With users, it is
    `objective.bound`."""
    relative_gap: float
    """(upper_bound - rate) / upper_bound; or with an objective, the gap between its value and
    bound."""
    max_violation: float
    """The largest excess over a budget, as a share of it."""
    scope: NotRequired[Scope]
    """What the gap and the duals were proved for, where that is less than the exact capacity."""
    standard_error: NotRequired[float]
    """The standard error of `upper_bound` in nats, where that is a simulated capacity plus the
    gap."""


@documented
class Bound(Rate):
    standard_error: NotRequired[float]
    """The rate's standard error, in nats. Present when the rate was simulated."""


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
class Baseline(Bound, Summarised):
    """Every antenna that is not switched off has the same power, the most that fits. With
    users: regularised zero-forcing with equal power for each layer, scaled likewise. For
    `path_loss`: each site spends all that it may, in proportion to the root of each user's gain.
    Under `least_power` and `energy_efficiency` it is held to the answer's total power."""

    powers: Numbers
    """Each antenna's linear power."""
    users: NotRequired[list[UserRate]]
    """Each user's result, for `downlink` and `path_loss`."""


@documented
class ReadAs(TypedDict):
    """How a file was read."""

    variable: str | None
    """The array, sheet or column; null where the file has only one and no name for it."""
    imag_variable: NotRequired[str]
    """Where the imaginary part was found, if apart."""
    values: NotRequired[Values]
    """What the numbers were taken for. Jobs stored by releases up to 1.1 lack it."""
    columns: NotRequired[list[str | int]]
    """The columns of a table that held values: their headers, or with none, numbers from 0."""
    imag_columns: NotRequired[list[str | int]]
    """The columns that the request named as imaginary parts."""
    axes: dict[str, int]
    """Each axis's size, in the file's order."""
    user_sizes: NotRequired[list[int]]
    """Each user's receive antennas, where they differ. `axes` then has the largest."""
    sites: NotRequired[list[str]]
    """The sites' names, where a table gives them."""


@documented
class Coordinates(TypedDict):
    """Where each row of a table of sites lies: each user for `path_loss`, and else each result."""

    columns: list[str]
    """The headers of x and y."""
    x: list[float | None]
    """Each place's x, longitude or easting. Null for an empty cell."""
    y: list[float | None]
    """Each place's y, latitude or northing."""


@documented
class Identified(TypedDict):
    id: NotRequired[str | int]
    """The problem's `id`."""


@documented
class FileNotes(Identified):
    read_as: NotRequired[ReadAs]
    """How the channel file was read, if there was one."""
    warnings: NotRequired[list[str]]
    """Anything that the caller should know."""
    picture: NotRequired[str]
    """The answer drawn in SVG. Present with `?picture=svg`."""
    subcarriers_left_out: NotRequired[list[int]]
    """Those of a file that were wholly NaN. The precoder has only the others."""
    coordinates: NotRequired[Coordinates]
    """Present where a table of sites has them."""


@documented
class Choices(TypedDict):
    schedule: NotRequired[list[list[int]]]
    """With `max_users` or `subband_size`: for each subband, the user of each column of `precoder`.
    Any further columns are zero there."""
    subband_size: NotRequired[int]
    """How many subcarriers share each row of `schedule`. The last may have fewer."""


@documented
class Solution(FileNotes, Choices, Summarised):
    status: Status
    """`inaccurate` if the gap missed the tolerance; `infeasible` if a target is proved out of
    reach; `local_optimum` if the problem is not convex. The allocation keeps its budgets in every
    case."""
    capacity: Capacity
    """The rate that this allocation earns; with users, the unweighted sum."""
    powers: Numbers
    """Linear: in the request's unit, or in watts where that was dBm or dBW."""
    powers_dbm: NotRequired[NumbersOrNulls]
    """The powers in dBm, where `units.power` is dBm or dBW. Null is an antenna that is off."""
    groups: list[GroupResult]
    """How much of each budget is used, in the request's order."""
    limits: NotRequired[list[LimitResult]]
    """How much of each limit is used, in the request's order."""
    objective: NotRequired[ObjectiveResult]
    """The objective's value and bound. Present with an `objective`, or with users."""
    users: NotRequired[list[UserResult]]
    """Each user's result, for `downlink` and `path_loss`."""
    user_powers: NotRequired[Table]
    """For `path_loss`: what each site gives each user, [user][site]. Linear, as `powers` is."""
    pilot_assignment: NotRequired[list[int]]
    """For `path_loss` with `pilots`: each user's pilot, from 0."""
    duals: Duals
    """The budgets' dual variables."""
    certificate: Certificate
    """The upper bound and the gap, which prove how near to optimal the allocation is."""
    precoder: NotRequired[ComplexMatrices]
    """F, [tx][stream] or [subcarrier][tx][stream]. The covariance is F times its adjoint.
    For `path_loss` it is [site][user], the roots of `user_powers`, and present only if included."""
    covariance: NotRequired[ComplexMatrices]
    """The transmit covariance. Present if `include` asks for it."""
    bounds: NotRequired[Bounds]
    """Upper bounds on the capacity. Present if `include` asks for it."""
    baseline: NotRequired[Baseline]
    """What a radio earns without optimising. Present if included, and always with users."""
    naive: NotRequired[Baseline]
    """Present if included: what the answer that trusts the estimate earns, counting its error."""
    iterations: NotRequired[int]
    """The solver's steps; 0 for a closed form. Only a job stored by release 1.0 lacks it."""
    solver: NotRequired[str]
    """The method that found the answer, such as `gram_newton`; `none` if no user can be served.
    Jobs stored by releases up to 1.1 lack it."""
    reason: NotRequired[Reason]
    """Why the status is `inaccurate`. `rounding` means that the solver converged, and `time_limit`
    that it was stopped by `time_limit_s`."""


@documented
class Optimum(ObjectiveResult):
    """The solved problem's objective, which is `max_rate` by default."""

    status: Status
    """The status of that solve, as in a solution."""
    reason: NotRequired[Reason]
    """Why the status is `inaccurate`."""


@documented
class Evaluation(Identified):
    capacity: Bound
    """The rate that the allocation earns as it was given; with users, the unweighted sum."""
    powers: Numbers
    """Each antenna's linear power, as in a solution."""
    groups: list[GroupResult]
    """Each group's use, in the request's order. One that is over its budget is `active` too."""
    limits: NotRequired[list[LimitResult]]
    """Each limit's use, in the request's order. One that is exceeded is `active` too."""
    users: NotRequired[list[UserResult]]
    """Each user's result, for `downlink` and `path_loss`."""
    feasible: bool
    """Whether it keeps every budget and limit, to within 1e-9 of each, and `max_users`."""
    max_violation: float | None
    """The largest excess over one of them, as a share of it. Null if that is infinite, as where a
    budget of zero is broken."""
    optimum: NotRequired[Optimum]
    """The optimum of the same problem. Present with `compare`."""


@documented
class InvalidResult(Identified):
    """Stands in the place of a bad problem, or of a snapshot that is not finite."""

    status: Literal["invalid"]
    """Always `invalid`, which no solution's status is."""
    error: ProblemDetails
    """The error that this problem would have got by itself."""


@documented
class SnapshotResults(FileNotes, Summarised):
    results: list[Solution | InvalidResult]
    """One for each snapshot, in order."""


@documented
class BatchResults(TypedDict):
    results: list[Solution | InvalidResult]
    """One for each problem, in order."""


@documented
class SweepPoint(Choices, Summarised):
    total_power: NotRequired[float]
    """This point's total power, as it was given. Present with `total_powers`."""
    value: NotRequired[float | str]
    """This point's value, as it was given. Present with `vary`."""
    status: Status
    """The status of that solve, as in a solution."""
    reason: NotRequired[Reason]
    """Why the status is `inaccurate`."""
    capacity: Capacity
    """The rate at this point, as in a solution."""
    bounds: Bounds
    """Upper bounds on the capacity, for one link."""
    solver: NotRequired[str]
    """The method that found this point, as in a solution."""
    objective: NotRequired[ObjectiveResult]
    """The objective's value and bound. Present with an `objective`, or with users."""
    users: NotRequired[list[UserResult]]
    """Each user's result, for `downlink` and `path_loss`."""
    baseline: NotRequired[Baseline]
    """Present if the problem includes `baseline`, or has users."""
    naive: NotRequired[Baseline]
    """Present if the problem includes `naive`."""
    warnings: NotRequired[list[str]]
    """Anything that the caller should know."""


@documented
class SweepPoints(Identified):
    points: list[SweepPoint]
    """In the order of `total_powers`, or of `values`."""
    vary: NotRequired[str]
    """The request's `vary`."""
    picture: NotRequired[str]
    """The answer drawn in SVG. Present with `?picture=svg`."""
