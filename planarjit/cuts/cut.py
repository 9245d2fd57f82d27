"""One cut, with no flow."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.runtime.arrays import Array, Index, frozen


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
    _work: int = field(default=0, kw_only=True)

    def __repr__(self) -> str:
        return f"Cut(value={self.value}, {self.cut_edges.size:,} cut edges, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row per cut edge: `edge` and `capacity`."""
        return pa.table({"edge": self.cut_edges, "capacity": self._capacity[self.cut_edges]})


Cut.source_side = _OnDemand()  # type: ignore[assignment]


def cut_of(side: Array, tail: Index, head: Index, directed: Array, capacity: Array, method: str, work: int = 0) -> Cut:
    edges = np.flatnonzero((side[tail] != side[head]) & (side[tail] | (directed == 0)))
    return cut_along(edges, frozen(side), capacity, method, work)


def cut_along(edges: Index, side: Any, capacity: Array, method: str, work: int = 0) -> Cut:
    value = int(capacity[edges].sum()) if capacity.dtype.kind == "i" else math.fsum(capacity[edges])
    return Cut(value, side, frozen(edges), method, _capacity=capacity, _work=work)
