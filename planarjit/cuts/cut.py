"""One cut, with no flow."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.graph.graph import Graph
from planarjit.graph.weights.choice import WeightChoice
from planarjit.runtime.arrays import Array, Index, frozen


class CutQuestion(NamedTuple):
    """What was asked, so that `verify` can ask it of the graph that it is given."""

    capacity: WeightChoice
    ends: tuple[int, ...] = ()  # the source and the sink; empty if any two vertices may be parted
    recorded: bool = True  # False for a stored tree that has its capacities, but not where they came from


class _OnDemand:
    """A field that may be given as a function, which is called when it is first read."""

    def __get__(self, cut: Any, kind: Any = None) -> Any:
        if cut is None:
            return self
        if callable(side := vars(cut)["_side"]):
            side = vars(cut)["_side"] = frozen(side())
        return side

    def __set__(self, cut: Any, side: Any) -> None:
        vars(cut)["_side"] = side


@dataclass(frozen=True, eq=False, repr=False)
class Cut:
    """A set of vertices and the edges that leave it."""

    value: int | float
    source_side: Array
    cut_edges: Index
    """Ascending. Of two opposite one-way edges, only the one that leads out."""
    method: str
    _capacity: Array = field(kw_only=True)
    _asked: CutQuestion = field(kw_only=True)
    _work: int = field(default=0, kw_only=True)

    def __repr__(self) -> str:
        return f"Cut(value={self.value}, {self.cut_edges.size:,} cut edges, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row per cut edge: `edge` and `capacity`."""
        return pa.table({"edge": self.cut_edges, "capacity": self._capacity[self.cut_edges]})


Cut.source_side = _OnDemand()  # type: ignore[assignment]


def cut_of(g: Graph, side: Array, capacity: Array, asked: CutQuestion, method: str, work: int = 0) -> Cut:
    edges = np.flatnonzero((side[g.tail] != side[g.head]) & (side[g.tail] | ~g.directed))
    return cut_along(edges, frozen(side), capacity, asked, method, work)


def cut_along(edges: Index, side: Any, capacity: Array, asked: CutQuestion, method: str, work: int = 0) -> Cut:
    value = int(capacity[edges].sum()) if capacity.dtype.kind == "i" else math.fsum(capacity[edges])
    return Cut(value, side, frozen(edges), method, _capacity=capacity, _asked=asked, _work=work)
