"""A minimum cycle basis of a planar graph: the cuts of its dual's Gomory-Hu tree (Hartvigsen and Mardon).

A minimum cut of the dual is sure to be one simple cycle only if no capacity is zero. So a spanning forest of the edges
of length zero is left out of the dual, which contracts it, and the other such edges get a length below all the rest.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, SupportsIndex

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_position
from planarjit.core.canvas import Canvas
from planarjit.core.result import Result
from planarjit.cuts.trees.cut_tree import CutTreeMethod, check_method, cut_tree
from planarjit.cuts.trees.path_minima import Layout, Tour, lay_out, lightest_edges
from planarjit.cuts.trees.subtree_crossings import Crossings, index_crossings, leaving_darts
from planarjit.errors import LimitError
from planarjit.graph.darts import Darts
from planarjit.graph.embedding.dual import dual
from planarjit.graph.embedding.surgery import subgraph
from planarjit.graph.graph import Graph, check_graph, dart_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import WeightChoice, edge_weights, weight_choice
from planarjit.graph.weights.undirected import link_weights, paired_weights
from planarjit.paths.negative.prices import Cycle
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.structures.orbits import orbits
from planarjit.structures.union_find import merge_pairs

_BATCH_ROWS = 1 << 20
_WIDEST = 1e12  # the greatest ratio of two positive float lengths


@dataclass(frozen=True, eq=False, repr=False)
class CycleBasis(Result):
    """Simple cycles of least total length of which every cycle is a sum. They are kept implicitly, in O(n + m) space.

    `len(basis)` is their number. The table has one row per cycle: `cycle` and `length`. A plot colours each edge by the
    length of the shortest cycle through it.

    Attributes
    ----------
    lengths
        Per cycle, ascending.
    method
        The method that ran.
    """

    lengths: Array
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _present: Graph = field(kw_only=True)  # the graph without the edges of infinite length
    _edge: Index = field(kw_only=True)  # per dart of `_present`: the user's edge
    _tree: Layout = field(kw_only=True)  # the cut tree of the faces of `_present`
    _below: Index = field(kw_only=True)  # per cycle: its edge of the tree
    _work: int = field(kw_only=True, default=0)

    def __len__(self) -> int:
        return self.lengths.size

    def cycle(self, index: SupportsIndex) -> Cycle:
        """List one cycle. If it has k edges, that takes O(k log k).

        Parameters
        ----------
        index
            The cycle's place in `lengths`.

        Returns
        -------
        Cycle
            Its vertices and edges, in order.

        Examples
        --------
        >>> import planarjit as pj
        >>> sorted(pj.minimum_cycle_basis(pj.from_edges([0, 1, 2, 2], [1, 2, 0, 3])).cycle(0).edges.tolist())
        [0, 1, 2]
        """
        number = as_position(index, "index", len(self), "cycle")
        inner = internals(self._present)
        darts = inner.darts
        around = np.sort(leaving_darts(self._crossings, self._tree.tour, self._below[number]))

        # Sorted darts have ascending tails, so a binary search finds the dart that follows each.
        successor = np.searchsorted(darts.head[darts.rev[around]], darts.head[around])
        in_order = around[orbits(successor)[0]]
        return Cycle(
            vertices=inner.heads(darts.rev[in_order]),
            edges=frozen(self._edge[in_order]),
            length=float(self.lengths[number]),
            method=self.method,
            _graph=self._graph,
            _length=self._length,
            _negative=False,
            _as_undirected=True,
        )

    def to_arrow(self) -> pa.Table:
        """List the lengths of the cycles.

        Returns
        -------
        pyarrow.Table
            One row per cycle: `cycle` and `length`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.minimum_cycle_basis(pj.from_edges([0, 1, 2], [1, 2, 0], length=[3, 4, 5])).to_arrow().to_pydict()
        {'cycle': [0], 'length': [12]}
        """
        return pa.table({"cycle": np.arange(len(self)), "length": self.lengths})

    def explicit(self) -> Iterator[pa.Table]:
        """List every edge of every cycle, in time linear in the number of rows, which may be n^2.

        Returns
        -------
        Iterator of pyarrow.Table
            Batches with the columns `cycle` and `edge`. The rows come edge by edge. Of two opposite one-way edges, one
            stands for both.

        Examples
        --------
        >>> import planarjit as pj
        >>> basis = pj.minimum_cycle_basis(pj.from_edges([0, 1, 2, 2], [1, 2, 0, 3]))
        >>> [sorted(batch["edge"].to_pylist()) for batch in basis.explicit()]
        [[0, 1, 2]]
        """
        inner = internals(self._present)
        face = inner.faces.of_dart
        num_faces = self._tree.weight.size
        cycle_above = indices(num_faces, NONE)
        cycle_above[self._below] = np.arange(len(self))

        rows = np.empty((2, _BATCH_ROWS + num_faces), np.int64)
        next_dart = 0
        while True:
            next_dart, count = _list_rows(inner.darts.rev, face, self._tree.tour, cycle_above, next_dart, rows)
            yield pa.table({"cycle": rows[0, :count].copy(), "edge": self._edge[rows[1, :count]]})
            if next_dart == face.size:
                return

    def _summary(self) -> str:
        return f"{len(self):,} cycles"

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_edges_by_value(self._shortest_through(), "shortest cycle through the edge")

    @functools.cached_property
    def _crossings(self) -> Crossings:
        inner = internals(self._present)
        return index_crossings(self._tree.tour, inner.faces.of_dart, inner.darts.rev)

    def _shortest_through(self) -> Array:
        """Per edge, the length of the shortest cycle that it lies on, which the basis has; infinite for none."""
        inner = internals(self._present)
        left = inner.faces.of_dart.astype(np.int64)
        right = left[inner.darts.rev]
        on_cycle = np.flatnonzero(left != right)

        found = np.full(self._graph.num_edges, np.inf)
        found[self._edge[on_cycle]] = self._tree.weight[lightest_edges(self._tree, left[on_cycle], right[on_cycle])]
        return found


def minimum_cycle_basis(
    g: Graph,
    *,
    length: Any = None,
    method: CutTreeMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> CycleBasis:
    """Find a minimum cycle basis of an undirected planar graph. A loop or a pair of parallel edges is a cycle.

    Parameters
    ----------
    g
        An undirected planar graph. Two opposite one-way edges of equal length count as one undirected edge.
    length
        A weight column's name, or one value per edge. By default the "length" column; without one, the geometric
        length if there are coordinates, and otherwise 1.
    method
        The algorithm for the cut tree of the dual; see "Cut trees and cycle bases" in docs/algorithms.md.
    r
        For the planar methods, the size at which their recursion ends, as in `gomory_hu_tree`.
    threads
        How many threads to use; by default all cores. The result does not depend on it.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    CycleBasis
        The `lengths` of the cycles, with `cycle(index)` and `explicit()` to list their edges.

    Raises
    ------
    NotPlanarError
        If the graph is not planar.
    InputError
        If a one-way edge has no opposite of equal length, or a length is negative.
    LimitError
        If integer lengths sum to 2**51 or more, or positive float lengths spread by more than 1e12.

    Examples
    --------
    >>> import planarjit as pj
    >>> basis = pj.minimum_cycle_basis(pj.from_edges([0, 1, 2, 3, 0], [1, 2, 3, 0, 2], length=[1, 1, 1, 2, 5]))
    >>> basis.lengths.tolist(), sorted(basis.cycle(1).edges.tolist())
    ([5, 7], [0, 1, 4])
    """
    check_graph(g)
    refuse_rules(g, "minimum_cycle_basis")
    check_method(method, r)
    internals(g).planar_faces("minimum_cycle_basis")
    choice = weight_choice(g, length, "length")
    values = edge_weights(g, choice, "length")
    dart_length, stand_in = paired_weights(g, values, "length", "minimum_cycle_basis")
    values = values[stand_in]

    # An edge of infinite length is absent.
    present = g
    kept = np.flatnonzero(values < np.inf)
    if kept.size < values.size:
        present = subgraph(g, edges=kept).graph
        dart_length = link_weights(present, values[kept], "length", "minimum_cycle_basis")
    darts = internals(present).darts
    least = _least_positive(dart_length, is_float=values.dtype.kind == "f")
    _lengthen_zero_cycles(darts, dart_length, least / 2)

    dual_darts = internals(dual(dart_graph(darts))).darts
    with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
        capacity = dart_length[dual_darts.edge]
        ends, weight, work, chosen = cut_tree(dual_darts, capacity, is_plane=True, method=method, r=r, job=job)
    tree = lay_out(dual_darts.first.size - 1, ends, weight)
    assert tree is not None

    # Edges of the tree with weight zero only join components. A cycle of length zero has weighed `least / 2`.
    cycles = tree.by_weight[tree.weight[tree.by_weight] > 0]
    is_zero = tree.weight[cycles] < 0.75 * least
    lengths = np.where(is_zero, 0, tree.weight[cycles]).astype(values.dtype)
    edge_of_link = np.where(darts.edge == NONE, darts.edge[darts.rev], darts.edge)
    return CycleBasis(
        lengths=frozen(lengths),
        method=chosen,
        _graph=g,
        _length=choice,
        _present=present,
        _edge=stand_in[kept][edge_of_link],
        _tree=tree,
        _below=cycles,
        _work=work,
    )


def _least_positive(length: Array, is_float: bool) -> float:
    """The least positive length, or 1 if there is none. Raises LimitError if floats spread too widely."""
    least = length.min(initial=np.inf, where=length > 0) if length.any() else 1.0
    if is_float and (least < 1e-320 or length.max(initial=0) / _WIDEST > least):
        raise LimitError(
            f"the lengths spread by more than {_WIDEST:g}, so rounding could merge cycles; round the least to 0"
        )
    return least


def _lengthen_zero_cycles(darts: Darts, length: Array, small: float) -> None:
    """Give the length `small` to those links of length zero that are outside a spanning forest of such links."""
    zero = np.flatnonzero((length == 0) & (np.arange(length.size) < darts.rev))
    in_forest = merge_pairs(darts.first.size - 1, darts.head[zero], darts.head[darts.rev[zero]])[1]
    closing = zero[~in_forest]
    length[closing] = length[darts.rev[closing]] = small


@kernel
def _list_rows(rev: Index, face: Index, tree: Tour, cycle_above: Index, start: int, rows: Array) -> tuple[int, int]:
    """Write pairs of a cycle and a dart to `rows`, from the dart `start` on. Return the next dart, and the pairs made.

    A link lies on the cycles of the tree's path between its two faces.
    """
    count = 0
    for dart in range(start, face.size):
        if count + cycle_above.size > rows.shape[1]:
            return dart, count
        if dart > rev[dart]:
            continue

        # Climb from each face to the first ancestor of the other.
        for climber, other in (face[dart], face[rev[dart]]), (face[rev[dart]], face[dart]):
            while not tree.enter[climber] <= tree.enter[other] < tree.leave[climber]:
                rows[0, count] = cycle_above[climber]
                rows[1, count] = dart
                count += 1
                climber = tree.parent[climber]
    return face.size, count
