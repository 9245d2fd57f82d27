"""The vertices that an option names: by id, in a file, or by a point."""

from collections.abc import Sequence
from pathlib import Path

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
from planarjit.io.tables.sources import read_table
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.arrays import Index
from planarjit.runtime.storage.files import printable

_NO_DELIMITER = "\x1f"  # a control character that text does not hold


def parse_point(g: Graph, text: str, option: str) -> list[float]:
    width = internals(g).points.shape[1]
    try:
        point = [float(word) for word in text.removeprefix("@").split(",")]
    except ValueError:
        point = []
    if len(point) != width:
        raise InputError(f"{option} {text!r} is no point; give {width} numbers with commas between")
    return point


def vertex_argument(g: Graph, value: str, option: str, remedy: str = "give one") -> int:
    """The one vertex that an option names."""
    if (found := vertex_arguments(g, [value], option)).size != 1:
        raise InputError(f"{option} names {found.size} vertices; {remedy}")
    return int(found[0])


def vertex_arguments(holder: Graph | DistanceOracle, values: Sequence[str], option: str) -> Index:
    """The vertices that an option names. Each value is an id, ids with commas between, a file of ids, or @x,y."""
    ids = internals(holder).ids if isinstance(holder, Graph) else holder._ids
    found = [np.empty(0, np.int64)]
    for value in values:
        words = pa.array([printable(value)], pa.large_string())
        if ids.find(words)[0] < 0:
            if value.startswith("@"):
                if not isinstance(holder, Graph):
                    raise InputError(
                        f"{option} {value!r} needs coordinates, which an oracle lacks; use `nearest` first"
                    )
                found.append(_nearest_vertex(holder, value, option))
                continue
            if _is_file(value):
                found.append(_listed_vertices(ids, Path(value)))
                continue
            words = pa.array([word.strip() for word in printable(value).split(",")], pa.large_string())
        found.append(ids.find(words))
        if (found[-1] < 0).any():
            word = words[int(np.argmax(found[-1] < 0))].as_py()
            raise InputError(f"{option} {word!r} is neither a vertex id nor a file; {ids.example()}")
    return np.concatenate(found)


def _nearest_vertex(g: Graph, text: str, option: str) -> Index:
    """The nearest vertex may be far away, so say which it is."""
    point = np.array([parse_point(g, text, option)])
    crs = internals(g).metadata.crs
    found = internals(g).finder.nearest(internals(g).finder.in_own_crs(point, None))
    offset = f"{separations(point, internals(g).points[found], crs)[0]:.6g}{' m' if crs.geographic else ''}"
    click.echo(
        f"planarjit: note: {option} {text} is vertex {internals(g).ids.take(found)[0].as_py()}, {offset} away", err=True
    )
    return found


def id_files(*values: str | None) -> list[Path]:
    """The files among the values of options that name vertices."""
    return [Path(value) for value in values if value and _is_file(value)]


def _is_file(value: str) -> bool:
    try:
        return Path(value).is_file()
    except OSError:  # a long list of ids is too long for a name
        return False


def _listed_vertices(ids: VertexIds, path: Path) -> Index:
    """The vertices of a file with one id a line, or of a table with a column of ids."""
    if (listed := _one_id_a_line(ids, path)) is not None:
        return listed

    usual = ("vertex", *names.NODE_IDS, "source", "target", "sink", "origin", "destination")
    rows = read_table(path, Options(), lambda cells: names.find_column(cells, usual) is not None)
    column = 0 if len(rows.names) == 1 else rows.find(usual, None, "")
    if column is None:
        raise rows.lacks("column of vertex ids", "call it 'id', or keep only that column")
    if (
        rows.from_text
        and not rows.headerless
        and ids.find(pa.array(rows.names[column : column + 1], pa.large_string()))[0] >= 0
    ):
        rows = read_table(path, Options(), lambda cells: False, [1])  # what seemed a header is the first id
    return positions_in(ids, rows, column, rows.ids(column), "the graph")


def _one_id_a_line(ids: VertexIds, path: Path) -> Index | None:
    """The vertices if every whole line is an id, which may hold spaces and commas."""
    try:
        rows = read_table(path, Options(delimiter=_NO_DELIMITER), lambda cells: False, [1])
        if not rows.from_text or len(rows.names) != 1:
            return None
        rows = rows.head(len(rows))
        return positions_in(ids, rows, 0, rows.ids(0), "the graph")
    except InputError:
        return None
