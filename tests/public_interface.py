"""The public interface as a list of facts, so that a release can be compared with a later one.

`python -m tests.public_interface` prints the record of the installed release.
"""

import inspect
import io
import json

import numpy as np

import pgpc_core
from pgpc_service import client
from pgpc_service.cli.main import _parser
from pgpc_service.cli.solve import answer_to
from pgpc_service.formats.render import render
from pgpc_service.settings import Settings
from pgpc_service.web.factory import openapi

_PROBLEM = {
    "channel": {"type": "rayleigh", "tx_antennas": 2, "rx_antennas": 1},
    "units": {"power": "dBm"},
    "noise_power": 0,
    "bandwidth_hz": 1,
    "total_power": 3,
    "groups": [{"size": 1, "budget": 0}],
    "antenna_budgets": 2,
    "include": ["bounds", "baseline"],
}
_REQUESTS = {
    "solve": _PROBLEM,
    "batch": {"problems": [_PROBLEM, {}]},
    "sweep": {"problem": _PROBLEM, "total_powers": [1]},
    "monte_carlo": {"kind": "monte_carlo", "problem": _PROBLEM, "samples": 9, "outage": [0.5]},
}


def _signature(owner, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        yield f"{owner}: takes {each.name}"
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{owner}: takes {each.name} at {position}"
        if each.default is each.empty:
            yield f"{owner}: requires {each.name}"
        else:
            yield f"{owner}: {each.name} defaults to {each.default!r}"


def _library(module):
    for name in module.__all__:
        owner, value = f"{module.__name__}.{name}", getattr(module, name)
        yield f"{owner}: exists"
        if not inspect.isclass(value):
            yield from _signature(owner, value)
            continue
        if inspect.isfunction(value.__init__):
            yield from _signature(owner, value)
        for base in value.__mro__[1:-1]:
            if base.__name__ in module.__all__ or base.__module__ == "builtins":
                yield f"{owner}: is a {base.__name__}"
        for member in set(dir(value)) - set(dir(Exception)):
            if not member.startswith("_"):
                yield f"{owner}.{member}: exists"
                if inspect.isfunction(getattr(value, member)):
                    yield from _signature(f"{owner}.{member}", getattr(value, member))


def _flags():
    (commands,) = (action for action in _parser()._actions if action.choices)
    for name, parser in {"": _parser(), **commands.choices}.items():
        owner = f"pgpc {name}".strip()
        for action in parser._actions:
            for flag in action.option_strings or [action.metavar]:
                yield f"{owner}: {'requires' if action.required else 'takes'} {flag}"
                yield from (f"{owner}: {flag} may be {choice}" for choice in action.choices or ())


def _settings():
    for name, field in Settings.model_fields.items():
        yield f"PGPC_{name.upper()}: exists"
        if field.default_factory is None:
            yield f"PGPC_{name.upper()}: defaults to {field.default!r}"


def _fields(schema, owner, definitions, required):
    """Owners are paths and not the names of schemas, which no caller sends."""
    if "$ref" in schema:
        # Left out beneath itself, so that a recursive schema ends.
        name = schema["$ref"].rpartition("/")[2]
        schema, definitions = definitions[name], {**definitions, name: {}}
    properties = schema.get("properties", {})
    tags = [properties[name].get("const") for name in schema.get("required", ())]
    owner += "".join(f"({tag})" for tag in tags if tag)
    if "type" in schema:
        yield f"{owner}: may be {schema['type']}"
    values = [schema["const"]] if "const" in schema else schema.get("enum", ())
    yield from (f"{owner}: may be {value!r}" for value in values)
    yield from (f"{owner}: {required} {name}" for name in schema.get("required", ()))
    for name, each in properties.items():
        yield from _fields(each, f"{owner}/{name}", definitions, required)
    for each in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from _fields(each, owner, definitions, required)
    if "items" in schema:
        yield from _fields(schema["items"], f"{owner}[]", definitions, required)


def _routes():
    spec = openapi()
    definitions = spec["components"]["schemas"]
    for path, methods in spec["paths"].items():
        for method, operation in methods.items():
            owner = f"{method.upper()} {path}"
            yield f"{owner}: is called {operation['operationId']}"
            for each in operation.get("parameters", ()):
                yield from _fields(each["schema"], f"{owner} {each['name']}", definitions, "")
                if each.get("required"):
                    yield f"{owner}: requires {each['name']}"
            for media, body in operation.get("requestBody", {}).get("content", {}).items():
                yield from _fields(body["schema"], f"{owner} {media} ", definitions, "requires")
            for status, reply in operation["responses"].items():
                yield f"{owner}: may answer {status}"
                for media, body in reply.get("content", {}).items() if status < "300" else ():
                    yield f"{owner}: may answer in {media}"
                    schema = body.get("schema", {})
                    yield from _fields(schema, f"{owner} reply ", definitions, "always has")
    yield from _fields(definitions["ProblemDetails"], "error ", definitions, "always has")


def _tables():
    for name, request in _REQUESTS.items():
        answer, _ = answer_to(request)
        header = render(answer, "csv").decode().splitlines()[0].split(",")
        yield from (f"{name} as csv: has {column} at {k}" for k, column in enumerate(header))
        arrays = np.load(io.BytesIO(render(answer, "npz")))
        yield from (f"{name} as npz: has {array}" for array in arrays)


def record():
    """What is true of each owner: a name, a command, a setting or a field."""
    facts = {}
    for part in (
        _library(pgpc_core),
        _library(client),
        _flags(),
        _settings(),
        _routes(),
        _tables(),
    ):
        for line in part:
            owner, _, fact = line.partition(": ")
            facts.setdefault(owner, set()).add(fact)
    return facts


def breaks(released, current):
    """Every promise that is lost, and every demand on a caller that is new."""
    for owner, facts in released.items():
        now = set(current.get(owner, ()))
        for fact in sorted(now.symmetric_difference(facts)):
            if fact.startswith("requires ") == (fact in now):
                yield f"{owner} {'now' if fact in now else 'no longer'} {fact}"


if __name__ == "__main__":
    lines = (
        f"{json.dumps(owner)}: {json.dumps(sorted(facts))}" for owner, facts in record().items()
    )
    print("{\n" + ",\n".join(sorted(lines)) + "\n}")
