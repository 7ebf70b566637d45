"""`mtg1 reproduce`: make everything in a temporary folder, and only then put it in place."""

from __future__ import annotations

import contextlib
import os
import signal
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..results import store
from . import runner
from .runner import Job

DIAGRAMS, SWEEP = "01_model.ipynb", "08_numerical_results.ipynb"
STOP_SIGNALS = signal.SIGINT, signal.SIGTERM


@contextlib.contextmanager
def recomputed(out: Path, customers: int, seed: int) -> Iterator[Path]:
    """A temporary folder in which the notebooks have written new figures and results."""
    sources = store.notebooks(out)
    with tempfile.TemporaryDirectory(prefix="mtg1-") as name:
        stage = Path(name)
        sweep = {"recompute": True, "customers": customers, "seed": seed, "output_dir": name}
        jobs = [
            Job(SWEEP, _writing_part(sources[SWEEP]), sweep, timeout=600 + customers / 1e3),
            Job(DIAGRAMS, _writing_part(sources[DIAGRAMS]), {"output_dir": name}),
        ]
        print(f"Solving and simulating: {customers:,} customers a run, seed {seed}", flush=True)
        _run(jobs, out, stage, "wrote the figures of")
        yield stage


def _writing_part(path: Path) -> runner.NotebookNode:
    """A notebook up to the last cell that can write a file."""
    notebook = runner.read(path)
    while notebook.cells and "output_dir" not in notebook.cells[-1].source:
        notebook.cells.pop()
    return notebook


def reproduce(out: Path, customers: int, seed: int) -> None:
    """Rebuild figures, results and executed notebooks under `out`.

    A notebook already in `out` is the one that runs, and only its outputs are replaced.
    """
    for folder in ("notebooks", "figures", "data/results"):  # find out now if we cannot write
        (out / folder).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out / folder).close()
    sources = store.notebooks(out)
    before = {name: path.read_bytes() for name, path in sources.items()}
    # Saved notebooks come from a run with no parameters, which is what a reader's run will be.
    # The later ones take longest, so they start first.
    jobs = [Job(name, runner.read(path), {}) for name, path in reversed(sources.items())]
    with recomputed(out, customers, seed) as stage:
        print("Running the notebooks on the new results", flush=True)
        executed = _run(jobs, out, stage, "ran")
        made = [*stage.glob("figures/*"), *stage.glob("data/results/*")]
        files = {out / path.relative_to(stage): path.read_bytes() for path in made}
    for path in (store.SHIPPED / "data/paper").iterdir():
        if not (copy := out / "data/paper" / path.name).exists():
            files[copy] = path.read_bytes()
    for name, notebook in executed.items():
        target = out / "notebooks" / name
        if target.exists() and target.read_bytes() != before[name]:
            print(f"  {name} was edited meanwhile, and is left as it is")
        else:
            files[target] = runner.as_bytes(notebook)
    _publish(files)
    print(f"Done: see figures, data/results and notebooks in {out}")


def _run(jobs: list[Job], out: Path, stage: Path, verb: str) -> dict[str, runner.NotebookNode]:
    folder = out / "notebooks" if (out / "notebooks").is_dir() else stage
    return runner.run_all(jobs, folder, stage, lambda name: print(f"  {verb} {name}", flush=True))


def _publish(files: dict[Path, bytes]) -> None:
    """Write every file beside its place, then rename them all, deaf to interrupts meanwhile."""
    drafts = {path: path.with_name(f".{path.name}.new") for path in files}
    handlers = [signal.signal(number, signal.SIG_IGN) for number in STOP_SIGNALS]
    try:
        for path, draft in drafts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(files[path])
        for path, draft in drafts.items():
            os.replace(draft, path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
        for number, handler in zip(STOP_SIGNALS, handlers, strict=True):
            signal.signal(number, handler)
