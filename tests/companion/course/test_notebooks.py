"""What nbval cannot see: it would pass a notebook that has no outputs at all."""

import pkgutil
import re

import numpy as np
import pytest

from mtg1.companion import course
from mtg1.companion.command import runner
from mtg1.companion.command.handout import handout
from mtg1.companion.results import store
from oracles import ROOT

PATHS = store.notebooks(ROOT)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


@pytest.mark.parametrize("name", PATHS)
def test_a_saved_notebook(name):
    notebook, text = runner.read(PATHS[name]), PATHS[name].read_text(encoding="utf-8")
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in code for output in cell.outputs]
    assert PATHS[name].stat().st_size < 1e6
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert tagged(notebook, "parameters") == code[:1]
    assert "\nstart()" in code[1].source
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert any("✓" in output.get("text", "") for output in outputs)
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert not re.search(r"sys\.path|pip install|chdir|model_id|injected-parameters", text)

    exercises, solutions = tagged(notebook, "exercise"), tagged(notebook, "solution")
    assert len(exercises) >= (0 if name.startswith("00") else 3)
    assert [cell.cell_type for cell in solutions] == ["markdown", "code"] * len(exercises)
    for words, program in zip(solutions[::2], solutions[1::2], strict=True):
        assert words.source.startswith("<details>")
        assert program.metadata.jupyter.source_hidden
        assert [o.data["text/html"][:9] for o in program.outputs] == ["<details>"]


def test_the_map_covers_the_paper_and_names_real_things():
    assert [int(name[:2]) for name in PATHS] == list(range(13))
    text = runner.read(PATHS["00_start_here.ipynb"]).cells[-1].source.partition("## A map")[2]
    for item in [*(f"({k})" for k in range(1, 19)), "Fig. 1", "Fig. 2", "Fig. 3", "Table I"]:
        assert item in text
    for dotted in re.findall(r"`([A-Za-z_][\w.]*\w)`", text):
        assert pkgutil.resolve_name(f"mtg1.{dotted}")


def test_the_handout_has_every_exercise_and_no_solution(tmp_path):
    handout(tmp_path)
    for name, path in PATHS.items():
        copy = runner.read(tmp_path / name)
        assert tagged(copy, "exercise") == tagged(runner.read(path), "exercise")
        assert not re.search("<details>|with folded", (tmp_path / name).read_text(encoding="utf-8"))
    (tmp_path / name).write_bytes(b"a lecturer's edit")
    with pytest.raises(FileExistsError):
        handout(tmp_path)
    assert (tmp_path / name).read_bytes() == b"a lecturer's edit"


def report(tmp_path, **parameters):
    """Notebook 12, as far as the end of its report."""
    notebook = runner.read(PATHS["12_your_own_system.ipynb"])
    del notebook.cells[[c.source.startswith("That ends") for c in notebook.cells].index(True) :]
    job = runner.Job("report.ipynb", notebook, parameters)
    return str(runner.run_all([job], tmp_path, tmp_path, print)[job.name])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"dealine": 3}, "unknown parameter 'dealine'. Did you mean 'deadline'"),
        ({"secondary_scv": -1}, "secondary_scv must be zero or positive"),
    ],
)
def test_a_bad_parameter_stops_the_report(tmp_path, parameters, message):
    with pytest.raises(runner.NotebookError, match=message):
        report(tmp_path, **parameters)


def test_a_report_from_measurements_with_a_hopeless_deadline(tmp_path):
    (tmp_path / "log.csv").write_bytes(b"time\n1\n2\n6\n")
    text = report(tmp_path, secondary_file="log.csv", deadline=5, customers=500_000)
    assert "Empirical(3 samples, mean=3" in text
    assert "secondary: no rate can meet deadline 5" in text


def test_checks_can_fail():
    for got in 1.1, float("nan"), []:
        with pytest.raises(AssertionError, match="the claim"):
            course.check("the claim", got, 1, rtol=0.05)
    with pytest.raises(AssertionError, match="the claim"):
        course.check_averages("the claim", [0.1], [np.random.default_rng(0).normal(size=90_000)])
