"""What load testers and `ping` write, workbooks that are damaged, and whether advice is safe."""

import ast
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

from mtg1.companion.measurements import read_column

RNG = np.random.default_rng(0)
TIMES = np.round(RNG.lognormal(3.7, 0.5, 60), 1).tolist()


def table(header, form, times=TIMES):
    return "".join([header and header + "\n", *(form(n, t) + "\n" for n, t in enumerate(times))])


@pytest.fixture
def read(tmp_path):
    def read(contents, **options):
        (tmp_path / "log").write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_column(tmp_path / "log", **options)

    return read


def all_that_is_said(read, text, **options):
    """The doubts about a file, or its refusal."""
    try:
        return " ".join(read(text, **options).doubts)
    except ValueError as error:
        return str(error)


LOG = table("at,ms,outcome,note,bytes", lambda n, t: f"{7 * n},{t},ok,,{900 + n % 3}")
LONG = table("name,at,v", lambda n, t: f"calls,{n},1\nlatency,{n},{t}\nsent,{n},{9000 + n}")
PING = table("PING a (10.0.0.1)", lambda n, t: f"64 bytes from a: seq={n} ttl=57 time={t} ms")
PING += "\n--- a ping statistics ---\n60 packets transmitted, 60 received, 0% packet loss\n"
#: Linux ends with a time of its own, and Windows writes another value after each time.
LINUX_PING = PING.replace("loss", "loss, time 59005ms") + "rtt min/avg/max = 9.1/44.0/120.3 ms\n"
WINDOWS_PING = table(
    "Pinging a:", lambda n, t: f"Reply from a: bytes=32 time={t}ms TTL={50 + n % 2}"
)
PAIRS = table("", lambda n, t: f"level=info id={n} time={t} bytes={900 + n * 37 % 101}")
LONE = table("", lambda n, t: str(t))

ORDINARY = {
    "plain": LOG,
    "no last line break": LOG.rstrip(),
    "hosts": table("host,ms", lambda n, t: f"edge-{n % 4},{t}"),
    "status codes": table("ms,status", lambda n, t: f"{t},{500 if n % 9 == 0 else 200}"),
    "a size that is constant": table("bytes,ms", lambda n, t: f"64,{t}"),
    "processor load": table("cpu %,ms", lambda n, t: f"{n * 37 % 101},{t}"),
    "quoted line breaks": LOG.replace(",ok,,900", ',failed,"wanted:\n7,9\nbut none",900'),
    "a comma in a note": LOG.replace(",ok,,901", ",failed,late, then lost,901", 1),
    "a header with a digit": table("5G delay", lambda n, t: str(t)),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_log_raises_no_alarm(read, name):
    found = read(ORDINARY[name], column=None if "digit" in name else "ms")
    assert (found.values.tolist(), found.doubts) == (TIMES, ())


@pytest.mark.parametrize("seed", range(20))
def test_nor_does_a_sorted_one(read, seed):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.lognormal(3, 1, rng.choice([5, 12, 100, 2000])).round(6))
    ids, sizes = rng.permutation(times.size), rng.integers(100, 9000, times.size)
    text = table(
        "n,id,host,ms,bytes", lambda n, t: f"{n + 1},{ids[n]},h{n % 3},{t},{sizes[n]}", times
    )
    assert read(text, column="ms").doubts == ()


@pytest.mark.parametrize("gap", ["", "n/a"])
@pytest.mark.parametrize("first", range(2100, 2110))
def test_a_few_times_among_many_gaps_are_found_wherever_they_stand(read, gap, first):
    cells = [gap] * first + ["7.5", "41"] + [gap] * 500
    text = table("at,ms", lambda n, t: f"{n},{t}", cells)
    found = read(text, column="ms", skip_missing=True)
    assert (found.values.tolist(), found.lines.tolist()) == ([7.5, 41], [first + 2, first + 3])


@pytest.mark.parametrize(
    ("text", "column", "seen"),
    [
        (LONG, "v", "'name' has calls, latency, sent.*where="),
        (table("metric,v", lambda n, t: f"{'ab'[n % 2]},{t}"), "v", "'metric' has a, b"),
        (table("class,v", lambda n, t: f"{n % 2},{t * 20 ** (n % 2)}"), "v", "'class' has 0, 1"),
        ("Value Percentile\n9.5 0.1\n12 0.5\n31 0.9\n", "Value", "percentiles"),
        ("50% 12\n66% 14\n75% 15\n90% 31\n99% 88\n100% 210\n", 1, "percentiles"),
        ("stat,ms\np50,12\np90,31\np99,88\n", "ms", "percentiles"),
        (
            table("Percentage served,ms", lambda n, t: f"{n},{t}", range(1, 102)),
            "ms",
            "percentiles",
        ),
        ("ms,count\n1,40\n2,310\n5,95\n10,3\n", "ms", "counts"),
        ("  40 1.5\n 310 2.5\n  95 7\n   3 10\n", 1, "counts"),
        (table("second,p99_ms", lambda n, t: f"{n},{t}"), "p99_ms", "percentile"),
        (PING, 0, "every time is 64"),
        (LOG + "420,4", "ms", "line 62.*shorter"),
        (table("at,ms", lambda n, t: f"{n},{t}") + "60,4", "ms", "line 62.*shorter"),
    ],
)
def test_what_cannot_be_a_sample_of_one_time_is_named(read, text, column, seen):
    assert re.search(seen, all_that_is_said(read, text, column=column, skip_missing=True))


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (LOG + "420,4", "ms"),
        (LOG.replace(",ok,,901\n", ",failed,no match\nsee log,901\n", 1), "ms"),
        (LOG + "Total,2000,,,\n", "ms"),
        (LONG, "v"),
        (PING, "time"),
        (PING, None),
        (LINUX_PING, None),
        (WINDOWS_PING, None),
        (PAIRS, None),
        (PING.partition("\n\n")[0], 0),
        (LONE.replace("\n", ", 0.87\n", 1), None),
        (LONE.replace(f"{TIMES[30]}\n", f"{TIMES[30]}, 0.87\n", 1), None),
        (LONE.replace(f"{TIMES[30]}\n", f"{TIMES[30]} 0.87\n", 1), 0),
    ],
)
def test_following_advice_ends_in_the_right_times_or_in_a_message(read, text, column):
    """Take each option that a message spells out, until the reader has nothing more to say."""
    options, is_hopeless = {"column": column}, " 0.87" in text
    for _ in range(6):
        try:
            found = read(text, **options)
            said = " ".join(found.doubts)
        except ValueError as error:
            said = str(error)
        # Only the user can choose the kind of row, or the name of a value.
        said = said.replace("...}", "'latency'}")
        said = said.replace("that name is the column", "column='time'")
        advice = re.findall(r"(\w+)=(\[.*?\]|\{.*?\}|'.'|'time'|\d+\b)", said)
        advice = {k: ast.literal_eval(v) for k, v in advice if k in read_column.__annotations__}
        if options | advice == options:
            break
        options |= advice
    if is_hopeless:  # two times in one cell: no option gives both
        assert "its own line" in said
    else:
        assert found.values.tolist() == TIMES


def test_a_number_that_follows_the_time_is_no_kind_though_it_has_a_gap(read):
    times = np.resize([2, 3, 40, 41, 800, 900], 60).tolist()
    log = table("ms,first_byte", lambda n, t: f"{t},{t - 1 if n else ''}", times)
    assert read(log, column="ms").doubts == ()


NAMED = {
    "Linux": LINUX_PING,
    "Windows": WINDOWS_PING,
    "in the middle": PAIRS,
    "first, before a word": table("", lambda n, t: f"time={t}ms status=ok"),
    "in any order": table("", lambda n, t: f"id={n} time={t}" if n % 5 else f"time={t} id={n}"),
    "among others that come and go": PAIRS.replace("id=3", "retry=2 id=3"),
    "between commas": PAIRS.replace(" ", ","),
    "with decimal commas": PAIRS.replace(".", ","),
    "beside a quoted one": table("", lambda n, t: f'note="not time=9, said he" time={t}'),
    "in a table's other cells": table("time,address", lambda n, t: f"{t},/a?time={n}"),
    "above a table": "start time=100\nend time=200\n" + LOG.replace("ms", "time"),
}


@pytest.mark.parametrize("name", NAMED)
def test_named_values_are_found_by_name_unless_a_header_has_it(read, name):
    found = read(NAMED[name], column="time")
    assert (found.values.tolist(), found.doubts) == (TIMES, ())


@pytest.mark.parametrize(
    ("last", "seen"),
    [
        ("Request timed out.\n", "left out line 61"),
        ("level=info id=60 time<1\n", "left out line 61"),
        ("43.5\n", "left out line 61"),
        ("# level=info id=60 time=43.5\n", "left out line 61"),
        ("level=info id=60 time=4", "kept line 61, though shorter"),
        ("level=info id=60 time=4 time=900\n", "line 61 has"),
        ("level=info id=60 time=4s\n", "line 61 has '4s'"),
        ("Total time=9000\n", "line 61.*summary"),
    ],
)
def test_an_odd_line_among_named_values_is_named(read, last, seen):
    assert re.search(seen, all_that_is_said(read, PAIRS + last, column="time"))


def test_named_values_have_kinds_too(read):
    log = table("", lambda n, t: f"kind=alarm time={t}\ntime={50 * t} kind=report")
    assert "'kind' has alarm, report" in read(log, column="time").doubts[0]
    assert read(log, column="time", where={"kind": "alarm"}).values.tolist() == TIMES


def test_rows_can_be_chosen(read):
    assert read(LONG, column="v", where={"name": "latency"}).values.tolist() == TIMES
    found = read(LONG, column="v", where={"name": "latency", "at": [0, 2.0]})
    assert (found.values.tolist(), found.lines.tolist()) == (TIMES[0:3:2], [3, 9])
    with pytest.raises(ValueError, match=r"no row has where=.*only calls, latency, sent"):
        read(LONG, column="v", where={"name": "delay"})
    with pytest.raises(ValueError, match="no column 'kind'"):
        read(LONG, column="v", where={"kind": "latency"})
    with pytest.raises(TypeError, match="where must be like"):
        read(LONG, column="v", where="name")


def workbook(values, part="", old=b"", new=b"", style="General"):
    """A lone column, with some bytes changed in one part of the archive."""
    book, whole, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row, value in enumerate(["t", *values], 1):
        book.active.cell(row, 1, value).number_format = style
    book.save(whole)
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            target.writestr(
                name, re.sub(old, new, source.read(name)) if part in name else source.read(name)
            )
    return changed.getvalue()


@pytest.mark.parametrize(
    ("values", "line"), [([2, None, 5], 3), ([2, "=A2+1", 5], 3), ([2, 5, "=A2+1"], 4)]
)
def test_a_workbook_names_a_cell_without_a_value(read, values, line):
    found = read(workbook(values))
    assert found.values.tolist() == [2, 5]
    assert f"line {line}, for an empty cell, or a formula" in found.doubts[0]


def test_a_workbooks_styles_and_unused_cells_do_not_matter(read):
    extension = b'<extLst><ext uri="{78C0D931-6437-407d-A8EE-F0AAD7539E65}"/></extLst></worksheet>'
    found = read(workbook([2, 5, None, None], "sheet1", b"</worksheet>", extension, style="0.0"))
    assert (found.values.tolist(), found.doubts) == ([2, 5], ())


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (workbook([2, 5], "styles", rb"<fill>.*?</fill>", b"<fill/>"), "damaged"),
        (
            workbook(
                [2, 5],
                "",
                rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006",
                rb"purl.oclc.org/ooxml/\1",
            ),
            "Strict",
        ),
        (workbook([2, 5], "sheet1", b"</sheetData>", b""), "damaged"),
        (workbook([2, 5])[:-200], "damaged"),
        (workbook([2e-5, 5e-5], style="mm:ss.000"), "plain number"),
    ],
    ids=["empty fill", "strict", "broken sheet", "cut short", "clock format"],
)
def test_a_damaged_or_unusual_workbook_gets_our_own_error(read, contents, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        read(contents)
    assert "skip_" not in str(refusal.value)


@pytest.mark.parametrize("rows", range(1040, 1046))
def test_a_last_line_cut_within_quotes_reads_alike_at_any_length(read, rows):
    """Whether or not that line is among those that are kept whole."""
    times = np.resize(TIMES, rows).tolist()
    log = table("at,ms,note", lambda n, t: f'{7 * n},{t},"all well"', times)
    assert read(log.removesuffix('ll"\n'), column="ms").values.tolist() == times
