"""A table's shape: its delimiter, its usual row and its header. The top of the file settles it."""

import contextlib
import itertools
import re
from collections import Counter

from .numbers import NUMBER, UNIT
from .rows import SPREADSHEET_ERROR, VALUE, Row, has_number, plain, shape, some_lines, split

#: Stands for "no delimiter": text does not hold this character.
LONE_COLUMN = "\x1f"
#: Of two that make equal sense, the earlier wins. A space stands for any run of spaces and tabs.
DELIMITERS = "\t;|, \x1f"
COMMENT = rf"(?!{SPREADSHEET_ERROR})(#|%|//|sep=)"
#: Like a comment, but a label if many rows start so.
ROW_NUMBER = r'"?#\w*\d\b'
#: A measurement may have failed, and is still no column's name.
MEASUREMENT = f"{VALUE}|null|none|nil|time[d -]*out|err(or)?|fail(ed)?|lost|missing"
#: A lone header is in doubt if it is like a time, or stands under a name and is no unit.
LIKE_A_TIME = rf"^\d+({UNIT})?\b(?!-)|^[^#%]*\b\d+[.,]\d+\b"
NAME = r"[a-z]\w*|\w+_\w+"
UNIT_ROW = rf"\W*({UNIT})\W*"

BY_NAME = "If each time follows a name and the delimiter '=', that name is the column"

#: A column's name, or its position; None for the only one.
Choice = str | int | None


class Table:
    """The first lines of a file, `head`, as split by one delimiter.

    `column` is the one that is asked for, and `header` is the header's line if the user gave it.
    """

    def __init__(self, head: list, delimiter: str, column: Choice, header: int | None):
        self.delimiter = delimiter
        self.column = column
        numbered = [line for line in head if re.match(ROW_NUMBER, line)]
        self.comment = f"(?!{ROW_NUMBER}){COMMENT}" if 2 * len(numbered) >= len(head) else COMMENT
        rows: list = []
        comments: list = []
        with contextlib.suppress(ValueError):  # an open quote is named when the rows are read
            for row in split(head, delimiter):
                if row.cells:
                    (comments if re.match(self.comment, row.cells[0]) else rows).append(row)
        numeric = [(shape(row.cells), row) for row in rows if has_number(row.cells)]
        # Titles come first, so later rows win a tie.
        self.shapes = Counter(each for each, _ in reversed(numeric))
        #: Which cells of most rows are values.
        self.usual = max(self.shapes, key=self.shapes.__getitem__, default=())
        #: The rows that have that shape.
        self.usual_rows = [row for each, row in numeric if each == self.usual] or rows[-1:]

        # NumPy writes its header as a comment.
        comments = [self._uncommented(row) for row in reversed(comments)]
        if header is None:
            found = self._find_header(rows, comments)
        else:
            found = [row for row in rows + comments if row.line == header]
        #: The last line above the body, and the header's text; 0 and "" if there is none.
        self.top, cells, _, (self.heading, *_) = found[0] if found else Row(0, [], 0, [""])
        self.body = [row for row in rows if row.line > self.top]
        self._titles = [row for row in rows if row.line < self.top]
        self.names = list(map(plain, cells))
        self._has_row_names = self._starts_with_row_names()
        if self._has_row_names:
            self.names.insert(0, "")
        # Rows may leave off their last cells, but a name with a space would shift the others.
        spare = len(self.names) - len(self.usual)
        self.header_fits = bool(found) and (spare == 0 or (spare > 0 and delimiter != " "))
        is_title = delimiter == " " or len(self.names) <= 1
        if is_title and not self.header_fits and not _places(column, self.names):
            columns = itertools.zip_longest(*(row.cells for row in self.usual_rows))
            self.names = [str(i) if any(cells) else "" for i, cells in enumerate(columns)]
            self.heading = ""

    def _uncommented(self, row: Row) -> Row:
        """A comment as a header. Its names may be set apart in another way than the cells are."""
        names = [row.cells[0].lstrip("#%/ ") or "#", *row.cells[1:]]
        if self.delimiter == " " or len(names) == 1 < len(self.usual):
            names = re.split(r"[,;\s]+", row.text[0].strip("#%/ \n"))
        return row._replace(cells=names)

    def _find_header(self, rows: list, comments: list) -> list[Row]:
        """The rows that may be the header, the likeliest first."""
        if not self.usual:
            return rows
        first = self.usual_rows[0]
        comments = [
            row for row in comments if row.line < first.line and len(row.cells) == len(self.usual)
        ]
        if self.column not in range(len(self.usual)):
            # Any row may hold a number, so only the first may have one for a name.
            searched = [first] if NUMBER.fullmatch(str(self.column)) else rows
            named = [row for row in searched + comments if _places(self.column, row.cells)]
            if named:  # the likeliest stands just above the values
                return [a for a, b in itertools.pairwise(rows) if b is first and a in named] + named
        # Go up from the first usual row, past failed measurements, to a row of names.
        return [
            row
            for row in rows[rows.index(first) :: -1]
            if (len(row.cells) > 1 and _is_numbering(row.cells))
            or not any(itertools.compress(shape(row.cells, MEASUREMENT), self.usual))
        ] + comments

    def _starts_with_row_names(self) -> bool:
        """Whether each row starts with its own quoted name or number, unheaded, as R writes it."""
        lines = "".join(row.text[0] for row in self.body)
        return (
            {len(row.cells) - 1 for row in self.body} == {len(self.names)} != {0}
            and len({row.cells[0] for row in self.body}) == len(self.body)
            # After a number, a comma may be a decimal one, unless a point follows.
            and bool(re.search(r'(?m)\A"|\A\d+[\t;| ]|^\d+,\d\d?\.', lines))
        )

    def merit(self) -> tuple:
        """How much sense this delimiter makes. The first reason on which two differ decides."""
        is_split = len(self.usual) > 1
        is_headed = self.header_fits and self.usual != ()
        numbers = [cell for row in self.body for cell in row.cells if NUMBER.fullmatch(cell)]
        return (
            bool(self.heading and _places(self.column, self.names)),
            is_headed and is_split and self.delimiter != " ",  # spaces also stand within cells
            sum(map(str.isalnum, "".join(numbers))),
            is_headed and (is_split or not re.match(COMMENT, self.heading)),
            is_split or self.delimiter == LONE_COLUMN,
        )

    def position(self, column: Choice) -> int:
        """Where in a row a column stands. An index, which has no name, does not count."""
        named = [i for i, name in enumerate(self.names) if not re.fullmatch("(Unnamed: .*)?", name)]
        places = named if column is None else _places(column, self.names)
        if len(places) == 1:
            return places[0]
        if places and column is not None:
            message = (
                f"line {self.top} has the name {column!r} more than once: choose by position, "
                f"with column={places[0]} or column={places[1]}"
            )
        elif isinstance(column, int) and column < len(self.names):
            return column
        elif self.heading and self.usual:
            cause = "it has columns" if column is None else f"it has no column {column!r}, only"
            message = f"{cause} {self.names}: name one with column="
        elif len(self.body) == 1 and column is None:
            message = f"its numbers are all in one row: put each time on its own line. {BY_NAME}"
        else:
            line, cells, *_ = self.usual_rows[0]
            message = (
                f"it has no header above columns of numbers. Line {line} has the cells {cells}: "
                f"give the position of the time, counted from 0, as column=. {BY_NAME}"
            )
        if self.delimiter == "," and self.usual == (True, True):
            message += ". Or, if 1,5 means 1.5, give decimal=','"
        raise ValueError(message)

    def doubts(self) -> list:
        """Where the line between what is above the table and what is in it may lie elsewhere."""
        first = self.body[0]
        line = self.top or first.line
        doubts = []
        cells = self.names if self.heading else first.cells
        confirm = f"if that is right, confirm it with header={line}"
        if cells[0] and _is_numbering(cells) and not isinstance(self.column, str):
            doubts.append(
                f"line {line} may be the header or a measurement, since pandas numbers columns "
                f"that have no name: say which with header={line} or header=0"
            )
        if self._has_row_names and not first.text[0].startswith('"'):
            doubts.append(
                f"line {line} has one cell fewer than the rows, so their first cells were read as "
                f"row names, as R writes them: {confirm}"
            )
        if self.heading and self.column is None and len(self.names) == 1:
            text = self.heading.strip()
            is_second = self._titles and re.fullmatch(NAME, self._titles[-1].cells[0])
            if re.search(LIKE_A_TIME, text) or (is_second and not re.fullmatch(UNIT_ROW, text)):
                doubts.append(
                    f"line {line} was read as the header, though {text!r} may be a measurement "
                    f"that is no number: {confirm}"
                )
        starts_with_number = has_number(first.cells[:1])
        above = (row for row in self.usual_rows if row.line < self.top)
        lost = [row.line for row in above if has_number(row.cells[:1]) == starts_with_number]
        if lost:
            doubts.append(f"left out {some_lines(lost)}, for standing above the header: {confirm}")
        return doubts


def find_table(
    head: list, column: Choice, header: int | None, delimiter: str | None, decimal: str | None
) -> Table:
    """The table in a file that starts with the lines `head`. None stands for "find out"."""
    text = "".join(head) + LONE_COLUMN
    if decimal == "," and not re.search(',"|",', text):
        text = text.replace(",", "")  # between commas, decimal commas would have to be quoted
    delimiters = delimiter or [each for each in DELIMITERS if each in text]
    table = max((Table(head, each, column, header) for each in delimiters), key=Table.merit)
    if header and not table.top:
        raise ValueError(f"header={header}, but that line is blank or not near the top")
    if not table.body:
        list(split(head, table.delimiter))  # an open quote would be the cause
        raise ValueError("it is empty, or has no rows of numbers")
    if table.heading and not table.header_fits:
        raise ValueError(
            f"line {table.top} has {len(table.names)} names, but most rows have {len(table.usual)} "
            "cells: correct it, so that each cell has one name"
        )
    if table.heading and not (delimiter or decimal):
        _refuse_doubtful_commas(table)
    return table


def _refuse_doubtful_commas(table: Table) -> None:
    """Rows like 12,5 may be one column or two. The header decides, unless they speak against it."""
    lines = [row.text[0].strip() for row in table.body]
    if not all(re.fullmatch(r"\d+,\d+", line) for line in lines):
        return
    before, after = zip(*(line.split(",") for line in lines), strict=True)
    if table.delimiter == LONE_COLUMN:
        is_doubtful = _counts_up(before)
    else:  # the header may be one name, or a second column would have leading zeros
        signs = re.search(rf"(?m), |,\W*({UNIT})\W*$|,0\d", table.heading + "\n".join(lines))
        is_doubtful = bool(signs) and not _counts_up(after)
    if is_doubtful and table.position(table.column) == 0:
        raise ValueError(
            f"line {table.body[0].line} has {lines[0]!r}, which may be one number with a decimal "
            "comma or two columns: say which with decimal=',' or delimiter=','"
        )


def _places(column: Choice, names: list) -> list:
    """Where a column's name stands: with its case as given, or else in any case."""
    name = plain(column)
    alike = [i for i, each in enumerate(names) if plain(each).casefold() == name.casefold()]
    exact = [i for i in alike if plain(names[i]) == name]
    return [] if column is None else exact or alike


def _counts_up(cells: tuple) -> bool:
    """Whether these are the numbers of the rows. Two may count up by chance."""
    first = min(int(cells[0]), 1)
    return len(cells) > 2 and all(int(cell) == n for n, cell in enumerate(cells, first))


def _is_numbering(cells: list) -> bool:
    """Whether the cells are 0, 1, ..., which is how pandas names columns that have no names."""
    numbers = cells if cells[0] else cells[1:]
    return numbers == [str(i) for i in range(len(numbers))]
