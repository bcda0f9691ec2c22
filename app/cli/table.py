"""An answer, for a person at a terminal."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from pgpc_core import Budgets

from ..formats.fields import answer_warnings, site_names, swept
from ..formats.goals import (
    Goal,
    baseline_name,
    baseline_rule,
    chooses_power,
    goal_of,
    group_word,
    in_unit,
    is_decibels,
    percent,
    power_unit,
    varied,
)
from ..schemas.problem import ProblemSettings
from ..schemas.users import in_order_of
from ..solving.present import is_active
from ..solving.summaries import covered_each
from .question import question_of, reading_of

_MAX_ROWS = 64
_BAR_WIDTH = 24
_BOUNDS = {"total_only": "Total alone", "groups_only": "Groups alone", "jensen": "Jensen"}
_FIGURES = {"mean": "Mean", "p5": "5th percentile", "p50": "Median", "p95": "95th percentile"}

_BudgetRow = tuple[str, float, float, bool, float]
"""Its name, the power used, its limit, whether it binds, and its dual."""


def show(answer: Mapping[str, Any], settings: ProblemSettings | None) -> None:
    # Without markup, so that a name such as [red] stays text.
    console = Console(markup=False, highlight=False, emoji=False)
    unit = power_unit(settings)
    _show_question(console, answer, settings)
    if "points" in answer:
        _show_sweep(console, answer, unit)
    elif "results" in answer:
        _show_summary(console, answer)
        _show_results(console, answer["results"], unit)
    elif "feasible" in answer:
        _show_evaluation(console, answer, unit)
    elif settings:
        _show_solution(console, answer.get("solution", answer), settings)
    if "cdf" in answer:
        _show_simulation(console, answer)


def _show_question(
    console: Console, answer: Mapping[str, Any], settings: ProblemSettings | None
) -> None:
    if settings:
        problem = settings.model_dump(exclude_unset=True, exclude_none=True, warnings=False)
        if "id" in problem:
            console.print(_text(f"id: {problem['id']}"))
        if group_word(settings) == "site":
            each = [group["budget"] for group in problem.pop("groups")]
            problem["site_budgets"] = each if len(set(each)) > 1 else each[0]
        if "points" in answer and "vary" not in answer:
            problem["total_power"] = [point["total_power"] for point in answer["points"]]
        console.print(_text(question_of(problem, answer.get("read_as"))))
    if "vary" in answer:
        console.print(_text(f"That is the first point. The others change {answer['vary']}."))
    if "read_as" in answer:
        console.print(_text(reading_of(answer["read_as"])))
    inner = [warning for each in answer.get("results", ()) for warning in each.get("warnings", ())]
    for warning in list(dict.fromkeys([*answer_warnings(answer), *inner]))[:_MAX_ROWS]:
        console.print(_text(f"Warning: {warning}"), style="yellow")
    console.print()


def _table(console: Console, headings: Iterable[str], rows: Sequence[Sequence[object]]) -> None:
    table = Table(*headings, box=box.SIMPLE_HEAD)
    for row in rows[:_MAX_ROWS]:
        table.add_row(*map(_text, row))
    if len(rows) > _MAX_ROWS:
        table.caption = "The first rows; --json or --output gives all."
    console.print(table)


def _text(value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return "".join(c if c.isprintable() else " " for c in text)


def _rate(rate: Mapping[str, Any]) -> str:
    text = f"{rate['bits']:.6g} bit/s/Hz"
    if "standard_error" in rate:
        text += f" (standard error {rate['standard_error'] / math.log(2):.2g})"
    return text + (
        f", {rate['bits_per_second'] / 1e6:.6g} Mbit/s" if "bits_per_second" in rate else ""
    )


def _status(solution: Mapping[str, Any]) -> str:
    scope = solution["certificate"].get("scope")
    return f"{solution['status']}" + (f" (scope: {scope})" if scope else "")


def _heading(text: str, unit: str | None) -> str:
    return f"{text} ({unit})" if unit else text


def _power(linear: float, unit: str | None) -> float | str:
    if not is_decibels(unit):
        return linear
    return round(in_unit(linear, unit), 2) + 0.0 if linear > 0 else "off"


def _show_solution(
    console: Console, solution: Mapping[str, Any], settings: ProblemSettings
) -> None:
    unit, budgets = power_unit(settings), settings.budgets(len(solution["powers"]))
    goal, rate = goal_of(solution, unit), _rate(solution["capacity"])
    if solution["status"] == "infeasible":
        console.print(
            f"Target out of reach: the nearest allocation sends {goal.amount}", style="bold"
        )
    else:
        console.print(
            f"{goal.name} {rate if goal.is_rate else goal.amount + goal.aside}", style="bold"
        )
    console.print(
        f"{_status(solution)}, relative gap {solution['certificate']['relative_gap']:.1g}"
    )
    if not goal.is_rate:
        console.print(f"{'Sum rate' if 'users' in solution else 'Rate'}: {rate}")
    for key, bound in solution.get("bounds", {}).items():
        console.print(f"{_BOUNDS[key]}: {_rate(bound)}")
    if "baseline" in solution:
        name = f"{baseline_name(solution)} ({baseline_rule(solution)})"
        console.print(f"{name}: {'sum rate ' * ('users' in solution)}{_rate(solution['baseline'])}")
    if "naive" in solution:
        console.print(f"Trusting the estimate: {_rate(solution['naive'])}")
    _show_summary(console, solution)
    if "users" in solution:
        _show_users(console, solution, settings)
    if "schedule" in solution:
        _show_schedule(console, solution)
    if rows := list(islice(_budget_rows(solution, budgets, group_word(settings)), _MAX_ROWS + 1)):
        _show_budgets(console, rows, solution, goal, unit)
    _show_antennas(console, solution, budgets, unit)


def _speed(rate: Mapping[str, Any]) -> tuple[float, str]:
    if "bits_per_second" in rate:
        return rate["bits_per_second"] / 1e6, "Mbit/s"
    return rate["bits"], "bit/s/Hz"


def _show_summary(console: Console, answer: Mapping[str, Any]) -> None:
    if "summary" not in answer:
        return
    ours, holders = (
        answer["summary"],
        {"This allocation": answer, baseline_name(answer): answer.get("baseline", {})},
    )
    found = {name: each["summary"] for name, each in holders.items() if "summary" in each}
    rows: list[Sequence[object]] = [
        (f"{name} ({_speed(ours[key])[1]})", *(_speed(each[key])[0] for each in found.values()))
        for key, name in _FIGURES.items()
    ]
    if "covered" in ours:
        rows.append(("Covered", *(percent(each["covered"]) for each in found.values())))
    _table(console, (f"Of {ours['count']:,} rates", *found), rows)


def _show_users(console: Console, solution: Mapping[str, Any], settings: ProblemSettings) -> None:
    unit, given = power_unit(settings), getattr(vars(settings)["channel"], "users", None)
    if given and "read_as" in solution:
        given = in_order_of([user["name"] for user in solution["users"]], given)
    others = [name for name in ("baseline", "naive") if name in solution]
    covered = covered_each(solution["users"], settings)
    rows = [
        (
            user["name"] or f"user {k}",
            given[k].weight if given else 1,
            _speed(user)[0],
            *(_speed(solution[name]["users"][k])[0] for name in others),
            _power(user["power"], unit),
            "" if user.get("sinr_db") is None else user["sinr_db"],
            *(["yes" if covered[k] else "no"] if covered else ()),
        )
        for k, user in enumerate(solution["users"])
    ]
    rates = (_speed(solution["capacity"])[1], *map(str.capitalize, others))
    rest = (_heading("Power", unit), "SINR (dB)", *["Covered"] * bool(covered))
    _table(console, ("User", "Weight", *rates, *rest), rows)


def _show_schedule(console: Console, solution: Mapping[str, Any]) -> None:
    names = [user["name"] or f"user {k}" for k, user in enumerate(solution["users"])]
    rows = [
        (subband, ", ".join(names[k] for k in users) or "nobody")
        for subband, users in enumerate(solution["schedule"])
    ]
    _table(console, ("Subband", "The user of each layer"), rows)


def _show_evaluation(console: Console, found: Mapping[str, Any], unit: str | None) -> None:
    console.print(f"This allocation earns {_rate(found['capacity'])}", style="bold")
    excess = "" if found["max_violation"] is None else f" by {found['max_violation']:.3g} of it"
    broken = f"It exceeds a budget{' or max_users' * ('users' in found)}{excess}"
    console.print("It keeps every budget" if found["feasible"] else broken)
    if best := found.get("optimum"):
        is_rate = best["type"] not in ("least_power", "energy_efficiency")
        amount = f"{best['value'] / math.log(2):.6g} bit/s/Hz" if is_rate else _text(best["value"])
        console.print(f"Solved for {best['type']}: {amount} ({best['status']})")
    if "users" in found:
        rows = [
            (user["name"] or f"user {k}", _speed(user)[0], _power(user["power"], unit))
            for k, user in enumerate(found["users"])
        ]
        _table(console, ("User", _speed(found["capacity"])[1], _heading("Power", unit)), rows)


def _budget_rows(solution: Mapping[str, Any], budgets: Budgets, word: str) -> Iterator[_BudgetRow]:
    powers, duals, proof = solution["powers"], solution["duals"], solution["certificate"]
    if budgets.total is not None:
        used, dual = float(powers.sum()), duals["total"]
        yield "total", used, budgets.total, is_active(used, budgets.total, dual, proof), dual
    for j, (group, dual) in enumerate(zip(solution["groups"], duals["groups"], strict=True)):
        yield group["name"] or f"{word} {j}", group["power"], group["budget"], group["active"], dual
    for k, limit in enumerate(solution.get("limits", ())):
        # The fullest entry, of the active ones if there are any.
        excess = np.asarray(limit["used"]) - (1 - 1e-12) * np.asarray(limit["budget"])
        entry = int(
            np.argmax(np.where(np.equal(limit["active"], any(limit["active"])), excess, -np.inf))
        )
        name = (limit["name"] or f"limit {k}") + f" [{entry}]" * (len(limit["used"]) > 1)
        used, budget, binds = (limit[key][entry] for key in ("used", "budget", "active"))
        yield name, used, budget, binds, duals["limits"][k][entry]
    if budgets.antennas is not None:
        each = np.broadcast_to(budgets.antennas, powers.shape)
        # The table of antennas has the others.
        for i in np.flatnonzero(is_active(powers, each, duals["antennas"], proof)):
            yield f"antenna {i}", powers[i], each[i], True, duals["antennas"][i]


def _show_budgets(
    console: Console,
    budgets: Sequence[_BudgetRow],
    solution: Mapping[str, Any],
    goal: Goal,
    unit: str | None,
) -> None:
    step = "dB" if is_decibels(unit) else unit or "unit"
    of, rise, factor = f"the {goal.name.lower()}", "bit/s/Hz", 1 / math.log(2)
    if chooses_power(solution):
        of = "the rate, if that power were sent"
        if "users" in solution and solution["status"] == "infeasible":
            of, rise, factor = "the share of each target that is met", "share", 1
        elif "users" in solution:
            of, rise, factor = "the power saved", "W" if step == "dB" else unit or "units", 1
    rows = [
        (
            name,
            _power(used, unit),
            _power(limit, unit),
            "yes" if binds else "",
            factor * dual * (used * math.log(10) / 10 if step == "dB" else 1),
        )
        for name, used, limit, binds, dual in budgets
    ]
    headings = (_heading("Used", unit), _heading("Limit", unit), "Binds")
    _table(console, ("Budget", *headings, f"Slope ({rise} per {step})"), rows)
    console.print(f"The slope is that of {of}, and holds only for a small change.")


def _show_antennas(
    console: Console, solution: Mapping[str, Any], budgets: Budgets, unit: str | None
) -> None:
    powers, has_sites = solution["powers"], "user_powers" in solution
    shown = powers[: _MAX_ROWS + 1].tolist()
    names = site_names(solution if has_sites else {}, len(shown))[: len(shown)]
    columns: dict[str, Sequence[object]] = {
        "Site" if has_sites else "Antenna": names,
        _heading("Power", unit): [_power(power, unit) for power in shown],
    }
    if is_decibels(unit):
        columns["Power (W)"] = shown
    elif unit:
        columns["Power (dBm)"] = [_power(p / (1000 if unit == "mW" else 1), "dBm") for p in shown]
    if budgets.antennas is not None:
        each = np.broadcast_to(budgets.antennas, powers.shape)[: len(shown)]
        columns[_heading("Limit", unit)] = [_power(budget, unit) for budget in each.tolist()]
    columns[""] = ["█" * round(_BAR_WIDTH * power / (powers.max() or 1)) for power in shown]
    _table(console, columns, list(zip(*columns.values(), strict=True)))


def _show_simulation(console: Console, result: Mapping[str, Any]) -> None:
    console.print(
        f"Mean of {result['samples']:,} draws (seed {result['seed']}): {_rate(result['capacity'])}"
    )
    for outage in result["outage"]:
        console.print(f"{100 * outage['probability']:g}% outage: {_rate(outage)}")


def _show_sweep(console: Console, answer: Mapping[str, Any], unit: str | None) -> None:
    points, (name, own) = answer["points"], varied(answer.get("vary"), unit)
    goal, summary = goal_of(points[-1], unit), points[0].get("summary", {})
    bounds = [
        key
        for key in points[0]["bounds"]
        if goal.is_rate and all(key in p["bounds"] for p in points)
    ]
    figures = [f"5th percentile ({_speed(summary['p5'])[1]})"] if summary else []
    figures += ["Covered"] * ("covered" in summary)
    rows = [
        (
            swept(point),
            point["status"],
            goal_of(point, unit).value,
            *(point["bounds"][key]["bits"] for key in bounds),
            *([_speed(point["summary"]["p5"])[0]] if summary else ()),
            *([percent(point["summary"]["covered"])] if "covered" in summary else ()),
        )
        for point in points
    ]
    headings = (_heading(name.capitalize(), own and unit), "Status", goal.label)
    _table(console, (*headings, *map(_BOUNDS.__getitem__, bounds), *figures), rows)


def _show_results(console: Console, results: Sequence[Mapping[str, Any]], unit: str | None) -> None:
    has_ids = any("id" in result for result in results)
    rows = [
        (k, *[result.get("id", "")] * has_ids, *_result_cells(result, unit))
        for k, result in enumerate(results[: _MAX_ROWS + 1])
    ]
    _table(console, ("#", *["id"] * has_ids, "Status", "Answer", "Relative gap"), rows)


def _result_cells(result: Mapping[str, Any], unit: str | None) -> tuple[str, str, str]:
    if result["status"] == "invalid":
        return "invalid", result["error"]["detail"], ""
    # A batch has no one unit, but a result shows whether its own was in decibels.
    goal = goal_of(result, unit or ("dBm" if "powers_dbm" in result else None))
    gap = f"{result['certificate']['relative_gap']:.1g}"
    speed, own = _speed(result["capacity"])
    also = f", {speed:.6g} {own}" * (goal.is_rate and own != goal.unit)
    return _status(result), f"{goal.name} {goal.amount}{also or goal.aside}", gap
