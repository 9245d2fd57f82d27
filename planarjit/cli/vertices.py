"""The vertices that a flag names: by id, in a file, or by a point."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import separations
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.io.edges.edge_table import positions_in
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.sources import read_table
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.arrays import Index
from planarjit.runtime.storage.files import printable

ID_COLUMNS = ("vertex", *names.NODE_IDS, "source", "target", "sink", "origin", "destination")
_NO_DELIMITER = "\x1f"  # a control character that text does not hold


def ids_of(holder: Graph | DistanceOracle) -> VertexIds:
    """The ids by which the user knows the vertices."""
    return internals(holder).ids if isinstance(holder, Graph) else holder._ids


def spell_ids(holder: Graph | DistanceOracle, vertices: Any, separator: str) -> str:
    """The ids of these vertices, for a report."""
    return separator.join(map(str, ids_of(holder).take(np.asarray(vertices)).to_pylist()))


def vertices_in_column(holder: Graph | DistanceOracle, rows: Rows, column: int) -> Index:
    """The vertices whose ids fill a column of a table. An unknown id is an error that names its line."""
    return positions_in(ids_of(holder), rows, column, rows.ids(column), "the graph")


def parse_point(g: Graph, text: str, flag: str) -> list[float]:
    width = internals(g).points.shape[1]
    try:
        point = [float(word) for word in text.removeprefix("@").split(",")]
    except ValueError:
        point = []
    if len(point) != width:
        raise InputError(f"{flag} {text!r} is no point; give {width} numbers with commas between")
    return point


def vertex_argument(holder: Graph | DistanceOracle, value: str, flag: str, remedy: str = "give one") -> int:
    """The one vertex that a flag names."""
    found = vertex_arguments(holder, [value], flag)
    if found.size != 1:
        raise InputError(f"{flag} names {found.size} vertices; {remedy}")
    return int(found[0])


def vertex_arguments(holder: Graph | DistanceOracle, values: Sequence[str], flag: str) -> Index:
    """The vertices that a flag names, in the order given."""
    found = [_vertices_named(holder, value, flag) for value in values]
    return np.concatenate([np.empty(0, np.int64), *found])


def _vertices_named(holder: Graph | DistanceOracle, value: str, flag: str) -> Index:
    """Take the first reading that fits: one id, a point `@x,y`, a file of ids, or ids with commas between."""
    ids = ids_of(holder)
    as_one_id = find_words(ids, [printable(value)])
    if as_one_id[0] >= 0:
        return as_one_id

    if value.startswith("@"):
        if not isinstance(holder, Graph):
            raise InputError(f"{flag} {value!r} needs coordinates, which an oracle lacks; use `nearest` first")
        return _nearest_vertex(holder, value, flag)
    if is_file(value):
        return _listed_vertices(holder, Path(value))

    words = [word.strip() for word in printable(value).split(",")]
    found = find_words(ids, words)
    if (found < 0).any():
        unknown = words[np.argmax(found < 0)]
        raise InputError(f"{flag} {unknown!r} is neither a vertex id nor a file; {ids.example()}")
    return found


def find_words(ids: VertexIds, words: Sequence[str]) -> Index:
    """The vertex that each word names, or a negative number."""
    return ids.find(pa.array(words, pa.large_string()))


def _nearest_vertex(g: Graph, text: str, flag: str) -> Index:
    """The nearest vertex may be far away, so say which it is."""
    inner = internals(g)
    point = np.array([parse_point(g, text, flag)])
    found = inner.finder.nearest(inner.finder.in_own_crs(point, None))

    offset = separations(point, inner.points[found], inner.metadata.crs)[0]
    unit = " m" if inner.metadata.crs.geographic else ""
    click.echo(f"planarjit: note: {flag} {text} is vertex {spell_ids(g, found, '')}, {offset:.6g}{unit} away", err=True)
    inner.finder.warn_if_far(point, found, lambda: (g.tail, g.head))
    return found


def id_files(*values: str | Path | None) -> list[Path]:
    """The files among the values of flags that name vertices."""
    return [Path(value) for value in values if value and is_file(value)]


def is_file(value: str | Path) -> bool:
    try:
        return Path(value).is_file()
    except OSError:  # a long list of ids is too long for a name
        return False


def _listed_vertices(holder: Graph | DistanceOracle, path: Path) -> Index:
    """The vertices of a file with one id a line, or of a table with a column of ids."""
    listed = one_id_a_line(holder, path)
    if listed is not None:
        return listed
    return vertices_in_column(holder, *id_table(holder, path, Options()))


def id_table(holder: Graph | DistanceOracle, path: Path, options: Options) -> tuple[Rows, int]:
    """A table, and its column of ids."""
    rows = read_table(path, options, lambda cells: names.find_column(cells, ID_COLUMNS) is not None)
    column = 0 if len(rows.names) == 1 else rows.find(ID_COLUMNS, None, "")
    if column is None:
        raise rows.lacks("column of vertex ids", "call it 'id', or keep only that column")

    has_text_header = rows.from_text and not rows.headerless
    if has_text_header and find_words(ids_of(holder), [rows.names[column]])[0] >= 0:
        rows = read_table(path, options, lambda cells: False, [1])  # what seemed a header is the first id
    return rows, column


def one_id_a_line(holder: Graph | DistanceOracle, path: Path) -> Index | None:
    """The vertices if every whole line is an id, which may hold spaces and commas."""
    try:
        rows = read_table(path, Options(delimiter=_NO_DELIMITER), lambda cells: False, [1])
        if not rows.from_text or len(rows.names) != 1:
            return None
        return vertices_in_column(holder, rows.head(len(rows)), 0)
    except InputError:
        return None
