"""`pgpc solve`."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from .. import jsonio
from ..errors import StartupError
from ..files.plan import FilePlan, decode_problem
from ..formats.media import MEDIA_TYPES, Format
from ..formats.render import render
from ..jobs.kinds import job_request
from ..jobs.monte_carlo import MonteCarlo
from ..schemas.files import FILE_MODELS
from ..schemas.jobs import MonteCarloJob
from ..schemas.problem import Problem, ProblemSettings
from ..schemas.validation import Validator
from ..solving.batches import BatchPlan
from ..solving.evaluations import EvaluatePlan
from ..solving.plans import Plan, SolvePlan
from ..solving.sweeps import SweepPlan
from .flags import given_fields, lay_over

_problem = Validator[Problem](Problem)


def solve(arguments: argparse.Namespace) -> None:
    outputs = {Path(name): _format_of(name) for name in arguments.output}
    if any(
        path.resolve() == Path(name or "-").resolve()
        for path in outputs
        for name in (arguments.file, arguments.problem)
    ):
        raise StartupError("--output would overwrite an input. Choose another name.")
    content = _read(arguments.file)
    if arguments.file.lower().endswith(".json") or _looks_like_json(content):
        answer, settings = answer_to(_json_request(content, arguments))
    else:
        plan = FilePlan.parse(content, _file_problem(arguments))
        answer, settings = plan.run(), plan.settings

    if "feasible" in answer and set(outputs.values()) - {"json", "msgpack"}:
        raise StartupError("An evaluation has no table or picture. Save it as .json or .msgpack.")
    for path, wanted in outputs.items():
        rendered = render(answer, wanted, settings)
        try:
            path.write_bytes(rendered)
        except OSError as error:
            raise StartupError(f"Cannot write {path}: {error.strerror}.") from None
    if sys.stdout.isatty() and not arguments.json:
        from .table import show  # noqa: PLC0415 - a pipe has no need of it

        show(answer, settings)
    else:
        sys.stdout.buffer.write(jsonio.encode(answer) + b"\n")
        sys.stdout.flush()


def answer_to(payload: Any) -> tuple[Any, ProblemSettings | None]:
    """The body of any route: which one is told by its fields."""
    fields = payload if isinstance(payload, dict) else {}
    plan: Plan
    if "kind" in fields:
        request = job_request(payload)
        if isinstance(request, MonteCarloJob):
            return MonteCarlo.of(request).run_here(), request.problem
        body = {name: value for name, value in fields.items() if name != "kind"}
        return answer_to(body["problem"] if request.kind == "solve" else body)
    if "problems" in fields:
        plan = BatchPlan.parse(payload)
    elif "problem" in fields and fields.keys() & {"precoder", "powers"}:
        plan = EvaluatePlan.parse(payload)
    elif "problem" in fields:
        plan = SweepPlan.parse(payload)
    else:
        # Checked whole, so that its settings have the channel for a table to describe.
        plan = SolvePlan.of(_problem(payload), ())
    return plan.run(), plan.settings


def _format_of(name: str) -> Format:
    for known in reversed(MEDIA_TYPES):
        if name.lower().endswith(f".{known}"):
            return known
    raise StartupError(f"End the name {name} with one of .{', .'.join(MEDIA_TYPES)}.")


def _read(name: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    except OSError as error:
        raise StartupError(f"Cannot read {name}: {error.strerror}.") from None


def _looks_like_json(content: bytes) -> bool:
    return content[:400].decode(json.detect_encoding(content), "ignore").lstrip().startswith("{")


def _json_request(content: bytes, arguments: argparse.Namespace) -> Any:
    """With the flags laid over each problem in it."""
    if arguments.problem is not None:
        raise StartupError("--problem is for a channel file. To change a problem, use its flags.")
    request, fields = jsonio.decode(content), given_fields(arguments)
    if not isinstance(request, dict):
        return request
    if "total_powers" in request and ("total_power",) in fields:
        raise StartupError("A sweep ignores --total-power. Change its `total_powers` instead.")
    if request.get("kind") == "monte_carlo" and ("channel", "seed") in fields:
        request["seed"] = fields.pop(("channel", "seed"))
    problems = request.get("problems", request.get("problem", request))
    for problem in problems if isinstance(problems, list) else [problems]:
        lay_over(problem, fields)
    return request


def _file_problem(arguments: argparse.Namespace) -> Any:
    """`--problem`, with the other flags laid over it."""
    text = arguments.problem or "{}"
    problem = decode_problem(text.encode() if text.lstrip().startswith("{") else _read(text))
    if not isinstance(problem, dict) or not isinstance(problem.setdefault("channel", {}), dict):
        return problem
    lay_over(problem, given_fields(arguments))
    if "type" not in problem["channel"]:
        choices = ", ".join(f"{name} ({form.holds})" for name, form in FILE_MODELS.items())
        raise StartupError(f"Say what the file holds, with --type: {choices}.")
    return problem
