"""The distances that results are compared with."""

import functools
from typing import Any

import numpy as np

from planarjit.certificates.claims import tolerance_of
from planarjit.certificates.plain.arcs import edges_of
from planarjit.certificates.plain.routes import Routes
from planarjit.certificates.plain.searches import Searches
from planarjit.certificates.trees import check_tree
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.arrays import NONE, Array


class Distances:
    """Distances in a graph, by plain searches.

    With negative lengths a plain search is far from linear. The quick check then asks `shortest_paths`, and proves
    each tree before it believes it. Under turns and zones, the searches run on the `routes`.
    """

    def __init__(self, g: Graph, length: Array, full: bool, choice: WeightChoice = None) -> None:
        """`choice` names the lengths, for the costs of turns."""
        self.routes = None if internals(g).metadata.rules.is_empty else Routes(g, length, choice)
        self.choice = choice
        self.length = length
        self.signed = bool(length.min(initial=0) < 0)
        self.tolerance = tolerance_of(length if self.routes is None else self.routes.length)
        self._graph = g
        self._by_solver = self.signed and not full
        # The magnitudes along a path exceed its length by at most this.
        self._cancelled = -2 * float(length.sum(where=length < 0, dtype=np.float64))

    def from_vertex(self, source: int, without: int = NONE) -> Array:
        """To every vertex, avoiding the edge `without`."""
        if self.routes is not None:
            searches = self._searches if without == NONE else Searches(self.routes.edges(without))
            return searches.distances(source)[self.routes.vertices : 2 * self.routes.vertices]
        if not self._by_solver:
            return self._searches.distances(source, without)
        length = self.length
        if without != NONE:
            length = np.where(np.arange(length.size) == without, np.inf, length)
        tree = shortest_paths(self._graph, source, length=length)
        check_tree(self._graph, tree)
        return tree.distance

    def room(self, distance: Array | float) -> Any:
        """How far off a distance may be. An infinite one has no room."""
        return self.tolerance * np.where(np.isfinite(distance), np.abs(distance) + self._cancelled, 0)

    @functools.cached_property
    def _searches(self) -> Searches:
        return Searches(edges_of(self._graph, self.length) if self.routes is None else self.routes.edges())
