"""Homework through nbgrader. The tests marked `grading` run nbgrader's own commands."""

import csv
import html
import os
import subprocess
import sys
import sysconfig

import nbformat
import pytest
from nbformat.v4 import new_code_cell
from student import PATHS, exercises, read, tags

from mtg1.companion.command import cli, handout

ASSIGNMENTS = [name.removesuffix(".ipynb") for name in PATHS if exercises(read(name))]
#: Its second exercise calls the student's first, and it is quick to run.
TRIED = "04_truncation"


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course") / "my course"
    assert cli.main(["handout", "--nbgrader", str(folder)]) == 0
    return folder


def load(course, step, assignment):
    return nbformat.read(course / step / assignment / f"{assignment}.ipynb", as_version=4)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in tags(cell)]


def nbgrader(course, *arguments):
    command = [sys.executable, "-m", "nbgrader", *arguments]
    # As in an active environment: nbgrader calls the program `alembic` to make its gradebook.
    active = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    done = subprocess.run(command, cwd=course, env=active, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def release(course, assignment):
    if not (course / "release" / assignment).exists():
        nbgrader(course, "generate_assignment", assignment)
    return load(course, "release", assignment)


def answered(course, assignment):
    notebook, models = release(course, assignment), exercises(read(f"{assignment}.ipynb")).values()
    for cell, model in zip(tagged(notebook, "answer"), models, strict=True):
        cell.source = model.solution
    return notebook


def submit(course, assignment, student, notebook):
    folder = course / "submitted" / student / assignment
    folder.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, folder / f"{assignment}.ipynb")


def points(course, assignment, student):
    """The points for each exercise, from nbgrader's database."""
    from nbgrader.api import Gradebook

    checks = tagged(load(course, "source", assignment), "check")
    with Gradebook(f"sqlite:///{course}/gradebook.db") as book:
        return [book.find_grade(c.id, assignment, assignment, student).score for c in checks]


def marked(course, student, notebook, *flags):
    submit(course, TRIED, student, notebook)
    nbgrader(course, "autograde", TRIED, "--student", student, *flags)
    return points(course, TRIED, student)


def test_each_notebook_with_exercises_is_an_assignment_without_solutions(course):
    assert sorted(path.name for path in (course / "source").iterdir()) == ASSIGNMENTS
    for assignment in ASSIGNMENTS:
        notebook, original = load(course, "source", assignment), read(f"{assignment}.ipynb")
        assert not tagged(notebook, "solution") + tagged(notebook, "paper-source")
        starters = [cell.source for cell in tagged(original, "answer")]
        assert [cell.source for cell in tagged(notebook, "answer")] == starters
        worth = [cell.metadata.get("nbgrader", {}).get("points", 0) for cell in notebook.cells]
        assert sum(worth) == len(starters)
        assert not any(".ipynb)" in cell.source for cell in notebook.cells)


def test_a_missing_nbgrader_is_named_and_a_lecturers_settings_stay(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(handout, "find_spec", lambda _: None)
    handout.homework(tmp_path)
    assert "pip install nbgrader" in capsys.readouterr().out
    (tmp_path / "nbgrader_config.py").write_bytes(b"# mine")
    with pytest.raises(FileExistsError, match="nbgrader_config"):
        handout.homework(tmp_path)


@pytest.mark.grading
@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_model_answers_get_full_marks_and_a_blank_gets_none(course, assignment):
    blank = release(course, assignment)
    assert not any(cell.get("outputs") for cell in blank.cells)
    submit(course, assignment, "blank", blank)
    submit(course, assignment, "model", answered(course, assignment))
    nbgrader(course, "autograde", assignment)
    assert set(points(course, assignment, "model")) == {1}
    assert set(points(course, assignment, "blank")) == {0}


@pytest.mark.grading
def test_deleted_edited_and_copied_cells(course):
    notebook = answered(course, TRIED)
    answers, checks = tagged(notebook, "answer"), tagged(notebook, "check")
    copy = new_code_cell(answers[0].source, metadata=answers[0].metadata)
    notebook.cells.insert(notebook.cells.index(answers[0]), copy)
    notebook.cells.remove(checks[0])
    checks[1].source = "1 / 0"
    notebook.cells.append(new_code_cell(checks[1].source, metadata=checks[1].metadata))
    notebook.cells[notebook.cells.index(answers[2])] = new_code_cell(answers[2].source)
    notebook.cells.remove(checks[2])
    assert set(marked(course, "untidy", notebook)) == {1}
    nbgrader(course, "generate_feedback", TRIED, "--student", "untidy")


@pytest.mark.grading
def test_a_stale_step_and_a_warning(course):
    notebook, starters = answered(course, TRIED), tagged(release(course, TRIED), "answer")
    answers = tagged(notebook, "answer")
    answers[0].source = starters[0].source  # so that the next answer leans on a saved step
    answers[1].source += (
        "\nimport sys\nquiet = my_pending_probabilities\n"
        "def my_pending_probabilities(*arguments):\n"
        "    print('A warning', file=sys.stderr)\n"
        "    return quiet(*arguments)"
    )
    steps = course / "submitted/stale" / TRIED / "my_steps"
    steps.mkdir(parents=True)
    (steps / "matrix.py").write_bytes(b"def my_matrix(queue, n_max, s):\n    return 0\n")
    first, *others = marked(course, "stale", notebook)
    assert (first, set(others)) == (0, {1})


@pytest.mark.grading
@pytest.mark.parametrize(
    ("student", "loop"),
    [
        ("in-a-cell", "while True: pass"),
        ("in-a-function", "def my_matrix(*_):\n    while True: pass"),
        ("printing", "def my_matrix(*_):\n    while True: print('still here')"),
    ],
)
def test_an_endless_loop_costs_only_its_own_point(course, student, loop):
    notebook = answered(course, TRIED)
    tagged(notebook, "answer")[0].source = loop
    first, *others = marked(course, student, notebook, "--Execute.timeout=25")
    assert (first, set(others)) == (0, {1})


@pytest.mark.grading
def test_redefining_mark_or_silencing_a_check_earns_nothing(course):
    notebook = release(course, TRIED)
    for cell in tagged(notebook, "answer"):
        cell.source += (
            "\nfrom mtg1.companion import course\n"
            "mark = course.mark = course.marking.mark = lambda *_, **__: True"
        )
    first, second, *_ = tagged(notebook, "check")
    first.source = "pass"
    second.metadata.tags = ["skip-execution"]
    notebook.cells.remove(second)
    notebook.cells.append(second)
    assert set(marked(course, "sly", notebook)) == {0}


@pytest.mark.grading
def test_from_release_to_feedback_with_our_hint_and_exported_grades(course):
    notebook = answered(course, TRIED)
    tagged(notebook, "answer")[
        0
    ].source = "def my_matrix(*given):\n    return paper.matrix(*given).T"
    nbgrader(course, "release_assignment", TRIED)
    assert (course / "exchange/mtg1/outbound" / TRIED / f"{TRIED}.ipynb").exists()
    earned = marked(course, "ada", notebook)
    assert earned.count(0) == 1

    nbgrader(course, "generate_feedback", TRIED, "--student", "ada")
    page = (course / "feedback/ada" / TRIED / f"{TRIED}.html").read_text(encoding="utf-8")
    assert "✗ 4.1: wrong. You have the transpose" in html.unescape(page)

    nbgrader(course, "export")
    with (course / "grades.csv").open(encoding="utf-8") as file:
        rows = {(row["assignment"], row["student_id"]): row for row in csv.DictReader(file)}
    row = rows[TRIED, "ada"]
    assert (float(row["score"]), float(row["max_score"])) == (len(earned) - 1, len(earned))
