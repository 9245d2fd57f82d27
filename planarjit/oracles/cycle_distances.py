"""Mozes and Sommer's cycle multiple-source structure: from any vertex to all of a cycle of c vertices.

Each side of the cycle is divided into pieces of about c^2 vertices. A piece keeps the distances among its
holes and the cycle through the rest of its own side, and each side keeps those among the cycle. A query is
one FR-Dijkstra on O(c) vertices' worth of those and of the levels inside the piece.
"""

from typing import Any, SupportsIndex

import numpy as np

from planarjit.core.arguments import as_count, as_position, as_position_list
from planarjit.division.r_division import Division, divide
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import check_length, edge_weights, weight_choice
from planarjit.oracles.planar.piece_engine import PlanarEngine
from planarjit.oracles.planar.piece_oracles import new_engine
from planarjit.oracles.planar.piece_tables import Plan, linear_space_nodes
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jobs import Job, Progress


@guarded_class
class CycleDistances:
    """The distances from any vertex to all vertices of a simple cycle in a planar graph.

    This is Mozes and Sommer's structure. Unlike the paths of `MultiSourcePaths`, these may cross the cycle.

    Parameters
    ----------
    g
        A planar graph.
    cycle
        At least three vertices in order, each joined to the next by an edge in either direction.
    length
        A weight column's name, or one value per edge. By default the "length" column; without one, the geometric
        length if there are coordinates, and otherwise 1.
    r
        The size of the smallest pieces; by default the cycle's length, and at least 64.
    threads
        How many threads the build uses. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Raises
    ------
    InputError
        If the graph has turns or zones.
    NotPlanarError
        If the graph is not planar.
    NegativeCycleError
        If there is a cycle of negative length anywhere.
    LimitError
        If the lengths are too large to be exact, or are negative floats that spread too widely.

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
        refuse_rules(g, "CycleDistances")
        internals(g).planar_faces("CycleDistances", "DistanceOracle takes any graph")
        cycle = frozen(as_position_list(cycle, "cycle", g.num_vertices))
        if cycle.size < 3 or np.unique(cycle).size < cycle.size:
            raise InputError("cycle is not simple; give at least three vertices, with none twice")
        values = edge_weights(g, weight_choice(g, length, "length"), "length")
        check_length(values)
        r = max(cycle.size, 64) if r is None else as_count(r, "r", 3)

        # Each side of the cycle has an engine for the sources there, in which the other side is a single piece.
        self._vertices = cycle
        with Job(8 * (g.num_vertices + g.num_edges), threads, progress) as job:
            division = divide(g, r, job, along=_edges_along(g, cycle))
            self._engines: list[tuple[PlanarEngine, int]] = [
                (new_engine(g, values, "cycle", division, plan, job), other_side)
                for plan, other_side in _plans_of_sides(division, max(cycle.size**2, r))
            ]

    def __repr__(self) -> str:
        return f"CycleDistances({self._vertices.size:,} vertices on the cycle)"

    @property
    def vertices(self) -> Index:
        """The vertices of the cycle, in order."""
        return self._vertices

    def distances(self, source: SupportsIndex) -> Array:
        """Find the distances from one vertex to the cycle.

        Parameters
        ----------
        source
            Any vertex of the graph.

        Returns
        -------
        numpy.ndarray
            The distance to each of `vertices`, as float64; infinite where there is no path.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.CycleDistances(pj.generators.grid(4), [5, 6, 10, 9], length=1).distances(5).tolist()
        [0.0, 1.0, 2.0, 1.0]
        """
        engine, other_side = self._engines[0]
        source = as_position(source, "source", engine.vertices)
        if engine.lowest_piece[source] == other_side:
            engine, other_side = self._engines[1]
        return engine.from_source(source, self._vertices, other_side)


def _plans_of_sides(division: Division, top_size: int) -> list[tuple[Plan, int]]:
    """For each side of the cycle: its plan, and the piece in that plan that is the whole other side.

    The division's first cut is the cycle. Its tree is in preorder, so the nodes of one side precede those of the other.
    """
    every_node = np.arange(len(division._layout.tree))
    first_side, second_side = np.flatnonzero(division._at(every_node)._depths() == 1)
    tops = division._highest(top_size, 1)

    plans = []
    for own_tops, other in (tops[tops < second_side], second_side), (tops[tops >= second_side], first_side):
        nodes = linear_space_nodes(division, np.union1d(own_tops, [other]))
        end_of_other = second_side if other == first_side else every_node.size
        inside_other = (nodes > other) & (nodes < end_of_other)
        nodes = nodes[~inside_other]

        # Each top piece of this side is paired with the other side.
        own_pieces = np.searchsorted(nodes, own_tops)
        other_piece = int(np.searchsorted(nodes, other))
        pairs = np.stack([own_pieces, np.full_like(own_pieces, other_piece)], axis=1)
        plans.append((Plan(nodes, pairs), other_piece))
    return plans


def _edges_along(g: Graph, cycle: Index) -> Index:
    """An edge between each vertex of the cycle and the next."""
    place = np.full(g.num_vertices, NONE)
    place[cycle] = np.arange(cycle.size)
    edges = np.full(cycle.size, NONE)
    for start, end in (g.tail, g.head), (g.head, g.tail):
        leads_to_next = (place[start] != NONE) & ((place[start] + 1) % cycle.size == place[end])
        found = np.flatnonzero(leads_to_next)
        edges[place[start[found]]] = found

    if (edges == NONE).any():
        vertex = cycle[edges.argmin()]
        raise InputError(f"no edge joins vertex {vertex} to the next of the cycle; give a cycle of the graph")
    return edges
