"""The `mtg1` command."""

from __future__ import annotations

import argparse
import io
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from ... import __version__
from ...errors import count
from ..results import store
from ..results.experiments import CUSTOMERS, FEWEST_CUSTOMERS, SEED
from .handout import handout
from .reproduce import reproduce
from .runner import NotebookError
from .verdicts import check

#: Exit statuses. The last is the one that shells give a command stopped by Ctrl-C.
SUCCEEDED, FAILED, INTERRUPTED = 0, 1, 130


def _whole_number(name: str, least: int) -> Callable[[str], int]:
    """A parser for a flag's whole number, which may also be written like 2e7."""

    def parse(text: str) -> int:
        try:
            return count(name, int(text) if text.isdigit() else float(text), least=least)
        except ValueError:
            message = f"{name} must be a whole number of at least {least}, got {text}"
            raise argparse.ArgumentTypeError(message) from None

    return parse


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("mtg1", description="The companion to the M^T/G/1 paper.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser(
        "reproduce", help="recompute the figures, the table and the notebooks"
    )
    run.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="default: the checkout or earlier output that you are in; with none, ./mtg1-output",
    )
    run.add_argument(
        "--customers",
        type=_whole_number("customers", FEWEST_CUSTOMERS),
        metavar="N",
        help=f"in each simulation run (default {CUSTOMERS:,}, as in the paper)",
    )
    run.add_argument("--seed", type=_whole_number("seed", 0), metavar="S", help=f"default {SEED}")
    run.add_argument(
        "--check",
        action="store_true",
        help="write nothing: compare with the stored results, by default at their size and seed",
    )
    students = commands.add_parser("handout", help="copy the notebooks without their solutions")
    students.add_argument("folder", type=Path, metavar="DIR")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, by default with the process's own arguments, and return its exit status."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a path may have letters that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    try:
        return _run(options)
    except (NotebookError, store.DamagedFile, OSError) as error:
        print(f"mtg1: {error}", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt as interrupt:
        print(f"mtg1: interrupted{interrupt}. The earlier files are as they were.", file=sys.stderr)
        return INTERRUPTED


def _run(options: argparse.Namespace) -> int:
    if options.command == "handout":
        handout(options.folder)
        return SUCCEEDED
    out = (options.out or store.home()).expanduser().resolve()
    if options.check:
        return SUCCEEDED if check(out, options.customers, options.seed) else FAILED
    if store.INSTALLED and out == store.SHIPPED:  # never write into an installed package
        out = Path("mtg1-output").resolve()
    customers = CUSTOMERS if options.customers is None else options.customers
    seed = SEED if options.seed is None else options.seed
    reproduce(out, customers, seed)
    return SUCCEEDED
