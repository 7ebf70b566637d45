"""A small table that shows as HTML in Jupyter and as Markdown everywhere else."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence


class Table:
    """Rows under a header. Floats are shown to `digits` significant digits."""

    def __init__(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[object]],
        title: str = "",
        digits: int = 6,
    ) -> None:
        self.title = title
        self.cells = [
            [f"{cell:.{digits}g}" if isinstance(cell, float) else str(cell) for cell in row]
            for row in (header, *rows)
        ]

    def __repr__(self) -> str:
        widths = [max(3, *map(len, column)) for column in zip(*self.cells, strict=True)]
        rows = [self.cells[0], ["-" * width for width in widths], *self.cells[1:]]
        lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows]
        return "\n".join([self.title, "", *lines] if self.title else lines)

    def _repr_html_(self) -> str:
        def line(row: list[str], tag: str) -> str:
            cells = (f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in row)
            return f"<tr>{''.join(cells)}</tr>"

        title = f"<p><b>{html.escape(self.title)}</b></p>" if self.title else ""
        head, body = line(self.cells[0], "th"), "".join(line(r, "td") for r in self.cells[1:])
        return f'{title}<table class="dataframe"><thead>{head}</thead><tbody>{body}</tbody></table>'


class Tabular:
    """A value that Jupyter shows as a table."""

    def table(self) -> Table:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()
