"""Marking a student's answer to an exercise: right, wrong, or not yet attempted."""

from __future__ import annotations

import ast
import contextlib
import dis
import inspect
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from types import CodeType, FunctionType
from typing import Any

import numpy as np

RIGHT, WRONG, NOT_ATTEMPTED = "right", "wrong", "not yet attempted"
SIGNS = {RIGHT: "✓", WRONG: "✗", NOT_ATTEMPTED: "○"}
#: Words in the errors that students meet most, and what they mean in an exercise.
ERROR_MEANINGS = {
    "is not defined": "If that name is from another notebook, define it again in your cell. "
    "Otherwise check its spelling, and run the cells above and the one with your answer.",
    "must have different signs": "Your function has the same sign at both ends of the interval "
    "that you gave to brentq. Print its value at each end.",
    "object is not callable": "A law's `mean` and `scv` are numbers, so they take no brackets. "
    "And a product needs its `*`.",
}
#: What the notebooks call their own queue. An answer that reads these ignores the check's inputs.
NOTEBOOK_VARIABLES = ("rate", "mean_delay", "gamma", "n_max", "primary", "secondary", "queue")


class Verdict(int):
    """True or false. Unlike a bool, it is not shown again when it is the last line of a cell."""

    def _ipython_display_(self) -> None:
        """`mark` has already printed it in words."""


def mark(
    label: str,
    answer: Any,
    expected: Any,
    *,
    rtol: float = 0,
    atol: float = 0,
    slips: Mapping[str, Any] | None = None,
    cases: Sequence[str] = (),
    hint: str = "",
) -> Verdict:
    """Print whether `answer` is right, wrong or not yet attempted; return whether it is right.

    `answer` is a number, a word, an array or a sequence of these, or a function of no arguments
    that returns one. Whatever that function raises is reported, and not raised. `...` and None
    count as not yet attempted. `slips` maps a sentence of advice to the value that a usual slip
    gives, or to a function that says whether a value shows that slip. If the answer is a list of
    results, `cases` describes the inputs of each. `hint` is for a wrong answer that matches no
    slip. At most one expected number is shown, and none if it is the whole answer.
    """
    slip = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a division by zero shows in the verdict
        try:
            value = answer() if callable(answer) else answer
            outcome, advice = _judge(value, expected, rtol, atol, cases)
            if outcome == WRONG:
                slip = _recognise(value, slips or {}, rtol, atol, advice)
        except (Exception, SystemExit) as error:
            outcome, advice = _judge_error(error)
    functions = list(_written_functions(answer, set()))
    if outcome != RIGHT and any(_source_has_dots(function) for function in functions):
        outcome, advice = NOT_ATTEMPTED, ""
    if outcome == WRONG:
        advice = slip or "\n".join(filter(None, [advice, _borrowed(functions), hint]))
    print(f"{SIGNS[outcome]} {label}: {outcome}. {advice}".rstrip())
    return Verdict(outcome == RIGHT)


def _judge(
    value: Any, expected: Any, rtol: float, atol: float, cases: Sequence[str]
) -> tuple[str, str]:
    """The outcome for a value, and a sentence on what is amiss."""
    if value is None:
        return NOT_ATTEMPTED, "The answer is None. Is a `return` missing?"
    if _has_blank(value):
        return NOT_ATTEMPTED, ""
    difference = _difference(value, expected, rtol, atol)
    if difference is None:
        return RIGHT, ""
    if cases and isinstance(value, list) and len(value) == len(cases):
        for case, given, wanted in zip(cases, value, expected, strict=True):
            if in_case := _difference(given, wanted, rtol, atol):
                if isinstance(wanted, float):
                    in_case += f" It should be {wanted:.6g}."
                return WRONG, f"The check tried {case}. {in_case}"
    return WRONG, difference


def _recognise(
    value: Any, slips: Mapping[str, Any], rtol: float, atol: float, difference: str
) -> str | None:
    """The advice for the first of `slips` that `value` shows, if any."""
    for advice, slip in slips.items():
        if callable(slip):
            with contextlib.suppress(TypeError, ValueError, IndexError):  # a value of another shape
                if slip(value):
                    return f"{difference}\n{advice}"
        elif _difference(value, slip, rtol, atol) is None:
            return advice
    return None


def _judge_error(error: BaseException) -> tuple[str, str]:
    """The outcome for code that raised `error`, and a sentence of advice."""
    if isinstance(error, NotImplementedError) or "ellipsis" in str(error).lower():
        return NOT_ATTEMPTED, ""
    report = f"Your code raised {type(error).__name__}: {error}"
    meanings = [meaning for words, meaning in ERROR_MEANINGS.items() if words in str(error)]
    return WRONG, "\n".join([report, *meanings])


def _borrowed(functions: list[FunctionType]) -> str:
    """A sentence if `functions` read the notebook's own queue, and else an empty one."""
    read = {name for function in functions for name in _names(function.__code__)}
    names = ", ".join(f"`{name}`" for name in NOTEBOOK_VARIABLES if name in read)
    if not names:
        return ""
    return f"Your code reads the notebook's own {names}. Should that come from its arguments?"


def _has_blank(value: Any) -> bool:
    """Whether `value` is `...` or None, or holds one."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.flat)
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple | set):
        return any(_has_blank(item) for item in value)
    return value is ... or value is None


def _difference(value: Any, expected: Any, rtol: float, atol: float) -> str | None:
    """A sentence on how `value` differs from `expected`, or None if they agree."""
    if isinstance(expected, str):
        same = isinstance(value, str) and value.strip().lower() == expected.lower()
        return None if same else f"You have {value!r:.60}."
    wanted = _numbers(expected)
    if wanted is None:  # words, or arrays of different shapes: compare them one by one
        if not isinstance(value, list | tuple) or len(value) != len(expected):
            return f"The answer should be a list of {len(expected)} items."
        differences = (_difference(*pair, rtol, atol) for pair in zip(value, expected, strict=True))
        return next(filter(None, differences), None)

    given = _numbers(value)
    if given is None:
        return f"The answer should be {_describe(wanted)}, and you have {value!r:.60}."
    if given.shape != wanted.shape and not given.size == wanted.size == 1:
        return f"The answer should be {_describe(wanted)}, and you have {_describe(given)}."
    agrees = np.isclose(given, wanted, rtol, atol)
    if agrees.all():
        return None
    if not np.isfinite(given[~agrees.reshape(given.shape)]).all():
        return "You have nan or inf. Look for a division by zero or an overflow."
    if given.size == 1:
        return f"You have {_written(given)}.{_direction(given.item(), wanted.item())}"
    first = np.argwhere(~agrees)[0].tolist()
    return (
        f"It differs in {np.sum(~agrees)} of {given.size} values, first at index {first}. "
        f"There you have {_written(given[tuple(first)])}, "
        f"and it should be {_written(wanted[tuple(first)])}."
    )


def _written(number: np.ndarray) -> str:
    """One number to six digits, without an imaginary part of zero."""
    return f"{np.real_if_close(number).item():.6g}"


def _direction(given: complex, wanted: complex) -> str:
    """A sentence on which way a real number is off."""
    if given.imag or wanted.imag:
        return ""
    if given.real * wanted.real < 0:
        return " That has the wrong sign."
    return " That is too high." if given.real > wanted.real else " That is too low."


def _numbers(value: Any) -> np.ndarray | None:
    """`value` as a regular array of numbers, or None if it is not one."""
    try:
        array = np.asarray(value)
        return None if array.dtype.kind in "SU" else array.astype(complex)
    except (TypeError, ValueError):
        return None


def _describe(array: np.ndarray) -> str:
    """The shape of `array` in words."""
    if array.size == 1:
        return "one number"
    return f"{array.size} numbers" if array.ndim == 1 else f"an array of shape {array.shape}"


def _written_functions(function: Any, seen: set[FunctionType]) -> Iterator[FunctionType]:
    """`function` and those of the notebook's that it calls, except for the check's lambdas."""
    if not isinstance(function, FunctionType) or function in seen:
        return
    seen.add(function)
    if function.__name__ != "<lambda>":
        yield function
    notebook = function.__globals__
    for name in _names(function.__code__):
        if getattr(notebook.get(name), "__globals__", None) is notebook:
            yield from _written_functions(notebook[name], seen)


def _names(code: CodeType) -> Iterator[str]:
    """The global names in `code`, and in the functions and comprehensions inside it."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _source_has_dots(function: FunctionType) -> bool:
    """Whether `...` stands in the source of `function`, other than as an index like a[..., 0].

    A starter may run and return a wrong value, such as the matrix of zeros that it is to fill in.
    """
    try:
        nodes = list(ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function)))))
    except (OSError, SyntaxError):
        return False
    indices = [node.slice for node in nodes if isinstance(node, ast.Subscript)]
    in_an_index = {node for index in indices for node in ast.walk(index)}
    dots = {node for node in nodes if isinstance(node, ast.Constant) and node.value is ...}
    return bool(dots - in_an_index)
