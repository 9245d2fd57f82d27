"""The answer of `route_demands`."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas
from planarjit.core.result import MarkedEdges, Result
from planarjit.cuts.commodities.sparsest_cut import SparsestCut
from planarjit.graph.graph import Graph
from planarjit.graph.weights.choice import WeightChoice
from planarjit.paths.path import PathList
from planarjit.runtime.arrays import NONE, Array, Index


@dataclass(frozen=True, eq=False, repr=False)
class Routing(PathList, Result):
    """Simple paths that carry every demand, in the order of their commodities; or a cut that is too narrow.

    `path(i)` gives one of the paths. A plot shows the paths or the cut, with the sources and sinks.

    Attributes
    ----------
    commodity
        Per path, the commodity that it serves.
    amount
        What each path carries: integers, or with `half_integral` floats.
    first
        Path i is `vertices[first[i]:first[i + 1]]`.
    vertices
        The vertices of all paths, end to end.
    edges
        Beside `vertices`: the edge into each, or -1 where a path starts.
    load
        Per edge, both ways together. Two opposite one-way edges each show the load of the pair.
    congestion
        The greatest ratio of load to capacity; infinite if there is a `cut`.
    cut
        The sparsest cut if its demand is above its capacity, and otherwise None. With a cut there are no paths.
    sources, sinks
        The ends of each commodity.
    method
        "fakcharoenphol", or "greedy" if a few short paths routed all demands within the capacities.
    """

    commodity: Index
    amount: Array
    first: Index
    vertices: Index
    edges: Index
    load: Array
    congestion: float
    cut: SparsestCut | None
    sources: Index
    sinks: Index
    method: str
    _demand: Array = field(kw_only=True)
    _capacity: WeightChoice = field(kw_only=True)
    _graph: Graph = field(kw_only=True)
    _cuts_are_checked: bool = field(default=True, kw_only=True)
    _work: int = field(default=0, kw_only=True)  # of the single units, and of the tests of cuts

    def __repr__(self) -> str:
        if self.cut is not None:
            return f"Routing(infeasible: a cut of {self.cut.capacity} parts a demand of {self.cut.demand})"
        return super().__repr__()

    @property
    def feasible(self) -> bool:
        """Whether every cut has the capacity for the demand across it. The congestion may still be above 1.

        After `check_cuts=False` it says only that there are paths.
        """
        return self.cut is None

    def to_arrow(self) -> pa.Table:
        """Give the paths as a table.

        Returns
        -------
        pyarrow.Table
            One row per vertex of each path: `path`, `commodity`, the id `vertex`, the `edge` into it, and `amount`.
            If there is a `cut`, the cut's table instead.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.route_demands(pj.from_edges([0, 1], [1, 2]), 0, 2).to_arrow()["edge"].to_pylist()
        [None, 0, 1]
        """
        return self._table(commodity=self.commodity) if self.cut is None else self.cut.to_arrow()

    def _summary(self) -> str:
        caveat = "" if self._cuts_are_checked else ", cuts not checked"
        return f"{self.amount.size:,} paths, congestion={self.congestion}{caveat}"

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        if self.cut is not None:
            return self.cut._marked_edges(g)
        step = np.flatnonzero(self.edges != NONE)
        path = np.searchsorted(self.first, step) - 1
        columns = {"path": path, "commodity": self.commodity[path], "amount": self.amount[path]}
        return MarkedEdges(self.edges[step], self.vertices[step - 1], columns)

    def _draw(self, canvas: Canvas) -> None:
        if self.cut is not None:
            self.cut._draw(canvas)
            return
        canvas.mark_edges(np.unique(self.edges[self.edges != NONE]))
        canvas.mark_vertices(self.sources, "source")
        canvas.mark_vertices(self.sinks, "sink")
