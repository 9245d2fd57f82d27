"""The examples in the docstrings, the README and docs/ are run here."""

import doctest
import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest

import planarjit as pj
from planarjit import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"^```(pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_python(text, name, names):
    test = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    report = []
    outcome = doctest.DocTestRunner(optionflags=FLAGS).run(test, out=report.append, clear_globs=False)
    assert outcome.attempted and not outcome.failed, "".join(report)
    names.update(test.globs)


@pytest.mark.parametrize("name", [name for name in pj.__all__ if ">>>" in (getattr(pj, name).__doc__ or "")])
def test_docstring(name):
    run_python(inspect.getdoc(getattr(pj, name)), name, {})


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda p: p.name)
def test_page(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in EXAMPLE.findall(page.read_text()):
        if language == "pycon":
            run_python(text, page.name, names)
            continue
        for session in text.replace("\\\n", "").split("$ planarjit ")[1:]:
            line, _, shown = session.partition("\n")
            assert cli.run(shlex.split(line)) == 0, line
            printed = capsys.readouterr().out
            assert not shown or doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_every_public_name_is_documented():
    reference = (ROOT / "docs/api.md").read_text()
    members = [*vars(pj.Graph), *vars(pj.DistanceOracle), *pj.generators.__all__]
    assert [
        name for name in (*pj.__all__, *members) if name[0] != "_" and not re.search(rf"[`.]{name}\b", reference)
    ] == []
