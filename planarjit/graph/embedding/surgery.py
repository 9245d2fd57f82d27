"""Changing an embedded graph while keeping its rotation, and the way back to the user's edges.

Each operation takes O(n + m) apart from a sort. Lengths and capacities that were defaults become columns.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_mask, as_position, as_position_list
from planarjit.errors import InputError
from planarjit.graph.darts import Darts, edge_darts
from planarjit.graph.embedding.filling import connected_triangles
from planarjit.graph.embedding.planarity import planar_rotation
from planarjit.graph.graph import Graph, assemble_graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import Numbering, internals
from planarjit.graph.metadata import Metadata
from planarjit.graph.weights.choice import doubt_about_default, edge_weights
from planarjit.graph.weights.notes import WeightNote, WeightNotes, for_other_edges, note_on, without_notes_on
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, inverse
from planarjit.structures.buckets import next_in_group
from planarjit.structures.orbits import orbits
from planarjit.structures.union_find import merge_pairs


@dataclass(frozen=True, eq=False, repr=False)
class Surgery:
    """A changed graph, and where its parts came from."""

    graph: Graph
    vertex: Index
    """For each new vertex, the old one that it is, copies, or is the lowest of."""
    edge: Index
    """For each new edge, the old one that it is or copies; -1 for a filler."""
    new_vertex: Index
    """For each old vertex, the new one that it became first; -1 if it is gone."""

    def __repr__(self) -> str:
        return f"Surgery({self.graph!r}, {np.count_nonzero(self.edge < 0):,} fillers)"

    def to_arrow(self) -> pa.Table:
        """The new graph's edge table, with each edge's `origin`."""
        return self.graph.to_arrow().append_column("origin", pa.array(self.edge, mask=self.edge < 0))


class _Plan(NamedTuple):
    """The new darts, numbered in any way. Those of one vertex are in clockwise order by `turn`."""

    tail: Index  # new inner vertex
    rev: Index
    turn: Array
    source: Index  # the old dart whose edge it carries, or NONE
    copy: Array  # whether that edge gets a new number after the others
    filler: Array  # whether it carries a new two-way edge


def subgraph(g: Graph, vertices: Any = None, *, edges: Any = None) -> Surgery:
    """Keep these vertices with the edges among them, or these edges, or what satisfies both.

    Each is a list of positions or a mask. With `edges` alone, all vertices stay. Order and ids are kept.

    Examples
    --------
    >>> import planarjit as pj
    >>> part = pj.subgraph(pj.from_edges([0, 1, 2], [1, 2, 3]), [1, 2, 3])
    >>> part.graph.tail.tolist(), part.vertex.tolist(), part.edge.tolist()
    ([0, 1], [1, 2, 3], [1, 2])
    """
    check_graph(g)
    darts, order = internals(g).darts, internals(g).numbering.order
    stays = as_mask(vertices, "vertices", g.num_vertices, "vertex")
    carried = np.append(as_mask(edges, "edges", g.num_edges, "edge") & stays[g.tail] & stays[g.head], False)[darts.edge]
    kept = np.flatnonzero(carried | carried[darts.rev])
    renamed, place = np.cumsum(stays[order]) - 1, np.cumsum(carried | carried[darts.rev]) - 1
    plan = _plan(renamed[_tails(g)[kept]], place[darts.rev[kept]], kept, np.where(carried[kept], kept, NONE))
    return _finish(g, plan, order[stays[order]])


def contract(g: Graph, edges: Any) -> Surgery:
    """Merge the ends of these edges, which go. Others stay, as loops or parallel edges if need be."""
    check_graph(g)
    darts = internals(g).darts
    tail = _tails(g)
    going = np.append(as_mask(edges, "edges", g.num_edges, "edge"), False)
    merging = internals(g).numbering.dart[going[:-1]]
    leader, joined = merge_pairs(g.num_vertices, tail[merging], darts.head[merging])
    in_tree = np.zeros(tail.size, bool)
    carried = (darts.edge != NONE) & ~going[darts.edge]
    in_tree[merging[joined]] = in_tree[darts.rev[merging[joined]]] = True
    around = next_in_group(tail)
    turn = inverse(orbits(np.where(in_tree, around[darts.rev], around))[0]).astype(np.float64)  # a tour of each tree
    turn = np.where(in_tree & (darts.rev < np.arange(tail.size)), turn[darts.rev] + 0.5, turn)  # an empty loop
    kept = np.flatnonzero(carried | carried[darts.rev])
    is_leader = leader == np.arange(leader.size)
    lowest = indices(leader.size, leader.size)
    np.minimum.at(lowest, leader, internals(g).numbering.order)
    renamed = (np.cumsum(is_leader) - 1)[leader]
    place = np.cumsum(carried | carried[darts.rev]) - 1
    plan = _plan(renamed[tail[kept]], place[darts.rev[kept]], turn[kept], np.where(carried[kept], kept, NONE))
    return _finish(g, plan, lowest[is_leader], merged=lowest[leader][internals(g).numbering.rank])


def triangulate(g: Graph) -> Surgery:
    """Connect a planar graph, and cut each face of more than three sides into triangles.

    Fillers have capacity 0 and are infinite in every other column, so no distance or flow changes. They
    may be parallel to other edges. Faces of one or two sides stay.
    """
    check_graph(g)
    internals(g).planar_faces("triangulate")
    edges = connected_triangles(
        _tails(g), internals(g).darts.rev, np.flatnonzero(internals(g).leader == np.arange(g.num_vertices))
    )
    source = np.arange(edges.tail.size)
    filler = source >= internals(g).darts.head.size
    plan = _plan(edges.tail, edges.rev, inverse(orbits(edges.after[edges.rev])[0]), np.where(filler, NONE, source))
    return _finish(g, plan._replace(filler=filler), internals(g).numbering.order, fill=(np.inf, 0))


def reduce_degree(g: Graph) -> Surgery:
    """Turn each vertex of more than three links into a path of copies that have three each.

    Fillers have infinite capacity and are 0 in every other column, so no distance or flow changes. Two
    opposite one-way edges count as one link.
    """
    check_graph(g)
    darts = internals(g).darts
    tail = _tails(g)
    degree = np.diff(internals(g).darts.first)
    extra = np.maximum(degree - 3, 0)
    owner = np.repeat(np.arange(degree.size), extra)
    before = g.num_vertices + np.cumsum(extra) - extra - 1  # a vertex's copy c is `before + c`
    step = np.clip(np.arange(tail.size) - darts.first[tail] - 1, 0, extra[tail])
    later = g.num_vertices + np.arange(owner.size)
    earlier = np.where(later - 1 == before[owner], owner, later - 1)
    fillers = np.stack([earlier, later], axis=1).ravel()
    plan = _plan(
        np.r_[np.where(step > 0, before[tail] + step, tail), fillers],
        np.r_[darts.rev, tail.size + (np.arange(fillers.size) ^ 1)],
        np.r_[np.arange(tail.size), np.tile([tail.size, -1], owner.size)],
        np.r_[np.arange(tail.size), np.full(fillers.size, NONE)],
    )
    order = internals(g).numbering.order
    return _finish(g, plan._replace(filler=plan.source == NONE), np.r_[order, order[owner]], fill=(0, np.inf))


def cut_open(g: Graph, path: Any, *, start_face: int | None = None, end_face: int | None = None) -> Surgery:
    """Slit a planar graph along a simple path, given as a `Path` or as its edges in order.

    The path's edges and inner vertices stay on its left, and their copies take what was on its right. The
    slit is a new face. With `start_face` or `end_face`, that end is split too, and opens into that face.
    """
    check_graph(g)
    faces = internals(g).planar_faces("cut_open")
    darts = internals(g).darts
    tail = _tails(g)
    walk = _path_darts(g, path)
    back = darts.rev[walk]
    size = tail.size
    on_path = np.r_[tail[walk], darts.head[walk[-1:]]]
    # Clockwise at each vertex of the path, the darts strictly between `after` and `until` lie on the right.
    after = np.r_[walk, back[-1]].astype(np.float64)
    until = np.r_[walk[0], back].astype(np.float64)
    splits = np.ones(on_path.size, bool)
    for end, face, name, corners in (0, start_face, "start_face", until), (-1, end_face, "end_face", after):
        splits[end] = face is not None
        if face is not None:
            own = np.arange(darts.first[on_path[end]], darts.first[on_path[end] + 1])
            own = own[faces.of_dart[own] == as_position(face, name, faces.dart.size, "face")]
            if own.size == 0:
                raise InputError(
                    f"{name} is {face}, which that end of the path does not touch; choose one that it does"
                )
            corners[end] = own[0] - 0.5
    copy_of = np.where(splits, g.num_vertices + np.cumsum(splits) - 1, on_path)
    step = indices(g.num_vertices, NONE)
    step[on_path] = np.arange(on_path.size)
    near = np.flatnonzero(step[tail] != NONE)
    at, degree = step[tail[near]], np.diff(darts.first)[tail[near]]
    offset = (near - after[at]) % degree
    new_tail = tail.copy()
    new_tail[near] = np.where((offset > 0) & (offset < (until - after)[at] % degree), copy_of[at], tail[near])
    plan = _plan(
        np.r_[new_tail, copy_of[:-1], copy_of[1:]],
        np.r_[darts.rev, size + np.roll(np.arange(2 * walk.size), walk.size)],
        np.r_[np.arange(size), walk + 0.25, back - 0.25],
        np.r_[np.arange(size), walk, back],
    )
    order = internals(g).numbering.order
    return _finish(g, plan._replace(copy=np.arange(plan.tail.size) >= size), np.r_[order, order[on_path[splits]]])


def _path_darts(g: Graph, path: Any) -> Index:
    edges = as_position_list(getattr(path, "edges", path), "path", g.num_edges, "edge")
    if edges.size == 0:
        raise InputError("path has no edge; give at least one")
    tail, head = g.tail[edges], g.head[edges]
    forward = np.r_[(head[:-1] == tail[1:]) | (head[:-1] == head[1:]), True]
    if edges.size > 1:
        forward[-1] = tail[-1] in (tail[-2], head[-2])
    elif hasattr(path, "vertices"):
        forward[0] = path.vertices[0] == tail[0]
    start, end = np.where(forward, tail, head), np.where(forward, head, tail)
    if (start[1:] != end[:-1]).any() or np.unique(np.r_[start, end]).size != edges.size + 1:
        raise InputError("path is not a simple path; give its edges in order, with no vertex twice")
    return np.where(
        forward, internals(g).numbering.dart[edges], internals(g).darts.rev[internals(g).numbering.dart[edges]]
    )


def _tails(g: Graph) -> Index:
    return internals(g).darts.head[internals(g).darts.rev]


def _plan(tail: Index, rev: Index, turn: Array, source: Index) -> _Plan:
    return _Plan(tail, rev, turn, source, np.zeros(tail.size, bool), np.zeros(tail.size, bool))


def _number_edges(g: Graph, plan: _Plan) -> tuple[Index, Index, Index]:
    """The new edge along each planned dart; and each new edge's old edge and planned dart."""
    old = np.append(internals(g).darts.edge, NONE)[plan.source]
    carried = np.flatnonzero(old != NONE)
    keys, number = np.unique(old[carried] + g.num_edges * plan.copy[carried], return_inverse=True)
    added = np.flatnonzero(plan.filler & (np.arange(old.size) < plan.rev))
    edge, dart = indices(old.size, NONE), indices(keys.size + added.size)
    edge[carried] = number
    edge[added] = edge[plan.rev[added]] = keys.size + np.arange(added.size)
    forward = carried[internals(g).numbering.dart[old[carried]] == plan.source[carried]]
    dart[edge[forward]], dart[keys.size :] = forward, added
    return edge, np.r_[keys % max(g.num_edges, 1), np.full(added.size, NONE)].astype(np.int64), dart


def _weights(g: Graph, origin: Index, fill: tuple[float, float]) -> tuple[dict[str, Array], WeightNotes]:
    """The new edges' columns. Default lengths and capacities become columns too, and keep any doubt about them."""
    has_fillers = (origin == NONE).any()

    def convert(values: Array, role: str) -> Array:
        return frozen((np.append(values, fill[role == "capacity"]) if has_fillers else values)[origin])

    columns = {}
    notes = internals(g).metadata.notes
    for role in "length", "capacity":
        if role in g.weights:
            columns[role] = g.weights[role]
        elif note_on(notes, role).gap is None:
            columns[role] = edge_weights(g, None, role)
            if (doubt := doubt_about_default(g, role)) is not None:
                notes = (*without_notes_on(notes, [role]), WeightNote(role, doubt=doubt))
    weights = {name: convert(values, name) for name, values in (columns | dict(g.weights)).items()}
    return weights, for_other_edges(notes, convert)


def _finish(
    g: Graph, plan: _Plan, origin: Index, merged: Index | None = None, fill: tuple[float, float] = (0, 0)
) -> Surgery:
    """`origin` gives each new inner vertex's old position. Old vertices keep their order, and copies follow."""
    is_copy = np.arange(origin.size) >= g.num_vertices
    rank = np.argsort(np.where(is_copy, np.arange(origin.size), origin)).astype(np.int32)
    vertex = origin[rank].astype(np.int64)
    new_vertex = np.full(g.num_vertices, NONE)
    new_vertex[vertex[: g.num_vertices]] = np.arange(min(vertex.size, g.num_vertices))
    edge, edge_origin, edge_dart = _number_edges(g, plan)
    listed = np.lexsort([plan.turn, plan.tail])
    place = inverse(listed)
    first = np.r_[0, np.cumsum(np.bincount(plan.tail, minlength=origin.size))]
    arrays = first, plan.tail[plan.rev[listed]], place[plan.rev[listed]], edge[listed]
    darts = all_frozen(Darts(*(array.astype(np.int32) for array in arrays)))
    ids = VertexIds(vertex.size) if is_copy.any() else VertexIds.of(internals(g).ids.take(vertex))
    xy, xyz = (None if points is None else frozen(points[vertex]) for points in (g.xy, g.xyz))
    weights, notes = _weights(g, edge_origin, fill)
    metadata = Metadata(crs=internals(g).metadata.crs, xyz=xyz, notes=notes)
    numbering = all_frozen(Numbering(inverse(rank), rank, place[edge_dart]))
    graph = assemble_graph(darts, numbering, ids, xy, weights, metadata)
    if not g.is_planar and not graph.is_planar and (planar := planar_rotation(darts)) is not None:
        numbering = numbering._replace(dart=edge_darts(planar, darts.head[darts.rev[numbering.dart]]))
        graph = assemble_graph(planar, numbering, ids, xy, weights, metadata)
    return Surgery(
        graph, frozen(vertex), frozen(edge_origin), frozen(new_vertex if merged is None else new_vertex[merged])
    )
