"""The question, and how its file was read, each in a sentence. The page words them alike."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

_MOST_LISTED = 8
_GOALS = {
    "max_rate": "The highest rate",
    "least_power": "The least power",
    "energy_efficiency": "The highest energy efficiency",
    "max_min": "The max-min rate",
    "proportional_fair": "The proportional-fair rate",
}
_VALUES = {
    "amplitude": "amplitudes",
    "gain": "linear power gains",
    "gain_db": "gains in dB",
    "loss": "linear losses",
    "loss_db": "losses in dB",
}
# By the end of a field's name: its unit, and that unit's size.
_UNITS = {
    "_hz": ("MHz", 1e6),
    "_db": ("dB", 1),
    "_s": ("s", 1),
    "bits_per_second": ("Mbit/s", 1e6),
    "bits": ("bit/s/Hz", 1),
}
# These do not change the answer, or are told among the sizes or in the reading.
_UNSAID = {
    *("id", "include", "start", "tolerance", "gains", "real", "imag", "axes"),
    *("variable", "imag_variable", "columns", "imag_columns", "index_columns"),
    *("angle_unit", "decimal", "skip_rows", "last_row"),
}


def _sizes(axes: Iterable[tuple[str, int | str]]) -> str:
    return " \u00d7 ".join(f"{size} {name}".strip() for name, size in axes)


def _aside(parts: Iterable[str | None]) -> str:
    text = ", ".join(filter(None, parts))
    return f" ({text})" if text else ""


def _amounts(given: Any, unit: str | None) -> str:
    values, mark = np.ravel(given), ", "
    if values.size > _MOST_LISTED:
        values, mark = np.unique([values.min(), values.max()]), " to "
    text = mark.join(repr(float(f"{value:.6g}")).removesuffix(".0") for value in values)
    return f"{text} {unit}" if unit else text


def _phrases(fields: Mapping[str, Any], unit: str | None) -> Iterator[str]:
    """Whatever has no wording of its own goes by its field's name, so that nothing is left out."""
    for name in sorted(fields.keys() - _UNSAID):
        value, ending = fields[name], next(filter(name.endswith, _UNITS), "")
        words = name.removesuffix(ending).replace("_", " ").replace("snr", "SNR").strip()
        if isinstance(value, dict):
            yield words + _aside(_phrases(value, unit))
        elif isinstance(value, str | bool):
            yield f"{words} {str(value).lower()}"
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield f"{len(value)} {words if len(value) > 1 else words.removesuffix('s')}"
        elif isinstance(value, list) and value and isinstance(value[0], str):
            yield f"{words} {', '.join(value)}"
        elif np.ndim(value) > 1:
            yield f"{words} {_sizes(('', size) for size in np.shape(value))}"
        else:
            is_power = re.search(r"(^|_)(power|budget)s?$", name)
            own, scale = _UNITS.get(ending, (unit if is_power else None, 1))
            yield f"{words or 'target'} {_amounts(np.divide(value, scale), own)}"


def _axes(channel: Mapping[str, Any]) -> Iterable[tuple[str, int]]:
    shape = np.shape(channel.get("real", channel.get("gains")))
    usual = ["user", "site"] if len(shape) > 1 else ["tx"]
    if "real" in channel:
        usual = ["draw" if channel["type"] == "samples" else "subcarrier", "rx", "tx"]
    return zip(channel.get("axes") or usual[-len(shape) :], shape, strict=False)


def _axes_read(read_as: Mapping[str, Any]) -> Iterable[tuple[str, int | str]]:
    axes: dict[str, int | str] = dict(read_as["axes"])
    if "site" in axes and "user" not in axes:
        axes = {name.replace("snapshot", "place"): size for name, size in axes.items()}
    if sizes := read_as.get("user_sizes"):
        axes["rx"] = f"({_amounts(sizes, None)})"
    return axes.items()


def _ranges(indices: Sequence[int]) -> str:
    runs = ([i for _, i in run] for _, run in groupby(enumerate(indices), lambda at: at[1] - at[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _named(items: Sequence[Mapping[str, Any]], kind: str, unit: str | None) -> Iterator[str]:
    # The rows of a table of budgets may differ in length.
    given = (item["budget"] for item in items)
    budgets = [np.hstack(each) if isinstance(each, list) else each for each in given]
    if len(items) > _MOST_LISTED:
        yield f"{len(items)} {kind}s of {_amounts(np.hstack(budgets), unit)}"
        return
    for k, item in enumerate(items):
        scope = item.get("type") or (
            f"size {item['size']}" if "size" in item else f"antennas {_ranges(item['antennas'])}"
        )
        yield f"{_amounts(budgets[k], unit)} for {kind} {item.get('name', k)} ({scope})"


def question_of(problem: Mapping[str, Any], read_as: Mapping[str, Any] | None) -> str:
    """`problem` has only the fields that were given."""
    rest = dict(problem)
    model, target, units = (dict(rest.pop(name, {})) for name in ("channel", "objective", "units"))
    unit, axes = units.get("power"), _axes_read(read_as) if read_as else _axes(model)
    in_decibels = units.get("gain") == "dB" and "real" not in model
    kind = model.pop("values", "gain_db" if in_decibels else "")
    name, goal = model.pop("type"), target.pop("type", "max_rate")
    about = [
        _sizes(axes),
        _VALUES.get(read_as["values"] if read_as else kind),
        *_phrases(model, unit),
    ]

    def budget(field: str, scope: str) -> list[str]:
        return [f"{_amounts(rest.pop(field), unit)} {scope}"] if field in rest else []

    budgets = [
        *budget("total_power", "in total"),
        *budget("site_budgets", "for each site"),
        *_named(rest.pop("groups", ()), "group", unit),
        *budget("antenna_budgets", "for each antenna"),
        *_named(rest.pop("limits", ()), "limit", unit),
    ]
    conditions = (
        _phrases(rest, unit)
        if unit
        else ["no unit of power", *_phrases({"noise_power": 1} | rest, None)]
    )
    within = f", within {'; '.join(budgets)}" if budgets else ""
    return (
        f"{_GOALS[goal]}{_aside(_phrases(target, unit))} on the {name} channel{_aside(about)}, "
        f"with {', '.join(conditions)}{within}."
    )


def _listed(columns: Sequence[str | int], most: int = _MOST_LISTED) -> str:
    more = f" and {len(columns) - most} more" * (len(columns) > most)
    return f"column{'s' * (len(columns) > 1)} {', '.join(map(str, columns[:most]))}{more}"


def reading_of(read_as: Mapping[str, Any]) -> str:
    """Every site is named, in the order that a list of budgets follows."""
    variable, columns, sites = read_as["variable"], read_as.get("columns"), read_as.get("sites")
    source = variable or "the file"
    if columns:
        source = _listed(columns, len(columns) if columns == sites else _MOST_LISTED)
        source += f' of "{variable}"' * (variable not in (None, *columns))
    order = f" The sites, in order, are {', '.join(sites)}." if sites and sites != columns else ""
    imaginary = read_as.get("imag_variable")
    if "imag_columns" in read_as:
        imaginary = _listed(read_as["imag_columns"])
    parts = f", with imaginary parts from {imaginary}," if imaginary else ""
    return (
        f"Read {source}{parts} as {_VALUES[read_as['values']]}: {_sizes(_axes_read(read_as))}."
        f"{order}"
    )
