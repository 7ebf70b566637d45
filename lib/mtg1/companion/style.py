"""One look for every plot. The classes differ in shade, dash and marker, so grey print works."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

COLOUR = {"primary": "#12467b", "secondary": "#e08214"}
#: For curves that belong to neither class.
NEUTRAL = ["#222222", "#1b9e77", "#8856a7", "#8c8c8c", "#c51b7d"]


def line(customer: str, **extra: Any) -> dict[str, Any]:
    """Arguments of `plot` for a class's computed curve."""
    dash = "-" if customer == "primary" else "--"
    return {"color": COLOUR[customer], "linestyle": dash, "label": customer, **extra}


def dots(customer: str, **extra: Any) -> dict[str, Any]:
    """Arguments of `plot` or `errorbar` for a class's simulated points."""
    marker = {"marker": "s" if customer == "primary" else "^", "markerfacecolor": "white"}
    return line(
        customer, **{"linestyle": "none", "label": f"{customer}, simulated", **marker, **extra}
    )


def use() -> None:
    """Apply the style, overriding the reader's own Matplotlib settings."""
    mpl.rcdefaults()
    mpl.rc("figure", figsize=(7.2, 3.2), dpi=100)
    mpl.rc("figure.constrained_layout", use=True)
    mpl.rc("font", size=9.5)
    mpl.rc("axes", grid=True, axisbelow=True, titlesize=10, prop_cycle=f"cycler(color={NEUTRAL})")
    mpl.rc("axes.spines", top=False, right=False)
    mpl.rc("grid", color="#e6e6e6", linewidth=0.6)
    mpl.rc("lines", linewidth=1.6, markersize=4.5)
    mpl.rc("legend", fontsize=8.5, edgecolor="none", framealpha=0.85)
    mpl.rc("pdf", fonttype=42)  # journals ask for TrueType, not Type 3


def save(figure: Figure, folder: str | Path, name: str) -> None:
    """Write `folder`/figures/`name` as PDF and PNG, with no date in them."""
    target = Path(folder, "figures")
    target.mkdir(parents=True, exist_ok=True)
    figure.savefig(target / f"{name}.pdf", metadata={"CreationDate": None})
    figure.savefig(target / f"{name}.png", dpi=300)
