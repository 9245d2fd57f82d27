"""A graph from a table of edges and an optional table of nodes."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from planarjit.errors import PlanarJitError
from planarjit.graph.build import build_graph
from planarjit.graph.geometry.geodesy import parse_crs, separations
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds, is_text
from planarjit.graph.metadata import Metadata
from planarjit.io.edges.directions import lay_out
from planarjit.io.edges.node_table import Nodes, read_nodes
from planarjit.io.edges.weight_columns import Weights, close_edges, read_weights
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.written_ids import warn_of_lookalikes
from planarjit.runtime.arrays import Index
from planarjit.runtime.jobs import Job


def graph_from_rows(rows: Rows, nodes: Nodes | None, options: Options, geometry: pa.Array | None = None) -> Graph:
    """With no `nodes`, the option of that name is read, if it is set. Each row's `geometry` is kept, unmeasured."""
    ends = end_columns(rows, options, 3)
    nodes, tail, head = join_by_ids(rows, ends, nodes, options)

    layout = lay_out(rows, options, tail, head)
    tail, head = layout.ends(tail, head)

    if rows.headerless and len(rows.names) == 3 and options.length is options.capacity is None:
        weights = Weights({"length": rows.numbers(3 - sum(ends))})
    else:
        weights = read_weights(layout.rows, options, all_end_columns(rows, ends), lines=geometry is not None)
    if layout.closed.any():
        straight = None if nodes.xy is None else separations(nodes.xy[tail], nodes.xy[head], nodes.crs)
        close_edges(weights, layout.closed, straight)
    weights.add_origin(layout.origin)

    geometry = None if geometry is None else geometry.take(layout.origin)
    metadata = Metadata(crs=nodes.crs, geometry=geometry, notes=weights.all_notes())
    return build_graph(nodes.ids, tail, head, layout.directed, nodes.xy, weights.columns, metadata)


def has_ends(cells: Sequence[str], options: Options) -> bool:
    return _usual_ends(cells, options) is not None


def _usual_ends(cells: Sequence[str], options: Options) -> tuple[int, int] | None:
    found = names.find_pair(cells, names.END_PAIRS, options.tail_column, options.head_column)
    # R calls the columns of a matrix V1, V2 and so on. More than three are no edge list.
    if found is None and len(cells) <= 4 and "V4" not in cells:
        return names.find_pair(cells, [("v1", "v2")], options.tail_column, options.head_column)
    return found


def end_columns(rows: Rows, options: Options, widest: int) -> tuple[int, int]:
    """The columns of the two ends. With no header they come first, if there are at most `widest` columns."""
    chosen = options.tail_column, options.head_column
    if rows.headerless and chosen == (None, None) and 2 <= len(rows.names) <= widest:
        return 0, 1
    found = _usual_ends(rows.names, options)
    if found is not None:
        return found if chosen != (None, None) else in_direction_of_travel(rows, found)
    for choice, option in zip(chosen, ("tail_column", "head_column"), strict=True):
        rows.find((), choice, option)
    raise rows.lacks(
        "columns for the two ends, such as source and target",
        "set tail_column and head_column to their names, or to their numbers if there is no header",
    )


def in_direction_of_travel(rows: Rows, ends: tuple[int, int]) -> tuple[int, int]:
    """In OSMnx's undirected graphs, u and v come in any order, and from and to repeat them in the street's."""
    import pyarrow.compute as pc

    if "from" not in rows.names or "to" not in rows.names:
        return ends
    travel = rows.names.index("from"), rows.names.index("to")
    if travel == ends or rows.names[ends[0]] == "tail":
        return ends
    trial = rows.head(len(rows))
    try:
        u, v, start, end = (trial.ids(column).cast(pa.large_string()) for column in (*ends, *travel))
    except PlanarJitError:
        return ends
    along = pc.and_(pc.equal(u, start), pc.equal(v, end))
    against = pc.and_(pc.equal(u, end), pc.equal(v, start))
    return travel if pc.all(pc.or_(along, against)).as_py() else ends


def all_end_columns(rows: Rows, ends: Sequence[int]) -> set[int]:
    """The columns that are no weights, since they hold the ids in use."""
    repeats_u_and_v = [rows.names[end] for end in ends] == ["from", "to"]
    return {*ends, *(column for column, name in enumerate(rows.names) if repeats_u_and_v and name in ("u", "v"))}


def join_by_ids(rows: Rows, ends: tuple[int, int], nodes: Nodes | None, options: Options) -> tuple[Nodes, Index, Index]:
    """The vertices, and the position of each row's tail and head among them."""
    job = Job(len(rows), None)
    columns = job.map(rows.ids, ends)
    if nodes is None and options.nodes is not None:
        nodes = read_nodes(options.nodes, options, columns)

    if nodes is None:
        ids, (tail, head) = job.run(number_ends, rows.end_ids(ends, columns))
        nodes = Nodes(ids, None, rows.source, parse_crs(options.crs))
    else:
        tail, head = _positions_of_ends(rows, ends, columns, nodes, job)
    if is_text(nodes.ids.type):
        warn_of_lookalikes(nodes.ids.take(np.arange(nodes.ids.count)), nodes.source)
    return nodes, tail, head


def _positions_of_ends(rows: Rows, ends: Sequence[int], columns: list[pa.Array], nodes: Nodes, job: Job) -> list[Index]:
    return job.map(lambda end: positions_in(nodes.ids, rows, *end, nodes.source), zip(ends, columns, strict=True))


def positions_in(ids: VertexIds, rows: Rows, column: int, values: pa.Array, holder: str) -> Index:
    """The positions of a column's ids, all of which `holder` must know."""
    found = ids.find(values)
    if rows.from_text and is_text(ids.type) and not is_text(values.type):  # among strings, `1.0` is not `1`
        written = rows.ids(column, as_written=True)
        if is_text(written.type) and ((exact := ids.find(written)) >= 0).any():
            values, found = written, exact
    if (found < 0).any():
        row = int(np.argmax(found < 0))
        unknown = f"{rows.names[column]} {values[row].as_py()!r} is not a vertex of {holder}"
        raise rows.error(row, f"{unknown} ({ids.example()}); correct it or drop the row")
    return found


def number_ends(columns: list[pa.Array]) -> tuple[VertexIds, list[Index]]:
    """Number the ids that occur, in ascending order."""
    import pyarrow.compute as pc

    kinds = {column.type for column in columns}
    if len(kinds) > 1:
        unsigned = pa.large_string() not in kinds and all(pc.min(column).as_py() >= 0 for column in columns)
        columns = [column.cast(pa.uint64() if unsigned else pa.large_string()) for column in columns]
    if kinds == {pa.int64()} and len(columns[0]):
        ends = [column.to_numpy() for column in columns]
        least = min(int(end.min()) for end in ends)
        greatest = max(int(end.max()) for end in ends)
        if greatest - least < 8 * ends[0].size:  # dense enough for a table to beat hashing
            ends = [end - least for end in ends]
            occurs = np.zeros(greatest - least + 1, np.bool_)
            occurs[ends[0]] = occurs[ends[1]] = True
            position = np.cumsum(occurs, dtype=np.int32) - 1
            return VertexIds.of(pa.array(np.flatnonzero(occurs) + least)), [position[end] for end in ends]
    coded = pa.concat_arrays(columns).dictionary_encode()
    order = pc.sort_indices(coded.dictionary)
    position = np.argsort(order.to_numpy())[coded.indices.to_numpy()]
    return VertexIds.of(coded.dictionary.take(order)), np.split(position, 2)
