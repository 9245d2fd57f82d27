"""A maximum flow with its minimum cut."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from planarjit.flows.terminals import Limits
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice, edge_weights
from planarjit.runtime.arrays import Array, Index


@dataclass(frozen=True, eq=False, repr=False)
class MaxFlow:
    """A maximum flow, and the minimum cut nearest the sources."""

    value: int | float
    """The capacity of the cut; an int for integer capacities. The cut includes the supplies outside the source side,
    and the demands within it."""
    flow: Array
    """Per edge, signed along tail to head; int64 for integer capacities. It may include circulations."""
    source_side: Array
    """Per vertex, whether the sources reach it in the residual graph."""
    cut_edges: Index
    """The edges that lead out of the source side, ascending."""
    cut_vertices: Index
    """The vertices of the source side whose own capacity is in the cut, in place of their edges and demands."""
    sources: Index
    sinks: Index
    supplied: Array
    """What each of `sources` puts in."""
    delivered: Array
    """What each of `sinks` takes out."""
    method: str
    _graph: Graph = field(kw_only=True)
    _capacity: WeightChoice = field(kw_only=True)
    _limits: Limits = field(kw_only=True)
    _work: int = field(kw_only=True)

    def __repr__(self) -> str:
        vertices = f", {self.cut_vertices.size:,} cut vertices" if self.cut_vertices.size else ""
        return f"MaxFlow(value={self.value}, {self.cut_edges.size:,} cut edges{vertices}, method={self.method!r})"

    def to_raster(self) -> Array:
        """The source side in the shape of the graph's raster."""
        return self._graph.to_raster(self.source_side)

    def to_arrow(self) -> pa.Table:
        """One row per edge: `edge`, the ids `tail` and `head`, `capacity`, `flow` and `in_cut`."""
        g = self._graph
        in_cut = np.zeros(g.num_edges, np.bool_)
        in_cut[self.cut_edges] = True
        return pa.table(
            {
                "edge": np.arange(g.num_edges),
                "tail": internals(g).ids.take(g.tail),
                "head": internals(g).ids.take(g.head),
                "capacity": edge_weights(g, self._capacity, "capacity"),
                "flow": self.flow,
                "in_cut": in_cut,
            }
        )
