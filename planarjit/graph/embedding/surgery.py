"""Changing an embedded graph while keeping its rotation.

Each operation lists the darts of the new graph as a `Plan`, and takes O(n + m) apart from a sort.
"""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_mask, as_position, as_position_list
from planarjit.errors import InputError
from planarjit.graph.embedding.filling import connected_triangles
from planarjit.graph.embedding.rebuilding import FillerWeights, Surgery, new_plan, rebuild
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.runtime.arrays import NONE, Index, indices, inverse
from planarjit.structures.buckets import next_in_group
from planarjit.structures.orbits import orbits
from planarjit.structures.union_find import merge_pairs


def subgraph(g: Graph, vertices: Any = None, *, edges: Any = None) -> Surgery:
    """Keep some vertices with the edges among them, or some edges, or what satisfies both.

    Parameters
    ----------
    g
        Any graph.
    vertices
        The vertices to keep, as positions or a mask. By default all.
    edges
        The edges to keep, as positions or a mask. By default all.

    Returns
    -------
    Surgery
        Vertices and edges keep their order, and vertices keep their ids. Zones stay, and so does each turn whose edges
        all do.

    Examples
    --------
    >>> import planarjit as pj
    >>> part = pj.subgraph(pj.from_edges([0, 1, 2], [1, 2, 3]), [1, 2, 3])
    >>> part.graph.tail.tolist(), part.vertex.tolist(), part.edge.tolist()
    ([0, 1], [1, 2, 3], [1, 2])
    """
    check_graph(g)
    darts = internals(g).darts
    order = internals(g).numbering.order
    vertex_stays = as_mask(vertices, "vertices", g.num_vertices, "vertex")
    edge_stays = as_mask(edges, "edges", g.num_edges, "edge") & vertex_stays[g.tail] & vertex_stays[g.head]

    # A link stays if either of its darts still carries an edge.
    carries = np.append(edge_stays, False)[darts.edge]
    dart_stays = carries | carries[darts.rev]
    kept = np.flatnonzero(dart_stays)
    new_dart = np.cumsum(dart_stays) - 1
    new_inner_vertex = np.cumsum(vertex_stays[order]) - 1

    plan = new_plan(
        tail=new_inner_vertex[_tails(g)[kept]],
        rev=new_dart[darts.rev[kept]],
        turn=kept,
        source=np.where(carries[kept], kept, NONE),
    )
    return rebuild(g, plan, order[vertex_stays[order]])


def contract(g: Graph, edges: Any) -> Surgery:
    """Merge the ends of some edges, and remove those edges.

    Parameters
    ----------
    g
        Any graph.
    edges
        The edges to contract, as positions or a mask.

    Returns
    -------
    Surgery
        All other edges stay, as loops or parallel edges if need be.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.contract(pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0]), [0]).new_vertex.tolist()
    [0, 0, 1, 2]
    """
    check_graph(g)
    refuse_rules(g, "contract")
    darts = internals(g).darts
    numbering = internals(g).numbering
    tail = _tails(g)
    edge_goes = as_mask(edges, "edges", g.num_edges, "edge")

    # Each set of merged vertices is spanned by a tree of contracted links.
    merging = numbering.dart[edge_goes]
    leader, joined = merge_pairs(g.num_vertices, tail[merging], darts.head[merging])
    in_tree = np.zeros(tail.size, bool)
    in_tree[merging[joined]] = True
    in_tree[darts.rev[merging[joined]]] = True

    # The merged rotation is the order in which a tour around the tree passes the darts.
    clockwise = next_in_group(tail)
    tour = orbits(np.where(in_tree, clockwise[darts.rev], clockwise))[0]
    turn = inverse(tour).astype(np.float64)

    # A tree link stays if it also carries an opposite one-way edge. It becomes a loop with nothing inside.
    is_second_tree_dart = in_tree & (darts.rev < np.arange(tail.size))
    turn = np.where(is_second_tree_dart, turn[darts.rev] + 0.5, turn)

    carries = np.append(~edge_goes, False)[darts.edge]
    dart_stays = carries | carries[darts.rev]
    kept = np.flatnonzero(dart_stays)
    new_dart = np.cumsum(dart_stays) - 1
    is_leader = leader == np.arange(leader.size)
    new_inner_vertex = (np.cumsum(is_leader) - 1)[leader]
    plan = new_plan(
        tail=new_inner_vertex[tail[kept]],
        rev=new_dart[darts.rev[kept]],
        turn=turn[kept],
        source=np.where(carries[kept], kept, NONE),
    )

    # The lowest position in each set stands for the set.
    lowest = indices(leader.size, leader.size)
    np.minimum.at(lowest, leader, numbering.order)
    return rebuild(g, plan, lowest[is_leader], merged_into=lowest[leader][numbering.rank])


def triangulate(g: Graph) -> Surgery:
    """Connect a planar graph, and cut each face of more than three sides into triangles.

    Parameters
    ----------
    g
        A planar graph.

    Returns
    -------
    Surgery
        Its fillers have capacity 0 and are infinite in every other column, so no distance or flow changes. They may
        be parallel to other edges. Faces of one or two sides stay.

    Raises
    ------
    NotPlanarError
        If the graph is not planar.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.triangulate(pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0])).edge.tolist()
    [0, 1, 2, 3, -1, -1]
    """
    check_graph(g)
    refuse_rules(g, "triangulate")
    inner = internals(g)
    inner.planar_faces("triangulate")

    leaders = np.flatnonzero(inner.leader == np.arange(g.num_vertices))
    filled = connected_triangles(_tails(g), inner.darts.rev, leaders)

    each = np.arange(filled.tail.size)
    is_filler = each >= inner.darts.head.size
    rotations = orbits(filled.after[filled.rev])[0]
    plan = new_plan(tail=filled.tail, rev=filled.rev, turn=inverse(rotations), source=np.where(is_filler, NONE, each))
    fill = FillerWeights(length=np.inf, capacity=0)
    return rebuild(g, plan._replace(is_filler=is_filler), inner.numbering.order, fill=fill)


def reduce_degree(g: Graph) -> Surgery:
    """Turn each vertex of degree above three into a path of copies that have degree three.

    Parameters
    ----------
    g
        Any graph. Two opposite one-way edges count once towards the degree.

    Returns
    -------
    Surgery
        Its fillers have infinite capacity and are 0 in every other column, so no distance or flow changes.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.reduce_degree(pj.from_edges([0, 0, 0, 0], [1, 2, 3, 4])).vertex.tolist()
    [0, 1, 2, 3, 4, 0]
    """
    check_graph(g)
    refuse_rules(g, "reduce_degree")
    darts = internals(g).darts
    order = internals(g).numbering.order
    tail = _tails(g)
    each = np.arange(tail.size)

    # Copy c of a vertex, counting from 1, is the new vertex `before_copies[vertex] + c`.
    copies = np.maximum(np.diff(darts.first) - 3, 0)
    owner = np.repeat(np.arange(copies.size), copies)
    before_copies = g.num_vertices + np.cumsum(copies) - copies - 1

    # The vertex keeps its first two darts, its last copy takes the last two, and each other copy takes one.
    copy_number = np.clip(each - darts.first[tail] - 1, 0, copies[tail])
    new_tail = np.where(copy_number > 0, before_copies[tail] + copy_number, tail)

    # A filler joins each copy to the one before. It comes last at its earlier end, and first at its later end.
    later = g.num_vertices + np.arange(owner.size)
    earlier = np.where(later - 1 == before_copies[owner], owner, later - 1)
    filler_tail = np.stack([earlier, later], axis=1).ravel()

    plan = new_plan(
        tail=np.r_[new_tail, filler_tail],
        rev=np.r_[darts.rev, tail.size + (np.arange(filler_tail.size) ^ 1)],
        turn=np.r_[each, np.tile([tail.size, -1], owner.size)],
        source=np.r_[each, np.full(filler_tail.size, NONE)],
    )
    fill = FillerWeights(length=0, capacity=np.inf)
    return rebuild(g, plan._replace(is_filler=plan.source == NONE), np.r_[order, order[owner]], fill=fill)


def cut_open(g: Graph, path: Any, *, start_face: int | None = None, end_face: int | None = None) -> Surgery:
    """Slit a planar graph along a simple path.

    Parameters
    ----------
    g
        A planar graph.
    path
        A `Path`, or its edges in order.
    start_face, end_face
        A face at that end of the path. If one is given, that end is split too, and the slit opens into the face.

    Returns
    -------
    Surgery
        The path's edges and inner vertices stay on its left, and their copies take what was on its right. The slit
        is a new face.

    Raises
    ------
    NotPlanarError
        If the graph is not planar.
    InputError
        If the path is empty or not simple, or an end does not touch its face.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.grid(3)
    >>> slit = pj.cut_open(g, pj.shortest_paths(g, 3, length=1).path(5))
    >>> slit.vertex[9:].tolist(), slit.graph.num_faces - g.num_faces
    ([4], 1)
    """
    check_graph(g)
    refuse_rules(g, "cut_open")
    internals(g).planar_faces("cut_open")
    darts = internals(g).darts
    order = internals(g).numbering.order
    tail = _tails(g)
    walk = _path_darts(g, path)
    back = darts.rev[walk]
    on_path = np.r_[tail[walk], darts.head[walk[-1:]]]

    # Clockwise at each vertex of the path, the darts strictly between `after` and `until` lie on the right.
    after = np.r_[walk, back[-1]].astype(np.float64)
    until = np.r_[walk[0], back].astype(np.float64)
    if start_face is not None:
        until[0] = _corner(g, on_path[0], start_face, "start_face")
    if end_face is not None:
        after[-1] = _corner(g, on_path[-1], end_face, "end_face")

    # Each inner vertex gets a copy, and so does an end that opens into a face.
    splits = np.ones(on_path.size, bool)
    splits[0] = start_face is not None
    splits[-1] = end_face is not None
    copy_of = np.where(splits, g.num_vertices + np.cumsum(splits) - 1, on_path)

    # The darts on the right move to the copies.
    step_of = indices(g.num_vertices, NONE)
    step_of[on_path] = np.arange(on_path.size)
    near = np.flatnonzero(step_of[tail] != NONE)
    step = step_of[tail[near]]
    degree = np.diff(darts.first)[tail[near]]
    offset = (near - after[step]) % degree
    is_on_right = (offset > 0) & (offset < (until - after)[step] % degree)
    new_tail = tail.copy()
    new_tail[near] = np.where(is_on_right, copy_of[step], tail[near])

    # The path's links are copied between the copies, each just to the right of its original.
    size = tail.size
    plan = new_plan(
        tail=np.r_[new_tail, copy_of[:-1], copy_of[1:]],
        rev=np.r_[darts.rev, size + np.roll(np.arange(2 * walk.size), walk.size)],
        turn=np.r_[np.arange(size), walk + 0.25, back - 0.25],
        source=np.r_[np.arange(size), walk, back],
    )
    plan = plan._replace(is_copy=np.arange(plan.tail.size) >= size)
    return rebuild(g, plan, np.r_[order, order[on_path[splits]]])


def _corner(g: Graph, vertex: int, face: int, name: str) -> float:
    """Where a face meets an inner vertex, as a place halfway between two darts of its rotation."""
    inner = internals(g)
    leaving = np.arange(inner.darts.first[vertex], inner.darts.first[vertex + 1])
    along_face = leaving[inner.faces.of_dart[leaving] == as_position(face, name, inner.faces.dart.size, "face")]
    if along_face.size == 0:
        raise InputError(f"{name} is {face}, which that end of the path does not touch; choose one that it does")
    return along_face[0] - 0.5


def _path_darts(g: Graph, path: Any) -> Index:
    """The darts along a path, whichever way its edges point."""
    edges = as_position_list(getattr(path, "edges", path), "path", g.num_edges, "edge")
    if edges.size == 0:
        raise InputError("path has no edge; give at least one")

    # An edge is walked forwards if its head is on the next edge; the last, if its tail is on the one before.
    tail, head = g.tail[edges], g.head[edges]
    forward = np.r_[(head[:-1] == tail[1:]) | (head[:-1] == head[1:]), True]
    if edges.size > 1:
        forward[-1] = tail[-1] in (tail[-2], head[-2])
    elif hasattr(path, "vertices"):
        forward[0] = path.vertices[0] == tail[0]

    start, end = np.where(forward, tail, head), np.where(forward, head, tail)
    has_gap = (start[1:] != end[:-1]).any()
    repeats_vertex = np.unique(np.r_[start, end]).size != edges.size + 1
    if has_gap or repeats_vertex:
        raise InputError("path is not a simple path; give its edges in order, with no vertex twice")

    dart = internals(g).numbering.dart[edges]
    return np.where(forward, dart, internals(g).darts.rev[dart])


def _tails(g: Graph) -> Index:
    darts = internals(g).darts
    return darts.head[darts.rev]
