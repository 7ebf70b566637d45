"""`mtg1 reproduce --check`: do the stored results stand when they are computed again?"""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from ..measurements import read_text
from ..results import exhibits, store
from ..results.experiments import FIGURE3, TABLE1, Experiment, Results, keys
from .reproduce import recomputed

ANALYSIS_TOLERANCE = 1e-8
DIAGRAMS = {"Fig. 1": "fig1_system", "Fig. 2": "fig2_auxiliary_queue"}


def differences(stored: Results, fresh: Results, experiments: Sequence[Experiment]) -> list[str]:
    """A line for each stored number that the fresh results contradict.

    A repeat of the stored run must have overlapping intervals. An independent run would miss that
    by chance in one of so many numbers, so its intervals are doubled.
    """
    old_run, new_run = ((r.seed, r.customers, r.versions.get("numpy")) for r in (stored, fresh))
    repeat, lines = old_run == new_run, []
    for key in keys(experiments):
        (load, scv, delay), customer, metric = key
        old, new = stored.points[key], fresh.points[key]
        slack = 2 * (new.half_width + (0 if repeat else old.half_width))
        agree = {
            "analysis": math.isclose(old.analysis, new.analysis, rel_tol=ANALYSIS_TOLERANCE),
            "simulation": abs(old.simulation - new.simulation) <= slack,
            "half_width": not repeat or math.isclose(old.half_width, new.half_width, rel_tol=0.5),
        }
        lines += [
            f"{field} of the {customer} {metric} at load {load:g}, scv {scv:g}, E[Y] {delay:g}: "
            f"stored {getattr(old, field):.10g}, now {getattr(new, field):.10g}"
            for field in agree
            if not agree[field]
        ]
    return lines


def check(out: Path, customers: int | None, seed: int | None) -> bool:
    """Print a verdict for each figure and the table, and return whether all stand."""
    stored = store.load(out)
    run = (
        stored.customers if customers is None else customers,
        stored.seed if seed is None else seed,
    )
    with recomputed(out, *run) as stage:
        fresh = store.load(stage)

        def missing(stem: str) -> list[str]:
            paths = (
                folder / "figures" / f"{stem}.{kind}"
                for folder in (out, stage)
                for kind in ("pdf", "png")
            )
            return [f"{path} is missing" for path in paths if not path.is_file()]

        problems = {name: missing(stem) for name, stem in DIAGRAMS.items()}
        problems["Fig. 3"] = differences(stored, fresh, FIGURE3) + missing(
            "fig3_service_variability"
        )
    problems["Table I"] = differences(stored, fresh, TABLE1) + [
        f"{path} does not show the stored results"
        for name, text in exhibits.table1_files(stored).items()
        if not (path := out / "figures" / name).is_file() or read_text(path).split() != text.split()
    ]
    numbers = f"analysis agrees to {ANALYSIS_TOLERANCE:g}, simulation within its intervals"
    for name, lines in problems.items():
        fine = "drawn again; it holds no numbers" if name in DIAGRAMS else numbers
        print(f"{name}: DIFFERS" if lines else f"{name}: ok ({fine})", *lines[:10], sep="\n  ")
    return not any(problems.values())
