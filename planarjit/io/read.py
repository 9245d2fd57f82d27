"""Reading a graph: telling the format, and handing over to its reader."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

from planarjit.errors import InputError
from planarjit.graph.columns import check_choice
from planarjit.graph.graph import Graph
from planarjit.graph.weights import weight_choice
from planarjit.io.dimacs import read_dimacs
from planarjit.io.edge_table import read_edge_table
from planarjit.io.graph_file import load_graph
from planarjit.io.options import Options, parse_options
from planarjit.io.tables import is_path
from planarjit.io.text import format_suffix
from planarjit.runtime.container import stored_kind
from planarjit.runtime.files import existing_file

_ALWAYS = ("length", "capacity")
_NODES = ("nodes", "id_column", "x_column", "y_column", "encoding", "delimiter", "decimal")


class _Format(NamedTuple):
    reader: Callable[[Any, Options], Graph]
    suffixes: Collection[str]
    options: Collection[str]
    has_columns: bool = False  # then the reader itself picks the length and capacity columns


FORMATS = {
    "graph": _Format(lambda path, _: load_graph(path), (), ()),
    "table": _Format(read_edge_table, (), (*_NODES, "directed", "tail_column", "head_column", "weights"), True),
    "dimacs": _Format(read_dimacs, (".gr", ".max", ".dimacs"), (*_NODES, "directed")),
}


def read(source: Any, *, format: str | None = None, **options: Any) -> Graph:
    """Read a graph from a file, or from a table in memory. docs/formats.md describes formats and options.

    Parameters
    ----------
    source
        A stored graph, which is checked and memory-mapped; an edge table in Parquet, Arrow or delimited
        text; or a DIMACS file. Text may be compressed.
    format
        Overrides what the file's name and first bytes suggest.
    nodes
        A node table with ids and coordinates, or a DIMACS .co file.
    directed
        Makes all edges one-way, or all two-way, whatever the file says.
    length, capacity
        The columns to use for these.
    tail_column, head_column, id_column, x_column, y_column, weights, encoding, delimiter, decimal
        For what the reader does not work out by itself.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.read({"from": ["a", "b"], "to": ["b", "c"], "cost": [2, 5]})
    >>> g.ids.tolist(), g.weights["length"].tolist()
    (['a', 'b', 'c'], [2, 5])
    """
    chosen = parse_options(options)
    if is_path(source):
        source = existing_file(source)
        format = format or _format_of(source)
    elif format not in (None, "table"):
        raise InputError(f"format {format!r} needs a file name; leave it out for a table in memory")
    format = format or "table"
    check_choice(format, "format", FORMATS)
    reader, _, allowed, has_columns = FORMATS[format]
    chosen.allow_only((*_ALWAYS, *allowed), f"the {format} format")
    g = reader(source, chosen)
    for role in () if has_columns else _ALWAYS:
        if (name := getattr(chosen, role)) not in (None, role):
            weight_choice(g, str(name), role)
            g = g.with_weights(**{role: g.weights[name]})
    return g


def _format_of(path: Path) -> str:
    if stored_kind(path):
        return "graph"
    suffix = format_suffix(path)
    if suffix == ".co":
        raise InputError(f"{path} holds only coordinates; read the .gr file, with this one as nodes")
    return next((name for name, known in FORMATS.items() if suffix in known.suffixes), "table")
