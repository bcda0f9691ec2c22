"""`pgpc solve`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from .. import jsonio
from ..errors import StartupError
from ..solving.plans import BatchPlan, Plan, SolvePlan, SweepPlan


def solve(arguments: argparse.Namespace) -> None:
    plan = plan_for(jsonio.decode(_read(arguments.file)))
    sys.stdout.buffer.write(jsonio.encode(plan.run()) + b"\n")
    sys.stdout.flush()


def _read(name: str) -> bytes:
    try:
        return sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    except OSError as error:
        raise StartupError(f"Cannot read {name}: {error.strerror}.") from None


def plan_for(payload: Any) -> Plan:
    fields = payload if isinstance(payload, dict) else {}
    if "problems" in fields:
        return BatchPlan.parse(payload)
    return SweepPlan.parse(payload) if "problem" in fields else SolvePlan.parse(payload)
