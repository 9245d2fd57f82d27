"""Mozes and Sommer's cycle multiple-source structure: from any vertex to all of a cycle of c vertices.

Each side of the cycle is divided into pieces of about c^2 vertices. A piece keeps the distances among its
holes and the cycle through the rest of its own side, and each side keeps those among the cycle. A query is
one FR-Dijkstra on O(c) vertices' worth of those and of the levels inside the piece.
"""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_count, as_position, as_position_list
from planarjit.division.r_division import divide
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import check_length, edge_weights, weight_choice
from planarjit.oracles.planar.piece_engine import PlanarEngine
from planarjit.oracles.planar.piece_oracles import new_engine
from planarjit.oracles.planar.piece_tables import Plan, linear_space_nodes
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress


class CycleDistances:
    """The distances from any vertex to all vertices of a simple cycle in a planar graph.

    Unlike the paths of `MultiSourcePaths`, these may cross the cycle. Lengths should be whole numbers: floats
    are refused when they sum to more than about 2**19 times the least.

    Parameters
    ----------
    cycle
        At least three vertices in order, each joined to the next by an edge in either direction.
    r
        The size of the smallest pieces; by default the cycle's length, and at least 64.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.CycleDistances(pj.generators.grid(4), [5, 6, 10, 9], length=1).distances(0).tolist()
    [2.0, 3.0, 4.0, 3.0]
    """

    def __init__(
        self,
        g: Graph,
        cycle: Any,
        *,
        length: Any = None,
        r: int | None = None,
        threads: int | None = None,
        progress: Progress = False,
    ) -> None:
        check_graph(g)
        internals(g).planar_faces("CycleDistances", "DistanceOracle takes any graph")
        cycle = self._vertices = frozen(as_position_list(cycle, "cycle", g.num_vertices))
        if cycle.size < 3 or np.unique(cycle).size < cycle.size:
            raise InputError("cycle is not simple; give at least three vertices, with none twice")
        values = edge_weights(g, weight_choice(g, length, "length"), "length")
        r = max(cycle.size, 64) if r is None else r
        check_length(values)
        with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
            division = divide(g, as_count(r, "r", 3), job, along=_edges_along(g, cycle))
            sides = np.flatnonzero(division._at(np.arange(len(division._layout.tree)))._depths() == 1)
            coarse = division._highest(max(cycle.size**2, r), 1)
            self._engines: list[tuple[PlanarEngine, int]] = []
            for other, own in (sides[1], coarse[coarse < sides[1]]), (sides[0], coarse[coarse >= sides[1]]):
                tops = np.union1d(own, [other])
                nodes = linear_space_nodes(division, tops)
                nodes = nodes[(nodes <= other) | ((nodes >= sides[1]) & (other < sides[1]))]
                place = np.searchsorted(nodes, own)
                beside = int(np.searchsorted(nodes, other))
                plan = Plan(nodes, np.stack([place, 0 * place + beside], axis=1))
                self._engines.append((new_engine(g, values, "cycle", division, plan, job), beside))

    def __repr__(self) -> str:
        return f"CycleDistances({self._vertices.size:,} vertices on the cycle)"

    @property
    def vertices(self) -> Index:
        """The cycle."""
        return self._vertices

    def distances(self, source: int) -> Array:
        """From a vertex to each of `vertices`."""
        source = as_position(source, "source", self._engines[0][0].vertices)
        engine, beside = next((engine, beside) for engine, beside in self._engines if engine._lowest[source] != beside)
        return engine.from_source(source, self._vertices, beside)


def _edges_along(g: Graph, cycle: Index) -> Index:
    place, edges = np.full(g.num_vertices, -2 * cycle.size), np.full(cycle.size, -1)
    place[cycle] = np.arange(cycle.size)
    for start, end in (g.tail, g.head), (g.head, g.tail):
        found = np.flatnonzero((place[start] >= 0) & ((place[start] + 1) % cycle.size == place[end]))
        edges[place[start[found]]] = found
    if (edges < 0).any():
        raise InputError(
            f"no edge joins vertex {cycle[edges.argmin()]} to the next of the cycle; give a cycle of the graph"
        )
    return edges
