"""Balanced separators of O(sqrt n) vertices in a planar graph, in O(n)."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from planarjit.core.arguments import as_numbers, one_each
from planarjit.core.canvas import Canvas
from planarjit.core.methods import AUTO, Method, MethodTable, Requirement
from planarjit.core.result import Result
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

SeparatorMethod = Literal["auto", "har-peled-nayyeri", "lipton-tarjan"]
_PLANAR = Requirement("planar")  # the driver tests this, since "auto" needs it too
METHODS: MethodTable[None] = MethodTable(
    title="Separators",
    questions=["separator"],
    names=SeparatorMethod,
    auto="A fundamental cycle of a breadth-first tree if one is balanced and within √(8n) + 9 vertices, reported as "
    '`"fundamental-cycle"`. Otherwise `"har-peled-nayyeri"`.',
    methods=[
        Method(
            name="har-peled-nayyeri",
            solver=None,
            requires=(_PLANAR,),
            source="Har-Peled and Nayyeri's simple cycle, of at most √(8n) + 9 vertices",
            bound="O(n)",
            use="A cycle with no heuristic",
        ),
        Method(
            name="lipton-tarjan",
            solver=None,
            requires=(_PLANAR,),
            source="Lipton and Tarjan's two levels and a cycle between them, of at most √(8n) + 3 vertices in all",
            bound="O(n)",
            use="The fewest vertices, when they need not form a cycle",
        ),
    ],
)
_ABOVE, _BELOW = 2, 3  # Lipton and Tarjan's parts outside their two levels; the band between has the parts 0 and 1


@dataclass(frozen=True, eq=False, repr=False)
class Separator(Result):
    """Vertices whose removal leaves two sides with no edge between them.

    Its table has one row per vertex: `vertex` and `side`.

    Attributes
    ----------
    vertices
        In order around the cycle; for "lipton-tarjan", ascending.
    edges
        For a cycle, an edge from each vertex to the next, or -1 where the cycle crosses a face. Otherwise empty.
    side
        Per vertex: 0 or 1, or -1 on the separator.
    method
        The method that ran, or "fundamental-cycle".
    """

    vertices: Index
    edges: Index
    side: Array
    method: str
    _ids: VertexIds = field(kw_only=True)

    def _summary(self) -> str:
        sizes = " and ".join(f"{np.count_nonzero(self.side == side):,}" for side in (0, 1))
        return f"{self.vertices.size:,} vertices between {sizes}"

    def _vertex_columns(self) -> dict[str, Any]:
        return {"side": self.side}

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_piece(self.side)


def separator(
    g: Graph,
    *,
    vertex_weight: Any = None,
    edge_weight: Any = None,
    face_weight: Any = None,
    method: SeparatorMethod = "auto",
) -> Separator:
    """Split a planar graph so that neither side holds more than two thirds of the weight.

    Parameters
    ----------
    g
        A planar graph. Directions are ignored.
    vertex_weight, edge_weight, face_weight
        Each is one value of zero or more for all, or one value each. If none is given, each vertex weighs 1.
        An edge or a face counts for a side if all its vertices are there.
    method
        The algorithm; see "Separators" in docs/algorithms.md. All but "lipton-tarjan" find a simple cycle of at most
        `sqrt(8n) + 9` vertices, which may cross faces where the graph is not triangulated.

    Returns
    -------
    Separator
        Its `vertices`, and the `side` of every vertex.

    Raises
    ------
    NotPlanarError
        If the graph is not planar.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.separator(pj.generators.grid(30))
    >>> found.vertices.size <= 93, max((found.side == 0).sum(), (found.side == 1).sum()).item() <= 600
    (True, True)
    """
    check_graph(g)
    METHODS.check(method)
    inner = internals(g)
    order, rank, edge_dart = inner.numbering
    faces = inner.planar_faces("separator")
    if vertex_weight is None and edge_weight is None and face_weight is None:
        vertex_weight = 1

    # Triangulate, and put every weight on a half-edge.
    job = Job(g.num_vertices + g.num_edges)
    mesh, half = job.run(skeleton, inner.darts, inner.leader)
    size = mesh.corner.size // 3
    leaving = leaving_halves(mesh)
    holders = {"vertex": leaving[rank], "edge": half[edge_dart], "face": half[faces.dart]}
    weights = {"vertex": vertex_weight, "edge": edge_weight, "face": face_weight}
    held = _weights_by_half_edge(holders, weights, mesh.corner.size)

    # Writable arrays have the type for which divisions compile the same kernels.
    mesh = Triangles(corner=mesh.corner.copy(), twin=mesh.twin.copy())
    space = cycle_space(size)
    ran: str = method
    if method == "lipton-tarjan":
        side = job.run(_lipton_tarjan, mesh, np.bincount(mesh.corner, held), leaving, space)
        vertices = np.flatnonzero(side[rank] == NONE)
        edges = np.empty(0, np.int64)
    else:
        space.weight[:] = held.reshape(-1, 3).sum(axis=1)
        is_fundamental = job.run(find_cycle, mesh, size, int(leaving[0]), method == AUTO, space)
        ran = "fundamental-cycle" if is_fundamental else "har-peled-nayyeri"
        side, cycle = cycle_border(mesh, space.side)
        cycle = cycle[mesh.corner[cycle] < g.num_vertices]  # without the padding of a tiny graph
        vertices = order[mesh.corner[cycle]].astype(np.int64)
        edges = _edges_along(g, mesh, half, cycle)

    return Separator(
        vertices=frozen(vertices), edges=frozen(edges), side=frozen(side[rank]), method=ran, _ids=inner.ids
    )


def _weights_by_half_edge(holders: dict[str, Index], weights: dict[str, Any], size: int) -> Array:
    """Check the weights and sum them by half-edge. A vertex, edge or face is held by a half-edge out of its vertex."""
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
    """From the side of each triangle: each vertex's side, NONE on the cycle; and the cycle's half-edges in order."""
    vertices = mesh.corner.size // 6 + 2
    half_side = triangle_side.repeat(3)
    border = np.flatnonzero(half_side > half_side[mesh.twin])
    on_border = mesh.corner[border]

    side = np.empty(vertices, np.int8)
    side[mesh.corner] = half_side
    side[on_border] = NONE

    # The cycle is simple, so just one of its half-edges leaves each of its vertices.
    place = indices(vertices)
    place[on_border] = np.arange(border.size)
    successor = place[mesh.corner[mesh.twin[border]]]
    return side, border[orbits(successor)[0]]


def _edges_along(g: Graph, mesh: Triangles, half: Index, cycle: Index) -> Index:
    """A user's edge along each half-edge of the cycle, or NONE for a filler. `half` maps darts to half-edges."""
    edge_at = np.full(mesh.corner.size, NONE)
    proper = np.flatnonzero(g.tail != g.head)
    along = half[internals(g).numbering.dart[proper]]
    edge_at[along] = edge_at[mesh.twin[along]] = proper
    return edge_at[cycle]


def _lipton_tarjan(mesh: Triangles, weight: Array, leaving: Index, space: CycleSpace) -> Array:
    """Each inner vertex's side: cut two small levels around the median one, and then the band between, if heavy."""
    size = mesh.corner.size // 3
    grow_trees(mesh, size, int(leaving[0]), space)
    level = space.level[: weight.size] + 1  # levels 0 and `last + 1` are empty

    # A level costs its own vertices, and two more for each step away from the median.
    counts = np.append(np.bincount(level), 0)
    levels = np.arange(level.max() + 2)
    weight_up_to = np.cumsum(np.bincount(level, weight))
    total = weight_up_to[-1]
    median = max(int(np.searchsorted(weight_up_to, total / 2)), 1)
    top = int((counts - 2 * levels)[: median + 1].argmin())
    bottom = median + 1 + int((counts + 2 * levels)[median + 1 :].argmin())
    is_cut = (level == top) | (level == bottom)
    part = np.select([level < top, level > bottom, is_cut], [_ABOVE, _BELOW, NONE], 0)

    # Split a heavy band with a cycle of two tree paths.
    in_band = part == 0
    if 3 * weight[in_band].sum() > 2 * total:
        space.weight[:] = np.bincount(leaving // 3, weight * in_band, size)
        central_cycle(mesh, size, weigh_branches(mesh, size, space), space)
        part[in_band] = cycle_border(mesh, space.side)[0][in_band]

    # Deal the four parts, heaviest first, to the lighter side. The last entry of `side_of` serves NONE.
    part_weight = np.bincount(part + 1, weight, 5)[1:]
    side_of = np.full(5, NONE, np.int8)
    side_weight = np.zeros(2)
    for heaviest in np.argsort(-part_weight, kind="stable"):
        side_of[heaviest] = side_weight.argmin()
        side_weight[side_of[heaviest]] += part_weight[heaviest]
    return side_of[part]
