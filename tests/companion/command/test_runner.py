"""Running notebooks: Papermill's conventions, what is saved, and what is left open."""

import copy
import gc
import os
import sys

import psutil
import pytest
from nbconvert import HTMLExporter, ScriptExporter
from nbformat import v4

from mtg1.companion.command import kernels, runner


def cell(source, *tags, **metadata):
    return v4.new_code_cell(source, metadata={"tags": list(tags), **metadata})


def run(folder, *cells, **parameters):
    job = runner.Job("a.ipynb", v4.new_notebook(cells=list(cells)), parameters)
    return runner.run_all([job], folder, folder, print)["a.ipynb"]


def test_papermills_markers_and_tags_and_what_is_saved(tmp_path):
    marker = v4.new_markdown_cell("It failed", metadata={"tags": [runner.ERROR_MARKER]})
    cells = [
        cell("x = 1", "parameters"),
        cell("x = 2", "injected-parameters"),
        cell("1 / 0", "raises-exception"),
        cell("x = 3", "skip-execution"),
        cell("display({'image/png': 'AAAA'}, raw=True)", mystnb={"image": {"alt": "A curve"}}),
        cell("print(x)"),
    ]
    before = copy.deepcopy(cells)
    saved = run(tmp_path, marker, *cells)
    assert cells == before
    assert [(c.source, c.metadata) for c in saved.cells] == [(c.source, c.metadata) for c in cells]
    assert saved.cells[2].outputs[0].ename == "ZeroDivisionError"
    assert saved.cells[-1].outputs[0].text == "2\n"
    assert saved.metadata.language_info.version == sys.version.split()[0]
    assert ScriptExporter().from_notebook_node(saved)[1]["output_extension"] == ".py"
    assert 'alt="A curve"' in HTMLExporter(template_name="classic").from_notebook_node(saved)[0]

    assert run(tmp_path, marker, *cells, x=4).cells[-1].outputs[0].text == "4\n"


@pytest.mark.parametrize(
    ("source", "cause"),
    [("sys.exit(0)", "SystemExit: 0"), ("os._exit(1)", "Kernel died")],
)
def test_a_notebook_cut_short_fails_in_the_right_cell(tmp_path, source, cause):
    cells = cell("import os, sys; 1 / 0", "raises-exception"), cell(source), cell("pass")
    with pytest.raises(runner.NotebookError, match=rf"a\.ipynb failed in cell 2 .*: {cause}"):
        run(tmp_path, *cells)


def test_a_kernel_that_cannot_start_shows_its_log(tmp_path, monkeypatch):
    broken = {"argv": [sys.executable, "-c", "import lost_module"], "display_name": "broken"}
    monkeypatch.setattr(kernels, "get_kernel_dict", lambda: broken)
    with pytest.raises(runner.NotebookError, match=r"(?s)a\.ipynb failed: .*'lost_module'"):
        run(tmp_path, cell("pass"))


@pytest.mark.skipif(os.name == "nt", reason="POSIX limits")
def test_many_cores_and_few_files(tmp_path, monkeypatch):
    """macOS lets a process open 256 files. Those that a kernel needs must be closed after it."""
    monkeypatch.setattr(runner, "cores", lambda: 16)
    us, open_files, running = psutil.Process(), [], []
    before, other_children = us.num_fds(), len(us.children())

    def measure(*_):
        open_files.append(us.num_fds() - before)
        running.append(len(us.children()) - other_children)

    notebook = v4.new_notebook(cells=[cell("pass")])
    jobs = [runner.Job(str(k), notebook, {}) for k in range(runner.MOST_KERNELS + 1)]
    assert len(runner.run_all(jobs, tmp_path, tmp_path, measure)) == len(jobs)
    assert max(running) <= runner.MOST_KERNELS
    assert max(open_files) < 200
    gc.collect()  # the threads' event loops
    assert us.num_fds() - before < 13  # fewer than one notebook's sockets
