"""The vertices at the ends of lines: by the ids in the table's end columns, and by position.

An array over ends holds the start of every line and then the end of every line.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import Crs, in_space
from planarjit.graph.ids import VertexIds, is_text
from planarjit.io.edges.edge_table import end_columns, in_direction_of_travel, number_ends
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.written_ids import warn_of_lookalikes
from planarjit.io.vector.line_splitting import number_points
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.memory import require_memory
from planarjit.structures.union_find import merge_pairs

_GAP = 0.05
"""Ends with one node id may lie this share of a typical line's span apart, as after rounding or careless drawing."""


class NamedEnds(NamedTuple):
    """What a table's end columns say about its features."""

    columns: tuple[int, int]
    ids: VertexIds
    node: Index  # at each feature's tail, and then at each one's head
    xy: Array  # per node
    drawn_backwards: Array  # per feature: its line runs from its head to its tail
    keep_apart: bool  # two nodes at one point are meant to be two


class Vertices(NamedTuple):
    ids: VertexIds
    at_end: Index
    xy: Array


def named_ends(rows: Rows, ends: Array, crs: Crs, options: Options) -> NamedEnds | None:
    """The first pair of end columns that agrees with where the features end. Chosen columns need not agree."""
    if (options.tail_column, options.head_column) != (None, None):
        columns = end_columns(rows, options, 0)
        return _placed(rows, columns, ends, crs, options.snap, trusted=True)[0]

    complaint = None
    for usual in names.END_PAIRS, names.UNSURE_END_PAIRS:
        try:
            pairs = list(names.find_pairs(rows.names, usual))
        except InputError as error:
            pairs = []
            complaint = complaint or f"cannot be read ({error})"
        for pair in pairs:
            try:
                named, wrong = _placed(rows, in_direction_of_travel(rows, pair), ends, crs, options.snap, trusted=False)
            except InputError as error:
                cause = f"cannot be read ({error})"
            else:
                # Columns called a and b agree with any lines if no value comes twice.
                if wrong is None and (usual is names.END_PAIRS or named.keep_apart):
                    return named
                cause = f"do not agree with where the lines end, first {rows.place(wrong or 0)}"
            if usual is names.END_PAIRS:
                complaint = complaint or cause
    if complaint is not None:
        warnings.warn(
            f"{rows.source}: its end columns {complaint}, so vertices and directions come from the lines alone; "
            "to join by ids, set tail_column and head_column",
            stacklevel=1,
        )
    return None


def _placed(
    rows: Rows, columns: tuple[int, int], ends: Array, crs: Crs, snap: float | None, trusted: bool
) -> tuple[NamedEnds, int | None]:
    """The nodes of these columns with their points, and the first row whose line does not end at its nodes."""
    ids, numbered = number_ends(rows.end_ids(columns, [rows.ids(column) for column in columns]))
    node = np.concatenate(numbered)
    _, point, point_xy = vertices_by_position(ends, snap, crs)
    place = _places(node, point)

    placed = place[node].reshape(2, -1)
    drawn = point.reshape(2, -1)
    is_wrong = (np.sort(placed, axis=0) != np.sort(drawn, axis=0)).any(axis=0)
    xy = point_xy[place]
    drawn_backwards = (placed[0] != drawn[0]) & (placed[0] == drawn[1])

    is_vague = names.are_vague_ends(*(rows.names[column] for column in columns))
    if is_wrong.any() and (trusted or not is_vague):
        across_gaps = _places_across_gaps(node, ends, crs)
        if across_gaps is not None:
            xy = across_gaps
            is_wrong[:] = drawn_backwards[:] = False

    joins_something = ids.count < node.size
    named = NamedEnds(
        columns=columns,
        ids=ids,
        node=node,
        xy=xy,
        drawn_backwards=drawn_backwards,
        keep_apart=trusted or joins_something or not is_vague,
    )
    return named, int(is_wrong.argmax()) if is_wrong.any() else None


def _places(node: Index, point: Index) -> Index:
    """Each node's point: the end that all its lines share. A line may be drawn against its row's ends."""
    half = node.size // 2
    far_point = np.roll(point, half)
    neighbour = np.roll(node, half)
    one = np.unique(node, return_index=True)[1]  # one end at each node

    def shared(candidate: Index) -> Array:
        return np.bincount(node, (point != candidate[node]) & (far_point != candidate[node])) == 0

    near, far = point[one], far_point[one]
    place = np.where(shared(far) & ~shared(near), far, near)
    # Both ends are shared at a dead end, which takes the one that its neighbour leaves.
    return np.where(shared(far) & (place[neighbour[one]] == place), far, place)


def _places_across_gaps(node: Index, ends: Array, crs: Crs) -> Array | None:
    """Each node's coordinates, if the lines run from tail to head and miss each other only narrowly."""
    spaced = in_space(ends, crs)
    start, end = np.split(spaced, 2)
    one = np.unique(node, return_index=True)[1]
    with np.errstate(over="ignore"):
        typical_span = np.median(np.hypot.reduce(end - start, axis=1))
        gaps = np.hypot.reduce(spaced - spaced[one[node]], axis=1)
    return ends[one] if gaps.max() <= _GAP * typical_span else None


def vertices_by_position(ends: Array, snap: float | None, crs: Crs) -> Vertices:
    """Vertices are numbered as they first appear, line by line."""
    by_line = _line_by_line(len(ends))
    first, number = number_points(ends[by_line], crs)
    xy = ends[by_line[first]]
    at_end = number[np.argsort(by_line)]
    if snap and len(xy):
        from scipy.spatial import KDTree

        tree = KDTree(in_space(xy, crs))
        require_memory(24 * int(tree.count_neighbors(tree, snap)), f"snapping within {snap}", "lower snap")
        leader = merge_pairs(len(xy), *tree.query_pairs(snap, output_type="ndarray").T)[0]
        kept, renumbered = np.unique(leader, return_inverse=True)
        xy, at_end = xy[kept], renumbered[at_end]
    return Vertices(VertexIds(len(xy)), at_end, xy)


def _line_by_line(end_count: int) -> Index:
    return np.arange(end_count).reshape(2, -1).T.ravel()


def vertices_by_name(rows: Rows, named: NamedEnds, ends: Array, row: Index, crs: Crs, options: Options) -> Vertices:
    """Ends with one id are one vertex. `row` gives each line's feature, which may be several lines."""
    if is_text(named.ids.type):
        warn_of_lookalikes(named.ids.take(np.arange(named.ids.count)), rows.source)
    node = _nodes_at_ends(named, row)
    is_split = options.split in ("vertices", "crossings")
    join_nodes = is_split or options.snap is not None or not named.keep_apart

    nodes_at_one_point = named.ids.count - number_points(named.xy, crs)[0].size
    were_chosen = (options.tail_column, options.head_column) != (None, None)
    if nodes_at_one_point and not (is_split or options.snap is not None or were_chosen):
        _warn_of_nodes_at_one_point(rows, nodes_at_one_point, join_nodes)
    if row.size == len(rows) and not join_nodes:
        return Vertices(named.ids, node, named.xy)
    return _merged(named, node, vertices_by_position(ends, options.snap, crs), join_nodes)


def _nodes_at_ends(named: NamedEnds, row: Index) -> Index:
    """The node at each end of each line; NONE inside a feature."""
    tail, head = np.split(named.node, 2)
    is_first = np.diff(row, prepend=-1) != 0
    is_last = np.roll(is_first, -1)
    at_start = np.where(named.drawn_backwards, head, tail)[row]
    at_end = np.where(named.drawn_backwards, tail, head)[row]
    return np.concatenate([np.where(is_first, at_start, NONE), np.where(is_last, at_end, NONE)])


def _warn_of_nodes_at_one_point(rows: Rows, count: int, joined: bool) -> None:
    if joined:
        message = f"joined {count:,} of its nodes with another at the same point, since their ids join no lines; "
        message += "set tail_column and head_column to keep them apart"
    else:
        message = f"{count:,} of its nodes lie at the same point as another, and stay apart; "
        message += "set snap to 0 to join them, or tail_column and head_column to keep them so"
    warnings.warn(f"{rows.source}: {message}", stacklevel=1)


def _merged(named: NamedEnds, node: Index, by_position: Vertices, join_nodes: bool) -> Vertices:
    """Vertices that are sets of nodes and points. Each takes its lowest id, or a new one if it has no node."""
    nodes = named.ids.count
    point = by_position.at_end
    points = by_position.ids.count
    has_node = node != NONE

    # Members 0 to nodes - 1 are the nodes, and the points follow. A point joins all its nodes, or only the lowest.
    left = node[has_node]
    right = nodes + point[has_node]
    if not join_nodes:
        by_node = np.argsort(left, kind="stable")
        lowest = by_node[np.unique(right[by_node], return_index=True)[1]]
        left, right = left[lowest], right[lowest]
    leader = merge_pairs(nodes + points, left, right)[0]
    group = leader[np.where(has_node, node, nodes + point)]

    by_line = _line_by_line(group.size)
    _, first, number = np.unique(group[by_line], return_index=True, return_inverse=True)
    order = np.argsort(first)
    at_end = np.argsort(order)[number][np.argsort(by_line)]
    first_end = by_line[first[order]]

    lowest_node = np.full(order.size, nodes)
    np.minimum.at(lowest_node, at_end[has_node], node[has_node])
    return Vertices(_with_new_ids(named.ids, lowest_node), at_end, by_position.xy[point[first_end]])


def _with_new_ids(ids: VertexIds, node: Index) -> VertexIds:
    """The ids of these nodes. For each place past the last node, an id that no node has."""
    import pyarrow.compute as pc

    known = ids.take(np.arange(ids.count))
    is_new = node == ids.count
    count = int(is_new.sum())
    if is_text(ids.type) or pc.max(known).as_py() + count >= 2**63:
        known = known.cast(pa.large_string())
        prefix = "+"
        while pc.any(pc.starts_with(known, prefix)).as_py():
            prefix += "+"
        new = pc.replace_substring_regex(pa.array(np.arange(1, count + 1)).cast(known.type), "^", prefix)
    else:
        new = pa.array(np.arange(1, count + 1) + pc.max(known).as_py())
    place = np.where(is_new, ids.count + np.cumsum(is_new) - 1, node)
    return VertexIds.of(pa.concat_arrays([known, new]).take(place))
