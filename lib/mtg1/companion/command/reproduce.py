"""`mtg1 reproduce`: make everything in a temporary folder, and only then put it in place."""

from __future__ import annotations

import contextlib
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode

from ..results import store
from . import runner
from .publishing import publish
from .runner import Job, NotebookError

#: The two notebooks that write files, when they are given an `output_dir`.
DIAGRAMS, SWEEP = "01_model.ipynb", "08_numerical_results.ipynb"
#: How long the sweep may take for each customer of a run: some 300 times what a laptop needs.
SECONDS_PER_CUSTOMER = 1e-3


def reproduce(out: Path, customers: int, seed: int) -> None:
    """Rebuild figures, results and executed notebooks under `out`.

    A notebook already in `out` is the one that runs, and only its outputs are replaced.
    """
    for folder in "notebooks", "figures", "data/results":  # find out now if we cannot write
        (out / folder).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out / folder).close()
    sources = store.notebooks(out)
    before = {name: path.read_bytes() for name, path in sources.items()}
    # Saved notebooks come from a run with no parameters, which is what a reader's run will be.
    # The later ones take longest, so they start first.
    jobs = [Job(name, runner.read(path), {}) for name, path in reversed(sources.items())]
    beside_sweep = [job for job in jobs if not _must_follow_sweep(job)]
    after_sweep = [job for job in jobs if _must_follow_sweep(job)]
    with temporary_folder() as stage:
        executed = recompute(out, stage, customers, seed, beside_sweep)
        print("Running the notebooks that show the new results", flush=True)
        executed |= _run(after_sweep, out, stage)
        made = [*stage.glob("figures/*"), *stage.glob("data/results/*")]
        files = {out / path.relative_to(stage): path.read_bytes() for path in made}
        for path in (store.SHIPPED / "data/paper").iterdir():
            copy = out / "data/paper" / path.name
            if not copy.exists():
                files[copy] = path.read_bytes()
        for name, notebook in executed.items():
            target = out / "notebooks" / name
            if target.exists() and target.read_bytes() != before[name]:
                print(f"  {name} was edited meanwhile, and is left as it is")
            else:
                files[target] = runner.as_bytes(notebook)
        publish(files)
    print(f"Done: see figures, data/results and notebooks in {out}")


def recompute(
    out: Path, stage: Path, customers: int, seed: int, others: list[Job]
) -> dict[str, NotebookNode]:
    """Have the notebooks of `out` write new figures and results to `stage`.

    The `others` run meanwhile, to keep the cores busy. Returns their executed notebooks.
    """
    sources = store.notebooks(out)
    output = {"output_dir": str(stage)}
    sweep = {"recompute": True, "customers": customers, "seed": seed, **output}
    diagrams_job = Job(DIAGRAMS, _writing_part(sources[DIAGRAMS]), output)
    timeout = diagrams_job.timeout + customers * SECONDS_PER_CUSTOMER
    sweep_job = Job(SWEEP, _writing_part(sources[SWEEP]), sweep, timeout)
    print(f"Solving and simulating: {customers:,} customers a run, seed {seed}", flush=True)
    executed = _run([sweep_job, diagrams_job, *others], out, stage)
    return {job.name: executed[job.name] for job in others}


@contextlib.contextmanager
def temporary_folder() -> Iterator[Path]:
    """A new folder, removed afterwards. Windows may refuse that, which is no reason to fail."""
    folder = Path(tempfile.mkdtemp(prefix="mtg1-"))
    try:
        yield folder
    finally:
        try:
            shutil.rmtree(folder)
        except OSError:
            print(f"The temporary folder {folder} could not be removed. You may delete it.")


def _must_follow_sweep(job: Job) -> bool:
    """Whether a notebook may read the stored results, or is already running to write some."""
    code = "\n".join(cell.source for cell in job.notebook.cells if cell.cell_type == "code")
    return job.name in (DIAGRAMS, SWEEP) or bool(re.search(r"\bstore\b", code))


def _writing_part(path: Path) -> NotebookNode:
    """A notebook up to the last cell that can write a file."""
    notebook = runner.read(path)
    while notebook.cells and "output_dir" not in notebook.cells[-1].source:
        notebook.cells.pop()
    if not any(runner.has_tag(cell, "parameters") for cell in notebook.cells):
        raise NotebookError(
            f'{path} needs its cell with the tag "parameters", which sets output_dir. Restore it, '
            "or move the notebook away to get the shipped one."
        )
    return notebook


def _run(jobs: list[Job], out: Path, stage: Path) -> dict[str, NotebookNode]:
    """Run the jobs where a reader would, and report on each as it ends."""
    writers = {job.name for job in jobs if job.parameters}

    def report(name: str) -> None:
        print("  wrote the figures of" if name in writers else "  ran", name, flush=True)

    folder = out / "notebooks" if (out / "notebooks").is_dir() else stage
    return runner.run_all(jobs, folder, stage, report)
