"""What keeps programs and notebooks written for release 0.1 running. Nothing new uses it."""

from __future__ import annotations

import contextlib
import html
import importlib
import io
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "mtg1.atoms": "mtg1.laws.discrete",
    "mtg1.basis": "mtg1.solver.basis",
    "mtg1.continuous": "mtg1.laws.continuous",
    "mtg1.counts": "mtg1.solver.counts",
    "mtg1.distribution": "mtg1.distributions.distribution",
    "mtg1.engine": "mtg1.solver.engine",
    "mtg1.estimates": "mtg1.simulation.estimates",
    "mtg1.solvers": "mtg1.solving",
    "mtg1.traces": "mtg1.simulation.traces",
    "mtg1.companion.cli": "mtg1.companion.command.cli",
    "mtg1.companion.diagrams": "mtg1.companion.results.diagrams",
    "mtg1.companion.exhibits": "mtg1.companion.results.exhibits",
    "mtg1.companion.experiments": "mtg1.companion.results.experiments",
    "mtg1.companion.sheets": "mtg1.companion.measurements",
    "mtg1.companion.store": "mtg1.companion.results.store",
}


class Forwarder:
    """Python asks this about a module that it cannot find, and is given the moved one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` then replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def install() -> None:
    """Make the old names importable. Nothing is loaded until one of them is asked for."""
    sys.meta_path.append(Forwarder())


#: Notebook 11 of release 0.1 stops unless `solve` refuses a fixed delay, which it now takes.
EXPECTED_REFUSAL = """\
    mtg1.solve(with_delay(mean_delay, 0))
except ValueError as error:
    print(error)
else:
    raise AssertionError("the solver should have refused")
"""
NOTE = 'print("This notebook is older than your mtg1, whose solver takes a fixed delay too.")'


def update_cell(lines: list[str]) -> list[str]:
    """A cell's lines as they should run today. `course.start` has IPython pass each cell here."""
    updated = EXPECTED_REFUSAL.replace(
        'raise AssertionError("the solver should have refused")', NOTE
    )
    return "".join(lines).replace(EXPECTED_REFUSAL, updated).splitlines(keepends=True)


@contextlib.contextmanager
def folded() -> Iterator[None]:
    """`course.folded`: keep what a solution's cell prints out of sight, even after Run All."""
    from IPython.display import display  # here, since `import mtg1` must not load Jupyter

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        yield
    text = html.escape(printed.getvalue())
    fold = f"<details><summary>What the solution prints</summary><pre>{text}</pre></details>"
    display({"text/html": fold, "text/plain": "(a solution's output, folded)"}, raw=True)


#: What the members of `Law` were called in release 0.1, and are called now.
LAW_MEMBERS = {
    "_taylor": "scaled_moments",
    "_complement": "one_minus_lst",
    "_along": "one_minus_lst_on_lines",
    "_remainders": "taylor_remainders",
    "_abscissa": "mgf_limit",
    "_low": "minimum",
    "_index": "tail_index",
    "_tolerance": "distribution_tolerance",
    "_error": "relative_error",
}


class OldName:
    """Gives `member`, which a class defines under `new_name`, unless the law has set its own."""

    def __init__(self, new_name: str, member: Any) -> None:
        self.new_name, self.member = new_name, member

    def __get__(self, law: object, owner: type) -> Any:
        if law is not None and self.new_name in vars(law):
            return vars(law)[self.new_name]
        is_method = hasattr(self.member, "__get__")
        return self.member.__get__(law, owner) if is_method else self.member


class NewName:
    """Gives whatever a law written for release 0.1 has under `old_name`."""

    def __init__(self, old_name: str) -> None:
        self.old_name = old_name

    def __get__(self, law: object, owner: type) -> Any:
        return getattr(owner if law is None else law, self.old_name)


def link_law_members(cls: type) -> None:
    """Let a class of laws answer to both sets of names, whichever it was written with."""
    uses_old_names = any(
        name in LAW_MEMBERS and not isinstance(member, OldName)
        for base in cls.__mro__
        for name, member in vars(base).items()
    )
    for old, new in LAW_MEMBERS.items():
        if new not in vars(cls) and uses_old_names:
            setattr(cls, new, NewName(old))
        elif new in vars(cls) and old not in vars(cls):
            setattr(cls, old, OldName(new, vars(cls)[new]))
