"""From the cells of a column to numbers. The whole column settles how its numbers are written."""

import io
import re
from collections.abc import Callable

import numpy as np

UNIT = r"[nuµμm]?s(?:ecs?)?|(?:nano|micro|milli)?seconds?|min|h"
#: Besides a point or a comma, these may stand between thousands: spaces and apostrophes.
GROUPING = " \u00a0\u202f\u2009'’"
OTHER_MARK = {".": ",", ",": "."}


def _notation(mark: str) -> str:
    """How a number is written with this decimal mark. It may be followed by a unit of time."""
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{OTHER_MARK[mark]}{GROUPING}][0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return rf"\s*[-+]?{digits}(?:[eE][-+]?[0-9]+)?\s*+({UNIT})?\s*"


NUMBER = re.compile(f"{_notation('.')}|{_notation(',')}")
#: To a notation, all digits but 0 look alike. So a million cells have few different forms.
TO_FORM = bytes.maketrans(b"23456789", b"11111111")


def read_numbers(cells: str, lines: np.ndarray, delimiter: str, decimal: str | None) -> tuple:
    """The numbers in `cells`, with NaN for any other text; the unit after each; and any doubts.

    Each cell ends in a line break, and stands on one of these `lines` of its file. `decimal` is
    the decimal mark, or None to tell it from the cells.
    """
    text = cells.encode()
    all_forms = text.translate(TO_FORM)

    def places(forms: set) -> list:
        return [i for i, form in enumerate(io.BytesIO(all_forms)) if form.decode() in forms]

    def example(forms: set) -> str:
        first = places(forms)[0]
        cell = cells.split("\n")[first]
        return f"line {lines[first]} has {cell.strip()!r}"

    forms = set(map(bytes.decode, set(io.BytesIO(all_forms))))
    units = {
        each: match[1] or match[2] or "" for each in forms if (match := NUMBER.fullmatch(each))
    }
    unit = max(units.values(), default="")
    numbers = set(units)
    if others := {form for form in units if units[form] != unit}:
        raise ValueError(f"{example(numbers - others)}, but {example(others)}: use one unit")
    thousands, doubts = _thousands_mark(numbers, delimiter, decimal, example)

    if forms != numbers:
        texts = cells.split("\n")
        for place in places(forms - numbers):
            texts[place] = "NaN"
        text = "\n".join(texts).encode()
    for removed in unit, thousands, *set(re.findall(r"[^\S\n]|['’]", "".join(units))):
        text = text.replace(removed.encode(), b"")
    return np.fromstring(text.replace(b",", b"."), sep="\n"), unit, doubts


def _thousands_mark(forms: set, delimiter: str, decimal: str | None, example: Callable) -> tuple:
    """Whichever of "." and "," is not the decimal mark, if either, and any doubt about it."""
    against = {
        mark: {form for form in forms if not re.fullmatch(_notation(mark), form)} for mark in ".,"
    }
    if decimal and against[decimal]:
        raise ValueError(f"{example(against[decimal])}, which goes against {decimal=}")
    if against["."] and against[","]:
        both = f"{example(against[','])}, but {example(against['.'])}"
        if delimiter != ";" or re.search(r"[.,]\d{3}\b", "".join(forms)):
            raise ValueError(f"{both}: use one decimal mark throughout")
        return "", [f"{both}: both were read as decimal marks"]
    marked = {form for form in forms if re.search("[.,]", form)}
    if decimal or against["."] or against[","] or not marked:
        return OTHER_MARK[decimal or ("," if against["."] else ".")], []

    # Both notations fit every cell, as they fit 1.250. Semicolons go with decimal commas, and all
    # else with points. A program that writes 950 without decimals would write 1.25 and not 1.250,
    # so those two together speak for thousands.
    mark = "." if "." in min(marked) else ","
    is_usual = (mark == ",") == (delimiter == ";")
    some_whole = marked != forms
    if is_usual and not some_whole:
        return OTHER_MARK[mark], []
    question = (
        f"{example(marked)}, where {mark!r} may mark decimals or thousands: "
        f"say which with decimal={mark!r} or decimal={OTHER_MARK[mark]!r}"
    )
    ends_in_zero = re.search(r"[.,]\d\d0", "".join(marked))
    if ends_in_zero if is_usual else (mark == "," or some_whole):
        raise ValueError(question)
    return OTHER_MARK[mark], [f"{question} (decimals were assumed)"]
