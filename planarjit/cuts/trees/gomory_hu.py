"""All minimum cuts of an undirected graph as one tree."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_pairs, as_position
from planarjit.cuts.cut import Cut, CutQuestion, cut_along
from planarjit.cuts.trees.cut_tree import PLANAR, checked_method, cut_tree
from planarjit.cuts.trees.path_minima import Layout, below, lay_out, least_edges
from planarjit.cuts.trees.subtree_crossings import Crossings, index_crossings, leaving_darts
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import edge_weights, weight_choice
from planarjit.graph.weights.undirected import bounded, paired_weights
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.storage.container import Container, open_arrays, save_arrays
from planarjit.runtime.storage.files import PathLike
from planarjit.runtime.storage.mapped import attach_file

VERSION = 1


@guarded_class
@dataclass(frozen=True, eq=False, repr=False)
class GomoryHuTree:
    """A tree on the graph's vertices. Removing the least edge of a path leaves a minimum cut between its ends."""

    parent: Index
    """Per vertex; -1 at the root, which is vertex 0."""
    weight: Array
    """Per vertex, the value of the minimum cut between it and its parent; 0 at the root."""
    method: str
    _layout: Layout = field(kw_only=True)
    _ids: VertexIds = field(kw_only=True)
    _edges: dict[str, Array] = field(kw_only=True)  # the graph's tail, head, directed and capacity
    _asked: CutQuestion = field(kw_only=True)
    _work: int = field(kw_only=True)

    def __repr__(self) -> str:
        return f"GomoryHuTree({self.parent.size:,} vertices, method={self.method!r})"

    def value(self, sources: Any, targets: Any) -> Any:
        """The minimum cut between each source and the target beside it, in constant time; they broadcast."""
        sources, targets = as_pairs(sources, targets, self.parent.size)
        found = self.weight[self._least(sources.ravel(), targets.ravel())]
        return found.reshape(sources.shape) if sources.ndim else found[0].item()

    def cut(self, source: int, target: int) -> Cut:
        """A minimum cut between two vertices. Its k edges take O(k log k), and `source_side` O(n) when first read."""
        ends = np.array(
            [[as_position(end, name, self.parent.size)] for end, name in ((source, "source"), (target, "target"))]
        )
        top = self._least(*ends)[0]
        tour = self._layout.tour
        inside = bool(tour.enter[top] <= tour.enter[ends[0, 0]] < tour.leave[top])
        darts = leaving_darts(self._crossings, tour, top).astype(np.int64) ^ (not inside)
        edges = np.sort(darts[(darts % 2 == 0) | (self._edges["directed"][darts // 2] == 0)] // 2)
        side = functools.partial(below, tour, top, inside)
        asked = self._asked._replace(ends=tuple(ends.ravel().tolist()))
        return cut_along(edges, side, self._edges["capacity"], asked, self.method)

    def to_arrow(self) -> pa.Table:
        """One row per edge of the tree: the ids `vertex` and `parent`, and `weight`."""
        ends = {"vertex": self._ids.take(np.arange(1, self.parent.size)), "parent": self._ids.take(self.parent[1:])}
        return pa.table(ends | {"weight": self.weight[1:]})

    def save(self, path: PathLike) -> None:
        """Store the tree, with the graph's edges, as an Arrow file."""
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

        Raises
        ------
        InputError
            If the file is damaged, or holds something else.
        """
        return open_arrays(path, "cut tree", VERSION, _load, mmap)

    @functools.cached_property
    def _crossings(self) -> Crossings:
        tail = np.stack([self._edges["tail"], self._edges["head"]], axis=1).ravel()
        return index_crossings(self._layout.tour, tail, np.arange(tail.size) ^ 1)

    def _least(self, sources: Index, targets: Index) -> Index:
        if (same := sources == targets).any():
            raise InputError(f"vertex {sources[same][0]} is both a source and its target; give two distinct vertices")
        return least_edges(self._layout, sources, targets)


def gomory_hu_tree(
    g: Graph,
    *,
    capacity: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> GomoryHuTree:
    """Find the minimum cuts between all pairs of vertices of an undirected graph, planar or not.

    Two opposite one-way edges of equal capacity count as one undirected edge.

    Parameters
    ----------
    method
        "gomory-hu", which "auto" takes; or on a planar graph "wulff-nilsen" or "borradaile-sankowski-wulff-nilsen".
    r
        For the planar methods, the size at which their recursion ends.

    Examples
    --------
    >>> import planarjit as pj
    >>> tree = pj.gomory_hu_tree(pj.from_edges([0, 1, 2, 2], [1, 2, 0, 3], capacity=[3, 4, 5, 2]))
    >>> tree.value([0, 0, 1], [1, 2, 3]).tolist(), tree.cut(0, 3).cut_edges.tolist()
    ([7, 8, 2], [3])
    """
    check_graph(g)
    if (method := checked_method(method, r)) in PLANAR:
        internals(g).planar_for(method)
    asked = CutQuestion(weight_choice(g, capacity, "capacity"))
    values = edge_weights(g, asked.capacity, "capacity")
    own, plenty = bounded(paired_weights(g, values, "capacity", "gomory_hu_tree")[0])
    with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
        ends, weight, work = cut_tree(internals(g).darts, own, method, r, job)
    weight = weight.astype(np.int64) if values.dtype.kind == "i" else np.where(weight < 0.75 * plenty, weight, np.inf)
    edges = {"tail": g.tail, "head": g.head, "directed": g.directed.view(np.uint8), "capacity": values}
    layout = lay_out(g.num_vertices, internals(g).numbering.order[ends], weight)
    assert layout is not None
    return _tree(layout, method, internals(g).ids, edges, asked, work)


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
    if "capacity_given" not in stored.attributes:
        return CutQuestion(capacity, recorded=False)
    if stored.attribute("capacity_given", bool):
        return CutQuestion(capacity)
    return CutQuestion(stored.attribute("capacity_column", str | None))


def _load(stored: Container) -> GomoryHuTree:
    parent, tail = stored.array("parent", np.int64), stored.array("tail", np.int64)
    weight = stored.array("weight", np.int64, np.float64, size=parent.size)
    size = parent.size
    kinds = {"tail": np.int64, "head": np.int64, "directed": np.uint8, "capacity": weight.dtype}
    edges = {name: stored.array(name, kind, size=tail.size) for name, kind in kinds.items()}
    sound = all(((ends >= 0) & (ends < size)).all() for ends in (parent[1:], tail, edges["head"]))
    layout = lay_out(size, np.stack([np.arange(1, size), parent[1:]], axis=1), weight[1:]) if sound else None
    if layout is None or (parent[:1] != NONE).any():
        raise stored.damaged("its parents are no tree")
    ids = VertexIds.load(stored, size)
    attach_file(stored.file, ids)
    asked = _loaded_question(stored, edges["capacity"])
    return _tree(layout, stored.attribute("method", str), ids, edges, asked, 0)
