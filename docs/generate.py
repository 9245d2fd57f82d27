"""Write the two pages that are made from the source: `python docs/generate.py`.

`api.md` comes from the docstrings of the public names, and `algorithms.md` from the tables of methods. The tests fail
if either is out of date.
"""

import functools
import importlib
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import planarjit as pj
from planarjit.core.methods import Method, MethodTable

FOLDER = Path(__file__).parent
FAMILIES = {
    # The start of a private module's name: the heading, and the page that explains the family.
    "graph": ("Graphs", "graphs.md"),
    "io": ("Reading and writing", "formats.md"),
    "paths.faces": ("Paths from a face", "faces-and-dense-graphs.md"),
    "paths.dense": ("Dense distance graphs", "faces-and-dense-graphs.md"),
    "paths.ratio": ("Ratio cycles", "guides/ratio-cycles.md"),
    "paths": ("Shortest paths", "shortest-paths.md"),
    "oracles": ("Distance oracles", "oracles.md"),
    "access": ("Accessibility", "accessibility.md"),
    "access.isochrones": ("Isochrones", "isochrones.md"),
    "traffic": ("Traffic", "traffic.md"),
    "traffic.equilibria": ("Equilibrium", "equilibrium.md"),
    "traffic.centrality": ("Betweenness", "betweenness.md"),
    "traffic.closures": ("Closures", "closures.md"),
    "flows.polygons": ("Flow through a polygon", "guides/polygon-flow.md"),
    "flows": ("Flows", "flows.md"),
    "grids.distances": ("Cost distances", "cost-distances.md"),
    "grids.landscapes": ("Corridors and barriers", "corridors-and-barriers.md"),
    "grids": ("Image cuts", "image-cuts.md"),
    "cuts.commodities": ("Many commodities", "multicommodity.md"),
    "cuts.trees": ("Cut trees", "cut-trees.md"),
    "cuts.cycles.cycle_basis": ("Cycle bases", "cut-trees.md"),
    "cuts": ("Minimum cuts and girth", "cuts-and-girth.md"),
    "metrics.new_edge": ("New edges", "new-edges.md"),
    "metrics": ("Network measures", "measures.md"),
    "steiner": ("Steiner trees", "steiner.md"),
    "division": ("Separators and divisions", "divisions.md"),
    "certificates": ("Verifying", "verify.md"),
    "plotting": ("Plots", "graphs.md"),
    "errors": ("Errors", "graphs.md"),
}
_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_STUB_LINE = re.compile(r"^from \.([\w.]*) import (\w+) as", re.MULTILINE)

_API_OPENING = """\
# API reference

This page is made from the docstrings by `docs/generate.py`. The public names are those below. Other modules, and names
that start with an underscore, may change. [Graphs](graphs.md) explains the conventions that all calls share.
"""
_ALGORITHMS_OPENING = """\
# Algorithms

Each question's methods. This page is made from the tables in the source by `docs/generate.py`.

`method="auto"` chooses among them, and is nearly always the one to use. A named method runs, or refuses the input.
A bound is that of the code as written, for n vertices and m edges; where it is above a paper's, the linked page says
why. "Study" marks a published algorithm that another method beats at every size measured.
"""


def family_of(module: str) -> str:
    """The longest key of `FAMILIES` that a module's name starts with."""
    return max((key for key in FAMILIES if f"{module}.".startswith(f"{key}.")), key=len)


def public_objects() -> dict[str, list[tuple[str, Any]]]:
    """By heading, each public function or class with the name under which users find it."""
    homes = _STUB_LINE.findall(Path(pj.__file__).with_suffix(".pyi").read_text())
    groups: dict[str, list[tuple[str, Any]]] = {heading: [] for heading, _ in FAMILIES.values()}
    for module, name in sorted(homes, key=lambda home: (home[1][0].isupper(), home[1])):
        found = getattr(pj, name)
        if inspect.ismodule(found):
            groups[f"planarjit.{name}"] = [(f"{name}.{member}", getattr(found, member)) for member in found.__all__]
        else:
            groups[FAMILIES[family_of(module)][0]].append((name, found))
    return groups


def public_members(cls: type) -> Iterator[tuple[str, Any]]:
    """The methods and properties that a class has from this package."""
    seen = set()
    for owner in cls.__mro__:
        if owner.__module__.partition(".")[0] != "planarjit":
            continue
        for name, member in vars(owner).items():
            is_code = isinstance(member, property | functools.cached_property | classmethod) or inspect.isfunction(
                member
            )
            if is_code and not name.startswith("_") and name not in seen:
                seen.add(name)
                yield name, getattr(cls, name)


def sections(docstring: str) -> dict[str, str]:
    """A docstring in NumPy's style, by heading. The text above the first heading is under ""."""
    opening, *rest = _SECTION.split(docstring)
    return {"": opening, **dict(zip(rest[::2], rest[1::2], strict=True))}


def api_page() -> str:
    groups = public_objects()
    pages = dict(FAMILIES.values())
    parts = [_API_OPENING, "| Family | Names |\n| --- | --- |"]
    for heading, objects in groups.items():
        links = ", ".join(f"[`{name}`](#{_anchor(name)})" for name, _ in objects)
        parts[-1] += f"\n| {f'[{heading}]({pages[heading]})' if heading in pages else f'`{heading}`'} | {links} |"
    for heading, objects in groups.items():
        parts.append(f"## {heading}")
        for name, found in objects:
            parts += _entry(name, found)
    return "\n\n".join(part.strip() for part in parts) + "\n"


def _entry(name: str, found: Any) -> list[str]:
    parts = [f"### {name}"]
    is_made_by_users = not inspect.isclass(found) or "Parameters" in sections(inspect.getdoc(found) or "")
    if callable(found) and is_made_by_users:
        parts.append(f"```python\n{name}{_signature(found)}\n```")
    parts += _markdown(inspect.getdoc(found) or "")
    if not inspect.isclass(found):
        return parts

    members = dict(public_members(found))
    properties = [member for member in members if not callable(members[member])]
    if properties:
        items = (f"- `{member}`: {' '.join((inspect.getdoc(members[member]) or '').split())}" for member in properties)
        parts += ["**Properties**", "\n".join(items)]
    for member, method in members.items():
        if member not in properties:
            parts.append(f"#### {name}.{member}\n\n```python\n{member}{_signature(method)}\n```")
            parts += _markdown(inspect.getdoc(method) or "")
    return parts


def _signature(function: Any) -> str:
    """Without annotations, which the text below it explains better."""
    empty = inspect.Parameter.empty
    parameters = inspect.signature(function).parameters.values()
    plain = [parameter.replace(annotation=empty) for parameter in parameters if parameter.name != "self"]
    return str(inspect.Signature(plain))


def _markdown(docstring: str) -> list[str]:
    parts = []
    for heading, text in sections(docstring).items():
        if heading == "Examples":
            parts.append(f"```pycon\n{text.strip()}\n```")
        elif heading in ("Parameters", "Attributes", "Returns", "Yields", "Raises"):
            parts += [f"**{heading}**", _as_list(text)]
        else:
            parts += [f"**{heading}**", text] if heading else [text]
    # A docstring names a page by its path, which becomes a link.
    return [part if part.startswith("```") else re.sub(r"docs/([\w/-]+\.md)", r"[\1](\1)", part) for part in parts]


def _as_list(text: str) -> str:
    """Each unindented line is a term, and the indented lines below it describe it."""
    items = []
    for term, description in re.findall(r"^(\S.*)\n?((?:(?: .*)?\n?)*?)(?=^\S|\Z)", text.strip(), re.MULTILINE):
        body = textwrap.indent(textwrap.dedent(description).strip(), "  ").strip()
        items.append(f"- `{term}`: {body}" if body else f"- {term}")
    return "\n".join(items)


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def method_tables() -> list[tuple[str, MethodTable[Any]]]:
    """Every table in the package with the key of its family, in the order of `FAMILIES`."""
    homes = {name: module for module, name in _STUB_LINE.findall(Path(pj.__file__).with_suffix(".pyi").read_text())}
    tables = {}
    for module in pkgutil.walk_packages(pj.__path__, "planarjit."):
        if module.name != "planarjit.__main__":
            found = vars(importlib.import_module(module.name)).values()
            tables |= {table.title: table for table in found if isinstance(table, MethodTable)}
    placed = [(family_of(homes[table.questions[0].partition(".")[0]]), table) for table in tables.values()]
    order = sorted(FAMILIES, key=lambda key: key != "paths")
    return sorted(placed, key=lambda item: (order.index(item[0]), -len(item[1].names), item[1].title))


def algorithms_page() -> str:
    parts = [_ALGORITHMS_OPENING]
    described: dict[int, str] = {}  # by the identity of a row: the table that describes it
    tables = method_tables()
    # A row that several tables share is described in the smallest of them.
    for _, table in sorted(tables, key=lambda item: len(item[1].names)):
        for method in table:
            described.setdefault(id(method), table.title)

    for family, table in tables:
        questions = ", ".join(f"[`{name}`](api.md#{_anchor(name)})" for name in table.questions)
        heading, page = FAMILIES[family]
        parts += [f"## {table.title}", f'For {questions}. See [{heading}]({page}).\n\n`"auto"`: {table.auto}']
        own = [method for method in table if described[id(method)] == table.title]
        if own:
            parts.append("| Method | Needs | Algorithm | Bound | Use it for |\n" + "| --- " * 5 + "|")
            parts[-1] += "".join(f"\n{_row(method)}" for method in own)
        for title in dict.fromkeys(described[id(method)] for method in table if method not in own):
            names = ", ".join(f'`"{method.name}"`' for method in table if described[id(method)] == title)
            parts.append(f"Also {names}, as under [{title}](#{_anchor(title)}).")
    return "\n\n".join(part.strip() for part in parts) + "\n"


def _row(method: Method[Any]) -> str:
    needs = ", ".join(requirement.text for requirement in method.requires)
    name = f'`"{method.name}"`' + (", with `r`" if method.takes_r else "")
    cells = name, needs[:1].upper() + needs[1:], method.source, method.bound, method.use
    return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"


PAGES = {"api.md": api_page, "algorithms.md": algorithms_page}

if __name__ == "__main__":
    for file_name, make in PAGES.items():
        (FOLDER / file_name).write_text(make(), encoding="utf-8")
