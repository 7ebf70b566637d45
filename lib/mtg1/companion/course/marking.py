"""Marking a student's answer to an exercise: right, wrong, or not yet attempted."""

from __future__ import annotations

import ast
import inspect
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any

import numpy as np

RIGHT, WRONG, NOT_ATTEMPTED = "right", "wrong", "not yet attempted"
SIGNS = {RIGHT: "✓", WRONG: "✗", NOT_ATTEMPTED: "○"}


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
) -> Verdict:
    """Print whether `answer` is right, wrong or not yet attempted; return whether it is right.

    `answer` is a number, a word, an array or a sequence of these, or a function of no arguments
    that returns one. Whatever that function raises is reported, and not raised. `...` and None
    count as not yet attempted. `slips` maps a sentence of advice to the value that a usual slip
    gives. The expected value is never shown.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a division by zero shows in the verdict
        try:
            value = answer() if callable(answer) else answer
            outcome, advice = _judge(value, expected, rtol, atol, slips or {})
        except (Exception, SystemExit) as error:
            outcome, advice = _judge_error(error)
    if outcome != RIGHT and _uses_dots(answer, set()):
        outcome, advice = NOT_ATTEMPTED, ""
    print(f"{SIGNS[outcome]} {label}: {outcome}. {advice}".rstrip())
    return Verdict(outcome == RIGHT)


def _judge(
    value: Any, expected: Any, rtol: float, atol: float, slips: Mapping[str, Any]
) -> tuple[str, str]:
    """The outcome for a value, and a sentence of advice."""
    if value is None:
        return NOT_ATTEMPTED, "The answer is None. Is a `return` missing?"
    if _has_blank(value):
        return NOT_ATTEMPTED, ""
    difference = _difference(value, expected, rtol, atol)
    if difference is None:
        return RIGHT, ""
    for advice, slip in slips.items():
        if _difference(value, slip, rtol, atol) is None:
            return WRONG, advice
    return WRONG, difference


def _judge_error(error: BaseException) -> tuple[str, str]:
    """The outcome for code that raised `error`, and a sentence of advice."""
    if isinstance(error, NotImplementedError) or "ellipsis" in str(error).lower():
        return NOT_ATTEMPTED, ""
    advice = f"Your code raised {type(error).__name__}: {error}"
    if isinstance(error, NameError):
        advice += ". Have you run the cells above, and the one with your answer?"
    return WRONG, advice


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
        return f"You have {np.real_if_close(given).item():.6g}."
    first = np.argwhere(~agrees)[0].tolist()
    return f"It differs in {np.sum(~agrees)} of {given.size} values, first at index {first}."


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


def _uses_dots(function: Any, seen: set[FunctionType]) -> bool:
    """Whether `function`, or one of the notebook's that it names, still has a starter's `...`.

    A starter may run and return a wrong value, such as the matrix of zeros that it is to fill in.
    """
    if not isinstance(function, FunctionType) or function in seen:
        return False
    seen.add(function)
    if function.__name__ != "<lambda>" and _source_has_dots(function):
        return True
    notebook = function.__globals__
    named = [notebook.get(name) for name in _names(function.__code__)]
    own = [item for item in named if getattr(item, "__globals__", None) is notebook]
    return any(_uses_dots(item, seen) for item in own)


def _names(code: CodeType) -> Iterator[str]:
    """The global names in `code`, and in the functions and comprehensions inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _source_has_dots(function: FunctionType) -> bool:
    """Whether `...` stands in the source of `function`, other than as an index like a[..., 0]."""
    try:
        nodes = list(ast.walk(ast.parse(textwrap.dedent(inspect.getsource(function)))))
    except (OSError, SyntaxError):
        return False
    indices = [node.slice for node in nodes if isinstance(node, ast.Subscript)]
    in_an_index = {node for index in indices for node in ast.walk(index)}
    dots = {node for node in nodes if isinstance(node, ast.Constant) and node.value is ...}
    return bool(dots - in_an_index)
