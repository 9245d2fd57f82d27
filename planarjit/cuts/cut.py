"""The result that holds one cut, with no flow."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas
from planarjit.core.result import MarkedEdges, Result
from planarjit.graph.graph import Graph
from planarjit.graph.weights.choice import WeightChoice
from planarjit.runtime.arrays import Array, Index, frozen


class CutQuestion(NamedTuple):
    """What was asked, so that `verify` can ask it of the graph that it is given."""

    capacity: WeightChoice
    ends: tuple[int, ...] = ()  # the source and the sink; empty if any two vertices may be separated
    recorded: bool = True  # False for a stored tree that has its capacities, but not where they came from


class _OnDemand:
    """A field that may be given as a function, which is called when the field is first read."""

    def __get__(self, cut: Any, kind: Any = None) -> Any:
        if cut is None:
            return self
        stored = vars(cut)
        if callable(stored["_side"]):
            stored["_side"] = frozen(stored["_side"]())
        return stored["_side"]

    def __set__(self, cut: Any, side: Any) -> None:
        vars(cut)["_side"] = side


@dataclass(frozen=True, eq=False, repr=False)
class Cut(Result):
    """A set of vertices and the edges that leave it.

    Its table has one row per cut edge: `edge` and `capacity`.

    Attributes
    ----------
    value
        The total capacity of the cut edges; an int if the capacities are integers.
    source_side
        Per vertex, whether it is in the set.
    cut_edges
        The edges that leave the set, ascending. Of two opposite one-way edges, only the one that leads out is listed.
    method
        The method that ran.
    """

    value: int | float
    source_side: Array
    cut_edges: Index
    method: str
    _capacity: Array = field(kw_only=True)
    _asked: CutQuestion = field(kw_only=True)
    _work: int = field(default=0, kw_only=True)

    def to_arrow(self) -> pa.Table:
        """List the cut edges.

        Returns
        -------
        pyarrow.Table
            One row per cut edge: `edge` and `capacity`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.min_cut(pj.from_edges([0, 1], [1, 2], capacity=[5, 3])).to_arrow().to_pydict()
        {'edge': [1], 'capacity': [3]}
        """
        return pa.table({"edge": self.cut_edges, "capacity": self._capacity[self.cut_edges]})

    def _summary(self) -> str:
        return f"value={self.value}, {self.cut_edges.size:,} cut edges"

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        edges = self.cut_edges
        return MarkedEdges(edges, g.tail[edges], {"capacity": self._capacity[edges]})

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_side(self.source_side)
        canvas.mark_cut(self.cut_edges)


# A cut tree finds a cut's edges in time that depends only on their number, so the mask of O(n) waits until it is read.
Cut.source_side = _OnDemand()  # type: ignore[assignment]


def cut_of(g: Graph, side: Array, capacity: Array, asked: CutQuestion, method: str, work: int = 0) -> Cut:
    """The cut whose source side is this mask of the user's vertices."""
    crosses = side[g.tail] != side[g.head]
    leads_out = side[g.tail] | ~g.directed
    return cut_along(np.flatnonzero(crosses & leads_out), frozen(side), capacity, asked, method, work)


def cut_along(edges: Index, side: Any, capacity: Array, asked: CutQuestion, method: str, work: int = 0) -> Cut:
    """The cut with these edges. `side` is its mask, or a function that makes the mask."""
    value = int(capacity[edges].sum()) if capacity.dtype.kind == "i" else math.fsum(capacity[edges])
    return Cut(value, side, frozen(edges), method, _capacity=capacity, _asked=asked, _work=work)
