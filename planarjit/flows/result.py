"""A maximum flow with its minimum cut."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from planarjit.core.canvas import Canvas
from planarjit.core.result import MarkedEdges, Result
from planarjit.flows.terminals import Limits
from planarjit.graph.graph import Graph
from planarjit.graph.weights.choice import WeightChoice, edge_weights
from planarjit.runtime.arrays import Array, Index


@dataclass(frozen=True, eq=False, repr=False)
class MaxFlow(Result):
    """A maximum flow, and the minimum cut nearest the sources.

    Its table has one row per edge: `edge`, the ids `tail` and `head`, `capacity`, `flow` and `in_cut`.

    Attributes
    ----------
    value
        The capacity of the cut; an int for integer capacities. The cut includes the supplies outside the source side,
        and the demands within it.
    flow
        Per edge, signed along tail to head; int64 for integer capacities. It may include circulations.
    source_side
        Per vertex, whether the sources reach it in the residual graph. No minimum cut has a smaller side.
    cut_edges
        All edges that lead out of the source side, ascending, including those of capacity 0.
    cut_vertices
        The vertices of the source side whose own capacity is in the cut, in place of their edges and demands.
    sources, sinks
        The terminals, ascending.
    supplied
        What each of `sources` puts in.
    delivered
        What each of `sinks` takes out.
    method
        The method that finished the flow.
    """

    value: int | float
    flow: Array
    source_side: Array
    cut_edges: Index
    cut_vertices: Index
    sources: Index
    sinks: Index
    supplied: Array
    delivered: Array
    method: str
    _graph: Graph = field(kw_only=True)
    _capacity: WeightChoice = field(kw_only=True)
    _limits: Limits = field(kw_only=True)
    _work: int = field(kw_only=True)

    def to_raster(self) -> Array:
        """Give the source side in the shape of the graph's raster.

        Returns
        -------
        numpy.ndarray
            For each cell, whether it is on the source side.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.max_flow(pj.from_raster([[1, 1, 1]]), 0, 2).to_raster().tolist()
        [[True, False, False]]
        """
        return self._graph.to_raster(self.source_side)

    def _summary(self) -> str:
        vertices = f", {self.cut_vertices.size:,} cut vertices" if self.cut_vertices.size else ""
        return f"value={self.value}, {self.cut_edges.size:,} cut edges{vertices}"

    def _edge_columns(self) -> dict[str, Any]:
        g = self._graph
        in_cut = np.zeros(g.num_edges, np.bool_)
        in_cut[self.cut_edges] = True
        return {
            "tail": self._vertex_ids().take(g.tail),
            "head": self._vertex_ids().take(g.head),
            "capacity": edge_weights(g, self._capacity, "capacity"),
            "flow": self.flow,
            "in_cut": in_cut,
        }

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        tail, head = g.tail[self.cut_edges], g.head[self.cut_edges]
        start = np.where(self.source_side[tail], tail, head)
        return MarkedEdges(self.cut_edges, start, {"capacity": np.abs(self.flow[self.cut_edges])})

    def _cell_values(self, g: Graph) -> Array:
        return self.source_side

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_side(self.source_side)
        canvas.mark_cut(self.cut_edges)
        canvas.mark_vertices(self.sources, "source")
        canvas.mark_vertices(self.sinks, "sink")
        canvas.mark_vertices(self.cut_vertices, "cut")
