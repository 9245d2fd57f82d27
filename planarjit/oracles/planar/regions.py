"""The regions of an r-division as Wulff-Nilsen's algorithms see them: one at a time, from every source.

A region's portals are its boundary vertices. One search from each gives every vertex's distance to it, and
Floyd and Warshall's algorithm gives the distances inside. That is O(n^2 log n / sqrt r + n r^2) in all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import divide
from planarjit.division.splitting import BOUNDARY, VERTICES
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import inflated, needs_slack
from planarjit.oracles.planar.colourings import colour
from planarjit.paths.dense.external_distances import floyd_warshall
from planarjit.paths.single_source import search_darts
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import require_memory

REGION_VERTICES = 256


class Region(NamedTuple):
    """One region, with the distances that its colourings are made from."""

    targets: Index  # its own vertices; a boundary vertex is one region's
    portals: Index  # in order along the holes
    to_portal: Array  # from every vertex
    onward: Array  # from each portal to each target, inside
    within: Array  # the true distances among the targets


class Block(NamedTuple):
    """The distance from a source to a target goes through the portal that its colouring gives the target."""

    sources: Index
    targets: Index
    to_portal: Array
    onward: Array
    colouring: Index  # per source
    colours: Index  # a row a colouring

    def distances(self, rows: Index) -> Array:
        """From the sources in these rows to every target."""
        portal = self.colours[self.colouring[rows]]
        return self.to_portal[rows[:, None], portal] + self.onward[portal, np.arange(self.targets.size)]


class Regions:
    """Iterating gives each piece of the division with its region. The graph is planar, and has no negative cycle."""

    def __init__(self, g: Graph, length: Array, r: int | None, job: Job) -> None:
        self._graph = g
        self._job = job
        darts = internals(g).darts
        length = length.astype(np.float64)
        self._length = inflated(length) if needs_slack(length) else length
        self._backward = frozen(np.append(self._length, np.inf)[darts.edge[darts.rev]])  # per dart: that of its reverse
        self.unit = bool(((length == 1) | (length == np.inf)).all())

        # Each vertex has one owner. A boundary vertex goes to the last piece that has it on a hole.
        self.division = divide(g, r or REGION_VERTICES, job)
        holes = self.division._holes
        slots_of_piece = np.diff(holes.first_slot[holes.first_hole])
        self.owner = self.division.vertex_piece.copy()
        self.owner[holes.vertex] = np.arange(self.division.num_pieces).repeat(slots_of_piece)

        most_vertices = int(self.division._pieces[:, VERTICES].max())
        most_portals = int(self.division._pieces[:, BOUNDARY].max())
        require_memory(48 * (most_vertices**2 + most_portals * g.num_vertices), "a region's distances", "lower r")

    def __iter__(self) -> Iterator[tuple[int, Region]]:
        pieces = np.unique(self.owner).tolist()
        self._job.stage("colouring regions", len(pieces))
        for piece in pieces:
            yield piece, self._region(piece)
            self._job.advance(1)

    def blocks(self) -> Iterator[Block]:
        """Each pair of vertices lies in one block, or has no path."""
        for piece, region in self:
            # Within a region, each source is its own portal.
            each = np.arange(region.targets.size)
            yield Block(
                sources=region.targets,
                targets=region.targets,
                to_portal=np.where(each[:, None] == each, 0, np.inf),
                onward=region.within,
                colouring=each,
                colours=each[:, None].repeat(each.size, axis=1),
            )
            if region.portals.size == 0:
                continue

            outside = np.flatnonzero(self.owner != piece)
            for rows, colouring, colours in colour(region.to_portal[outside], region.onward, self.unit, self._job):
                yield Block(
                    sources=outside[rows],
                    targets=region.targets,
                    to_portal=region.to_portal[outside[rows]],
                    onward=region.onward,
                    colouring=colouring,
                    colours=colours,
                )

    def _region(self, piece: int) -> Region:
        vertices = self.division.vertices(piece)
        on_holes = np.concatenate([np.empty(0, np.int64), *self.division.holes(piece)])
        _, first_visits = np.unique(on_holes, return_index=True)
        portals = on_holes[np.sort(first_visits)]
        inside = self._distances_inside(vertices, self.division.edges(piece))
        to_portal = self._distances_to(portals)

        own = np.flatnonzero(self.owner[vertices] == piece)
        targets = vertices[own]
        onward = inside[np.ix_(np.searchsorted(vertices, portals), own)]

        # A path between two targets either stays inside, or comes back in for the last time through some portal.
        within = inside[np.ix_(own, own)]
        for to_one, from_one in zip(to_portal[targets].T, onward, strict=True):
            np.minimum(within, to_one[:, None] + from_one, out=within)
        np.fill_diagonal(within, 0)
        return Region(targets=targets, portals=portals, to_portal=to_portal, onward=onward, within=within)

    def _distances_inside(self, vertices: Index, edges: Index) -> Array:
        """Among a piece's vertices, which ascend, by its own edges."""
        g = self._graph
        edges = edges[g.tail[edges] != g.head[edges]]
        tail, head = np.searchsorted(vertices, [g.tail[edges], g.head[edges]])
        two_way = ~g.directed[edges]

        inside = np.where(np.eye(vertices.size, dtype=bool), 0, np.inf)
        np.minimum.at(inside, (tail, head), self._length[edges])
        np.minimum.at(inside, (head[two_way], tail[two_way]), self._length[edges[two_way]])
        self._job.run(floyd_warshall, inside, 0, vertices.size, self._job.signal)
        return inside

    def _distances_to(self, portals: Index) -> Array:
        """From every vertex to each portal, by one backward search a portal."""
        g = self._graph
        rank = internals(g).numbering.rank
        to_portal = np.empty((g.num_vertices, portals.size))

        def search(column: int) -> None:
            seeds = indices(1, rank[portals[column]])
            to_portal[:, column] = search_darts(g, self._backward, seeds, self._job.serial()).distance[rank]

        self._job.map(search, range(portals.size))
        return to_portal
