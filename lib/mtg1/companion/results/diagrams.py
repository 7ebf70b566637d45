"""Our drawings of what the paper's Figs. 1 and 2 show."""

from __future__ import annotations

import math
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch, Rectangle
from matplotlib.path import Path

from ..style import COLOUR, line

INK = "#222222"
#: In the units of the canvas, which is 14.4 wide: half an inch each.
HEAD_LENGTH = 0.2


def _canvas(height: float) -> tuple[Figure, Axes]:
    figure, axes = plt.subplots(figsize=(7.2, 0.5 * height))
    axes.set(xlim=(0, 14.4), ylim=(0, height), aspect="equal")
    axes.axis("off")
    return figure, axes


def _arrow(axes: Axes, *points: tuple[float, float], customer: str = "") -> None:
    """An arrow along the points, in a class's colour and dash. The head is always solid."""
    look: dict[str, Any] = {"color": INK, "linewidth": 1}
    if customer:
        look = line(customer, label=None)
    (x0, y0), (x1, y1) = points[-2:]
    share = HEAD_LENGTH / math.hypot(x1 - x0, y1 - y0)
    neck = x1 + share * (x0 - x1), y1 + share * (y0 - y1)
    axes.plot(*zip(*points[:-1], neck, strict=True), **look)
    head = Path([neck, (x1, y1)])
    axes.add_patch(
        FancyArrowPatch(path=head, arrowstyle="-|>", mutation_scale=11, color=look["color"])
    )


def _text(axes: Axes, x: float, y: float, text: str, **style: Any) -> None:
    axes.text(x, y, text, **{"ha": "center", "va": "center", "color": INK, **style})


def _packet(axes: Axes, x: float, y: float, label: str) -> None:
    """A primary is dark with white letters, and a secondary light with dark ones."""
    is_primary = label.startswith("P")
    edge = COLOUR["primary" if is_primary else "secondary"]
    face = edge if is_primary else "#fde3c0"
    axes.add_patch(Rectangle((x - 0.27, y - 0.33), 0.54, 0.66, fc=face, ec=edge, zorder=3))
    _text(axes, x, y - 0.02, label, color="white" if is_primary else INK, fontsize=8.5)


def _station(axes: Axes, x: float, y: float, waiting: list[str]) -> None:
    """A buffer that opens at x, with its server and the way out."""
    axes.plot([x, x + 2.4, x + 2.4, x], [y + 0.55, y + 0.55, y - 0.55, y - 0.55], color=INK)
    for place, label in enumerate(waiting):
        _packet(axes, x + 2 - 0.65 * place, y, label)
    axes.add_patch(Circle((x + 3.1, y), 0.7, fc="#eeeeee", ec=INK, lw=1.6))
    _text(axes, x + 3.1, y, "server", fontsize=8.5)
    _arrow(axes, (x + 3.8, y), (x + 4.5, y))


def system() -> Figure:
    """Fig. 1: each primary triggers a secondary, and both join one queue."""
    figure, axes = _canvas(5.2)
    top, bottom = 3.9, 1.5
    _arrow(axes, (0.2, top), (8.6, top), (9.7, 2.95), customer="primary")
    _arrow(axes, (0.2, bottom), (8.6, bottom), (9.7, 2.45), customer="secondary")
    # Where the primary and its secondary arrive, the height of their arrow, and its label.
    pairs = [
        (0.8, 2.5, 2.85, (1.75, 3.09, "delay $Y_1$")),
        (3.4, 7.9, 2.85, (7.15, 3.09, "delay $Y_2$")),
        (4.9, 6.1, 2.3, (5.5, 2.54, "$Y_3$")),
    ]
    for number, (start, end, level, label) in enumerate(pairs, 1):
        _packet(axes, start, top, f"P{number}")
        _packet(axes, end, bottom, f"S{number}")
        _arrow(axes, (start, top - 0.35), (start, level), (end, level), (end, bottom + 0.36))
        _text(axes, *label)
    _text(
        axes, 0.2, 4.75, r"primaries $\mathrm{C_P}$: a Poisson process of rate $\lambda$", ha="left"
    )
    _text(
        axes, 0.2, 0.7, r"secondaries $\mathrm{C_S}$: one for each primary, in any order", ha="left"
    )
    _arrow(axes, (7.3, 4.75), (8.5, 4.75))
    _text(axes, 7.15, 4.75, "time", ha="right")
    _station(axes, 9.8, 2.7, ["P3", "S3", "S2"])
    _text(axes, 11.8, 4.0, "first come, first served")
    _text(axes, 11.8, 1.4, r"service times $X_{\mathrm{C_P}}$ and $X_{\mathrm{C_S}}$")
    return figure


def auxiliary_queue() -> Figure:
    """Fig. 2: the pending secondaries, seen as the customers of an infinite-server queue."""
    figure, axes = _canvas(5.8)
    _text(axes, 0.2, 5.15, r"Poisson, rate $\lambda$", ha="left")
    _arrow(axes, (0.2, 4.7), (9.7, 4.7), customer="primary")
    _text(axes, 6, 5.1, r"the primary $\mathrm{C_P}$ joins the main queue at once")
    axes.plot(1.3, 4.7, "o", color=INK, markersize=6)
    _arrow(axes, (1.3, 4.7), (1.3, 2.3), (2.9, 2.3), customer="secondary")
    _text(axes, 1.5, 3.8, r"its secondary $\mathrm{C_S}$ starts a delay", ha="left")
    axes.add_patch(
        FancyBboxPatch((3.1, 1.6), 4.3, 1.4, "round,pad=0.15", fc="white", ec=INK, lw=1.6)
    )
    for x in 3.7, 4.9, 6.1:
        axes.add_patch(Circle((x, 2.3), 0.54, fc="#eeeeee", ec=INK))
    for x in 3.7, 4.9:  # the third server is free
        _packet(axes, x, 2.3, "S")
    _text(axes, 7.05, 2.3, r"$\cdots$", fontsize=13)
    _text(
        axes,
        5.25,
        0.7,
        "auxiliary queue $\\mathrm{Q_A}$ (M/M/$\\infty$)\n"
        "$N_{\\mathrm{A}}$ pending, each for a time $Y \\sim \\mathrm{Exp}(\\gamma)$",
    )
    _arrow(axes, (7.55, 2.3), (8.9, 2.3), (8.9, 4.2), (9.7, 4.2), customer="secondary")
    _text(axes, 9.1, 2.3, r"rate $N_{\mathrm{A}}\gamma$", ha="left")
    _station(axes, 9.8, 4.45, ["P", "S", "P"])
    _text(
        axes,
        11.9,
        3.15,
        "main queue $\\mathrm{Q_M}$ ($\\mathrm{M^T}$/G/1)\nworkload $V_{\\mathrm{M}}$",
    )
    return figure
