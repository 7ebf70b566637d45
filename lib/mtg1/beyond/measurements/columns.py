"""Reading one column of a file as measured times."""

import itertools
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtg1.errors import choice, count

from ..laws.discrete import Empirical
from .cells import EMPTY, Cells
from .files import HEAD_LINES, named_rows, text_lines, value_names, workbook_lines
from .numbers import read_numbers
from .rows import MOST_SHOWN, plain, some_lines
from .samples import check_summaries, sample_doubts
from .table import BY_NAME, UNIT_ROW, Choice, find_table


class MeasurementWarning(UserWarning):
    """A file was read, but rows were left out, or it can also be read in another way."""


@dataclass(frozen=True, eq=False)
class Column:
    """What was read from a file."""

    #: Its heading, or None if the file has no header.
    name: str | None
    #: The numbers, in the file's order.
    values: NDArray
    #: The line of the file on which each stands, counted from 1.
    lines: NDArray
    #: The unit written after the numbers or under the heading, or "". Nothing is converted.
    unit: str
    #: A sentence for each thing that was left out or assumed.
    doubts: tuple[str, ...]


def read_samples(path: str | Path, column: Choice = None, **options: Any) -> Empirical:
    """The law of the measured times in a file: in its only column, or in the one named.

    The file is text with commas, semicolons, tabs or spaces, perhaps compressed, or an .xlsx
    workbook. In lines like "seq=1 time=17.4 ms", each name is a column. A `ValueError` or a
    `MeasurementWarning` names any line that is in doubt, and which of the `options` of
    `read_column` settles it.
    """
    read = read_column(path, column, **options)
    for doubt in read.doubts:
        warnings.warn(f"{path}: {doubt}", MeasurementWarning, stacklevel=2)
    return Empirical(read.values)


def read_column(
    path: str | Path,
    column: Choice = None,
    *,
    where: dict | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    header: int | None = None,
    skip_lines: Sequence[int] = (),
    skip_missing: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Column:
    """The measured times in one column of a file, with what was left out or assumed.

    `column` is a name, or a position counted from 0. Lines are counted from 1. What is left as
    None is found out from the file:

    - `where`: which rows to read, such as {"quantity": "duration_ms"}. A list allows any of its
      values. All rows are read if it is None.
    - `decimal`: the decimal mark, "." or ",". The other may then stand between thousands.
    - `delimiter`: the character between cells. A space stands for any run of spaces and tabs.
    - `header`: the line that names the columns, or 0 if there is none.
    - `skip_lines`: lines to leave out.
    - `skip_missing`: whether to leave out cells that are not numbers, such as "n/a".
    - `sheet`: the name of a workbook's sheet.
    - `encoding`: that of a text file, such as "cp1250".
    """
    if not isinstance(column, str | None):
        column = count("column", column, least=0)
    if not isinstance(where, dict | None):
        raise TypeError(f"where must be like {{'quantity': 'duration_ms'}}, got {where!r}")
    if decimal is not None:
        choice("decimal", decimal, (".", ","))
    if delimiter is not None and not re.fullmatch(r'[^\w"\r\n]', str(delimiter)):
        raise ValueError(f"delimiter must be one character, such as ';', got {delimiter!r}")
    if header is not None:
        header = count("header, the number of a line,", header, least=0)
    skipped = {count("each of skip_lines", line) for line in np.ravel(skip_lines).tolist()}

    def with_skipped(message: object) -> str:
        """Advice to skip a line must not bring back those that are skipped already."""
        advice = "skip_lines=["
        return str(message).replace(advice, advice + "".join(f"{n}, " for n in sorted(skipped)))

    file = Path(path).expanduser()
    name = str(column or "")
    try:
        if not file.is_file():
            raise ValueError("there is no such file")
        if zipfile.is_zipfile(file):
            source = workbook_lines(file, sheet, name)
            delimiter = "\t"
        elif sheet is not None:
            raise ValueError(f"it is not an .xlsx workbook, and has no sheet {sheet!r}")
        else:
            source = text_lines(file, encoding, name)
        with source as lines:
            if skipped:
                lines = ("\n" if n in skipped else line for n, line in enumerate(lines, 1))
            head = list(itertools.islice(lines, HEAD_LINES))
            if names := value_names(head, column):
                head = list(named_rows(head, names))
                lines = named_rows(lines, names)
                header = 0
                delimiter = "\t"
            table = find_table(head, column, header, delimiter, decimal)
            table.names = names or table.names
            cells = Cells(table, where or {}, itertools.chain(head, lines))
        heading = table.names[cells.position] if table.heading else None
        values, numbers, unit, doubts = _times(cells, heading, decimal, skip_missing)
        if header is None:
            doubts += table.doubts()
        doubts += _doubts_as_a_sample(cells, values, numbers, where or {})
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot read samples from {path}: {with_skipped(error)}") from None
    return Column(heading, values, numbers, unit, tuple(map(with_skipped, doubts)))


def _times(cells: Cells, name: str | None, decimal: str | None, skip_missing: bool) -> tuple:
    """The times, their lines, their unit, and an account of every cell that is not a time."""
    lines = np.concatenate(cells.lines)
    left_out = cells.left_out
    values, unit, doubts = read_numbers(cells.text, lines, cells.table.delimiter, decimal)
    is_missing = np.isnan(values)
    no_times = np.flatnonzero(~np.isfinite(values) | (values < 0))
    texts = cells.text.split("\n", no_times.max(initial=0) + 1)  # no further than is needed
    if is_missing.all():
        raise ValueError(
            f"the column has no numbers: line {lines[0]} has {texts[0][:40]!r}. Choose another, or "
            f"write each time as a plain number, such as 61.5 for 1:01.5. {BY_NAME}"
        )
    harmless = {name: "the header again", "": EMPTY}
    for place in no_times:
        text = plain(texts[place])
        line = lines[place]
        if not is_missing[place]:
            raise ValueError(
                f"line {line} has {text}, but a time is finite and not negative: correct it, or "
                f"leave it out with skip_lines=[{line}]"
            )
        if place == 0 and re.fullmatch(UNIT_ROW, text):
            unit = texts[0].strip("()[] ")
        elif text in harmless or skip_missing:
            left_out[harmless.get(text, "no number")].append(line)
        else:
            raise ValueError(
                f"line {line} has {text[:40]!r} where a number should be. Correct it, or leave out "
                f"such cells with skip_missing=True, or this one with skip_lines=[{line}]"
            )
    lines = lines[~is_missing]
    values = values[~is_missing]
    if not values.any():
        raise ValueError("its times are all 0")
    doubts += [f"left out {some_lines(left_out[why])}, for {why}" for why in left_out]
    if cut := np.unique(cells.short + cells.cut_short(values)).tolist():
        doubts.append(
            f"kept {some_lines(cut)}, though shorter than the other rows. If a part is lost, the "
            f"time may be wrong: leave it out with skip_lines={cut[:MOST_SHOWN]}"
        )
    return values, lines, unit, doubts


def _doubts_as_a_sample(cells: Cells, values: NDArray, lines: NDArray, where: dict) -> list:
    names = cells.table.names
    # For each whole row, the place of the first time on or below it, or else of the last time.
    places = lines[:-1].searchsorted(list(cells.rows))
    # The whole rows that have a time, by its place. In a column with many gaps there may be none.
    rows = {place: row for place in places if (row := cells.rows.get(lines[place]))}
    labels = {place: rows[place][cells.label] for place in rows}
    doubts = check_summaries(values, lines, labels, are_notes=cells.label > cells.position)
    name = names[cells.position]
    columns = zip(names, zip(*rows.values(), strict=True), strict=False)
    varying = {key: texts for key, texts in columns if key != name and len(set(texts)) > 1}
    if values.size > 3 and np.ptp(values[:-1]) == 0 and varying:  # the last may be a footer's
        doubts.append(
            f"every time is {values[0]:g}, while other columns vary. Unless the time is fixed, "
            f"choose another column, or other rows. {BY_NAME}"
        )
    return doubts + sample_doubts(values[list(rows)], name, varying, where)
