"""The files under data/: the numbers that the paper prints, and our stored results."""

from __future__ import annotations

import contextlib
import csv
import json
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..measurements import read_sheet, read_text
from .experiments import FIGURE3, TABLE1, Experiment, Key, Point, Results, discarded, keys

FORMAT = 1
WORDS = ("metric", "series", "customer")  # every other column holds numbers
FIGURE3_COLUMNS = ("load", "metric", "series", "customer", "scv", "value")
TABLE1_COLUMNS = ("load", "scv", "mean_delay", "customer", "metric", "error_percent")
#: Every row names its run, so that a file from another run, or one cut short, is noticed.
RUN_COLUMNS = ("half_width", "seed", "customers")
FIGURE3_RESULTS = (*FIGURE3_COLUMNS, *RUN_COLUMNS)
TABLE1_RESULTS = (*TABLE1_COLUMNS, "analysis", "simulation", *RUN_COLUMNS)

_PACKAGE = Path(__file__).resolve().parents[2]
#: Where the shipped notebooks and data are: inside an installed package, or else the checkout.
INSTALLED = (_PACKAGE / "bundle").is_dir()
SHIPPED = _PACKAGE / "bundle" if INSTALLED else _PACKAGE.parents[1]


class DamagedFile(ValueError):
    """A stored file is missing or cannot be right."""


def home() -> Path:
    """The copy of the companion in use: the one that we are inside, or else the shipped one.

    `mtg1 reproduce` sets MTG1_HOME, so that notebooks read the results that it has just made.
    """
    if chosen := os.environ.get("MTG1_HOME"):
        return Path(chosen)
    here = Path.cwd()
    return next(
        (p for p in (here, here.parent) if (p / "data/paper/figure3.csv").is_file()), SHIPPED
    )


def notebooks(folder: Path) -> dict[str, Path]:
    """The course's notebooks by name: the reader's copies in `folder`, or else the shipped ones."""
    shipped = sorted((SHIPPED / "notebooks").iterdir())
    return {
        path.name: own if (own := folder / "notebooks" / path.name).exists() else path
        for path in shipped
        if re.fullmatch(r"\d\d_[a-z_]+\.ipynb", path.name)
    }


@contextlib.contextmanager
def _reading(path: Path, advice: str) -> Iterator[Path]:
    try:
        yield path
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DamagedFile(f"{path} is missing or damaged: {cause}. {advice}") from None


def _rows(path: Path, columns: tuple[str, ...]) -> list[dict[str, Any]]:
    sheet = read_sheet(path)
    (_, header), *rows = sheet.rows
    records = [
        (line, dict(zip(map(str.lower, header), cells, strict=True))) for line, cells in rows
    ]
    return [
        {name: row[name] if name in WORDS else sheet.number(row[name], line) for name in columns}
        for line, row in records
    ]


def _by_key(rows: list[dict[str, Any]], series: str | None = None) -> dict[Key, dict[str, Any]]:
    chosen = [row for row in rows if row.get("series") == series]
    keyed = {
        (
            Experiment(row["load"], row["scv"], row.get("mean_delay", 1)),
            row["customer"],
            row["metric"],
        ): row
        for row in chosen
    }
    if len(keyed) < len(chosen):
        raise ValueError("a row stands in it twice")
    return keyed


def _printed(name: str, columns: tuple[str, ...], series: str | None = None) -> dict[Key, float]:
    with _reading(SHIPPED / "data/paper" / name, "Restore it from git, or reinstall mtg1.") as path:
        return {key: row[columns[-1]] for key, row in _by_key(_rows(path, columns), series).items()}


def printed_figure3(series: str) -> dict[Key, float]:
    """The paper's "analysis", "simulation", "prior_lst" or "prior_tandem" values in Fig. 3."""
    return _printed("figure3.csv", FIGURE3_COLUMNS, series)


def printed_table1() -> dict[Key, float]:
    """The paper's errors in Table I, in percent."""
    return _printed("table1.csv", TABLE1_COLUMNS)


def save(results: Results, folder: str | Path) -> None:
    """Write the results, and what made them, to `folder`/data/results."""
    figure3: list[list[object]] = []
    table1: list[list[object]] = []
    for key in keys(FIGURE3 + TABLE1):
        ((load, scv, delay), customer, metric), point = key, results.points[key]
        run = [point.half_width, results.seed, results.customers]
        if key[0] in FIGURE3:
            figure3.append(
                [load, metric, "analysis", customer, f"{scv:.2f}", point.analysis, 0, *run[1:]]
            )
            figure3.append(
                [load, metric, "simulation", customer, f"{scv:.2f}", point.simulation, *run]
            )
        else:
            error = f"{point.error_percent:.6f}"
            table1.append([load, float(scv), delay, customer, metric, error, *point[:2], *run])
    target = Path(folder, "data/results")
    target.mkdir(parents=True, exist_ok=True)
    for name, rows in (
        ("figure3.csv", [FIGURE3_RESULTS, *figure3]),
        ("table1.csv", [TABLE1_RESULTS, *table1]),
    ):
        with (target / name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
    record = {
        "format": FORMAT,
        "seed": results.seed,
        "customers": results.customers,
        "discarded_at_each_end": discarded(results.customers),
        "doubtful_intervals": results.doubtful,
        "versions": results.versions,
    }
    (target / "provenance.json").write_bytes(json.dumps(record, indent=2).encode() + b"\n")


def load(
    folder: Path | None = None, customers: int | None = None, seed: int | None = None
) -> Results:
    """The stored results. Refuses if `customers` or `seed` is given and is not theirs."""
    folder = folder or home()
    advice = f'Rebuild it with `mtg1 reproduce --out "{folder}"` (in a checkout, `make figures`).'
    with _reading(folder / "data/results/provenance.json", advice) as path:
        record = json.loads(read_text(path))
        if record["format"] != FORMAT:
            raise ValueError(
                f"its format is {record['format']}, and this mtg1 reads format {FORMAT}"
            )
        run = {name: int(record[name]) for name in ("customers", "seed")}
        doubtful, versions = int(record["doubtful_intervals"]), dict(record["versions"])

    def ordered(
        rows: dict[Key, dict[str, Any]], experiments: tuple[Experiment, ...]
    ) -> list[dict[str, Any]]:
        if rows.keys() != set(keys(experiments)):
            raise ValueError(
                f"its rows are not those of the paper's {len(experiments)} experiments"
            )
        for row in rows.values():
            if not all(math.isclose(row[name], run[name], rel_tol=1e-14) for name in run):
                raise ValueError("its seed or size is not the one in provenance.json")
            if (
                row["half_width"] < 0
                or min(row.get(n, 1) for n in ("value", "analysis", "simulation")) <= 0
            ):
                raise ValueError("it holds a mean, variance or half-width that is not positive")
        return [rows[key] for key in keys(experiments)]

    with _reading(folder / "data/results/figure3.csv", advice) as path:
        rows = _rows(path, FIGURE3_RESULTS)
        exact, seen = (
            ordered(_by_key(rows, series), FIGURE3) for series in ("analysis", "simulation")
        )
        points = [
            Point(a["value"], b["value"], b["half_width"]) for a, b in zip(exact, seen, strict=True)
        ]
    with _reading(folder / "data/results/table1.csv", advice) as path:
        for row in ordered(_by_key(_rows(path, TABLE1_RESULTS)), TABLE1):
            points.append(Point(*(row[name] for name in Point._fields)))
            if abs(points[-1].error_percent - row["error_percent"]) > 1e-4:
                raise ValueError(
                    f"error_percent {row['error_percent']} does not follow from its row"
                )
    for name, asked in ("customers", customers), ("seed", seed):
        if asked is not None and asked != run[name]:
            raise ValueError(
                f"the stored simulations have {name} = {run[name]}, not {asked!r}: "
                f"set recompute = True to simulate anew, or {name} = None to read them"
            )
    by_key = dict(zip(keys(FIGURE3 + TABLE1), points, strict=True))
    return Results(by_key, run["customers"], run["seed"], doubtful, versions)
