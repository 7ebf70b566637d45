"""Reading a small table of our own, such as the stored results, as a spreadsheet saves it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import files
from .layout import find_layout
from .numbers import parse


def read_table(path: Path, words: Sequence[str], numbers: Sequence[str]) -> list[dict[str, Any]]:
    """Each row as a dictionary: with text for the columns `words`, and floats for `numbers`."""
    layout = find_layout(list(files.text_lines(path, None, None)), column=numbers[0])
    names = [name.lower() for name in layout.names]
    lines = np.array([row.line for row in layout.body])
    for line, cells in layout.body:
        if len(cells) != len(names):
            raise ValueError(f"line {line} has {len(cells)} cells, but the header has {len(names)}")
    texts = {name: [row.cells[i] for row in layout.body] for i, name in enumerate(names)}
    columns: dict[str, list] = {name: [text.lower() for text in texts[name]] for name in words}
    for name in numbers:
        values = parse(texts[name], lines, layout.delimiter, decimal=None).values
        if not np.isfinite(values).all():
            place = np.argmin(np.isfinite(values))
            raise ValueError(f"line {lines[place]} has {texts[name][place]!r} in place of a number")
        columns[name] = values.tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
