"""The routes that keep turns and zones, as the paths of a plain one-way graph. The turns are matched one by one.

With n vertices, node v is vertex v with no past that matters, and node n + v is the end of a route at v. Each further
node is a *past*: some arcs with which a turn begins. An arc is `2 * edge`, or `2 * edge + 1` from head to tail.
"""

import collections
import itertools
from typing import NamedTuple

import numpy as np

from planarjit.certificates.plain.arcs import Edges, group_arcs
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice
from planarjit.runtime.arrays import NONE, Array, Index


class Moves(NamedTuple):
    """Each allowed way to leave a node along an arc, sorted by node and then by arc."""

    tail: Index
    arc: Index
    head: Index
    toll: Array  # what the turns that end with it cost


class Routes:
    """The nodes and moves of a graph, for the lengths that `choice` names."""

    def __init__(self, g: Graph, length: Array, choice: WeightChoice) -> None:
        rules = internals(g).metadata.rules
        named = None if isinstance(choice, np.ndarray) else rules.costs.get(choice or "length")
        costs = np.zeros(rules.is_banned.size, np.int64) if named is None else named
        self.length = length.astype(np.result_type(length, costs))
        self.vertices = g.num_vertices
        self.arc_tail = np.column_stack([g.tail, g.head]).ravel()
        self.arc_head = np.column_stack([g.head, g.tail]).ravel()
        self.longest_turn = int(np.diff(rules.first).max(initial=0))

        listed = rules.arcs.tolist()
        self._toll: dict[tuple[int, ...], float] = collections.defaultdict(int)
        self._node_of_past: dict[tuple[int, ...], int] = {}
        for turn, (start, stop) in enumerate(itertools.pairwise(rules.first.tolist())):
            self._toll[tuple(listed[start:stop])] += np.inf if rules.is_banned[turn] else costs[turn].item()
            for end in range(start + 1, stop):
                self._node_of_past.setdefault(tuple(listed[start:end]), 2 * self.vertices + len(self._node_of_past))

        last_arcs = np.array([past[-1] for past in self._node_of_past], np.int64)
        self.vertex = np.r_[np.arange(self.vertices), np.arange(self.vertices), self.arc_head[last_arcs]]  # per node
        is_open = np.column_stack([length < np.inf, (length < np.inf) & ~g.directed]).ravel()
        moves = self._all_moves(np.flatnonzero(is_open))

        # A route that enters a zone ends there.
        into_zone = np.isin(self.vertex[moves.head], rules.zones)
        moves.head[into_zone] = self.vertices + self.vertex[moves.head[into_zone]]
        self.moves = moves._replace(toll=moves.toll.astype(self.length.dtype))
        self._key = np.append(moves.tail * self.arc_tail.size + moves.arc, NONE)  # ascending, but for the last

    def edges(self, without: int = NONE) -> Edges:
        """The moves that avoid the edge `without`, and a way of no length from each node to the end at its vertex."""
        moves = Moves._make(column[self.moves.arc >> 1 != without] for column in self.moves)
        ending = np.r_[: self.vertices, 2 * self.vertices : self.vertex.size]
        return Edges(
            vertices=self.vertex.size,
            tail=np.r_[moves.tail, ending],
            head=np.r_[moves.head, self.vertices + self.vertex[ending]],
            directed=np.ones(moves.tail.size + ending.size, np.bool_),
            weight=np.r_[self.length[moves.arc >> 1] + moves.toll, np.zeros(ending.size, self.length.dtype)],
        )

    def tolls(self, walks: list[Index]) -> Array:
        """Walk i has the arcs `walks[0][i]`, `walks[1][i]` and so on, where they are not NONE.

        Returns the toll of each of these arcs in the same shape; infinite if the arc is not allowed there.
        """
        tolls = np.zeros((len(walks), walks[0].size))
        node = np.full(walks[0].size, NONE)
        for toll, arcs in zip(tolls, walks, strict=True):
            going = np.flatnonzero(arcs != NONE)
            tail = np.where(node[going] == NONE, self.arc_tail[arcs[going]], node[going])
            wanted = tail * self.arc_tail.size + arcs[going]
            move = np.searchsorted(self._key[:-1], wanted)
            is_allowed = self._key[move] == wanted
            toll[going] = np.inf
            toll[going[is_allowed]] = self.moves.toll[move[is_allowed]]
            node[going[is_allowed]] = self.moves.head[move[is_allowed]]
        return tolls

    def _all_moves(self, arcs: Index) -> Moves:
        out = group_arcs(self.vertices, self.arc_tail[arcs], arcs)  # its heads are our arcs
        entered = self.arc_head.copy()  # per arc: the node to which it leads from one with no past
        remembering = []
        for past, node in self._node_of_past.items():
            if len(past) == 1:
                entered[past[0]] = node
            vertex = self.vertex[node]
            for arc in out.head[out.first[vertex] : out.first[vertex + 1]].tolist():
                endings = [(*past[start:], arc) for start in range(len(past) + 1)]  # the longest first
                toll = sum(self._toll.get(ending, 0) for ending in endings)
                known = (self._node_of_past[ending] for ending in endings if ending in self._node_of_past)
                if toll < np.inf:
                    remembering.append((node, arc, next(known, self.arc_head[arc]), toll))

        tails, taken, heads = np.array([move[:3] for move in remembering], np.int64).reshape(-1, 3).T
        return Moves(
            tail=np.r_[self.arc_tail[out.head], tails],
            arc=np.r_[out.head, taken],
            head=np.r_[entered[out.head], heads],
            toll=np.r_[np.zeros(arcs.size), [move[3] for move in remembering]],
        )
