"""Reading CSV files as spreadsheets save them."""

from __future__ import annotations

import codecs
import csv
import io
import math
import re
from dataclasses import dataclass
from pathlib import Path

from ..laws import Empirical


@dataclass(frozen=True)
class Sheet:
    """The rows of a file that are not blank, each with its line number."""

    rows: list[tuple[int, list[str]]]
    #: Whether a comma in a number can be a decimal mark.
    decimal_comma: bool

    def number(self, text: str, line: int) -> float:
        try:
            value = float(text.replace(",", ".") if self.decimal_comma else text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"line {line} has {text!r} where a number should be")
        return value


def read_text(path: Path) -> str:
    """A file's text, in UTF-8 or in the encoding that its byte-order mark names."""
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def read_sheet(path: Path) -> Sheet:
    """Read values separated by commas, semicolons or tabs, with any line ends."""
    text = read_text(path)
    first = text.lstrip().splitlines()[0] if text.strip() else ""
    delimiter = next((mark for mark in ";\t" if mark in first), ",")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} is not CSV: {error}") from None
    rows = [
        (line, cells) for line, cells in rows if any(cells) and not re.match("#|sep=", cells[0])
    ]
    if not rows:
        raise ValueError("it is empty")
    width = max(i for i, cell in enumerate(rows[0][1]) if cell) + 1
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise ValueError(f"line {line} has {len(cells)} values, but the first row has {width}")
    return Sheet([(line, cells[:width]) for line, cells in rows], delimiter == ";")


def read_samples(path: str | Path, column: str | None = None) -> Empirical:
    """The law of the measured times in a CSV file: its only column, or the one named."""
    try:
        sheet = read_sheet(Path(path))
        (_, header), *rows = sheet.rows
        if column is None and len(header) > 1:
            raise ValueError(f"it has columns {header}: name one (and write 1.5, not 1,5)")
        names = [name.casefold() for name in header]
        if column is not None and str(column).casefold() not in names:
            raise ValueError(f"it has no column {column!r}, only {header}")
        if column is None and re.match(r"[-+.\d]|nan$|inf$", header[0], re.IGNORECASE):
            rows = sheet.rows  # there is no header
        index = 0 if column is None else names.index(str(column).casefold())
        for line, cells in rows:
            if re.fullmatch(
                r"(grand )?total|sum|mean|average", cells[0].rstrip(":"), re.IGNORECASE
            ):
                raise ValueError(f"line {line} is a summary ({cells[0]}), not a measurement")
        return Empirical([sheet.number(cells[index], line) for line, cells in rows])
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot read samples from {path}: {error}") from None
