"""The `mtg1` command."""

import argparse
import signal
import sys
from functools import partial
from pathlib import Path

from ... import __version__
from ...errors import count
from ..results import store
from ..results.experiments import CUSTOMERS, FEWEST_CUSTOMERS, SEED
from .handout import handout, homework
from .problems import problems
from .reproduce import check, reproduce


def _whole_number(name: str, least: int, text: str) -> int:
    """A flag's whole number, which may also be written like 2e7."""
    try:
        return count(name, int(text) if text.isdigit() else float(text), least=least)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{name} must be a whole number of at least {least}, got {text}"
        ) from None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("mtg1", description="The companion to the M^T/G/1 paper.")
    parser.add_argument("--version", action="version", version=__version__)
    command = parser.add_subparsers(dest="command", required=True).add_parser

    add = command("reproduce", help="recompute the figures, table and notebooks").add_argument
    add(
        "--out",
        type=Path,
        help="default: the checkout or earlier output that you are in; with none, ./mtg1-output",
    )
    add(
        "--customers",
        type=partial(_whole_number, "customers", FEWEST_CUSTOMERS),
        help=f"in each simulation run (default {CUSTOMERS:,}, as in the paper)",
    )
    add("--seed", type=partial(_whole_number, "seed", 0), help=f"default {SEED}")
    add(
        "--check",
        action="store_true",
        help="write nothing: compare with the stored results, by default at their size and seed",
    )

    add = command("handout", help="copy the notebooks without their solutions").add_argument
    add("folder", type=Path)
    add("--nbgrader", action="store_true", help="write a course folder for nbgrader")

    add = command("problems", help="make a problem sheet for each student").add_argument
    add("names", type=Path, help="a text file with a name or number on each line")
    add("folder", type=Path)
    add("--secret", required=True, help="any word; the same one gives the same sheets")
    return parser


def main(arguments: list[str] | None = None) -> int:
    """Run the command, by default with the process's own arguments, and return its exit status."""
    options = _parser().parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):  # a path may have letters that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    try:
        if options.command == "problems":
            problems(options.names, options.folder, options.secret)
        elif options.command == "handout":
            write = homework if options.nbgrader else handout
            write(options.folder)
        else:
            out = (options.out or store.home()).expanduser().resolve()
            if options.check:
                return 0 if check(out, options.customers, options.seed) else 1
            if store.INSTALLED and out == store.SHIPPED:  # never write into an installed package
                out = Path("mtg1-output").resolve()
            seed = SEED if options.seed is None else options.seed
            reproduce(out, options.customers or CUSTOMERS, seed)
        return 0
    except (ValueError, OSError) as error:
        print(f"mtg1: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        print(f"mtg1: interrupted{interrupt}. The earlier files are as they were.", file=sys.stderr)
        return 130  # as shells report Ctrl-C
