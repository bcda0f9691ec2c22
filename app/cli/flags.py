"""A flag for each field of a problem, made from its schema, and laying them over a problem."""

import argparse
import json
import re
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from pydantic.json_schema import models_json_schema

from ..limits import TONES
from ..schemas.files import FileProblem
from ..schemas.problem import Problem

Path = tuple[str, ...]
JsonSchema = Mapping[str, Any]

_NAMES = {"units-power": "power-unit", "units-gain": "gain-unit"}
# Arrays of amplitudes and of duals belong in a file, and groups have a flag of their own.
_WITHOUT_FLAGS = ("real", "imag", "start", "groups")
_MODEL = ("channel", "type")
_REMOVE = "none"


class _Schemas:
    def __init__(self) -> None:
        roots, whole = models_json_schema([(Problem, "validation"), (FileProblem, "validation")])
        self._definitions, self.root = whole["$defs"], {"anyOf": list(roots.values())}

    def alternatives(self, schema: JsonSchema) -> list[JsonSchema]:
        """With references and unions undone, and without null."""
        if "$ref" in schema:
            return self.alternatives(self._definitions[schema["$ref"].rpartition("/")[2]])
        if union := schema.get("anyOf") or schema.get("oneOf"):
            return [found for each in union for found in self.alternatives(each)]
        return [] if schema.get("type") == "null" else [schema]

    def fields(self, schemas: list[JsonSchema], path: Path) -> Iterator[tuple[Path, JsonSchema]]:
        """Each that is not an object of further fields. A field of several models comes once."""
        kinds = self.alternatives({"anyOf": schemas})
        if plain := [each for each in kinds if "properties" not in each]:
            yield path, {"anyOf": plain, "description": schemas[-1].get("description", "")}
        inner: dict[str, list[JsonSchema]] = {}
        for each in kinds:
            for name, field in each.get("properties", {}).items():
                inner.setdefault(name, []).append(field)
        for name, fields in inner.items():
            if name not in _WITHOUT_FLAGS:
                yield from self.fields(fields, (*path, name))

    def read(self, text: str, schema: JsonSchema) -> Any:
        kinds = self.alternatives(schema)
        types = _types(kinds)
        if "integer" in types and re.fullmatch(r"0|-?[1-9]\d{0,30}", text):
            return int(text)
        if "string" in types:
            is_choice = all("enum" in each or "const" in each for each in kinds)
            return None if is_choice and text == _REMOVE else text
        if text == _REMOVE:
            return None
        if text.lstrip().startswith(("[", "{")) or "boolean" in types:
            return _json(text)
        if "object" in types:
            return dict(map(_pair, text.split(",")))
        if "array" not in types or ("," not in text and types & {"number", "integer"}):
            return _number(text)
        item = {"anyOf": [each["items"] for each in kinds if "items" in each]}
        items = self.alternatives(item)
        if _types(items) <= {"array", "object"}:
            raise argparse.ArgumentTypeError("give a list in JSON, in square brackets")
        if "integer" in _types(items) and re.fullmatch(r"\d+(-\d+)?(,\d+(-\d+)?)*", text):
            return _indices(text)
        # A name may have spaces in it, and a choice has none.
        cells = (text.replace(" ", ",") if "enum" in items[0] else text).split(",")
        return [self.read(cell.strip(), item) for cell in cells if cell or "enum" not in items[0]]


def _types(kinds: list[JsonSchema]) -> set[str]:
    return {each["type"] for each in kinds if "type" in each}


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise argparse.ArgumentTypeError(f"this is not valid JSON: {error}") from None


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number. Write one such as 1.5 or 2e7, with a decimal point and no "
            "unit. A bandwidth is in Hz, a speed in bit/s, and --power-unit gives the powers' unit"
        ) from None


def _pair(text: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.rpartition("="))
    if not key:
        raise argparse.ArgumentTypeError("give pairs such as m=tx,k=user")
    return key, value


def _indices(text: str) -> list[int]:
    runs = [
        range(int(run.split("-", 1)[0]), int(run.split("-", 1)[-1]) + 1) for run in text.split(",")
    ]
    if not all(0 < run.stop - run.start <= TONES for run in runs):
        raise argparse.ArgumentTypeError("give numbers from 0, or ranges of them, such as 0-3,7")
    return [i for run in runs for i in run]


def _group(text: str) -> dict[str, object] | None:
    if text == _REMOVE:
        return None
    try:
        listed, budget, *name = text.split(":", 2)
        return {
            "antennas": _indices(listed),
            "budget": float(budget),
            "name": "".join(name) or None,
        }
    except ValueError:
        raise argparse.ArgumentTypeError(
            "give antennas from 0 and a budget, such as 0-3,7:2.5"
        ) from None


def add_flags(parser: argparse.ArgumentParser) -> None:
    """A flag is its field's path, without `channel`, and without the tag of a union."""
    schemas = _Schemas()
    of_problem = parser.add_argument_group("budgets, and the rest of the problem")
    of_channel = parser.add_argument_group("the channel")
    of_problem.add_argument(
        "--group",
        dest="groups",
        type=_group,
        action="append",
        metavar="ANTENNAS:BUDGET[:NAME]",
        help="Such as 0-3,7:2.5. Repeat it for each group; together they replace the problem's.",
    )

    for path, schema in schemas.fields([schemas.root], ()):
        kinds, is_channel = schema["anyOf"], path[0] == "channel"
        tags = list(dict.fromkeys(each["const"] for each in kinds if "const" in each))
        name = "-".join(path[is_channel : len(path) - _is_tag(path)]).replace("_", "-")
        choices = tags or list(dict.fromkeys(x for each in kinds for x in each.get("enum", ())))
        about = f"[{' | '.join(choices)}] " * bool(choices) + schema["description"]
        (of_channel if is_channel else of_problem).add_argument(
            f"--{_NAMES.get(name, name)}",
            dest="/" + "/".join(path),
            default=argparse.SUPPRESS,
            type=partial(schemas.read, schema=schema),
            choices=tags if path == _MODEL else None,
            metavar="CHOICE" if choices else "VALUE",
            help=" ".join(about.replace("%", "%%").replace("`", "").split()),
        )


def given_fields(arguments: argparse.Namespace) -> dict[Path, Any]:
    """None stands for a field that is to be removed."""
    fields = {
        tuple(name.split("/")[1:]): value
        for name, value in vars(arguments).items()
        if name.startswith("/")
    }
    if arguments.groups:
        fields["groups",] = [group for group in arguments.groups if group] or None
    return fields


def lay_over(problem: Any, fields: Mapping[Path, Any]) -> None:
    """What should be an object and is not is left as it is, for the schema to refuse."""
    # Tags go first, since another objective or distribution has other fields than the old one.
    for path in sorted(fields, key=lambda path: not _is_tag(path)):
        value, holder = fields[path], problem
        *outer, name = path[:-1] if _is_tag(path) and value is None else path
        for step in outer:
            if isinstance(holder, dict) and (value is not None or step in holder):
                holder[step] = holder.get(step) or {}
            holder = holder.get(step) if isinstance(holder, dict) else None
        if not isinstance(holder, dict):
            continue
        if _is_tag(path) and value not in (None, holder.get(name)):
            holder.clear()
        if (
            path == ("units", "power")
            and str(holder.get(name, value)).lower() != str(value).lower()
        ):
            print(
                f"pgpc: --power-unit converts nothing. The problem's powers were in {holder[name]}"
                ", so give each of them again in the new unit.",
                file=sys.stderr,
            )
        if value is None:
            holder.pop(name, None)
        else:
            holder[name] = value


def _is_tag(path: Path) -> bool:
    return path[-1] in ("type", "name") and path != _MODEL
