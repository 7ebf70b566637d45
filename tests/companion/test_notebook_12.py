"""Notebook 12 as a report that Papermill runs."""

import pytest

from mtg1.companion.command import runner
from mtg1.companion.results import store
from oracles import ROOT

PATHS = store.notebooks(ROOT)


def report(tmp_path, **parameters):
    """Notebook 12, as far as the end of its report."""
    notebook = runner.read(PATHS["12_your_own_system.ipynb"])
    del notebook.cells[[c.source.startswith("That ends") for c in notebook.cells].index(True) :]
    job = runner.Job("report.ipynb", notebook, parameters)
    return str(runner.run_all([job], tmp_path, tmp_path, print)[job.name])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"dealine": 3}, "unknown parameter 'dealine'. Did you mean 'deadline'"),
        ({"secondary_scv": -1}, "secondary_scv must be zero or positive"),
    ],
)
def test_a_bad_parameter_stops_the_report(tmp_path, parameters, message):
    with pytest.raises(runner.NotebookError, match=message):
        report(tmp_path, **parameters)


def test_a_report_from_measurements_with_a_hopeless_deadline(tmp_path):
    (tmp_path / "log.csv").write_bytes(b"time\n1\n2\n6\n")
    text = report(tmp_path, secondary_file="log.csv", deadline=5, customers=500_000)
    assert "Empirical(3 samples, mean=3" in text
    assert "secondary: no rate can meet deadline 5" in text
