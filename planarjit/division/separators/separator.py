"""Balanced separators of O(sqrt n) vertices in a planar graph, in O(n)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers, check_choice, one_each
from planarjit.division.separators.cycle_search import (
    CycleSpace,
    central_cycle,
    cycle_space,
    find_cycle,
    grow_trees,
    weigh_branches,
)
from planarjit.division.separators.triangulation import Triangles, leaving_halves, skeleton
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import check_not_negative
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.structures.orbits import orbits

METHODS = ("auto", "har-peled-nayyeri", "lipton-tarjan")


@dataclass(frozen=True, eq=False, repr=False)
class Separator:
    """Vertices whose removal leaves two sides with no edge between them."""

    vertices: Index
    """In order around the cycle; for "lipton-tarjan", ascending."""
    edges: Index
    """For a cycle, an edge from each vertex to the next, or -1 where the cycle crosses a face."""
    side: Array
    """Per vertex: 0 or 1, or -1 on the separator."""
    method: str
    _ids: VertexIds = field(kw_only=True)

    def __repr__(self) -> str:
        sizes = " and ".join(f"{np.count_nonzero(self.side == side):,}" for side in (0, 1))
        return f"Separator({self.vertices.size:,} vertices between {sizes}, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row per vertex: its id and `side`."""
        return pa.table({"vertex": self._ids.take(np.arange(self.side.size)), "side": self.side})


def separator(
    g: Graph, *, vertex_weight: Any = None, edge_weight: Any = None, face_weight: Any = None, method: str = "auto"
) -> Separator:
    """Split a planar graph so that neither side holds more than two thirds of the weight.

    Without weights, each vertex has 1. An edge or a face counts for a side if all its vertices are there.

    Parameters
    ----------
    method
        "har-peled-nayyeri" finds a simple cycle of at most `sqrt(8n) + 9` vertices; where the graph is not
        triangulated, it may cross faces. "auto" first tries the fundamental cycles of a breadth-first
        tree, within the same bounds. "lipton-tarjan" finds at most `sqrt(8n) + 3` vertices in no cycle.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.separator(pj.generators.grid(30))
    >>> found.vertices.size <= 93, max((found.side == 0).sum(), (found.side == 1).sum()).item() <= 600
    (True, True)
    """
    check_graph(g)
    check_choice(method, "method", METHODS)
    faces = internals(g).planar_faces("separator")
    job = Job(g.num_vertices + g.num_edges)
    if vertex_weight is edge_weight is face_weight is None:
        vertex_weight = 1
    mesh, half = job.run(skeleton, internals(g).darts, internals(g).leader)
    size = mesh.corner.size // 3
    leaving = leaving_halves(mesh)
    holders = {
        "vertex": leaving[internals(g).numbering.rank],
        "edge": half[internals(g).numbering.dart],
        "face": half[faces.dart],
    }
    weights = {"vertex": vertex_weight, "edge": edge_weight, "face": face_weight}
    held = _weights_by_half_edge(holders, weights, mesh.corner.size)
    mesh = Triangles(*(array.copy() for array in mesh))
    space = cycle_space(size)
    if method == "lipton-tarjan":
        side = job.run(_lipton_tarjan, mesh, np.bincount(mesh.corner, held), leaving, space)
        vertices = np.flatnonzero(side[internals(g).numbering.rank] == NONE)
        edges = np.empty(0, np.int64)
    else:
        space.weight[:] = held.reshape(-1, 3).sum(axis=1)
        cheap = job.run(find_cycle, mesh, size, int(leaving[0]), method == "auto", space)
        method = "fundamental-cycle" if cheap else "har-peled-nayyeri"
        (side, cycle) = cycle_border(mesh, space.side)
        cycle = cycle[mesh.corner[cycle] < g.num_vertices]
        vertices = internals(g).numbering.order[mesh.corner[cycle]].astype(np.int64)
        edges = _edges_along(g, mesh, half, cycle)
    return Separator(
        frozen(vertices), frozen(edges), frozen(side[internals(g).numbering.rank]), method, _ids=internals(g).ids
    )


def _weights_by_half_edge(holders: dict[str, Index], weights: dict[str, Any], size: int) -> Array:
    """Each weight goes to a half-edge that leaves one of its vertices."""
    held = np.zeros(size)
    for noun, values in weights.items():
        if values is not None:
            values = one_each(as_numbers(values, f"{noun}_weight"), f"{noun}_weight", holders[noun].size, noun)
            check_not_negative(values, f"{noun}_weight")
            held += np.bincount(holders[noun], values, size)
    if not held.max() < 1e290:
        raise InputError("a weight is infinite or too large to add up; scale the weights down")
    return held


def cycle_border(mesh: Triangles, triangle_side: Index) -> tuple[Array, Index]:
    """Each vertex's side, and the half-edges of the cycle in order."""
    half_side = triangle_side.repeat(3)
    border = np.flatnonzero(half_side > half_side[mesh.twin])
    side = np.empty(mesh.corner.size // 6 + 2, np.int8)
    place = indices(mesh.corner.size // 6 + 2)
    side[mesh.corner] = half_side
    side[mesh.corner[border]], place[mesh.corner[border]] = NONE, np.arange(border.size)
    return side, border[orbits(place[mesh.corner[mesh.twin[border]]])[0]]


def _edges_along(g: Graph, mesh: Triangles, half: Index, cycle: Index) -> Index:
    edge_at = np.full(mesh.corner.size, NONE)
    proper = np.flatnonzero(g.tail != g.head)
    along = half[internals(g).numbering.dart[proper]]
    edge_at[along] = edge_at[mesh.twin[along]] = proper
    return edge_at[cycle]


def _lipton_tarjan(mesh: Triangles, weight: Array, leaving: Index, space: CycleSpace) -> Array:
    """Two small levels around the median one, and if the middle is still heavy, a cycle through it."""
    size = mesh.corner.size // 3
    grow_trees(mesh, size, int(leaving[0]), space)
    level = space.level[: weight.size] + 1  # levels 0 and `last + 1` are empty
    counts = np.append(np.bincount(level), 0)
    levels = np.arange(level.max() + 2)
    below = np.cumsum(np.bincount(level, weight))
    median = max(int(np.searchsorted(below, below[-1] / 2)), 1)
    top = int((counts - 2 * levels)[: median + 1].argmin())
    bottom = median + 1 + int((counts + 2 * levels)[median + 1 :].argmin())
    part = np.select([level < top, level > bottom, (level == top) | (level == bottom)], [2, 3, NONE], 0)
    middle = part == 0
    if 3 * weight[middle].sum() > 2 * below[-1]:
        space.weight[:] = np.bincount(leaving // 3, weight * middle, size)
        central_cycle(mesh, size, weigh_branches(mesh, size, space), space)
        part[middle] = cycle_border(mesh, space.side)[0][middle]
    parts = np.bincount(part + 1, weight, 5)[1:]
    side_of = np.full(5, NONE, np.int8)
    sides = np.zeros(2)
    for heaviest in np.argsort(-parts, kind="stable"):
        side_of[heaviest] = sides.argmin()
        sides[side_of[heaviest]] += parts[heaviest]
    return side_of[part]
