"""The answer of `route_demands`."""

import functools
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from planarjit.demands.sparsest_cut import SparsestCut
from planarjit.graph.columns import as_position
from planarjit.graph.graph import Graph
from planarjit.graph.weights import edge_weights, weight_choice
from planarjit.paths.path import Path, make_path
from planarjit.runtime.arrays import Array, Index


@dataclass(frozen=True, eq=False, repr=False)
class Routing:
    """Simple paths that carry every demand, in the order of their commodities; or a cut that is too narrow."""

    commodity: Index
    """Per path."""
    amount: Array
    """What each path carries: integers, or with `half_integral` floats."""
    first: Index
    """Path i is `vertices[first[i]:first[i + 1]]`."""
    vertices: Index
    edges: Index
    """Beside `vertices`: the edge into each, or -1 where a path starts."""
    load: Array
    """Per edge, both ways together. Two opposite one-way edges each show the load of the pair."""
    congestion: float
    """The greatest ratio of load to capacity; infinite if there is a `cut`."""
    cut: SparsestCut | None
    """The sparsest cut, if its demand is above its capacity. There are then no paths."""
    sources: Index
    sinks: Index
    method: str
    _demand: Array = field(kw_only=True)
    _capacity: Array = field(kw_only=True)
    _graph: Graph = field(kw_only=True)

    def __repr__(self) -> str:
        if self.cut is not None:
            return f"Routing(infeasible: a cut of {self.cut.capacity} parts a demand of {self.cut.demand})"
        return f"Routing({self.amount.size:,} paths, congestion={self.congestion}, method={self.method!r})"

    @property
    def feasible(self) -> bool:
        """Whether every cut has the capacity for the demand across it. The congestion may still be above 1."""
        return self.cut is None

    def path(self, index: int) -> Path:
        """One of the paths, measured in the graph's lengths."""
        index = as_position(index, "index", self.amount.size, "path")
        start, stop = self.first[index : index + 2]
        edges = self.edges[start + 1 : stop]
        distance = np.r_[0.0, np.cumsum(self._lengths[edges], dtype=np.float64)]
        return make_path(self.vertices[start:stop], edges, distance, self._graph._ids, self._graph)

    def to_arrow(self) -> pa.Table:
        """One row per vertex of each path: `path`, `commodity`, the id `vertex`, the `edge` into it, and `amount`.

        If there is a `cut`, its table instead.
        """
        if self.cut is not None:
            return self.cut.to_arrow()
        path = np.arange(self.amount.size).repeat(np.diff(self.first))
        steps = {"vertex": self._graph._ids.take(self.vertices), "edge": pa.array(self.edges, mask=self.edges < 0)}
        return pa.table({"path": path, "commodity": self.commodity[path]} | steps | {"amount": self.amount[path]})

    @functools.cached_property
    def _lengths(self) -> Array:
        return edge_weights(self._graph, weight_choice(self._graph, None, "length"), "length")
