"""One cut, with no flow."""

import math
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from planarjit.runtime.arrays import Array, Index, frozen


@dataclass(frozen=True, eq=False, repr=False)
class Cut:
    """A set of vertices and the edges that leave it."""

    value: int | float
    source_side: Array
    cut_edges: Index
    """Ascending. Of two opposite one-way edges, only the one that leads out."""
    method: str
    _capacity: Array = field(kw_only=True)

    def __repr__(self) -> str:
        return f"Cut(value={self.value}, {self.cut_edges.size:,} cut edges, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row per cut edge: `edge` and `capacity`."""
        return pa.table({"edge": self.cut_edges, "capacity": self._capacity[self.cut_edges]})


def cut_of(side: Array, tail: Index, head: Index, directed: Array, capacity: Array, method: str) -> Cut:
    edges = np.flatnonzero((side[tail] != side[head]) & (side[tail] | (directed == 0)))
    value = int(capacity[edges].sum()) if capacity.dtype.kind == "i" else math.fsum(capacity[edges])
    return Cut(value, frozen(side), frozen(edges), method, _capacity=capacity)
