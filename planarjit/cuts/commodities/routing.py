"""The answer of `route_demands`."""

from dataclasses import dataclass, field

import pyarrow as pa

from planarjit.cuts.commodities.sparsest_cut import SparsestCut
from planarjit.graph.graph import Graph
from planarjit.graph.weights.choice import WeightChoice
from planarjit.paths.path import PathList
from planarjit.runtime.arrays import Array, Index


@dataclass(frozen=True, eq=False, repr=False)
class Routing(PathList):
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
    _capacity: WeightChoice = field(kw_only=True)
    _graph: Graph = field(kw_only=True)

    def __repr__(self) -> str:
        if self.cut is not None:
            return f"Routing(infeasible: a cut of {self.cut.capacity} parts a demand of {self.cut.demand})"
        return f"Routing({self.amount.size:,} paths, congestion={self.congestion}, method={self.method!r})"

    @property
    def feasible(self) -> bool:
        """Whether every cut has the capacity for the demand across it. The congestion may still be above 1."""
        return self.cut is None

    def to_arrow(self) -> pa.Table:
        """One row per vertex of each path: `path`, `commodity`, the id `vertex`, the `edge` into it, and `amount`.

        If there is a `cut`, its table instead.
        """
        return self._table(commodity=self.commodity) if self.cut is None else self.cut.to_arrow()
