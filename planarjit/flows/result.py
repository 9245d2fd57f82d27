"""A maximum flow with its minimum cut."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from planarjit.graph.graph import Graph
from planarjit.graph.weights import WeightChoice, edge_weights
from planarjit.runtime.arrays import Array, Index


@dataclass(frozen=True, eq=False, repr=False)
class MaxFlow:
    """A maximum flow, and the minimum cut nearest the sources."""

    value: int | float
    """The capacity of the cut; an int for integer capacities."""
    flow: Array
    """Per edge, signed along tail to head; int64 for integer capacities. It may include circulations."""
    source_side: Array
    """Per vertex, whether the sources reach it in the residual graph."""
    cut_edges: Index
    """The edges that lead out of the source side, ascending."""
    sources: Index
    sinks: Index
    method: str
    _graph: Graph = field(kw_only=True)
    _capacity: WeightChoice = field(kw_only=True)
    _work: int = field(kw_only=True)

    def __repr__(self) -> str:
        return f"MaxFlow(value={self.value}, {self.cut_edges.size:,} cut edges, method={self.method!r})"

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
                "tail": g._ids.take(g.tail),
                "head": g._ids.take(g.head),
                "capacity": edge_weights(g, self._capacity, "capacity"),
                "flow": self.flow,
                "in_cut": in_cut,
            }
        )
