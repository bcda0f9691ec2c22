"""An answer, for a person at a terminal."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from ..formats.fields import answer_warnings
from ..schemas.problem import ProblemSettings
from ..solving.present import is_active

_MAX_ROWS = 64
_BAR_WIDTH = 24
_BOUNDS = {"total_only": "Total alone", "groups_only": "Groups alone", "jensen": "Jensen"}


def show(answer: Mapping[str, Any], settings: ProblemSettings | None) -> None:
    # Without markup, so that a name such as [red] stays text.
    console = Console(markup=False, highlight=False, emoji=False)
    if "cdf" in answer:
        _show_solution(console, answer["solution"], settings)
        _show_simulation(console, answer)
    elif "points" in answer:
        _show_sweep(console, answer["points"])
    elif "results" in answer:
        rows = [_result_row(k, result) for k, result in enumerate(answer["results"])]
        _table(console, ("#", "Status", "bit/s/Hz", "Relative gap"), rows)
    else:
        _show_solution(console, answer, settings)
    if read_as := answer.get("read_as"):
        source = read_as["variable"] or ", ".join(read_as.get("columns", ())[:8]) or "the file"
        axes = ", ".join(f"{size} {name}" for name, size in read_as["axes"].items())
        console.print(_text(f"Read {source} as {axes}"))
    inner = [warning for each in answer.get("results", ()) for warning in each.get("warnings", ())]
    for warning in list(dict.fromkeys([*answer_warnings(answer), *inner]))[:_MAX_ROWS]:
        console.print(f"Note: {warning}", style="yellow")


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


def _show_solution(
    console: Console, solution: Mapping[str, Any], settings: ProblemSettings | None
) -> None:
    powers, duals = solution["powers"], solution["duals"]
    unit = settings.linear_unit if settings else None
    in_unit = f" ({unit})" if unit else ""
    console.print(
        f"{'Sum rate' if 'users' in solution else 'Capacity'} {_rate(solution['capacity'])}",
        style="bold",
    )
    console.print(
        f"{_status(solution)}, relative gap {solution['certificate']['relative_gap']:.1g}"
    )
    for key, bound in solution.get("bounds", {}).items():
        console.print(f"{_BOUNDS[key]}: {_rate(bound)}")
    if "baseline" in solution:
        usual = "Regularised zero-forcing" if "users" in solution else "Equal power"
        console.print(f"{usual}: {_rate(solution['baseline'])}")
    if "objective" in solution:
        console.print(_objective(solution["objective"], unit))
    if "users" in solution:
        pairs = enumerate(zip(solution["users"], solution["baseline"]["users"], strict=True))
        users = [
            (u["name"] or f"user {k}", u["bits"], usual["bits"], u["power"], u.get("sinr_db") or "")
            for k, (u, usual) in pairs
        ]
        _table(console, ("User", "bit/s/Hz", "Baseline", f"Power{in_unit}", "SINR (dB)"), users)

    budgets = [
        (group["name"] or f"group {j}", group["power"], group["budget"], group["active"], dual)
        for j, (group, dual) in enumerate(zip(solution["groups"], duals["groups"], strict=True))
    ]
    if settings and (total := settings.budgets(len(powers)).total) is not None:
        used = float(powers.sum())
        binds = is_active(used, total, duals["total"], solution["certificate"])
        budgets.insert(0, ("total", used, total, binds, duals["total"]))
    for k, limit in enumerate(solution.get("limits", ())):
        # The fullest entry, of the active ones if there are any.
        excess = np.asarray(limit["used"]) - (1 - 1e-12) * np.asarray(limit["budget"])
        entry = int(
            np.argmax(np.where(np.equal(limit["active"], any(limit["active"])), excess, -np.inf))
        )
        name = (limit["name"] or f"limit {k}") + f" [{entry}]" * (len(limit["used"]) > 1)
        used, budget, binds = (limit[key][entry] for key in ("used", "budget", "active"))
        budgets.append((name, used, budget, binds, duals["limits"][k][entry]))
    is_saving = "users" in solution and solution["objective"]["type"] == "least_power"
    worth = (
        "Power saved"
        if is_saving and solution["status"] != "infeasible"
        else "Share"
        if is_saving
        else "bit/s/Hz"
    )
    chooses_total = "users" not in solution and solution.get("objective", {}).get("type") in (
        "least_power",
        "energy_efficiency",
    )
    if budgets:
        _table(
            console,
            (
                "Budget",
                f"Used{in_unit}",
                f"Limit{in_unit}",
                "Binds",
                f"{worth} per {unit or 'unit'}" + " sent" * chooses_total,
            ),
            [
                (
                    name,
                    used,
                    limit,
                    "yes" if binds else "",
                    dual if is_saving else dual / math.log(2),
                )
                for name, used, limit, binds, dual in budgets
            ],
        )
    scale = _BAR_WIDTH / (powers.max() or 1)
    rows = [
        (i, p, *[_dbm(p, unit)] * bool(unit), "█" * round(scale * p))
        for i, p in enumerate(powers[: _MAX_ROWS + 1])
    ]
    _table(console, ("Antenna", f"Power{in_unit}", *["dBm"] * bool(unit), ""), rows)


def _dbm(power: float, unit: str | None) -> str:
    return f"{10 * math.log10(power) + 30 * (unit == 'W'):.2f}" if power > 0 else "off"


def _objective(objective: Mapping[str, Any], unit: str | None) -> str:
    kind, value = objective["type"], objective["value"]
    if kind == "least_power":
        return f"Total power: {value:.6g}" + (f" {unit} ({_dbm(value, unit)} dBm)" if unit else "")
    if "bits_per_joule" in objective:
        return f"Energy efficiency: {objective['bits_per_joule']:.6g} bit/J"
    per = f" per {unit or 'unit'}" * (kind == "energy_efficiency")
    return f"Objective {kind}: {value / math.log(2):.6g} bit/s/Hz{per}"


def _show_simulation(console: Console, result: Mapping[str, Any]) -> None:
    console.print(
        f"Mean of {result['samples']:,} draws (seed {result['seed']}): {_rate(result['capacity'])}"
    )
    for outage in result["outage"]:
        console.print(f"{100 * outage['probability']:g}% outage: {_rate(outage)}")


def _show_sweep(console: Console, points: Sequence[Mapping[str, Any]]) -> None:
    rows = [
        (
            p["total_power"],
            p["status"],
            p["capacity"]["bits"],
            *(b["bits"] for b in p["bounds"].values()),
        )
        for p in points
    ]
    _table(
        console,
        ("Total power", "Status", "bit/s/Hz", *map(_BOUNDS.__getitem__, points[0]["bounds"])),
        rows,
    )


def _result_row(index: int, result: Mapping[str, Any]) -> tuple[object, ...]:
    if result["status"] == "invalid":
        return index, f"invalid: {result['error']['detail']}", "", ""
    gap = f"{result['certificate']['relative_gap']:.1g}"
    return index, _status(result), result["capacity"]["bits"], gap
