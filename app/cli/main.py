"""Arguments. Each command imports what it needs when it runs, so that `--help` is instant."""

# ruff: noqa: PLC0415

import argparse
import gc
import os
import re
import sys
from collections.abc import Iterator

from .. import __version__
from ..cores import limit_threads
from ..errors import InvalidRequestError, ServiceError, StartupError
from ..limits import TONES


class _FileModels:
    """The choices of `--type`. The schemas load the core, so they wait until they are needed."""

    def __iter__(self) -> Iterator[str]:
        from ..schemas.files import FILE_MODELS

        return iter(FILE_MODELS)


def _numbers(text: str) -> float | list[float]:
    try:
        values = [float(each) for each in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError("give a number, or several with commas between") from None
    return values if len(values) > 1 else values[0]


def _group(text: str) -> dict[str, object]:
    try:
        listed, budget, *name = text.split(":", 2)
        runs = [
            range(int(run.split("-", 1)[0]), int(run.split("-", 1)[-1]) + 1)
            for run in listed.split(",")
        ]
        if not all(0 < len(run) <= TONES for run in runs):
            raise ValueError
        return {
            "antennas": [i for run in runs for i in run],
            "budget": float(budget),
            "name": "".join(name) or None,
        }
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(
            "give antennas from 0 and a budget, such as 0-3,7:2.5"
        ) from None


def _launch(arguments: argparse.Namespace) -> None:
    from ..processes.environment import service_environment
    from ..settings import Settings, load_settings

    flags = {name: getattr(arguments, name, None) for name in Settings.model_fields}
    settings = load_settings(**flags)
    with service_environment(settings) as scratch:
        # Imports leave nothing to collect, and looking takes a tenth of their time.
        gc.disable()
        from . import launcher

        gc.freeze()
        gc.enable()

        if arguments.with_api:
            launcher.serve(settings, scratch)
        else:
            launcher.work(settings, scratch)


def _solve(arguments: argparse.Namespace) -> None:
    from .solve import solve

    solve(arguments)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pgpc", description="Optimal transmit power under total and per-group budgets."
    )
    parser.add_argument("--version", action="version", version=f"pgpc {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    serve = commands.add_parser("serve", help="start the API and its job workers")
    serve.set_defaults(command=_launch, with_api=True)
    serve.add_argument("--host", help="address to listen on (default 127.0.0.1)")
    serve.add_argument("--port", type=int, help="port to listen on (default 8000)")
    serve.add_argument("--api-processes", type=int, metavar="N", help="default 1")

    worker = commands.add_parser("worker", help="add job workers to a service's job store")
    worker.set_defaults(command=_launch, with_api=False)
    for command in (serve, worker):
        command.add_argument("--workers", type=int, metavar="N", help="default: one for each core")

    solve = commands.add_parser("solve", help="solve a problem, with no server")
    solve.set_defaults(command=_solve)
    solve.add_argument(
        "file",
        metavar="FILE",
        help="a problem, batch, sweep or job in JSON (- is standard input), or a channel file: "
        ".npy, .npz, .mat, HDF5, netCDF, .xlsx or delimited text",
    )
    solve.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="also save the answer, as .json, .csv, .npz, .mat, .msgpack, .svg or .png; or a part "
        "of it, as NAME.precoder.csv, NAME.users.csv or NAME.limits.csv; may be repeated",
    )
    solve.add_argument("--json", action="store_true", help="print JSON even on a terminal")
    channel = solve.add_argument_group("for a channel file")
    channel.add_argument(
        "--problem", metavar="JSON", help="the budgets and all else: JSON, or its file"
    )
    channel.add_argument(
        "--type", choices=_FileModels(), metavar="MODEL", help="what the file holds: %(choices)s"
    )
    channel.add_argument("--variable", metavar="NAME", help="which array, sheet or column")
    channel.add_argument("--imag-variable", metavar="NAME", help="the imaginary part, if apart")
    channel.add_argument("--axes", metavar="A,B", help="such as snapshot,subcarrier,rx,tx")
    channel.add_argument("--angle-unit", metavar="UNIT", help="for a table's angles: deg or rad")
    channel.add_argument("--decimal", metavar="MARK", help="for text: . or ,")
    channel.add_argument("--skip-rows", type=int, metavar="N", help="for text: lines to pass over")
    channel.add_argument("--total-power", type=float, metavar="P", help="the total budget")
    channel.add_argument(
        "--noise-power", type=_numbers, metavar="N", help="one, or N,N,...; default 1"
    )
    channel.add_argument(
        "--group",
        dest="groups",
        type=_group,
        action="append",
        metavar="ANTENNAS:BUDGET[:NAME]",
        help="such as 0-3,7:2.5; may be repeated",
    )
    channel.add_argument("--antenna-budgets", type=_numbers, metavar="P", help="one, or P,P,...")
    channel.add_argument("--power-unit", metavar="UNIT", help="units.power: W, mW, dBm or dBW")
    channel.add_argument("--gain-unit", metavar="UNIT", help="units.gain: linear or dB")
    channel.add_argument("--bandwidth-hz", type=float, metavar="B", help="adds bit/s to every rate")
    channel.add_argument("--precoding", metavar="KIND", help="for users: zero_forcing or linear")
    channel.add_argument(
        "--objective",
        type=lambda kind: {"type": kind},
        metavar="TYPE",
        help="for users: max_min or proportional_fair; give the others in --problem",
    )
    return parser


def _with_negative_values_joined(words: list[str]) -> list[str]:
    """Argparse takes -95,-96 and -1e2 for flags, unless an equals sign ties them to one."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main() -> None:
    limit_threads()
    arguments = _parser().parse_args(_with_negative_values_joined(sys.argv[1:]))
    try:
        arguments.command(arguments)
    except InvalidRequestError as error:
        for issue in error.errors:
            place = f"{issue['pointer']}: " if issue["pointer"] else ""
            print(f"pgpc: {place}{issue['detail']}", file=sys.stderr)
        sys.exit(2)
    except (ServiceError, StartupError) as error:
        print(f"pgpc: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough; stop Python from flushing to it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        sys.exit(130)
