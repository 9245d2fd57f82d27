"""A minimum cycle basis of a planar graph: the cuts of its dual's Gomory-Hu tree (Hartvigsen and Mardon).

A cut of the dual is one simple cycle only if no capacity is zero. So a forest of the edges of length zero
is left out of the dual, which contracts it, and the other such edges get a length below all the rest.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_position
from planarjit.cuts.trees.cut_tree import checked_method, cut_tree
from planarjit.cuts.trees.path_minima import Layout, Tour, lay_out, least_edges
from planarjit.cuts.trees.subtree_crossings import Crossings, index_crossings, leaving_darts
from planarjit.errors import LimitError
from planarjit.graph.embedding.dual import dual
from planarjit.graph.embedding.surgery import subgraph
from planarjit.graph.graph import Graph, check_graph, dart_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice, edge_weights, weight_choice
from planarjit.graph.weights.undirected import link_weights, paired_weights
from planarjit.paths.negative.prices import Cycle
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.structures.orbits import orbits
from planarjit.structures.union_find import merge_pairs

_BATCH_ROWS = 1 << 20
_WIDEST = 1e12


@dataclass(frozen=True, eq=False, repr=False)
class CycleBasis:
    """Simple cycles of least total length from which every cycle is a sum. They are kept implicitly, in O(n + m)."""

    lengths: Array
    """Ascending; cycle i has the i-th."""
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _present: Graph = field(kw_only=True)  # without the edges of infinite length
    _edge: Index = field(kw_only=True)  # per dart of that: the user's edge
    _tree: Layout = field(kw_only=True)  # on its faces
    _below: Index = field(kw_only=True)  # per cycle: its edge of the tree

    def __repr__(self) -> str:
        return f"CycleBasis({len(self):,} cycles, method={self.method!r})"

    def __len__(self) -> int:
        return self.lengths.size

    def cycle(self, index: int) -> Cycle:
        """One cycle with its k edges in order, in O(k log k)."""
        index = as_position(index, "index", len(self), "cycle")
        g = self._present
        around = np.sort(leaving_darts(self._crossings, self._tree.tour, self._below[index]))
        darts = internals(g).darts
        around = around[orbits(np.searchsorted(darts.head[darts.rev[around]], darts.head[around]))[0]]
        parts = (
            internals(g).heads(darts.rev[around]),
            frozen(self._edge[around]),
            float(self.lengths[index]),
            self.method,
        )
        return Cycle(*parts, _graph=self._graph, _length=self._length, _negative=False, _as_undirected=True)

    @functools.cached_property
    def _crossings(self) -> Crossings:
        return index_crossings(
            self._tree.tour, internals(self._present).faces.of_dart, internals(self._present).darts.rev
        )

    def _shortest_through(self) -> Array:
        """Per edge, the length of the shortest cycle that it lies on, which the basis has; infinite for none."""
        face = internals(self._present).faces.of_dart
        found = np.full(self._graph.num_edges, np.inf)
        darts = np.flatnonzero(face != face[internals(self._present).darts.rev])
        lowest = least_edges(
            self._tree, face[darts].astype(np.int64), face[internals(self._present).darts.rev[darts]].astype(np.int64)
        )
        found[self._edge[darts]] = self._tree.weight[lowest]
        return found

    def to_arrow(self) -> pa.Table:
        """One row per cycle: `cycle` and `length`."""
        return pa.table({"cycle": np.arange(len(self)), "length": self.lengths})

    def explicit(self) -> Iterator[pa.Table]:
        """Tables of `cycle` and `edge`, with a row for each edge of each cycle, in time linear in their size.

        There may be n^2 rows. They come edge by edge; of two opposite one-way edges, one stands for both.
        """
        darts = internals(self._present).darts
        face = internals(self._present).faces.of_dart
        start = 0
        number = indices(self._tree.weight.size, NONE)
        rows = np.empty((2, _BATCH_ROWS + self._tree.weight.size), np.int64)
        number[self._below] = np.arange(len(self))
        while True:
            start, count = _list_rows(darts.rev, face, self._tree.tour, number, start, rows)
            yield pa.table({"cycle": rows[0, :count].copy(), "edge": self._edge[rows[1, :count]]})
            if start == face.size:
                return


def minimum_cycle_basis(
    g: Graph,
    *,
    length: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> CycleBasis:
    """Find a minimum cycle basis of an undirected planar graph. A loop or a parallel pair is a cycle.

    Two opposite one-way edges of equal length count as one undirected edge. `method` and `r` are those of
    `gomory_hu_tree`.

    Examples
    --------
    >>> import planarjit as pj
    >>> basis = pj.minimum_cycle_basis(pj.from_edges([0, 1, 2, 3, 0], [1, 2, 3, 0, 2], length=[1, 1, 1, 2, 5]))
    >>> basis.lengths.tolist(), sorted(basis.cycle(1).edges.tolist())
    ([5, 7], [0, 1, 4])
    """
    check_graph(g)
    method = checked_method(method, r)
    internals(g).planar_faces("minimum_cycle_basis")
    values = edge_weights(g, choice := weight_choice(g, length, "length"), "length")
    present = g
    (own, stand_in) = paired_weights(g, values, "length", "minimum_cycle_basis")
    values = values[stand_in]
    kept = np.flatnonzero(values < np.inf)
    if kept.size < values.size:
        present = subgraph(g, edges=kept).graph
        own = link_weights(present, values[kept], "length", "minimum_cycle_basis")
    darts = internals(present).darts
    least = own.min(initial=np.inf, where=own > 0) if own.any() else 1.0
    if values.dtype.kind == "f" and (least < 1e-320 or own.max(initial=0) / _WIDEST > least):
        raise LimitError(
            f"the lengths spread by more than {_WIDEST:g}, so rounding could merge cycles; round the least to 0"
        )
    zero = np.flatnonzero((own == 0) & (np.arange(own.size) < darts.rev))
    closing = zero[~merge_pairs(g.num_vertices, darts.head[zero], darts.head[darts.rev[zero]])[1]]
    own[closing] = own[darts.rev[closing]] = least / 2
    across = internals(dual(dart_graph(darts))).darts
    with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
        ends, weight, _ = cut_tree(across, own[across.edge], method, r, job)
    tree = lay_out(across.first.size - 1, ends, weight)
    assert tree is not None
    cycles = tree.by_weight[tree.weight[tree.by_weight] > 0]  # the others join components
    lengths = frozen(np.where(tree.weight[cycles] < 0.75 * least, 0, tree.weight[cycles]).astype(values.dtype))
    edge = stand_in[kept][np.where(darts.edge == NONE, darts.edge[darts.rev], darts.edge)]
    return CycleBasis(
        lengths, method, _graph=g, _length=choice, _present=present, _edge=edge, _tree=tree, _below=cycles
    )


@kernel
def _list_rows(rev: Index, face: Index, tree: Tour, number: Index, start: int, rows: Array) -> tuple[int, int]:
    """A link lies on the cycles of the tree's path between its faces. Return the next dart, and the rows made."""
    count = 0
    for dart in range(start, face.size):
        if count + number.size > rows.shape[1]:
            return dart, count
        for own, other in (face[dart], face[rev[dart]]), (face[rev[dart]], face[dart]):
            while dart < rev[dart] and not tree.enter[own] <= tree.enter[other] < tree.leave[own]:
                rows[0, count], rows[1, count], count, own = number[own], dart, count + 1, tree.parent[own]
    return face.size, count
