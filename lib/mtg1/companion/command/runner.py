"""Running notebooks with Papermill, on kernels of this interpreter that never outlive us."""

from __future__ import annotations

import copy
import io
import logging
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import papermill
from ipykernel.kernelspec import get_kernel_dict
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import KernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

from ..measurements import read_text
from ..results.experiments import cores

WIDGET = "application/vnd.jupyter.widget-view+json"
INJECTED = "injected-parameters"


class NotebookError(RuntimeError):
    """A notebook cannot be read, or one of its cells failed."""


class Job(NamedTuple):
    name: str
    notebook: NotebookNode
    parameters: dict[str, Any]
    #: Seconds that one cell may take.
    timeout: float = 600


def read(path: Path) -> NotebookNode:
    try:
        return nbformat.reads(read_text(path), as_version=4)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise NotebookError(
            f"{path} is not a notebook that can be read ({str(error)[:80]}). Repair it, or move it "
            "away to get the shipped one."
        ) from None


def as_bytes(notebook: NotebookNode) -> bytes:
    return (nbformat.writes(notebook) + "\n").encode()


class _ThisPython(KernelSpecManager):
    """Whatever kernels are registered on the machine, ours is the one that has mtg1."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        return KernelSpec(**get_kernel_dict())


class _Relay(io.StringIO):
    """Passes on the sweep's progress lines from a notebook's output."""

    def write(self, text: str) -> int:
        for line in text.replace("\r", "\n").splitlines():
            if line.startswith("simulated "):
                print(f"  {line}", end="\r" if sys.stdout.isatty() else "\n", flush=True)
        return len(text)


def run_all(
    jobs: list[Job], folder: Path, stage: Path, finished: Callable[[str], object]
) -> dict[str, NotebookNode]:
    """Run the jobs side by side in `folder`, with `stage` as their home and scratch space.

    A `KeyboardInterrupt` is raised again, saying where each running notebook was.
    """
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # we report failures ourselves
    env = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    env |= {"MTG1_HOME": str(stage), "IPYTHONDIR": str(stage / "ipython")}
    env |= {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    lock, stopped, running = threading.Lock(), threading.Event(), dict[KernelManager, str]()

    def run(job: Job) -> NotebookNode:
        manager = KernelManager(
            kernel_spec_manager=_ThisPython(),
            client_class="jupyter_client.asynchronous.AsyncKernelClient",
        )
        with lock, (stage / "kernels.log").open("ab") as log:
            if stopped.is_set():
                raise NotebookError("stopped")
            manager.start_kernel(cwd=str(folder), env=env, stdout=log, stderr=log)
            running[manager] = job.name
        try:
            return _execute(job, manager, stage)
        finally:
            with lock:
                del running[manager]
            manager.shutdown_kernel(now=True)

    with ThreadPoolExecutor(cores()) as threads:
        try:
            futures, results = {threads.submit(run, job): job.name for job in jobs}, {}
            for future in as_completed(futures):
                results[futures[future]] = future.result()
                finished(futures[future])
            return results
        except KeyboardInterrupt:
            cut_short = list(running.values())
        finally:
            with lock:
                stopped.set()
                for manager in running:
                    manager.provisioner.process.kill()  # type: ignore[union-attr]
    raise KeyboardInterrupt("".join(f"; {name}{_cell(name, stage)}" for name in cut_short))


def _execute(job: Job, manager: KernelManager, stage: Path) -> NotebookNode:
    """The notebook as the reader has it, with new outputs and nothing else changed."""
    source, executed = stage / f"source-{job.name}", stage / f"executed-{job.name}"
    working = copy.deepcopy(job.notebook)
    for cell in working.cells:  # Papermill would replace a cell that the reader has kept
        cell.metadata["tags"] = [tag for tag in cell.metadata.get("tags", []) if tag != INJECTED]
    source.write_bytes(as_bytes(working))
    executed.unlink(missing_ok=True)
    try:
        papermill.execute_notebook(
            source,
            executed,
            job.parameters,
            kernel_name="python3",
            language="python",
            km=manager,
            progress_bar=False,
            stdout_file=_Relay(),
            execution_timeout=int(job.timeout),
        )
    except papermill.PapermillExecutionError as error:
        cause = f"{error.ename}: {error.evalue}"
    except (CellTimeoutError, DeadKernelError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
    else:
        result = copy.deepcopy(job.notebook)
        for cell, ran in zip(result.cells, _own_cells(executed), strict=True):
            if cell.cell_type == "code":
                cell.execution_count, cell.outputs = ran.execution_count, _steady(ran.outputs)
        return result
    raise NotebookError(f"{job.name} failed{_cell(job.name, stage)}: {cause}")


def _own_cells(path: Path) -> list[NotebookNode]:
    """The cells of an executed notebook, less those that Papermill added."""
    added = {INJECTED, "papermill-error-cell-tag"}
    return [cell for cell in read(path).cells if not added & set(cell.metadata.get("tags", []))]


def _cell(name: str, stage: Path) -> str:
    """Words that say in which cell a notebook stopped, if it got that far."""
    executed = stage / f"executed-{name}"
    cells = _own_cells(executed) if executed.exists() else []
    started = [cell for cell in cells if cell.metadata.papermill.start_time]
    first = started[-1].source.strip().partition("\n")[0] if started else None
    return f" in cell {len(started)} ({first!r})" if started else ""


def _steady(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Outputs without what varies between runs: widget ids, and where printed text was split."""
    kept: list[NotebookNode] = []
    for output in outputs:
        output.get("data", {}).pop(WIDGET, None)
        if kept and output.output_type == "stream" and kept[-1].get("name") == output.name:
            kept[-1].text += output.text
        else:
            kept.append(output)
    return kept
