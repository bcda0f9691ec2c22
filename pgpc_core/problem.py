"""A call's arguments, checked against each other and against what the model takes."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Floats
from .budgets import Budgets
from .channels.base import PLAIN, Channel, Options, SingleLink
from .channels.multiuser.downlink import Downlink
from .errors import InvalidProblemError, Path
from .link import IDEAL, UNLIMITED, Link
from .objectives import EnergyEfficiency, LeastPower, MaxRate, Objective
from .solution import Duals, ObjectiveValue, Solution, too_extreme, with_efficiency
from .solvers.ergodic import lbfgs
from .solvers.objectives import total_power

# An objective's gap may be the rate's over the rate's elasticity in the power, so each solve aims
# lower by that and by a margin.
_INNER_MARGIN, _MIN_ELASTICITY = 0.1, 1e-2
_REFUSALS = {
    "received": "`{}` has no directions, so it takes no `received` limit. Use the type `matrix`.",
    "eirp": "`{}` has no directions, so it takes no `eirp` limit. Use the type `matrix`.",
    "subcarriers": (
        "`{}` has no subcarriers. Remove this; for a mask on tones give antenna budgets, or use "
        "the "
        "type `matrix`."
    ),
    "cap": "`{}` takes no cap on bits. Remove it, or use `matrix`, or `zero_forcing` for users.",
    "layers": (
        "`{}` takes no limit on layers. Remove it, or use `matrix`, or `zero_forcing` for users."
    ),
    "start": "`{}` takes no start, which serves `matrix` and `downlink`. Remove it.",
}


def require_kinds(channel: Channel, budgets: Budgets) -> None:
    if not isinstance(channel, Channel):
        raise InvalidProblemError(("channel",), "Give a channel model, such as Orthogonal(gains).")
    if not isinstance(budgets, Budgets):
        raise InvalidProblemError(("budgets",), "Give Budgets, such as Budgets(total=10).")


def checked_tolerance(tolerance: float | None) -> float | None:
    return None if tolerance is None else checks.number(tolerance, ("tolerance",), 1e-300, 1.0)


class Problem:
    """Its channel has white noise, of power `noise_power`."""

    __slots__ = ("channel", "layers", "link", "noise_power", "objective", "tolerance", "tree")

    def __init__(
        self,
        channel: Channel,
        budgets: Budgets,
        noise_power: ArrayLike,
        tolerance: float | None,
        link: Link | None = None,
        objective: Objective | None = None,
    ) -> None:
        require_kinds(channel, budgets)
        self.channel, self.noise_power = channel._whitened(checks.noise_powers(noise_power))
        self.link, self.layers, self.objective = IDEAL, UNLIMITED, objective
        self.tolerance = checked_tolerance(tolerance)
        for index, limit in enumerate(budgets.limits):
            for feature, field in limit._features.items():
                self.require(feature, ("limits", index, field))
        if link is not None:
            self._take_link(link)
        if objective is not None:
            self._check_objective(objective)
        needs_bounds = not isinstance(objective, LeastPower)
        self.tree = budgets._tree(
            channel.tx_antennas, channel._subcarriers, needs_bounds=needs_bounds
        )

    def require(self, feature: str, path: Path) -> None:
        if not self.channel._takes(feature):
            raise InvalidProblemError(path, _REFUSALS[feature].format(self.channel._title))

    def _take_link(self, link: Link) -> None:
        if not isinstance(link, Link):
            raise InvalidProblemError(("link",), "Give a Link, such as Link(snr_gap_db=3).")
        if link.max_bits_per_layer is not None:
            self.require("cap", ("link", "max_bits_per_layer"))
        if link.max_layers is not None:
            self.require("layers", ("link", "max_layers"))
        self.link, self.layers = link, link._layers

    def _check_objective(self, objective: Objective) -> None:
        if not isinstance(objective, Objective):
            raise InvalidProblemError(
                ("objective",), "Give an objective, such as LeastPower(bits=6)."
            )
        if isinstance(self.channel, Downlink):
            self.channel._check_objective(objective)
        elif not isinstance(objective, MaxRate | LeastPower | EnergyEfficiency):
            raise InvalidProblemError(
                ("objective", "type"),
                f"`{objective.type}` is for several users. Use the type `downlink`, or `max_rate`.",
            )
        elif isinstance(objective, LeastPower) and objective.nats.ndim:
            raise InvalidProblemError(
                ("objective",), "One link has one target. Give a single number."
            )

    @property
    def noise_with_gap(self) -> float:
        """For one link, a gap is only more noise."""
        return self.noise_power if self.link is IDEAL else self.noise_power * self.link._gap

    def seconds(self) -> float:
        return self.channel._forecast(1, lambda: (self.tree, self.noise_power)).seconds

    def solve(self, start: Duals[float] | None) -> Solution:
        try:
            return self._solve(start)
        except np.linalg.LinAlgError as error:
            # The inputs are finite, so something has overflowed or vanished on the way.
            raise too_extreme() from error

    def _solve(self, start: Duals[float] | None) -> Solution:
        channel, objective = self.channel, self.objective
        is_plain = objective is None and self.link is IDEAL and start is None
        if is_plain and isinstance(channel, SingleLink):
            return channel._solve(self.tree, self.noise_power, self.tolerance, PLAIN)
        if isinstance(channel, Downlink):
            return channel._serve(
                self.tree,
                self.noise_power,
                self.tolerance,
                self.link,
                objective or MaxRate(),
                start,
            )
        if isinstance(objective, LeastPower | EnergyEfficiency):
            return self._over_total_power(objective, start)
        solution = self._highest_rate(None, self.tolerance, start)
        if objective is None:
            return solution
        value = ObjectiveValue(objective.type, solution.capacity, solution.certificate.upper_bound)
        return replace(solution, objective=value)

    def _highest_rate(
        self, total: float | None, tolerance: float | None, start: Duals[float] | None
    ) -> Solution:
        tree = self.tree if total is None else self.tree.with_budgets(total)
        efficiency = self.link.efficiency
        options = Options(self.layers, start and start._scaled(1 / efficiency))
        assert isinstance(self.channel, SingleLink)
        solution = self.channel._solve(tree, self.noise_with_gap, tolerance, options)
        return with_efficiency(solution, efficiency)

    def _over_total_power(
        self, objective: LeastPower | EnergyEfficiency, start: Duals[float] | None
    ) -> Solution:
        has_beams = any(limit.rows is not None for limit in self.tree.limits)
        is_fading = not self.channel._takes("cap")
        tolerance = self.tolerance or (
            lbfgs.TOLERANCE if has_beams and is_fading else self.channel._tolerance
        )
        takes_start, most = self.channel._takes("start"), float(self.tree.budgets[0])

        def solve_at(total: float, nearby: Solution | None) -> Solution:
            inner = tolerance * _INNER_MARGIN
            if nearby and nearby.capacity and isinstance(objective, LeastPower):
                inner *= max(
                    nearby.duals.total * nearby.powers.sum() / nearby.capacity, _MIN_ELASTICITY
                )
            return self._highest_rate(
                total, inner, (nearby.duals if nearby else start) if takes_start else None
            )

        if isinstance(objective, EnergyEfficiency):
            return total_power.most_efficient(solve_at, objective, most, tolerance)
        # The power for an SNR of about 1, or for the target if that is less.
        signal = (
            self.channel._peak_signal(np.ones(self.channel.tx_antennas)) / self.channel.tx_antennas
        )
        guess = min(float(objective.nats), 1.0) * self.noise_with_gap / signal if signal else 1.0
        solution = total_power.least_power(solve_at, objective, guess, most, tolerance)
        if solution.status == "optimal" or solution.capacity >= objective.nats * (1 - tolerance):
            return solution
        is_proved = solution.status == "infeasible"
        verdict = "is out of reach" if is_proved else "was not reached, nor proved out of reach"
        warning = (
            f"The target of {objective.nats / math.log(2):.6g} bit/s/Hz {verdict}. This "
            f"allocation comes nearest, with {solution.bits:.6g}, or "
            f"{solution.capacity / objective.nats:.1%} of it."
        )
        return replace(solution, warnings=(warning,))


def checked_start(start: Solution | Duals[float], problem: Problem) -> Duals[float]:
    problem.require("start", ("start",))
    duals, tree = start.duals if isinstance(start, Solution) else start, problem.tree
    if not isinstance(duals, Duals):
        raise InvalidProblemError(("start",), "Give an earlier solution, or its duals.")

    def checked(values: ArrayLike | None, size: int | None, *path: str | int) -> Floats | None:
        """A size of None is for what this problem does not have."""
        found = None if values is None else np.size(values)
        if found != size:
            raise InvalidProblemError(
                ("start", "duals", *path),
                f"This has {found or 0} duals, and the problem has {size or 0}. Start from a "
                "solution with the same budgets and limits, or from none.",
            )
        if values is None or not size:
            return None if values is None else np.zeros(0)
        return checks.within(
            values, ("start", "duals", *path), 0, np.finfo(float).max, "dual"
        ).ravel()

    checked(np.zeros(len(duals.limits)), len(tree.limits), "limits")
    users = problem.channel._sizes.size if isinstance(problem.channel, Downlink) else None
    total, groups = (
        checked(duals.total, 1, "total"),
        checked(duals.groups, tree.first_antenna - 1, "groups"),
    )
    assert total is not None
    assert groups is not None
    limits = zip(duals.limits, tree.limits, strict=True)
    return Duals(
        total.item(),
        groups,
        checked(duals.antennas, tree.parent.size if tree.has_antenna_budgets else None, "antennas"),
        None,
        tuple(
            np.asarray(checked(own, each.budgets.size, "limits", k))
            for k, (own, each) in enumerate(limits)
        ),
        None if duals.users is None else checked(duals.users, users, "users"),
    )
