"""`start` against the cells that Papermill and a reader run before it."""

from types import SimpleNamespace

import matplotlib as mpl
import pytest

from mtg1.companion.course import parameters, start

DEFAULTS = """# Change these.
miss = 0.001
events = 400_000
customers = None
recompute = False
time_unit = "ms"
primary_file = None
primary_column = None
delay_args = []
"""


@pytest.fixture
def shell(monkeypatch):
    """As much of IPython as `start` uses."""
    names = {"In": [""], "start": start}

    def run(*cells):
        for cell in cells:
            names["In"].append(cell)
            exec(cell, names)

    fake = SimpleNamespace(user_ns=names, input_transformers_post=[], run=run)
    monkeypatch.setattr(parameters, "get_ipython", lambda: fake)
    with mpl.rc_context():
        yield fake


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("miss", "1e-5", 1e-5),
        ("miss", 1.0, 1.0),
        ("miss", "few", "few"),
        ("events", "1e5", 100_000),
        ("events", 1e5, 100_000),
        ("events", "12345678901234567891", 12345678901234567891),
        ("customers", "2e6", 2_000_000),
        ("customers", None, None),
        ("recompute", "false", False),
        ("delay_args", ["1e-3", 2], [0.001, 2]),
        ("time_unit", "1e5", "1e5"),
        ("primary_file", "2024", "2024"),
        ("primary_column", "1e5", "1e5"),
    ],
)
def test_text_becomes_a_number_only_where_one_is_meant(shell, name, given, meant):
    shell.run(DEFAULTS, f"# Parameters\n{name} = {given!r}\n", "start()")
    assert repr(shell.user_ns[name]) == repr(meant)


def test_a_misspelt_parameter_is_refused_each_time(shell):
    shell.run(DEFAULTS)
    for _ in range(2):
        with pytest.raises(ValueError, match=r"unknown parameter 'mis'\. Did you mean 'miss'"):
            shell.run("# Parameters\nmis = 0.1\n", "start()")


def test_a_reader_may_run_cells_again_in_any_order(shell):
    injected = "# Parameters\nmiss = '1e-5'\n"
    shell.run(DEFAULTS, injected, "start()", "start()", "x = 1", injected, "start()")
    assert shell.user_ns["miss"] == 1e-5
    shell.run(DEFAULTS, "start()")
    assert shell.user_ns["miss"] == 0.001
    assert len(shell.input_transformers_post) == 1
