"""All minimum cuts of an undirected graph as one tree: the public function, its result, and the stored form."""

import functools
from dataclasses import dataclass, field
from typing import Any, SupportsIndex, overload

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from planarjit.core.arguments import as_pairs, as_position
from planarjit.core.canvas import Canvas
from planarjit.core.result import Result
from planarjit.cuts.cut import Cut, CutQuestion, cut_along
from planarjit.cuts.trees.cut_tree import METHODS, CutTreeMethod, check_method, cut_tree, first_method
from planarjit.cuts.trees.path_minima import Layout, lay_out, lightest_edges, subtree_mask
from planarjit.cuts.trees.subtree_crossings import Crossings, index_crossings, leaving_darts
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import edge_weights, weight_choice
from planarjit.graph.weights.undirected import bounded, paired_weights
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.storage.container import Container, open_arrays, save_arrays
from planarjit.runtime.storage.files import PathLike
from planarjit.runtime.storage.mapped import attach_file

VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class GomoryHuTree(Result):
    """A tree on the graph's vertices. Removing the lightest edge of a path leaves a minimum cut between its ends.

    Its table has one row per edge of the tree: the ids `vertex` and `parent`, and `weight`.

    Attributes
    ----------
    parent
        Per vertex; -1 at the root, which is vertex 0.
    weight
        Per vertex, the value of the minimum cut between it and its parent; 0 at the root.
    method
        The method that ran.
    """

    parent: Index
    weight: Array
    method: str
    _layout: Layout = field(kw_only=True)
    _ids: VertexIds = field(kw_only=True)
    _edges: dict[str, Array] = field(kw_only=True)  # the graph's tail, head, directed and capacity
    _asked: CutQuestion = field(kw_only=True)
    _work: int = field(kw_only=True)

    @overload
    def value(self, sources: int | np.integer[Any], targets: int | np.integer[Any]) -> int | float: ...

    @overload
    def value(self, sources: ArrayLike, targets: ArrayLike) -> Array: ...

    def value(self, sources: Any, targets: Any) -> int | float | Array:
        """Look up the value of the minimum cut between pairs of vertices, in constant time for each pair.

        Parameters
        ----------
        sources, targets
            Vertices, or arrays of them that broadcast against each other.

        Returns
        -------
        int, float or numpy.ndarray
            A number for one pair, and otherwise an array in the shape of the pairs.

        Raises
        ------
        InputError
            If a source is its own target.

        Examples
        --------
        >>> import planarjit as pj
        >>> tree = pj.gomory_hu_tree(pj.from_edges([0, 1], [1, 2], capacity=[5, 3]))
        >>> tree.value(0, 2), tree.value(0, [1, 2]).tolist()
        (3, [5, 3])
        """
        sources, targets = as_pairs(sources, targets, self.parent.size)
        found = self.weight[self._lightest_edges(sources.ravel(), targets.ravel())]
        return found.reshape(sources.shape) if sources.ndim else found[0].item()

    def cut(self, source: SupportsIndex, target: SupportsIndex) -> Cut:
        """Find a minimum cut between two vertices.

        The first call builds an index in O(m). After that a cut of k edges takes O(k log k), and its `source_side`
        takes O(n) when it is first read.

        Parameters
        ----------
        source, target
            Two distinct vertices.

        Returns
        -------
        Cut
            Its `source_side` holds the source and not the target.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.gomory_hu_tree(pj.from_edges([0, 1], [1, 2], capacity=[5, 3])).cut(0, 2).cut_edges.tolist()
        [1]
        """
        start = as_position(source, "source", self.parent.size)
        end = as_position(target, "target", self.parent.size)

        # One side of the cut is the subtree below the lightest edge of the path.
        tour = self._layout.tour
        top = self._lightest_edges(np.array([start]), np.array([end]))[0]
        source_is_below = bool(tour.enter[top] <= tour.enter[start] < tour.leave[top])
        darts = leaving_darts(self._crossings, tour, top).astype(np.int64)
        if not source_is_below:
            darts ^= 1

        # A one-way edge is cut only if it leads out of the source's side.
        edges = darts // 2
        leads_out = (darts % 2 == 0) | (self._edges["directed"][edges] == 0)
        make_side = functools.partial(subtree_mask, tour, top, source_is_below)
        asked = self._asked._replace(ends=(start, end))
        return cut_along(np.sort(edges[leads_out]), make_side, self._edges["capacity"], asked, self.method)

    def to_arrow(self) -> pa.Table:
        """List the edges of the tree.

        Returns
        -------
        pyarrow.Table
            One row per edge of the tree: the ids `vertex` and `parent`, and `weight`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.gomory_hu_tree(pj.from_edges([0, 1], [1, 2], capacity=[5, 3])).to_arrow().to_pydict()
        {'vertex': [1, 2], 'parent': [0, 1], 'weight': [5, 3]}
        """
        return pa.table(
            {
                "vertex": self._ids.take(np.arange(1, self.parent.size)),
                "parent": self._ids.take(self.parent[1:]),
                "weight": self.weight[1:],
            }
        )

    def save(self, path: PathLike) -> None:
        """Store the tree as an Arrow file. The graph's edges are stored too, so a loaded tree can list its cuts.

        Parameters
        ----------
        path
            The file to write.

        Returns
        -------
        None

        Examples
        --------
        >>> import tempfile
        >>> import planarjit as pj
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pj.gomory_hu_tree(pj.from_edges([0, 1], [1, 2])).save(f"{folder}/tree.arrow")
        """
        attributes, arrays = self._ids.stored()
        arrays |= {"parent": self.parent, "weight": self.weight} | self._edges
        attributes |= _stored_question(self._asked)
        save_arrays(path, "cut tree", VERSION, attributes | {"method": self.method}, arrays)

    @classmethod
    def load(cls, path: PathLike, *, mmap: bool = True) -> "GomoryHuTree":
        """Check and open a stored cut tree.

        Parameters
        ----------
        path
            A file that `save` wrote.
        mmap
            True maps the file, which must then not be changed in place. False copies it into memory.

        Returns
        -------
        GomoryHuTree
            The tree, which answers queries without its graph.

        Raises
        ------
        InputError
            If the file is damaged, or holds something else.

        Examples
        --------
        >>> import tempfile
        >>> import planarjit as pj
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pj.gomory_hu_tree(pj.from_edges([0, 1], [1, 2], capacity=[5, 3])).save(f"{folder}/tree.arrow")
        ...     tree = pj.GomoryHuTree.load(f"{folder}/tree.arrow", mmap=False)
        >>> tree.value(0, 2)
        3
        """
        return open_arrays(path, "cut tree", VERSION, _load, mmap)

    def _summary(self) -> str:
        return f"{self.parent.size:,} vertices"

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_value(self.weight.astype(np.float64))

    @functools.cached_property
    def _crossings(self) -> Crossings:
        """The index of the graph's edges. Edge e has the darts 2e, from its tail, and 2e + 1."""
        tail = np.stack([self._edges["tail"], self._edges["head"]], axis=1).ravel()
        return index_crossings(self._layout.tour, tail, np.arange(tail.size) ^ 1)

    def _lightest_edges(self, sources: Index, targets: Index) -> Index:
        same = sources == targets
        if same.any():
            raise InputError(f"vertex {sources[same][0]} is both a source and its target; give two distinct vertices")
        return lightest_edges(self._layout, sources, targets)


def gomory_hu_tree(
    g: Graph,
    *,
    capacity: Any = None,
    method: CutTreeMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> GomoryHuTree:
    """Find the minimum cuts between all pairs of vertices of an undirected graph, planar or not.

    Parameters
    ----------
    g
        An undirected graph. Two opposite one-way edges of equal capacity count as one undirected edge.
    capacity
        A weight column's name, or one value per edge. By default the "capacity" column, or else 1.
    method
        The algorithm; see "Cut trees and cycle bases" in docs/algorithms.md.
    r
        For the planar methods, the size at which their recursion ends. By default 96 for "wulff-nilsen", and 64 for
        "borradaile-sankowski-wulff-nilsen".
    threads
        How many threads to use; by default all cores. The result does not depend on it.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    GomoryHuTree
        `parent` and `weight` for each vertex, `value(sources, targets)` and `cut(source, target)`.

    Raises
    ------
    InputError
        If a one-way edge has no opposite of equal capacity, or a capacity is negative.
    NotPlanarError
        If a planar method is named and the graph is not planar.
    LimitError
        If integer capacities sum to 2**51 or more, or the named method cannot keep its sums exact.

    Examples
    --------
    >>> import planarjit as pj
    >>> tree = pj.gomory_hu_tree(pj.from_edges([0, 1, 2, 2], [1, 2, 0, 3], capacity=[3, 4, 5, 2]))
    >>> tree.value([0, 0, 1], [1, 2, 3]).tolist(), tree.cut(0, 3).cut_edges.tolist()
    ([7, 8, 2], [3])
    """
    check_graph(g)
    refuse_rules(g, "gomory_hu_tree")
    check_method(method, r)
    METHODS.check_requirements(first_method(method), g)
    asked = CutQuestion(weight_choice(g, capacity, "capacity"))
    values = edge_weights(g, asked.capacity, "capacity")

    inner = internals(g)
    dart_capacity, infinite = bounded(paired_weights(g, values, "capacity", "gomory_hu_tree")[0])
    with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
        ends, weight, work, chosen = cut_tree(inner.darts, dart_capacity, inner.is_planar, method, r, job)

    # A finite cut is at most half of the stand-in for infinity, and rounding takes only a little from the others.
    is_finite = weight < 0.75 * infinite
    weight = weight.astype(np.int64) if values.dtype.kind == "i" else np.where(is_finite, weight, np.inf)
    layout = lay_out(g.num_vertices, inner.numbering.order[ends], weight)
    assert layout is not None
    edges = {"tail": g.tail, "head": g.head, "directed": g.directed.view(np.uint8), "capacity": values}
    return _tree(layout, chosen, inner.ids, edges, asked, work)


def _tree(
    layout: Layout, method: str, ids: VertexIds, edges: dict[str, Array], asked: CutQuestion, work: int
) -> GomoryHuTree:
    parent = frozen(layout.tour.parent.astype(np.int64))
    return GomoryHuTree(parent, layout.weight, method, _layout=layout, _ids=ids, _edges=edges, _asked=asked, _work=work)


def _stored_question(asked: CutQuestion) -> dict[str, Any]:
    """The attributes that say where the capacities came from."""
    if not asked.recorded:
        return {}
    column = asked.capacity if isinstance(asked.capacity, str) else None
    return {"capacity_given": isinstance(asked.capacity, np.ndarray), "capacity_column": column}


def _loaded_question(stored: Container, capacity: Array) -> CutQuestion:
    """The inverse of `_stored_question`."""
    if "capacity_given" not in stored.attributes:
        return CutQuestion(capacity, recorded=False)
    if stored.attribute("capacity_given", bool):
        return CutQuestion(capacity)
    return CutQuestion(stored.attribute("capacity_column", str | None))


def _load(stored: Container) -> GomoryHuTree:
    """Read the arrays, check that they are a tree, and lay it out for queries."""
    parent = stored.array("parent", np.int64)
    tail = stored.array("tail", np.int64)
    size = parent.size
    weight = stored.array("weight", np.int64, np.float64, size=size)
    kinds = {"tail": np.int64, "head": np.int64, "directed": np.uint8, "capacity": weight.dtype}
    edges = {name: stored.array(name, kind, size=tail.size) for name, kind in kinds.items()}

    in_range = all(((ends >= 0) & (ends < size)).all() for ends in (parent[1:], tail, edges["head"]))
    layout = lay_out(size, np.stack([np.arange(1, size), parent[1:]], axis=1), weight[1:]) if in_range else None
    if layout is None or (parent[:1] != NONE).any():
        raise stored.damaged("its parents are no tree")

    ids = VertexIds.load(stored, size)
    attach_file(stored.file, ids)
    asked = _loaded_question(stored, edges["capacity"])
    return _tree(layout, stored.attribute("method", str), ids, edges, asked, 0)
