"""The maximum detour of a plane straight-line graph."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import check_choice
from planarjit.errors import InputError
from planarjit.graph.build import from_edges
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.undirected import link_weights
from planarjit.metrics.detour.face_detours import worst_detour
from planarjit.metrics.detour.plane_drawing import find_crossing
from planarjit.metrics.space import space_of
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress

METHODS = ("auto", "portals")


@dataclass(frozen=True, eq=False, repr=False)
class Detour:
    """The greatest ratio of the distance along the graph to the straight one, over all points of all edges."""

    value: float
    pair: Array
    """The two points, as rows of x and y."""
    edges: Index
    """The edge that each lies on; -1 for two vertices of different components."""
    shares: Array
    """How far along its edge each lies, from 0 at the tail to 1 at the head."""
    method: str
    _work: int = field(kw_only=True)

    def __repr__(self) -> str:
        return f"Detour(value={self.value}, edges={self.edges.tolist()}, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row per point: `x`, `y`, `edge`, `share` and the `detour`."""
        edge = pa.array(self.edges, mask=self.edges < 0)
        detour = distance_column(np.full(2, self.value))
        return pa.table(
            {"x": self.pair[:, 0], "y": self.pair[:, 1], "edge": edge, "share": self.shares, "detour": detour}
        )


def maximum_detour(g: Graph, *, method: str = "auto", threads: int | None = None, progress: Progress = False) -> Detour:
    """Find the two points of an undirected drawing that the graph parts most, beside their straight distance.

    Each edge is the segment between its ends, whatever the weight columns say; so loops are nothing, and parallel edges
    are one. Edges may meet only at a shared end. The detour is infinite if the graph is not connected.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.maximum_detour(pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0], xy=[[0, 0], [2, 0], [2, 2], [0, 2]]))
    >>> found.value, found.shares.tolist()
    (2.0, [0.5, 0.5])
    """
    check_graph(g)
    check_choice(method, "method", METHODS)
    if internals(g).points.shape[1] != 2 or internals(g).metadata.crs.geographic:
        raise InputError("maximum_detour needs x and y in a plane; project the coordinates, or set crs to 'plane'")
    if g.num_vertices < 2:
        raise InputError("a graph of fewer than two vertices has no detour; check num_vertices first")
    xy = space_of(g, None, None).points
    link_weights(g, np.zeros(g.num_edges), "length", "maximum_detour")
    edges = np.unique(np.minimum(g.tail, g.head) * g.num_vertices + np.maximum(g.tail, g.head), return_index=True)[1]
    edges = edges[g.tail[edges] != g.head[edges]]
    tail, head = g.tail[edges], g.head[edges]
    simple = from_edges(tail, head, length=np.hypot(*(xy[tail] - xy[head]).T), xy=xy)
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        if (crossing := find_crossing(simple, xy, job)) is not None:
            names = [f"edge {edges[edge]}" for edge in sorted(crossing[0])]
            names += [f"vertex {name!r}" for name in internals(g).ids.take(np.array(crossing[1], np.int64)).to_pylist()]
            cause = f"{names[0]} {'crosses' if len(crossing[0]) == 2 else 'touches'} {names[1]}"
            raise InputError(
                f"the drawing is not plane: {cause}; make that point one shared vertex, or use stretch_factor"
            )
        if g.num_components > 1:
            apart = xy[[0, int(g.component.argmax())]]
            return Detour(np.inf, frozen(apart), frozen(np.full(2, NONE)), frozen(np.zeros(2)), "portals", _work=0)
        worst, work = worst_detour(simple, xy, job)
    own = internals(simple).darts.edge[worst.darts]
    shares = np.where(internals(simple).numbering.dart[own] == worst.darts, worst.shares, 1 - worst.shares)
    pair = xy[tail[own]] + shares[:, None] * (xy[head[own]] - xy[tail[own]])
    return Detour(worst.value, frozen(pair), frozen(edges[own]), frozen(shares), "portals", _work=work)
