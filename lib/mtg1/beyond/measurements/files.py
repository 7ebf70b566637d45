"""From a file's bytes to its lines. Sheets and named values become lines of tabbed cells."""

import bz2
import gzip
import io
import itertools
import re
import warnings
import zipfile
import zlib
from collections.abc import Generator, Iterable
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .numbers import UNIT

#: The largest file, both as it is and unpacked. With the next, it keeps memory near 1 GB.
MOST_BYTES = 250_000_000
MOST_LINES = 10_000_000
#: Bytes looked at in one piece. A piece without a line break is no table.
PIECE = 2**20
#: A header stands within this many lines of the top, and within this many bytes.
HEAD_LINES = 1000
HEAD_BYTES = 2**17
#: One in ten random bytes is a control character, and text has at most a stray one.
CONTROL = "[\x00-\x08\x0e-\x19\x1b-\x1f]"
MOST_CONTROL_SHARE = 0.05
#: After Unicode come the code pages of Windows in the West, in the East, of DOS and of old Macs.
ENCODINGS = """utf-8 utf-16-le utf-16-be utf-32-le utf-32-be
    cp1252 cp1250 cp1251 cp932 gbk cp949 cp950 cp850 mac_roman"""

#: A name and its value. A line's first word has the name "", unless the line is only prose.
NAMED_VALUE = rf"""(?x)
    (?: (?<![\w.]) ([\w.]++) =
    |   ^ (?= .* (?i: \w= | [,;\t|]\d | \d$ | time[d -]*out | unreachable | fail ))
    )
    (   .{{0,999}} [ \t,;] \1 =                          # the name recurs, and has no one value
    |   "[^"\n]*"
    |   (?: [^\s,;] | ,\d )* (?: [ ] (?:{UNIT}) \b (?!=) )?
    )"""

UNREADABLE = (
    "it is a damaged workbook, or of a kind that cannot be read, such as Strict Open XML, or "
    "another kind of archive. Save it again as a plain .xlsx or as .csv, or unpack it"
)


def check_size(size: int, lines: int = 0) -> None:
    if size > MOST_BYTES or lines > MOST_LINES:
        raise ValueError(
            f"it is too large: the limits are {MOST_BYTES / 1e6:g} MB, also when unpacked, and "
            f"{MOST_LINES:,} lines. A random sample of the rows gives nearly the same law"
        )


@contextmanager
def text_lines(path: Path, encoding: str | None, name: str) -> Generator:
    """The lines of a text file, which may be compressed. `name` is that of the column."""

    def merit(encoding: str) -> tuple:
        """Digits are the same in every code page, so any that shows `name` will do."""
        text = start.decode(encoding, "replace").lower()
        has_digits = sum(map(text.count, "0123456789")) > text.count("\0")
        return has_digits, name.lower() in text, "\N{REPLACEMENT CHARACTER}" not in text[:-1]

    try:
        with path.open("rb") as file:
            stream: Any = file
            if packed := re.match(rb"(\x1f\x8b)|BZh\d1AY&SY", file.peek()):
                stream = (gzip if packed[1] else bz2).open(file)
            start = stream.read(HEAD_BYTES)
            count = 0
            stream.seek(0)
            while piece := stream.read(PIECE):
                breaks = piece.count(b"\n") or piece.count(b"\r")
                count += breaks
                check_size(stream.tell(), count)
                if len(piece) == PIECE and not breaks:
                    raise ValueError("a line is too long, over 1 MB: put each time on its own line")
            if not encoding:  # trying the others takes time
                encoding = "utf-8" if all(merit("utf-8")) else max(ENCODINGS.split(), key=merit)
            text = start.decode(encoding, "replace")
            if len(re.findall(CONTROL, text)) > MOST_CONTROL_SHARE * len(text):
                raise ValueError("it is not text, or a damaged workbook. Save it as .csv or .xlsx")
            stream.seek(0)
            with io.TextIOWrapper(stream, encoding, "replace") as lines:
                yield itertools.chain([lines.readline().lstrip("\N{BYTE ORDER MARK}")], lines)
    except (EOFError, zlib.error) as error:
        raise ValueError(f"it is damaged or cut short ({error})") from None
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not an encoding that Python knows") from None


@contextmanager
def workbook_lines(path: Path, title: str | None, name: str) -> Generator:
    """The sheet with this title; or else the only one that has the name, or that is not empty."""
    try:
        import openpyxl  # only here, since Python in a browser may not have it
    except ImportError:
        raise ValueError("a workbook needs the package openpyxl. Or save it as .csv") from None

    size = 0
    lines = []
    # openpyxl warns about styles, which we do not read.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            size = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
            check_size(size)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            titles = [str(title)] if title else _likely_titles(book, name)
            if len(titles) == 1 and titles[0] in book:
                written = lines = _lines(book[titles[0]])
                if lines and not lines[-1].strip():  # unused cells, or formulas with no result?
                    written = _lines(openpyxl.load_workbook(file, read_only=True)[titles[0]])
                lines = lines[: "\n".join(written).rstrip().count("\n") + 1] or [""]
        except Exception:  # openpyxl has no error of its own, and raises whatever it runs into
            check_size(size)
            raise ValueError(UNREADABLE) from None
    if not lines:
        raise ValueError(f"its sheets are {book.sheetnames}: name one with sheet=")
    tabs = max(line.count("\t") for line in lines)
    # Unlike a blank line, "" is an empty cell.
    yield ((line or '""') + "\t" * (tabs - line.count("\t")) + "\n" for line in lines)


def _likely_titles(book: Any, name: str) -> list:
    heads = {each.title: "\t".join(_lines(each, HEAD_LINES)).lower() for each in book.worksheets}
    named = [title for title in heads if name and name.lower() in heads[title].split("\t")]
    return named or [title for title in heads if heads[title].strip()] or [book.sheetnames[0]]


def _lines(sheet: Any, most: int | None = None) -> list:
    sheet.reset_dimensions()  # some programs state a wrong size
    return ["\t".join(map(_text, row)) for row in sheet.iter_rows(max_row=most, values_only=True)]


def value_names(head: list, column: object) -> list:
    """All names in lines like "seq=1 time=17.4 ms", if `column` is one, and is in no header."""
    text = "".join(head)
    names = {"": ""} | dict(re.findall(NAMED_VALUE, text))
    header = rf"(?im)^[^=\n]*\b{column}\b(?! \d)[^=\n]*$"
    return list(names) if column in names and not re.search(header, text) else []


def named_rows(lines: Iterable, names: list) -> Generator:
    """Such lines with a cell for each name, in whatever order their values stood."""
    for line in lines:
        values = dict(re.findall(NAMED_VALUE, line))
        yield "\t".join(_text(values.get(name)) for name in names) + "\n" * line.endswith("\n")


def _text(value: object) -> str:
    if isinstance(value, float) and re.fullmatch(r"\d+\.\d{3}", repr(value)):
        return f"{value}0"  # a fourth decimal, so that it cannot be taken for thousands
    return "" if value is None else " ".join(str(value).replace('"', "").split())
