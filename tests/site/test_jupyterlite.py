"""`make test-browser`: the course and the library in JupyterLite, where Python has 32 bits."""

import json
import re
import zipfile

import numpy as np
import pytest
import student

import build_site
from browsing import SHOTS, Notebook, printed, serve

pytestmark = pytest.mark.browser


def open_live(page, site, name):
    """Press the button on a notebook's page of the book."""
    page.goto(f"{site}/notebooks/{name.removesuffix('.ipynb')}.html", wait_until="commit")
    page.get_by_role("link", name="Run this notebook in your browser").click()
    return Notebook(page)


@pytest.mark.parametrize("name", student.PATHS)
def test_it_runs_live_with_its_solutions_and_sliders(page, site, name):
    notebook, saved = open_live(page, site, name), student.read(name)
    assert [cell["source"] for cell in notebook.cells()] == [cell.source for cell in saved.cells]
    exercises = student.exercises(saved)
    for position, exercise in exercises.items():
        notebook.write(position, exercise.solution)
    notebook.run_all()
    cells = notebook.cells()
    for position, exercise in exercises.items():
        said = printed(cells[position + 1])
        assert student.verdicts(said) == {"right"}, f"exercise {exercise.number}: {said}"
    notebook.drag_sliders()
    page.screenshot(path=SHOTS / f"lite-{name[:2]}.png")


LIBRARY = """
import json, threading
import numpy as np, openpyxl
import mtg1
from mtg1.companion.measurements import read_samples
from mtg1.companion.results.experiments import Experiment, sweep

try:
    threading.Thread().start()
    threads = True
except RuntimeError:
    threads = False

run = mtg1.simulate(Experiment(0.6, 1, 1).queue(), customers=10_000_000, seed=1)
time = run.secondary.system_time
experiments = [Experiment(0.5, 2, 1), Experiment(0.5, 2, 5)]
results = sweep(customers=50_000, seed=1, experiments=experiments)

book = openpyxl.Workbook()
for row in ["ms"], [1.5], [2.5], [5]:
    book.active.append(row)
book.save("times.xlsx")

print(json.dumps({
    "bits": np.iinfo(np.array(1).dtype).bits,
    "threads": threads,
    "run": [time.mean(), time.var(), *time.confidence_interval("mean"), float(time.sf(10))],
    "sweep": list(results.points.values()),
    "mean": read_samples("times.xlsx").mean,
}))
"""


def test_the_library_is_right_with_32_bits_and_no_threads(
    page, site, tmp_path, monkeypatch, capsys
):
    notebook = open_live(page, site, next(iter(student.PATHS)))
    position = [cell["cell_type"] for cell in notebook.cells()].index("code")
    notebook.write(position, LIBRARY)
    there = json.loads(notebook.run(position))
    monkeypatch.chdir(tmp_path)
    exec(LIBRARY, {})
    here = json.loads(capsys.readouterr().out)

    assert (there["bits"], there["threads"], there["mean"]) == (32, False, 3)
    for name in "run", "sweep":
        np.testing.assert_allclose(there[name], here[name], rtol=1e-8, err_msg=name)


@pytest.fixture(scope="module")
def handout(tmp_path_factory):
    """A site of the handout. Its Pyodide comes from a web address, as it does by default."""
    folder = tmp_path_factory.mktemp("handout") / "site"
    with serve(build_site.SITE / build_site.LIVE / "static/pyodide") as release:
        build_site.build(release, handout=True, site=folder)
    return folder


def texts(folder):
    """The name and the bytes of each file of a site, and of each file inside a wheel of ours."""
    for path in folder.rglob("*.*"):
        if path.match("mtg1-*.whl"):
            with zipfile.ZipFile(path) as wheel:
                yield from ((f"{path.name}/{name}", wheel.read(name)) for name in wheel.namelist())
        elif path.is_file():
            yield str(path.relative_to(folder)), path.read_bytes()


def test_the_handouts_site_holds_no_solution(handout):
    fold_or_tag = re.compile(rb'<summary>\s*Solution|"tags": \[[^]]*"solution"|tag_solution')

    def with_solutions(folder):
        return {name for name, text in texts(folder) if fold_or_tag.search(text)}

    assert len(with_solutions(build_site.SITE)) > len(student.PATHS)  # the search can find them
    assert with_solutions(handout) == set()


def test_a_student_answers_an_exercise_and_finds_it_in_the_next_notebook(page, handout):
    name, following = "04_truncation.ipynb", "05_boundary_conditions.ipynb"
    exercise = next(iter(student.exercises(student.read(name)).values()))
    slip = next(w for w in student.trials(name)["wrong"] if w["exercise"] == exercise.number)
    with serve(handout) as site:
        notebook = open_live(page, site, name)
        notebook.run_all()
        cells = notebook.cells()
        answer = [cell["source"] for cell in cells].index(exercise.starter)
        assert student.verdicts(printed(cells[answer + 1])) == {"not yet attempted"}
        wrong = exercise.solution.replace(slip["replace"], slip["with"])
        for code, verdict in (wrong, "wrong"), (exercise.solution, "right"):
            notebook.type_in(answer, code)
            notebook.run(answer)
            said = student.verdicts(notebook.run(answer + 1))
            assert verdict in said
        assert said == {"right"}
        page.screenshot(path=SHOTS / "lite-exercise.png")

        notebook = open_live(page, site, following)
        parameters = [cell["cell_type"] for cell in notebook.cells()].index("code")
        notebook.run(parameters)
        assert "Your own steps: matrix." in notebook.run(parameters + 1)
