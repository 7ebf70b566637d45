"""Going once through a file, and keeping only what concerns one column."""

import itertools
import re
from collections import defaultdict, deque
from collections.abc import Iterator
from os.path import commonprefix

import numpy as np
from numpy.typing import NDArray

from .numbers import NUMBER
from .rows import Row, has_number, plain, shape, some, split
from .samples import LAST_ROWS, has_word
from .table import Table

#: Lines handled at once: enough to make the cost of a batch small, and a slow one short.
BATCH = 1000
#: Rows are kept whole up to this many, and ever more thinly after that.
WHOLE_ROWS = 250
#: A table with enough words like "sum" to fill this many rows uses them as ordinary names.
MOST_ROWS = 10_000
#: A shape is ordinary if several rows have it, and at least this share of them.
ORDINARY_SHARE = 0.1
EMPTY = "an empty cell, or a formula with no saved result"
COMMENTED_TIME = f"#*({NUMBER.pattern})|###+"


class Cells:
    """The cells of one column, in the rows that `where` chooses, and what was seen beside them."""

    def __init__(self, table: Table, where: dict, lines: Iterator):
        self.table = table
        self.width = len(table.names)
        self.position = table.position(table.column)
        self._count = 0
        self._batches: list = []
        #: The lines of the cells, in an array for each batch.
        self.lines: list = []
        self._sampled: list = []
        self._last: deque = deque(maxlen=LAST_ROWS)
        #: The lines that were left out, by the reason.
        self.left_out: dict = defaultdict(list)
        #: The lines of short rows, which were kept but may have lost a part.
        self.short: list = []
        self._where = {
            table.position(name): set(map(_key, np.ravel(np.array(wanted, object))))
            for name, wanted in where.items()
        }
        first_row = enumerate(zip(table.names, table.usual_rows[0].cells, strict=False))
        others = (i for i, texts in first_row if any(texts) and i != self.position)
        #: The column that would name a total.
        self.label = next(others, self.position)

        line = 1
        while batch := list(itertools.islice(lines, BATCH)):
            end = line + len(batch)
            self._last_line = batch[-1]
            if line > table.top + 1 and (columns := self._plain_columns(batch)):
                self._take(np.arange(line, end), np.fromiter(batch, object), *columns)
                line = end
                continue
            kept = []
            for row in split(itertools.chain(batch, lines), table.delimiter, line):
                cells = self._filled(row)
                if row.line > table.top and self._is_in_table(row, cells[self.position]):
                    kept.append([row.line, "".join(row.text), *cells])
                line += len(row.text)
                if line >= end:  # a quoted cell may have run on beyond the batch
                    break
            if kept:
                self._take(*np.array(kept, object).T)
        texts = dict(sorted([*self._sampled, *self._last]))  # the last may end within quotes
        rows = split(texts.values(), table.delimiter)
        #: By line, some whole rows: from all over the file, the last, and any that sound like sums.
        self.rows = dict(zip(texts, map(self._filled, rows), strict=True))
        #: The cells, each on its own line. One long text takes far less room than many short ones.
        self.text = "".join(self._batches)
        if not self.text:
            seen = some(row.cells[i] for row in table.usual_rows for i in self._where)
            raise ValueError(f"no row has {where=}, only {seen}" if where else "it has no numbers")

    def _filled(self, row: Row) -> list:
        """A cell for each of the table's columns."""
        return (row.cells + [""] * self.width)[: self.width]

    def _plain_columns(self, batch: list) -> list:
        """The columns, if each line is a full row. That is the usual case, and much the faster.

        Of a column that we do not need, the first letters will do.
        """
        table = self.table
        delimiter = None if table.delimiter == " " else table.delimiter
        text = "\n" + "".join(batch)
        if re.search(rf'\n[ \t"]*+(?=[#%/\n])(\n|{table.comment})', text) or (
            delimiter and '"' in text and ' "' in text  # one character is far quicker to find
        ):
            return []
        needed = self.position, self.label, *self._where
        count = max(self.width, table.usual_rows[0].width)
        kinds = [(str(i), "O" if i in needed else "U1") for i in range(count)]
        try:  # one more line shows a quote that is still open
            rows = np.loadtxt(batch + batch[:1], kinds, None, delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return []
        columns = [rows[name][:-1] for name, _ in kinds]
        no_blank_row = all(columns[self.position]) or all(columns[self.label])
        no_extra_cell = not np.count_nonzero(columns[self.width :])
        return columns if no_blank_row and no_extra_cell and rows.size > len(batch) else []

    def _is_in_table(self, row: Row, cell: str) -> bool:
        """Leave out what is blank, a comment or too short. Name it if it may have been a time."""
        table = self.table
        cause = ""
        if not row.cells:  # pandas writes a lone column's missing value as ""
            cause = EMPTY if row.text[0].startswith('""') and self.label == self.position else ""
        elif re.match(table.comment, row.cells[0]):
            # A spreadsheet shows #### for a number that is too long.
            if len(row.cells) <= self.width and re.fullmatch(COMMENTED_TIME, cell):
                cause = "a comment that may be a row"
        elif row.width <= max([self.position, *self._where]) and table.delimiter != " ":
            cause = EMPTY
        else:
            self._check_fit(row)
            return True
        if cause:
            self.left_out[cause].append(row.line)
        return False

    def _check_fit(self, row: Row) -> None:
        """Name a row that is longer or shorter than the table, if its time may be a wrong one."""
        table = self.table
        width = self.width
        usual = table.usual
        if len(row.text) > 1 and shape(row.text[-1].strip().split(table.delimiter)) == usual:
            self.left_out["standing within quotes"] += range(row.line + 1, row.line + len(row.text))
        if len(row.cells) <= width <= row.width or not has_number(row.cells):
            return
        found = shape(row.cells)
        agreed = commonprefix([found, usual])  # noqa: RUF071 (these are not paths)
        # A word after the time that stands where it should shows that the time has not shifted.
        is_held = not all(agreed[self.position :])
        # Whether it has a value more or fewer than the usual row, and not only notes.
        values_differ = any(found[len(usual) :] + usual[len(found) :])
        if len(found) > width:
            fits = (
                not self._where
                if is_held
                else agreed == usual and not (table.heading or values_differ)
            )
        else:
            fits = agreed in (found, usual) and not (values_differ and table.delimiter == " ")
        if not fits:
            cure = f"correct it, or leave it out with skip_lines=[{row.line}]"
            raise ValueError(
                f"line {row.line} has {row.width} cells, but the table has {width}, so they may "
                f"have shifted: {'put each time on its own line' if width == 1 else cure}"
            )
        is_rare = table.shapes[found] <= max(1, ORDINARY_SHARE * len(table.body))
        if values_differ and is_rare and not is_held:
            self.short.append(row.line)

    def _take(self, *arrays: NDArray) -> None:
        """Keep the chosen ones of some rows, given as their lines, their texts and each column."""
        lines, texts, *columns = arrays
        for position, wanted in self._where.items():
            chosen = [_key(cell) in wanted for cell in columns[position]]
            lines, texts, *columns = (each[chosen] for each in (lines, texts, *columns))
        whole = list(range(0, lines.size, 1 + self._count // WHOLE_ROWS))
        labels = columns[self.label].tolist() if self.label != self.position else []
        if len(self._sampled) < MOST_ROWS and has_word(labels):
            whole += [i for i, label in enumerate(labels) if has_word([label])]
        self._sampled += zip(lines[whole], texts[whole], strict=True)
        self._last += zip(lines[-LAST_ROWS:], texts[-LAST_ROWS:], strict=True)
        self._batches.append("\n".join([*columns[self.position].tolist(), ""]))
        self._count += lines.size
        self.lines.append(lines.astype(int))

    def cut_short(self, times: NDArray) -> list:
        """The last line, if it ends in its time and has two signs that its writer was stopped."""
        *above, stub, _ = self.text.rsplit("\n", BATCH)
        line = self._last_line
        if not (times.size > 1 and NUMBER.fullmatch(stub) and line.rstrip().endswith(stub)):
            return []
        is_odd = times.size > LAST_ROWS or 2 * times[-1] < times[:-1].min()
        signs = (
            not line.endswith("\n"),
            self.position + 1 < self.width,
            is_odd and len(stub) < min(map(len, above)),
        )
        last = max(self.rows)
        return [last] if sum(signs) >= 2 and not any(self.rows[last][self.position + 1 :]) else []


def _key(value: object) -> str:
    """A value of `where`, or a cell, without what differs between programs: True, TRUE, 200.0."""
    return plain(value).casefold().removesuffix(".0")
