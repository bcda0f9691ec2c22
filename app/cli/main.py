"""Arguments. Each command imports what it needs when it runs, so that `--help` is instant."""

# ruff: noqa: PLC0415

import argparse
import gc
import os
import re
import sys
from pathlib import Path

from ..cores import limit_threads
from ..errors import InvalidRequestError, ServiceError, StartupError

_SOLVE_EXAMPLES = """\
examples:
  pgpc solve problem.json
  pgpc solve problem.json --total-power 20 --group none -o answer.png
  pgpc solve channel.csv --type matrix --total-power 10 --group 0-1:2
  pgpc solve losses.csv --type path_loss --values loss_db --objective max_min \\
      --power-unit dBm --noise-power -94 --site-budgets 30
"""
_ABOUT_FLAGS = """
Each field of a problem has a flag, which overrides the JSON. Give a list with
commas, pairs as m=tx,k=user, or either in JSON. The value none removes a field.
"""
# Scripts may shorten these, however many flags that begin alike are added.
_FIRST_FLAGS = (
    "help output json problem type variable imag-variable axes angle-unit decimal skip-rows "
    "total-power noise-power group antenna-budgets power-unit gain-unit bandwidth-hz precoding "
    "objective"
)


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


def _paper(arguments: argparse.Namespace) -> None:
    from .paper import redraw

    redraw(arguments.output)


class _ShowVersion(argparse.Action):
    """Reading the version loads the core, so it waits until it is asked for."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from .. import __version__

        print(f"pgpc {__version__}")
        parser.exit()


def _parser(with_fields: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pgpc",
        description="Optimal transmit power under total and per-group budgets.",
        epilog=f"{_SOLVE_EXAMPLES}  pgpc serve --port 8000",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--version",
        action=_ShowVersion,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the version",
    )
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

    paper = commands.add_parser("paper", help="redraw both figures of the paper behind PGPC")
    paper.set_defaults(command=_paper)
    paper.add_argument(
        "-o",
        "--output",
        type=Path,
        default="paper.png",
        metavar="FILE",
        help="a .png, .svg or .pdf (default paper.png)",
    )

    solve = commands.add_parser(
        "solve",
        help="solve a problem, with no server",
        usage="%(prog)s FILE [options]",
        description=_SOLVE_EXAMPLES + _ABOUT_FLAGS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    solve.set_defaults(command=_solve)
    solve.add_argument(
        "file",
        metavar="FILE",
        help="a problem, batch, sweep, evaluation or job in JSON (- is standard input), or a "
        "channel file: .npy, .npz, .mat, HDF5, netCDF, .xlsx or delimited text",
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
    solve.add_argument(
        "--problem", metavar="JSON", help="for a channel file, all else: JSON, or its file"
    )
    if with_fields:
        from .flags import add_flags

        add_flags(solve)
    return parser


def _spelt_out(word: str) -> str:
    flag, equals, value = word.partition("=")
    whole = [name for name in _FIRST_FLAGS.split() if f"--{name}".startswith(flag)]
    return f"--{whole[0]}{equals}{value}" if len(flag) > 2 and len(whole) == 1 else word


def _with_negative_values_joined(words: list[str]) -> list[str]:
    """Argparse takes -95,-96 and -1e2 for flags, unless an equals sign ties them to one."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z][a-z-]*", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main() -> None:
    limit_threads()
    words = _with_negative_values_joined(sys.argv[1:])
    # The schemas load the core, which no other command may do before its settings are read.
    solves = words[:1] == ["solve"]
    try:
        arguments = _parser(solves).parse_args([*map(_spelt_out, words)] if solves else words)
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
