"""The maximum detour of a plane straight-line graph."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas
from planarjit.core.methods import Method, MethodTable, Requirement
from planarjit.core.result import Result
from planarjit.errors import InputError, from_another_graph
from planarjit.graph.build import from_edges
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.requirements import UNDIRECTED
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.undirected import link_weights
from planarjit.metrics.detour.face_detours import CONES, PRUNING, worst_detour
from planarjit.metrics.detour.plane_drawing import Crossing, find_crossing
from planarjit.metrics.space import space_of
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress

DetourMethod = Literal["auto", "portals", "wulff-nilsen"]
_PLANE = Requirement("a plane straight-line drawing")
# Both methods are one loop in `face_detours.py`, so the rows name no solver.
METHODS: MethodTable[None] = MethodTable(
    title="Maximum detour",
    questions=["maximum_detour"],
    names=DetourMethod,
    auto='`"portals"` on a linear budget, and then `"wulff-nilsen"` on the pairs of runs that pruning leaves.',
    methods=[
        Method(
            name=PRUNING,
            solver=None,
            requires=(UNDIRECTED, _PLANE),
            source="Pairs of runs of edges around each face, pruned by their longest way and least gap",
            bound="For a face of k edges, usually O(k) to O(k^1.5) distance queries, and O(k²) at worst",
            use="The default",
        ),
        Method(
            name=CONES,
            solver=None,
            requires=(UNDIRECTED, _PLANE),
            source=(
                "Wulff-Nilsen's colouring of each face by portals, and his sweep of cones, with Newton's method in "
                "place of Chan's"
            ),
            bound=(
                "O(n^1.5 log² n) for each of Newton's few rounds, and O(n^1.5) distance queries. A query takes "
                "O(log n) with separators of constant size, and O(√n) at worst."
            ),
            use="Many long edges close together, or many pairs that nearly tie",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class Detour(Result):
    """The greatest ratio of the distance along the graph to the straight one, over all points of all edges.

    A plot marks the two edges, and dashes the straight line. Its table has one row for each of the two points: `x`,
    `y`, `edge`, `share` and `detour`.

    Attributes
    ----------
    value
        The ratio; infinite if the graph is not connected.
    pair
        The two points, as rows of x and y.
    edges
        The edge that each point lies on; -1 for two vertices of different components.
    shares
        How far along its edge each point lies, from 0 at the tail to 1 at the head.
    method
        The method that ran.
    """

    value: float
    pair: Array
    edges: Index
    shares: Array
    method: str
    _work: int = field(kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the result as a table.

        Returns
        -------
        pyarrow.Table
            One row per point: `x`, `y`, `edge`, `share` and `detour`.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0], xy=[[0, 0], [2, 0], [2, 2], [0, 2]])
        >>> pj.maximum_detour(g).to_arrow()["share"].to_pylist()
        [0.5, 0.5]
        """
        columns = {
            "x": self.pair[:, 0],
            "y": self.pair[:, 1],
            "edge": pa.array(self.edges, mask=self.edges == NONE),
            "share": self.shares,
            "detour": distance_column(np.full(2, self.value)),
        }
        return pa.table(columns)

    def _summary(self) -> str:
        return f"value={self.value}, edges={self.edges.tolist()}"

    def _check_on(self, g: Graph) -> None:
        if (self.edges >= g.num_edges).any():
            raise from_another_graph("Detour")

    def _draw(self, canvas: Canvas) -> None:
        canvas.mark_edges(np.unique(self.edges[self.edges != NONE]))
        canvas.mark_gap(self.pair)


def maximum_detour(
    g: Graph, *, method: DetourMethod = "auto", threads: int | None = None, progress: Progress = False
) -> Detour:
    """Find the two points of a drawing whose distance along the graph is greatest beside their straight distance.

    Parameters
    ----------
    g
        An undirected graph with x and y in a plane. Each edge is the segment between its ends, whatever the weight
        columns say; so loops are nothing, and parallel edges are one. Edges may meet only at a shared end.
    method
        The algorithm; see "Maximum detour" in docs/algorithms.md.
    threads
        By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Detour
        The `value`, the `pair` of points, their `edges`, and their `shares` along those. The value is infinite if the
        graph is not connected.

    Raises
    ------
    InputError
        If the drawing is not plane; the message names the edges or vertices that meet. Also for one-way edges, for
        longitude and latitude, and for fewer than two vertices.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.maximum_detour(pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0], xy=[[0, 0], [2, 0], [2, 2], [0, 2]]))
    >>> found.value, found.shares.tolist()
    (2.0, [0.5, 0.5])
    """
    check_graph(g)
    refuse_rules(g, "maximum_detour")
    METHODS.check(method)
    xy = _checked_drawing(g)
    edges = _distinct_segments(g)
    tail, head = g.tail[edges], g.head[edges]
    simple = from_edges(tail, head, length=np.hypot(*(xy[tail] - xy[head]).T), xy=xy)

    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        crossing = find_crossing(simple, xy, job)
        if crossing is not None:
            raise _not_plane(g, edges, crossing)
        if g.num_components > 1:
            return _between_components(g, xy, CONES if method == CONES else PRUNING)
        worst, ran, work = worst_detour(simple, xy, method, job)

    # Go from darts of the simple graph to the user's edges.
    inner = internals(simple)
    segments = inner.darts.edge[worst.darts]
    is_forward = inner.numbering.dart[segments] == worst.darts
    shares = np.where(is_forward, worst.shares, 1 - worst.shares)
    start, end = xy[tail[segments]], xy[head[segments]]
    return Detour(
        value=worst.value,
        pair=frozen(start + shares[:, None] * (end - start)),
        edges=frozen(edges[segments]),
        shares=frozen(shares),
        method=ran,
        _work=work,
    )


def _checked_drawing(g: Graph) -> Array:
    """The coordinates of a graph that has a detour."""
    if internals(g).points.shape[1] != 2 or internals(g).metadata.crs.geographic:
        raise InputError("maximum_detour needs x and y in a plane; project the coordinates, or set crs to 'plane'")
    if g.num_vertices < 2:
        raise InputError("a graph of fewer than two vertices has no detour; check num_vertices first")
    xy = space_of(g, None, None).points
    link_weights(g, np.zeros(g.num_edges), "length", "maximum_detour")  # refuses one-way edges
    return xy


def _distinct_segments(g: Graph) -> Index:
    """The first edge between each two vertices, with no loops."""
    ends = np.minimum(g.tail, g.head) * g.num_vertices + np.maximum(g.tail, g.head)
    _, edges = np.unique(ends, return_index=True)
    return edges[g.tail[edges] != g.head[edges]]


def _not_plane(g: Graph, edges: Index, crossing: Crossing) -> InputError:
    ids = internals(g).ids.take(np.array(crossing.vertices, np.int64)).to_pylist()
    first, second = [f"edge {edges[edge]}" for edge in sorted(crossing.edges)] + [f"vertex {name!r}" for name in ids]
    verb = "touches" if crossing.vertices else "crosses"
    return InputError(
        f"the drawing is not plane: {first} {verb} {second}; make that point one shared vertex, or use stretch_factor"
    )


def _between_components(g: Graph, xy: Array, method: str) -> Detour:
    return Detour(
        value=np.inf,
        pair=frozen(xy[[0, int(g.component.argmax())]]),
        edges=frozen(np.full(2, NONE)),
        shares=frozen(np.zeros(2)),
        method=method,
        _work=0,
    )
