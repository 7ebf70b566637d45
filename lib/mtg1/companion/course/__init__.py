"""What every notebook uses: its set-up, checks that can fail, folded solutions and sliders."""

from __future__ import annotations

import ast
import contextlib
import difflib
import html
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
from IPython import get_ipython
from IPython.display import display
from numpy.typing import ArrayLike

from ... import old_names
from ...errors import AccuracyError
from ...table import Table
from .. import style

__all__ = ["Table", "check", "check_averages", "explore", "folded", "start"]


def start() -> None:
    """Set the plot style, and stop if Papermill was given a parameter that the notebook lacks.

    Call it in the cell after the parameters. Papermill puts its own cell between the two.
    """
    style.use()
    if get_ipython():
        get_ipython().input_transformers_post.append(old_names.update_cell)
    history = get_ipython().user_ns["In"] if get_ipython() else []
    if len(history) < 4 or not history[-2].startswith("# Parameters\n"):
        return
    known, given = (
        [
            n.id
            for n in ast.walk(ast.parse(cell))
            if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
        ]
        for cell in history[-3:-1]
    )
    for name in given:
        if name not in known:
            hint = "".join(
                f"Did you mean {n!r}? " for n in difflib.get_close_matches(name, known, 1)
            )
            raise ValueError(f"unknown parameter {name!r}. {hint}Known: {', '.join(known)}.")


def check(
    claim: str, got: ArrayLike, expected: ArrayLike, rtol: float = 0, atol: float = 0
) -> None:
    """Stop the notebook unless two independent results agree, and print that they do."""
    first, second = np.broadcast_arrays(got, expected)
    if not first.size or not np.allclose(first, second, rtol, atol):
        raise AssertionError(f"{claim}: got {first}, expected {second}")
    bounds = [f"{rtol:g} relative"] * bool(rtol) + [f"{atol:.2g} absolute"] * bool(atol)
    # Rounding noise differs between machines, so a residual that should be 0 is not shown.
    shown = (
        f"{first.item():.5g} against {second.item():.5g}, "
        if first.size == 1 and second.any()
        else ""
    )
    values = f"{first.size} values " if first.size > 1 else ""
    print(f"✓ {claim}: {shown}{values}within {' + '.join(bounds) or '0'}")


def check_averages(claim: str, exact: ArrayLike, series: Iterable[np.ndarray]) -> np.ndarray:
    """Like `check`, for the averages of simulated series, to within their own noise.

    Each series is in order of time, and its noise is measured by batch means. Returns the averages.
    """
    batches = np.array([[part.mean() for part in np.array_split(each, 30)] for each in series])
    averages, errors = batches.mean(axis=1), batches.std(axis=1, ddof=1) / 30**0.5
    if not (np.abs(averages - exact) <= 5 * errors + 1e-12).all():
        raise AssertionError(f"{claim}: simulated {averages} ± {errors}, expected {exact!r}")
    print(f"✓ {claim}: {averages.size} values within 5 standard errors")
    return averages


@contextlib.contextmanager
def folded() -> Iterator[None]:
    """Keep what a solution prints out of sight, even after Run All."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        yield
    body = (
        f"<summary>What the solution prints</summary><pre>{html.escape(printed.getvalue())}</pre>"
    )
    bundle = {
        "text/html": f"<details>{body}</details>",
        "text/plain": "(a solution's output, folded)",
    }
    display(bundle, raw=True)


class Sliders(ipywidgets.VBox):
    """Its repr is what a reader sees in a notebook that is not running."""

    def __repr__(self) -> str:
        names = ", ".join(slider.description for slider in self.children)
        return f"Run this cell in JupyterLab for sliders: {names}."


def explore(draw: Callable[..., None], **sliders: tuple[Sequence[float], float]) -> None:
    """Show the figure that `draw` makes, and a slider for each keyword: (choices, first value).

    The picture is an ordinary output that the sliders replace, so a saved notebook keeps it.
    """
    controls = {
        name: ipywidgets.SelectionSlider(
            options=[(f"{value:g}", value) for value in sorted({*choices, first})],
            value=first,
            description=name.replace("_", " "),
            continuous_update=False,
            style={"description_width": "9em"},
            layout={"width": "32em"},
        )
        for name, (choices, first) in sliders.items()
    }

    def picture() -> Any:
        try:
            draw(**{name: control.value for name, control in controls.items()})
            return plt.gcf()
        finally:
            plt.close()

    def update(_: object) -> None:
        try:
            handle.update(picture())
        except (ValueError, AccuracyError) as error:  # a reader's parameters may be out of reach
            handle.update({"text/plain": f"No picture for these values: {error}"}, raw=True)

    display(Sliders(list(controls.values())))
    handle = display(picture(), display_id=True)
    for control in controls.values():
        control.observe(update, "value")
