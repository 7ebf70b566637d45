"""Sliders that redraw a picture, and the stills that stand in for them where no kernel runs."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Mapping, Sequence

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ...errors import AccuracyError

#: Stills are drawn smaller than other pictures, so that three fit on a screen and stay legible.
STILL_DPI = 80
#: Pixels for one line of text above a still.
LINE_HEIGHT = 26
#: This is in the picture because JupyterLab shows nothing else of a slider that it has saved.
FOOTNOTE = "These are stills. Once all cells have been run, moving a slider replaces them."

Setting = Mapping[str, float]


class Sliders(ipywidgets.VBox):
    """Its repr is what a reader sees in a notebook that is not running."""

    def __repr__(self) -> str:
        names = " and ".join(slider.description for slider in self.children)
        return f"To vary {names}, run the notebook from the top: Run > Run All Cells."


def explore(
    draw: Callable[..., None],
    *,
    stills: Sequence[Setting] | None = None,
    **sliders: tuple[Sequence[float], float],
) -> None:
    """Show a slider for each keyword, given as (choices, first value), and what `draw` makes.

    `draw` takes the same keywords and makes one figure. Until a slider is moved, a few labelled
    stills are shown, and a saved notebook keeps them. `stills` lists their settings, such as
    `[{"load": 0.3}, {"load": 0.9}]`; a slider that is not named is at its first value. By default
    they are the lowest, middle and highest choices of the first slider.
    """
    controls = {name: _slider(name, *spec) for name, spec in sliders.items()}

    def setting() -> dict[str, float]:
        return {name: control.value for name, control in controls.items()}

    def redraw(_: object) -> None:
        try:
            output.update(_figure(draw, setting()))
        except (ValueError, AccuracyError) as error:  # a reader's parameters may be out of reach
            output.update({"text/plain": f"No picture for these values: {error}"}, raw=True)

    if stills is None:
        name, control = next(iter(controls.items()))
        choices = [value for _, value in control.options]
        picked = sorted({choices[0], choices[len(choices) // 2], choices[-1]})
        stills = [{name: value} for value in picked]
    picture = _stills(draw, [{**setting(), **still} for still in stills])
    display(Sliders(list(controls.values())))
    output = display(picture, raw=True, display_id=True)
    for control in controls.values():
        control.observe(redraw, "value")


def _slider(name: str, choices: Sequence[float], first: float) -> ipywidgets.SelectionSlider:
    return ipywidgets.SelectionSlider(
        options=[(f"{value:g}", value) for value in sorted({*choices, first})],
        value=first,
        description=name.replace("_", " "),
        continuous_update=False,
        style={"description_width": "9em"},
        layout={"width": "32em", "max_width": "95%"},
    )


def _figure(draw: Callable[..., None], setting: Setting) -> Figure:
    """What `draw` makes at `setting`, closed so that Jupyter does not show it by itself."""
    try:
        draw(**setting)
        return plt.gcf()
    finally:
        plt.close()


def _stills(draw: Callable[..., None], settings: Sequence[Setting]) -> dict[str, str]:
    """One picture with a labelled still for each setting, in the form that Jupyter displays."""
    images = {}
    for setting in settings:
        label = ", ".join(f"{name.replace('_', ' ')} = {x:g}" for name, x in setting.items())
        try:
            figure = _figure(draw, setting)
        except (ValueError, AccuracyError) as error:
            print(f"No picture for {label}: {error}")
            continue
        figure.set_dpi(STILL_DPI)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        images[label] = np.asarray(canvas.buffer_rgba())
    if not images:
        return {"text/plain": "Move a slider to try other values."}
    png = base64.b64encode(_stack(images)).decode()
    return {"image/png": png, "text/plain": f"Stills for {'; '.join(images)}"}


def _stack(images: Mapping[str, np.ndarray]) -> bytes:
    """A PNG file of the images one below another, each under its label."""
    width = max(image.shape[1] for image in images.values())
    height = sum(LINE_HEIGHT + len(image) for image in images.values()) + LINE_HEIGHT
    sheet = Figure((width / STILL_DPI, height / STILL_DPI), dpi=STILL_DPI)
    sheet.set_layout_engine("none")
    bottom = height
    for label, image in images.items():
        bottom -= LINE_HEIGHT
        sheet.text(0.01, bottom / height, label, va="bottom", weight="bold", size="large")
        bottom -= len(image)
        sheet.figimage(image, yo=bottom)
    sheet.text(0.01, 0, FOOTNOTE, va="bottom", color="#555555")
    file = io.BytesIO()
    sheet.savefig(file, format="png", dpi=STILL_DPI)
    return file.getvalue()
