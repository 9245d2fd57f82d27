"""The result of `shortest_paths`."""

import functools
from dataclasses import dataclass, field
from typing import Any, SupportsIndex

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_position
from planarjit.core.canvas import Canvas
from planarjit.core.result import MarkedEdges, Result, Shapes
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.ports import at_vertices
from planarjit.graph.routes.searched import locations_on, searched
from planarjit.graph.weights.choice import WeightChoice
from planarjit.paths.edge_parts import EdgeParts
from planarjit.paths.path import Path, distance_column, make_path
from planarjit.paths.route_tree import RouteTree, climb, roots_of
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices


@dataclass(frozen=True, eq=False, repr=False)
class ShortestPaths(Result):
    """A shortest-path tree.

    Its table has one row per vertex: `vertex`, `distance`, the id of its `parent`, and `parent_edge`. A tree from
    places also has `source`, and no `parent` where a path starts inside the parent edge.

    Attributes
    ----------
    distance
        Per vertex, as float64; infinite if it is unreachable or beyond the limit.
    parent_edge
        Per vertex, the last edge of its path, or with `reverse` the first; -1 if the path has no edge, and at vertices
        not reached. Under turns, a path need not continue its parent's, so ask `path` for the whole of it.
    sources
        The vertices, or the `Places`, from which the search started.
    limit
        The distance at which it stopped.
    method
        The method that ran.
    reverse
        Whether the distances and paths lead to the sources.
    """

    distance: Array
    parent_edge: Index
    sources: Any
    limit: float
    method: str
    reverse: bool = False
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _work: int = field(kw_only=True)
    _routes: RouteTree | None = field(kw_only=True, default=None)  # None if the fields above say it all

    @functools.cached_property
    def source(self) -> Index:
        """Each vertex's nearest source: a vertex, or an index into the `Places`; -1 if it was not reached."""
        nearest = self._route_tree.nearest_locations()
        return frozen(nearest if isinstance(self.sources, Places) else np.append(self.sources, NONE)[nearest])

    def path(self, target: SupportsIndex | Places) -> Path:
        """Follow the tree to one vertex or place.

        Parameters
        ----------
        target
            The vertex, or the one place, at which the path ends. With `reverse`, the path starts there.

        Returns
        -------
        Path
            From the nearest source, or with `reverse` to it. It is empty and infinitely long if `target` was not
            reached.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.shortest_paths(pj.from_edges([0, 1], [1, 2]), 0).path(2).vertices.tolist()
        [0, 1, 2]
        """
        g = self._graph
        if isinstance(target, Places):
            if len(target) != 1:
                raise InputError(f"target holds {len(target):,} places; give one, such as places[0]")
            return self._route_tree.path(g, locations_on(g, target, "target"), self.limit)
        vertex = as_position(target, "target", g.num_vertices)
        if self._routes is not None:
            return self._routes.path(g, at_vertices(np.array([vertex])), self.limit)

        vertices = climb(g, self.parent_edge, vertex)[::-1] if self.distance[vertex] < np.inf else indices(0)
        return make_path(vertices, self.parent_edge[vertices[1:]], self.distance[vertices], internals(g).ids, g)

    def to_raster(self) -> Array:
        """Give the distances in the shape of the graph's raster.

        Returns
        -------
        numpy.ndarray
            One distance for each cell.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.shortest_paths(pj.from_raster([[1, 1], [1, 1]]), 0).to_raster().tolist()
        [[0.0, 1.0], [1.0, 2.0]]
        """
        return self._graph.to_raster(self.distance)

    def _summary(self) -> str:
        return f"{np.count_nonzero(self.distance < np.inf):,} of {self.distance.size:,} vertices reached"

    @functools.cached_property
    def _route_tree(self) -> RouteTree:
        if self._routes is not None:
            return self._routes
        found = searched(self._graph, self._length)
        locations = at_vertices(self.sources)
        return RouteTree(
            found=found,
            locations=locations,
            roots=roots_of(found.source_ports(locations), self.limit),
            is_reversed=False,
            distance=self.distance,
            parent=self.parent_edge,
        )

    def _vertex_columns(self) -> dict[str, Any]:
        columns = {
            "distance": distance_column(self.distance),
            "parent": self._vertex_ids().take(self._parents(self._graph)),
            "parent_edge": pa.array(self.parent_edge, mask=self.parent_edge == NONE),
        }
        if isinstance(self.sources, Places):
            columns["source"] = pa.array(self.source, mask=self.source == NONE)
        return columns

    def _parents(self, g: Graph) -> Index:
        """Per vertex, the other end of its parent edge; NONE if it has none, or its path ends inside that edge."""
        has_parent = self.parent_edge != NONE
        if self._routes is not None and isinstance(self.sources, Places):
            has_parent &= self._routes.parent[self._routes.last_edges().state] != NONE
        child = np.flatnonzero(has_parent)
        edges = self.parent_edge[child]
        parent = np.full(self.parent_edge.size, NONE)
        parent[child] = g.tail[edges] + g.head[edges] - child
        return parent

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        child = np.flatnonzero(self.parent_edge != NONE)
        edges = self.parent_edge[child]
        start = child if self.reverse else g.tail[edges] + g.head[edges] - child
        return MarkedEdges(edges, start, {"distance": self.distance[child]})

    def _shapes(self) -> Shapes | None:
        """A tree from places has its lines cut at them."""
        if self._routes is None or not isinstance(self.sources, Places):
            return None
        g, roots = self._graph, self._routes.roots
        child = np.flatnonzero(self.parent_edge != NONE)
        edges, parent, source = self.parent_edge[child], self._parents(g)[child], self.source[child]
        at_child = (g.head[edges] == child).astype(np.float64)
        at_parent = 1 - at_child

        # The place may lie on the opposite one-way edge, whose fractions run the other way.
        cut = np.flatnonzero(parent == NONE)
        fraction = self.sources.fraction[source[cut]]
        at_parent[cut] = np.where(self.sources.edge[source[cut]] == edges[cut], fraction, 1 - fraction)
        arc = roots.arc[np.searchsorted(roots.state, self._routes.last_edges().state[child[cut]])]
        at_child[cut] = (arc & 1) == self.reverse  # the ends of a loop do not tell its direction

        columns = {"distance": self.distance[child], "source": source}
        if self.reverse:
            return EdgeParts(edges, at_child, at_parent).shapes(g, child, parent, columns)
        return EdgeParts(edges, at_parent, at_child).shapes(g, parent, child, columns)

    def _cell_values(self, g: Graph) -> Array:
        return self.distance

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_value(self.distance, "distance")
        if isinstance(self.sources, Places):
            self.sources._draw(canvas)
        else:
            canvas.mark_vertices(self.sources, "source")
