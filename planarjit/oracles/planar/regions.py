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
        portal = self.colours[self.colouring[rows]]
        return self.to_portal[rows[:, None], portal] + self.onward[portal, np.arange(self.targets.size)]


class Regions:
    """The graph is planar, and has no negative cycle."""

    def __init__(self, g: Graph, length: Array, r: int | None, job: Job) -> None:
        self._graph = g
        self._job = job
        length = length.astype(np.float64)
        self._length = inflated(length) if needs_slack(length) else length
        self._backward = frozen(np.append(self._length, np.inf)[internals(g).darts.edge[internals(g).darts.rev]])
        self.unit = bool(((length == 1) | (length == np.inf)).all())
        self.division = divide(g, r or REGION_VERTICES, job)
        holes = self.division._holes
        self.owner = self.division.vertex_piece.copy()
        self.owner[holes.vertex] = np.arange(self.division.num_pieces).repeat(
            np.diff(holes.first_slot[holes.first_hole])
        )
        vertices, portals = (int(self.division._pieces[:, column].max()) for column in (VERTICES, BOUNDARY))
        require_memory(48 * (vertices**2 + portals * g.num_vertices), "a region's distances", "lower r")

    def __iter__(self) -> Iterator[tuple[int, Region]]:
        pieces = np.unique(self.owner).tolist()
        self._job.stage("colouring regions", len(pieces))
        for piece in pieces:
            yield piece, self._region(piece)
            self._job.advance(1)

    def blocks(self) -> Iterator[Block]:
        """Each pair lies in one block, or has no path. Within a region, each source is its own portal."""
        for piece, (targets, portals, to_portal, onward, within) in self:
            each = np.arange(targets.size)
            alone = np.where(each[:, None] == each, 0, np.inf)
            yield Block(targets, targets, alone, within, each, each[:, None].repeat(each.size, axis=1))
            sources = np.flatnonzero(self.owner != piece)
            for rows, *named in colour(to_portal[sources], onward, self.unit, self._job) if portals.size else ():
                yield Block(sources[rows], targets, to_portal[sources[rows]], onward, *named)

    def _region(self, piece: int) -> Region:
        g, job, rank = self._graph, self._job, internals(self._graph).numbering.rank
        vertices = self.division.vertices(piece)
        edges = self.division.edges(piece)
        portals = np.concatenate([np.empty(0, np.int64), *self.division.holes(piece)])
        portals = portals[np.sort(np.unique(portals, return_index=True)[1])]
        edges = edges[g.tail[edges] != g.head[edges]]
        tail, head, both = *np.searchsorted(vertices, [g.tail[edges], g.head[edges]]), ~g.directed[edges]
        inside = np.where(np.eye(vertices.size, dtype=bool), 0, np.inf)
        np.minimum.at(
            inside, (np.r_[tail, head[both]], np.r_[head, tail[both]]), self._length[np.r_[edges, edges[both]]]
        )
        job.run(floyd_warshall, inside, 0, vertices.size, job.signal)
        to_portal = np.empty((g.num_vertices, portals.size))
        own = np.flatnonzero(self.owner[vertices] == piece)

        def search(column: int) -> None:
            seeds = indices(1, rank[portals[column]])
            to_portal[:, column] = search_darts(g, self._backward, seeds, job.serial()).distance[rank]

        job.map(search, range(portals.size))
        onward, within = inside[np.ix_(np.searchsorted(vertices, portals), own)], inside[np.ix_(own, own)]
        for ahead, rest in zip(to_portal[vertices[own]].T, onward, strict=True):
            np.minimum(within, ahead[:, None] + rest, out=within)
        np.fill_diagonal(within, 0)
        return Region(vertices[own], portals, to_portal, onward, within)
