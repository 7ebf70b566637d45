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
from .experiments import (
    FIGURE3_DELAY,
    FIGURE3_LOADS,
    METRICS,
    SCVS,
    TABLE1,
    Experiment,
    Key,
    Results,
)

#: The earlier approximations that the paper quotes: for each series, a marker and a name.
PRIORS = {"prior_lst": ("D", "transform"), "prior_tandem": ("x", "tandem")}
SYMBOLS = {"mean": r"$\mathrm{E}[S]$", "variance": r"$\mathrm{Var}[S]$"}
COLUMNS = list(itertools.product(CLASSES, METRICS))
#: An inset's left, bottom, width and height, as shares of its panel: the corner with no curve.
INSET = 0.11, 0.63, 0.27, 0.34
#: The share by which a panel's vertical range grows, to keep its curves under the inset.
HEADROOM = 0.22
SMALL_FONT = 7.5


def figure3(results: Results) -> Figure:
    """System times against service variability; insets compare the values at scv 1."""
    figure, grid = plt.subplots(2, 2, figsize=(7.2, 6.2), sharex=True)
    panels = itertools.product(FIGURE3_LOADS, METRICS)
    priors = {series: store.printed_figure3(series) for series in PRIORS}
    for axes, letter, (load, metric) in zip(grid.flat, "abcd", panels, strict=True):
        inset = _inset(axes)
        for customer in CLASSES:
            _draw_ours(axes, inset, results, load, customer, metric)
            _draw_priors(
                axes, inset, priors, (Experiment(load, 1, FIGURE3_DELAY), customer, metric)
            )
        low, high = axes.get_ylim()
        axes.set(xlim=(0, 4.15), ylim=(max(low, 0), high + HEADROOM * (high - low)))
        axes.set_title(rf"({letter}) {metric} of the system time, $\rho = {load}$")
        axes.set_ylabel(SYMBOLS[metric])
    for axes in grid[1]:
        axes.set_xlabel(r"variability of service, $c_X^2$")
    _legend(figure, grid[0, 0], results.customers)
    return figure


def _inset(axes: Axes) -> Axes:
    """A small box in which the simulation stands at x = -1, and the two priors at 0 and 1."""
    inset = axes.inset_axes(INSET)
    inset.set(xlim=(-1.7, 1.7), xticks=[], ymargin=0.2)
    inset.set_xlabel("at $c_X^2 = 1$", fontsize=SMALL_FONT, labelpad=2)
    inset.tick_params(labelsize=7, pad=1.5, length=2)
    inset.locator_params(axis="y", nbins=4)
    inset.spines[:].set(visible=True, color="#8c8c8c")
    return inset


def _draw_ours(
    axes: Axes, inset: Axes, results: Results, load: float, customer: str, metric: str
) -> None:
    """One class's curve and simulated points in one panel."""
    points = [
        results.points[Experiment(load, scv, FIGURE3_DELAY), customer, metric] for scv in SCVS
    ]
    analysis, simulation, half_width = np.transpose(points)
    line = style.line(customer, label=f"{customer}, analysis", linewidth=1.3)
    dots = style.dots(customer, markersize=3.8, elinewidth=0.9, capsize=2.5)
    axes.plot(SCVS, analysis, **line)
    axes.errorbar(SCVS, simulation, half_width, **dots)
    at_one = points[SCVS.index(1)]
    inset.axhline(at_one.analysis, **line)
    inset.errorbar(-1, at_one.simulation, at_one.half_width, **dots)


def _draw_priors(axes: Axes, inset: Axes, priors: dict[str, dict[Key, float]], key: Key) -> None:
    """The quoted approximations of one number. They exist only at scv 1."""
    experiment, customer, _ = key
    for place, (series, (marker, name)) in enumerate(PRIORS.items()):
        if key in priors[series]:
            look = style.dots(customer, marker=marker, label=f"{customer}, {name} (quoted)")
            look.update(markerfacecolor=style.COLOUR[customer], markersize=4, zorder=4)
            axes.plot(experiment.scv, priors[series][key], **look)
            inset.plot(place, priors[series][key], **look)


def _legend(figure: Figure, panel: Axes, customers: int) -> None:
    """One legend under the panels, with a column for each source: ours first, then the quoted."""

    def column(label: str) -> tuple[bool, str]:
        _, source = label.split(", ")
        return "quoted" in source, source

    handles, labels = panel.get_legend_handles_labels()
    handle_of = dict(zip(labels, handles, strict=True))
    labels.sort(key=column)
    figure.legend(
        [handle_of[label] for label in labels],
        labels,
        loc="outside lower center",
        ncols=4,
        fontsize=SMALL_FONT,
        columnspacing=1,
        handletextpad=0.4,
        title=f"{customers:,} customers a run; bars are 95% confidence intervals",
        title_fontsize=SMALL_FONT,
    )


def _table1_rows(results: Results) -> list[list[list[str]]]:
    """For each experiment: its settings, then ours, the paper's and the half-width by column."""
    printed, rows = store.printed_table1(), []
    for experiment in TABLE1:
        row = [[f"{setting:g}" for setting in experiment]]
        for customer, metric in COLUMNS:
            key = experiment, customer, metric
            point = results.points[key]
            percentages = point.error_percent, printed[key], point.half_width_percent
            row.append([f"{value:.2f}" for value in percentages])
        rows.append(row)
    return rows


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
