"""The two ways to search among the faces along a path, with prices.

`TableSearch` gets all their distances from Klein's multiple-source paths, and runs FR-Dijkstra on that
table: O(n log n + k^2) to build for k faces, and O(k log^2 k) a search, whose range trees are built anew
for its prices. `DivisionSearch` is Mozes, Nussbaum and Weimann's, on the dense graph of an r-division.
"""

import numpy as np

from planarjit.division.r_division import Holes
from planarjit.flows.planar.path_fixing import BLOCKED, Hole
from planarjit.graph.darts import find_faces
from planarjit.paths.dense.collar import collared_dense_graph
from planarjit.paths.dense.dense_query import Query
from planarjit.paths.dense.fr_dijkstra import Search, fr_dijkstra
from planarjit.paths.dense.monge_blocks import monge_blocks
from planarjit.paths.faces.face_sweep import sweep_face
from planarjit.paths.faces.tree_history import new_replay, replay_changes
from planarjit.runtime.arrays import NONE, Array, all_frozen, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import require_memory
from planarjit.search.arcs import Arcs
from planarjit.structures.buckets import group_by
from planarjit.structures.monge.heap import EMPTY, new_monge_heaps
from planarjit.structures.monge.range_minima import build_ranges


class TableSearch:
    """A `HoleSearch` on the table of all distances among the path's faces. Each face is a node, and a slot."""

    def __init__(self, hole: Hole, job: Job) -> None:
        size = hole.faces.size
        dual = hole.dual
        require_memory(8 * size * size, f"the distances among {size:,} faces", 'use "auto"')

        # Move a shortest-path tree's root around the hole, and read a row of the table at each face of the path.
        changes, self.work = job.run(sweep_face, dual, find_faces(dual), hole.length, hole.walk, True, job.signal)
        replay = new_replay(changes.into.size, changes.log.size, hole.walk.size, 0, np.int64, BLOCKED)
        table = np.full(size * size, BLOCKED)
        row_of = indices(hole.walk.size, NONE)
        row_of[hole.times] = np.arange(size)
        job.run(replay_changes, replay, dual, hole.length, changes, np.tile(hole.faces, 2), row_of, table, job.signal)

        # The table is the dense distance graph of one piece with one hole.
        self._node = frozen(np.arange(size, dtype=np.int32))
        self._table = frozen(table)
        self._job = job
        holes = Holes(
            first_hole=np.array([0, 1], np.int32), first_slot=np.array([0, size], np.int32), vertex=self._node
        )
        table_bounds = frozen(np.array([0, table.size]))
        self._blocks = monge_blocks(
            all_frozen(holes), table_bounds, self._table, BLOCKED, self._node, size, job, for_heaps=True
        )

    def rise(self, arcs: Arcs, price: Array, source: int, target: int, limit: int) -> Array:
        ranges = build_ranges(self._blocks.table, self._table, price, -1)
        label = np.full(price.size, EMPTY)
        search = Search(
            blocks=self._blocks,
            heaps=new_monge_heaps(ranges),
            used=np.ones(self._blocks.piece.size, np.bool_),
            node=self._node,
            arcs=arcs,
            price=price,
            longest=BLOCKED // 2,
            distance=label,
        )
        goal = int(target), int(limit - price[source])
        fr_dijkstra(search, int(source), False, self._job, goal)
        self.work += int(ranges.reads[0])

        rise = np.minimum(label, BLOCKED) - price + price[source]
        return np.minimum(rise, min(rise[target], limit))


class DivisionSearch:
    """A `HoleSearch` on a dense distance graph, whose boundary vertices include the path's faces."""

    def __init__(self, hole: Hole, job: Job, r: int) -> None:
        self._dense, ring = collared_dense_graph(hole.dual, hole.length.astype(np.float64), hole.faces, r, job)
        self._node = np.searchsorted(self._dense._boundary, ring).astype(np.int32)  # per face of the path
        self._price = np.zeros(self._dense._boundary.size)  # per node
        self._longest = 4.0 * hole.length.sum() + 1
        self._job = job
        self.work = self._dense.num_entries

    def rise(self, arcs: Arcs, price: Array, source: int, target: int, limit: int) -> Array:
        """The prices of all boundary vertices are kept here; `price` repeats some of them."""
        dense = self._dense
        node = self._node
        node_price = self._price

        # Renumber the arcs that are not blocked, from faces to nodes.
        arc_tail = node.repeat(np.diff(arcs.first))
        first, listed = group_by(np.where(arcs.length < BLOCKED, arc_tail, NONE), node_price.size)
        plain = Arcs(first=first, head=node[arcs.head[listed]], length=arcs.length[listed].astype(np.float64))

        query = Query(dense._boundary, int(node[source]), plain, node_price)
        used = np.ones(dense.division.num_pieces, bool)
        label, reads = dense._monge_searches.run(query, used, self._longest, "hkrs", self._job)
        self.work += int(reads[0])

        rise = label - node_price + node_price[node[source]]
        rise = np.minimum(rise, min(rise[node[target]], limit))
        node_price += rise
        node_price -= node_price[node[source]]
        return rise[node].astype(np.int64)
