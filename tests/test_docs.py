"""The code in the README and the docs runs, and prints what its comments say."""

import doctest
import re

import pytest

import mtg1
from oracles import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda p: p.name
)
def test_python_blocks(page, capsys):
    code = "\n".join(blocks(page, "python"))
    exec(code, {"__name__": "__main__"})
    promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    printed = capsys.readouterr().out.splitlines()
    assert promised
    for want, got in zip(promised, printed, strict=True):
        assert doctest.OutputChecker().check_output(want, got, doctest.ELLIPSIS), got


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_make_targets_exist(page):
    text, makefile = (path.read_text(encoding="utf-8") for path in (page, ROOT / "Makefile"))
    missing = [
        link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()
    ]
    missing += [
        target
        for target in re.findall(r"(?:^|`)make ([a-z-]+)", text, re.MULTILINE)
        if f"\n{target}:" not in makefile
    ]
    assert not missing


def test_every_public_name_is_documented():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert not [name for name in mtg1.__all__ if f"`{name}" not in text]
