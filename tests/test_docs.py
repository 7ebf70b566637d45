"""The code in the README and the docs runs, and prints what its comments say."""

import doctest
import re
import subprocess
import sys

import pytest

from oracles import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def python_code(page, with_dask=False):
    """A page's blocks of Python as one program: those that use Dask, or else the others."""
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    return "\n".join(block for block in blocks if ("from dask" in block) == with_dask)


def assert_prints_its_comments(code, printed):
    promised = re.findall(r"^ *print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert promised
    for want, got in zip(promised, printed.splitlines(), strict=True):
        assert doctest.OutputChecker().check_output(want, got, doctest.ELLIPSIS), got


@pytest.mark.parametrize("page", list(filter(python_code, PAGES)), ids=lambda page: page.name)
def test_python_blocks(page, capsys):
    code = python_code(page)
    exec(code, {"__name__": "__main__"})
    assert_prints_its_comments(code, capsys.readouterr().out)


@pytest.mark.dask
def test_the_sweep_on_a_local_dask_cluster(tmp_path):
    code, script = python_code(ROOT / "docs/api.md", with_dask=True), tmp_path / "example.py"
    script.write_text(code, encoding="utf-8")
    printed = subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True)
    assert_prints_its_comments(code, printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_make_targets_exist(page):
    text, makefile = (path.read_text(encoding="utf-8") for path in (page, ROOT / "Makefile"))
    missing = [
        link
        for link in re.findall(r"\]\((?!https://)([^)#]+)", text)
        if not (page.parent / link).exists()
    ]
    missing += [
        target
        for target in re.findall(r"(?:^|`)make ([a-z-]+)", text, re.MULTILINE)
        if f"\n{target}:" not in makefile
    ]
    assert not missing
