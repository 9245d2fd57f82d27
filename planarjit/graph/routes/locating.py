"""`Graph.locate`: the place on an edge that is nearest to each point."""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_flag, as_numbers, check_choice
from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import in_space, separations
from planarjit.graph.geometry.polylines import Polylines, edge_polylines, points_along
from planarjit.graph.geometry.segment_tree import SegmentTree, nearest_segments, segment_tree
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.searched import graph_states
from planarjit.graph.routes.strong_components import strong_components
from planarjit.runtime.arrays import NONE, Array, Index, frozen

_SAME_SHAPE = 1e-6
"""Two opposite edges are one street if their lengths and their points agree within this share of their length."""


def locate(g: Graph, points: Any, crs: Any, max_distance: Any, anywhere: Any, too_far: str) -> Places:
    """The arguments are those of `Graph.locate`."""
    check_choice(too_far, "too_far", ("error", "null"))
    reach = as_numbers(np.inf if max_distance is None else max_distance, "max_distance")
    if reach.ndim or reach < 0:
        raise InputError(f"max_distance is {max_distance!r}; give one distance of zero or more")
    inner = internals(g)
    system = inner.metadata.crs
    given = inner.finder.in_own_crs(points, crs).reshape(-1, inner.points.shape[1])

    # Find the nearest segment, and from that the share of its edge.
    lines = edge_polylines(g)
    tree = _tree(g, lines, as_flag(anywhere, "anywhere"))
    start, share = nearest_segments(tree, in_space(given, system))
    edge = np.searchsorted(lines.first, start, "right") - 1
    along = lines.along[start] + share * (lines.along[start + 1] - lines.along[start])
    total = lines.along[lines.first[edge + 1] - 1]
    fraction = np.where(share == 1, lines.along[start + 1], along) / np.where(total > 0, total, 1)
    found = points_along(lines, edge, fraction)
    offset = separations(given, found, system)

    is_far = offset > reach
    if too_far == "error" and is_far.any():
        row = int(is_far.argmax())
        cause = f"point {row} is {offset[row]:.6g}{' m' * system.geographic} from the nearest edge"
        count = f"{np.count_nonzero(is_far):,} of {is_far.size:,} points are beyond max_distance"
        raise InputError(f'{count}: {cause}; check their CRS, raise max_distance, or set too_far="null"')
    if max_distance is None:
        inner.finder.warn_if_far(given, inner.finder.nearest(given), lambda: (g.tail, g.head))

    return Places(
        edge=frozen(np.where(is_far, NONE, edge)),
        fraction=frozen(np.where(is_far, np.nan, fraction)),
        offset=frozen(offset),
        points=frozen(np.where(is_far[:, None], np.nan, found)),
        _tail=g.tail[edge],
        _head=g.head[edge],
        _arc_back=arcs_back(g, lines, edge, fraction),
        _counts=(g.num_vertices, g.num_edges),
        _crs=system.text,
    )


def _tree(g: Graph, lines: Polylines, anywhere: bool) -> SegmentTree:
    inner = internals(g)
    if ("segment tree", anywhere) not in inner.prepared:
        if g.num_edges == 0:
            raise InputError("the graph has no edge to put a point on; use nearest for its vertices")
        is_main = np.ones(g.num_edges, np.bool_) if anywhere else _main_edges(g)
        edges = np.flatnonzero(is_main) if is_main.any() else np.arange(g.num_edges)
        edges = edges[np.argsort(inner.numbering.dart[edges])]  # near each other in this order, so near in space
        inner.prepared["segment tree", anywhere] = segment_tree(lines, edges, inner.metadata.crs)
    return inner.prepared["segment tree", anywhere]


def _main_edges(g: Graph) -> Array:
    """Per edge, whether it lies within the largest strong component of the routes that keep the turns and zones."""
    if internals(g).metadata.rules.is_empty:
        return (g.strong_component[g.tail] == 0) & (g.strong_component[g.head] == 0)
    states = graph_states(g, None)
    is_main = strong_components(states.vertex.size, states.tail, states.head) == 0
    return np.bincount(states.edge[is_main[states.tail] & is_main[states.head]], minlength=g.num_edges) > 0


def arcs_back(g: Graph, lines: Polylines, edge: Index, fraction: Array) -> Index:
    """The arc from head to tail past each place: along its own edge, or along an opposite one of the same shape."""
    arc = np.where(g.directed[edge], NONE, 2 * edge + 1)
    asking = np.flatnonzero(arc == NONE)
    if asking.size == 0:
        return arc

    # List the one-way edges from each head to its tail.
    inner = internals(g)
    if "one-way edges by ends" not in inner.prepared:
        one_way = np.flatnonzero(g.directed)
        key = g.tail[one_way] * g.num_vertices + g.head[one_way]
        order = np.argsort(key, kind="stable")
        inner.prepared["one-way edges by ends"] = key[order], one_way[order]
    key, one_way = inner.prepared["one-way edges by ends"]
    wanted = g.head[edge[asking]] * g.num_vertices + g.tail[edge[asking]]
    start = np.searchsorted(key, wanted)
    count = np.searchsorted(key, wanted, "right") - start
    place = asking.repeat(count)
    other = one_way[np.arange(place.size) + (start - (np.cumsum(count) - count)).repeat(count)]

    length = lines.along[lines.first[1:] - 1]
    here = in_space(points_along(lines, edge[place], fraction[place]), inner.metadata.crs)
    there = in_space(points_along(lines, other, 1 - fraction[place]), inner.metadata.crs)
    mismatch = np.hypot.reduce(here - there, axis=1) + np.abs(length[other] - length[edge[place]])
    is_same = (mismatch <= _SAME_SHAPE * length[other]) & (other != edge[place])
    arc[place[is_same][::-1]] = 2 * other[is_same][::-1]  # the last write wins, so the lowest edge does
    return arc
