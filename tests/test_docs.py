"""The examples in the docstrings, the README and docs/ are run here."""

import dataclasses
import doctest
import inspect
import re
import shlex
import shutil
import typing
from pathlib import Path

import pytest

import planarjit as pj
from docs import generate
from planarjit import cli
from planarjit.core.result import Result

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


def public_callables():
    """Each public function, each class that users make, and each method, under its name."""
    found = {}
    for objects in generate.public_objects().values():
        for name, item in objects:
            if not inspect.isclass(item):
                found |= {name: item} if callable(item) else {}
                continue
            is_made_by_users = "__init__" in vars(item) and not issubclass(item, Exception | Result | pj.Graph)
            if is_made_by_users and "Parameters" in (item.__doc__ or ""):
                found[name] = item
            for member, method in generate.public_members(item):
                if callable(method) and method not in found.values():
                    found[f"{name}.{member}"] = method
    return found


CALLABLES = public_callables()


@pytest.mark.parametrize("name", CALLABLES)
def test_docstring(name, tmp_path, monkeypatch):
    """It describes every parameter and the result, and its example runs."""
    function = CALLABLES[name]
    sections = generate.sections(inspect.getdoc(function))
    terms = re.findall(r"^(\S.*)\n +\S", sections.get("Parameters", ""), re.MULTILINE)
    described = {word for term in terms for word in re.findall(r"\w+", term.partition(":")[0])}
    parameters = inspect.signature(function).parameters.values()
    named = {parameter.name for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD} - {"self"}
    assert named <= described
    assert inspect.isclass(function) or sections.get("Returns", sections.get("Yields", "")).strip()

    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    run_python(sections["Examples"], name, {})


def test_classes_describe_their_fields_and_properties():
    for objects in generate.public_objects().values():
        for name, item in ((name, item) for name, item in objects if inspect.isclass(item)):
            attributes = "".join(generate.sections(inspect.getdoc(base)).get("Attributes", "") for base in item.__mro__)
            described = set(re.findall(r"\w+", " ".join(re.findall(r"^\S.*", attributes, re.MULTILINE))))
            fields = {field.name for field in dataclasses.fields(item)} if dataclasses.is_dataclass(item) else set()
            assert {field for field in fields if not field.startswith("_")} <= described, name
            assert all(found.__doc__ or member in described for member, found in generate.public_members(item)), name


@pytest.mark.parametrize("name", generate.PAGES)
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == generate.PAGES[name](), "run docs/generate.py"


def test_every_method_argument_has_a_table():
    tables = {question: table for _, table in generate.method_tables() for question in table.questions}
    for name, function in CALLABLES.items():
        parameter = inspect.signature(function).parameters.get("method")
        if parameter is not None and not name.startswith("distributed."):
            assert set(typing.get_args(parameter.annotation)) == set(tables[name].names), name


WRITTEN_PAGES = [page for page in PAGES if page.name not in generate.PAGES and EXAMPLE.search(page.read_text())]


@pytest.mark.parametrize("page", WRITTEN_PAGES, ids=lambda page: page.name)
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


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", EXAMPLE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in set(re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", EXAMPLE.sub("", page.read_text()))):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []
