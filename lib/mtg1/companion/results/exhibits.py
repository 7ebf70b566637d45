"""The paper's Fig. 3 and Table I, made from our results."""

from __future__ import annotations

import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...model import CLASSES
from ...table import Table
from .. import style
from . import store
from .experiments import FIGURE3, METRICS, TABLE1, Results

PRIORS = {"prior_lst": ("D", "transform"), "prior_tandem": ("x", "tandem")}
SYMBOLS = {"mean": r"$\mathrm{E}[S]$", "variance": r"$\mathrm{Var}[S]$"}
COLUMNS = list(itertools.product(CLASSES, METRICS))


def figure3(results: Results) -> Figure:
    """System times against service variability; insets compare the values at scv 1."""
    figure, grid = plt.subplots(2, 2, figsize=(7.2, 6.2), sharex=True)
    panels = itertools.product((0.4, 0.8), METRICS)
    for axes, letter, (load, metric) in zip(grid.flat, "abcd", panels, strict=True):
        inset = axes.inset_axes((0.11, 0.63, 0.27, 0.34))
        for name in CLASSES:
            _draw(axes, inset, results, load, name, metric)
        inset.set(xlim=(-1.7, 1.7), xticks=[], ymargin=0.2)
        inset.set_xlabel("at $c_X^2 = 1$", fontsize=7.5, labelpad=2)
        inset.tick_params(labelsize=7, pad=1.5, length=2)
        inset.locator_params(axis="y", nbins=4)
        inset.spines[:].set(visible=True, color="#8c8c8c")
        low, high = axes.get_ylim()
        axes.set(xlim=(0, 4.15), ylim=(max(low, 0), high + 0.22 * (high - low)))
        axes.set_title(rf"({letter}) {metric} of the system time, $\rho = {load}$")
        axes.set_ylabel(SYMBOLS[metric])
    for axes in grid[1]:
        axes.set_xlabel(r"variability of service, $c_X^2$")
    handles = dict(zip(*grid[0, 0].get_legend_handles_labels()[::-1], strict=True))
    order = sorted(handles, key=lambda label: ("quoted" in label, label.split(", ")[1]))
    figure.legend(
        [handles[label] for label in order],
        order,
        loc="outside lower center",
        ncols=4,
        fontsize=7.5,
        columnspacing=1,
        handletextpad=0.4,
        title=f"{results.customers:,} customers a run; bars are 95% confidence intervals",
        title_fontsize=7.5,
    )
    return figure


def _draw(axes: Axes, inset: Axes, results: Results, load: float, name: str, metric: str) -> None:
    """One class in one panel. The inset puts the values at scv 1 side by side."""
    experiments = [each for each in FIGURE3 if each.load == load]
    scvs = [each.scv for each in experiments]
    exact, seen, half = np.transpose([results.points[each, name, metric] for each in experiments])
    line = style.line(name, label=f"{name}, analysis", linewidth=1.3)
    dots = style.dots(name, markersize=3.8, elinewidth=0.9, capsize=2.5)
    axes.plot(scvs, exact, **line)
    axes.errorbar(scvs, seen, half, **dots)
    one = scvs.index(1)
    inset.axhline(exact[one], **line)
    inset.errorbar(-1, seen[one], half[one], **dots)
    for place, (series, (marker, label)) in enumerate(PRIORS.items()):
        if value := store.printed_figure3(series).get((experiments[one], name, metric)):
            look = style.dots(name, marker=marker, label=f"{name}, {label} (quoted)", zorder=4)
            look.update(markerfacecolor=style.COLOUR[name], markersize=4)
            axes.plot(1, value, **look)
            inset.plot(place, value, **look)


def _table1_rows(results: Results) -> list[list[list[str]]]:
    """For each experiment: its settings, then ours, the paper's and the half-width by column."""
    printed = store.printed_table1()
    return [
        [[f"{value:g}" for value in each]]
        + [
            [
                f"{value:.2f}"
                for value in (point.error_percent, printed[key], point.half_width_percent)
            ]
            for key in ((each, *column) for column in COLUMNS)
            for point in [results.points[key]]
        ]
        for each in TABLE1
    ]


def table1(results: Results) -> Table:
    """Our errors of analysis against simulation, beside the paper's and beside the noise."""
    rows = [
        [*settings, *(f"{ours} ({paper}) ± {noise}" for ours, paper, noise in cells)]
        for settings, *cells in _table1_rows(results)
    ]
    header = ["load", "scv", "E[Y]", *(f"{name} {metric}" for name, metric in COLUMNS)]
    title = (
        "Error of the analysis against simulation, in percent: ours (the paper's, quoted) ± the "
        f"half-width of our simulation's 95% interval. From {results!r}."
    )
    return Table(header, rows, title)


def table1_files(results: Results) -> dict[str, str]:
    """Table I as Markdown and as LaTeX (which needs the booktabs package), by file name."""
    groups = (rf"\multicolumn{{3}}{{c}}{{{name} {metric}}}" for name, metric in COLUMNS)
    latex = [
        r"\begin{table*}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        r"\caption{Error of the analysis against simulation, in percent: ours, the paper's "
        rf"(quoted), and the half-width $\pm$ of our simulation's 95\% interval. "
        rf"From {results!r}.}}",
        r"\begin{tabular}{" + "r" * 15 + "}",
        r"\toprule",
        " & ".join(["", "", "", *groups]) + r" \\",
        " ".join(rf"\cmidrule(lr){{{first}-{first + 2}}}" for first in (4, 7, 10, 13)),
        r"$\rho$ & $c_X^2$ & $\mathrm{E}[Y]$" + r" & ours & paper & $\pm$" * 4 + r" \\",
        r"\midrule",
        *(" & ".join(itertools.chain(*row)) + r" \\" for row in _table1_rows(results)),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table*}",
    ]
    return {
        "table1_errors.md": f"{table1(results)!r}\n",
        "table1_errors.tex": "\n".join(latex) + "\n",
    }


def save_table1(results: Results, folder: str | Path) -> None:
    """Write Table I to `folder`/figures."""
    target = Path(folder, "figures")
    target.mkdir(parents=True, exist_ok=True)
    for name, text in table1_files(results).items():
        (target / name).write_bytes(text.encode())
