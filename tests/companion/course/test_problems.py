"""The problem sheet: every seed gives its own sound sheet, and a student's copy has no answers."""

import re

import pytest
from nbconvert import HTMLExporter
from student import Kernel, read, tags, work_through

from mtg1.companion.command.handout import for_students

NAME = "16_problems.ipynb"
QUESTIONS = 10


@pytest.fixture(autouse=True)
def display_as_text(monkeypatch):
    monkeypatch.setattr("IPython.display.display", lambda bundle, raw: print(bundle["text/plain"]))


def sheet(**parameters):
    """What the notebook shows. It raises if a hand formula and its check differ."""
    return work_through(NAME, parameters, at_exercise=None)


def numbers(text):
    return re.findall(r"^Your numbers\.\n(.*)$", text, re.M)


@pytest.mark.parametrize(
    "seeds", [range(8), pytest.param(range(8, 100), marks=pytest.mark.corners)]
)
def test_each_seed_gives_its_own_checked_sheet(seeds):
    drawn = []
    for seed in seeds:
        text = sheet(seed=seed, answers=True)
        answers = text.split("Answer.\n")[1:]
        assert len(answers) == QUESTIONS
        assert all("✓" in answer for answer in answers)
        words = re.sub(r"^✓.*$", "", text, flags=re.M)
        assert not re.search(r"/\d{4}|\.\d{6}|\de[-+]\d|\b(nan|inf)\b", words), (
            f"seed {seed}: {words}"
        )
        drawn.append(tuple(numbers(text)))
    assert len(set(drawn)) == len(seeds)
    assert all(len(set(question)) >= 4 for question in zip(*drawn, strict=True))


def test_a_sheet_without_answers_shows_the_same_numbers_and_nothing_else():
    given = numbers(sheet(seed="Ada", answers=True))
    assert len(given) == QUESTIONS
    assert sheet(seed="Ada") == "".join(f"Your numbers.\n{line}\n" for line in given)


def test_a_word_is_not_taken_for_a_wish_to_see_the_answers():
    with pytest.raises(ValueError, match="answers must be True or False"):
        sheet(answers="no")


def test_the_handout_draws_the_same_numbers_and_cannot_answer():
    kernel, text = Kernel(), ""
    for cell in for_students(read(NAME)).cells:
        assert "answer(" not in cell.source
        if cell.cell_type == "code":
            text += kernel.run(cell.source)
        if "parameters" in tags(cell):
            kernel.names.update(seed=3, answers=True)
    assert numbers(text) == numbers(sheet(seed=3))
    assert "Answer." not in text
    assert "This is a student's copy" in text


def test_an_export_without_inputs_is_a_clean_sheet():
    page, _ = HTMLExporter(template_name="basic", exclude_input=True).from_notebook_node(read(NAME))
    assert page.count("Your numbers.") == QUESTIONS
    assert not re.search(r"Answer|✓|seed|import|\$", page)
