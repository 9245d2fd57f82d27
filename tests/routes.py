"""Turns, zones and places on the awkward graphs, and distances under them by scipy on a graph expanded here."""

import dataclasses
import functools

import numpy as np
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from planarjit.graph.routes.places import Places
from tests.awkward import WEIGHTS, Case, cases


@dataclasses.dataclass
class Routed:
    """An arc is `(edge, is_back)`. A turn is its arcs, and a cost or None for a ban. A place is `(edge, fraction)`."""

    case: Case
    turns: list
    zones: list

    def graph(self):
        g = self.case.graph().with_zones(self.zones)
        for arcs, cost in self.turns:
            edges = [edge for edge, _ in arcs]
            costs = {} if cost is None else {"length": cost}
            g = g.with_turns(edges[0], self.ends(arcs[0])[1], edges[-1], through=[edges[1:-1]], **costs)
        return g

    def ends(self, arc):
        edge, is_back = arc
        return (self.case.tail[edge].item(), self.case.head[edge].item())[:: -1 if is_back else 1]

    def arcs_of(self, edge):
        return [(edge, False)] if self.case.directed[edge] else [(edge, False), (edge, True)]

    def arcs_out(self):
        out = [[] for _ in range(self.case.n)]
        for edge in range(self.case.tail.size):
            for arc in self.arcs_of(edge):
                out[self.ends(arc)[0]].append(arc)
        return out

    def some_places(self, count, seed=0):
        """They crowd on few edges, and some lie at an end. With no edges there are none."""
        random = np.random.default_rng([self.case.seed, seed])
        edges = self.case.random().permutation(self.case.tail.size)[: count // 2 + 1]
        fractions = [0, 1, 0.5, 0.25, 0.25, 0.875, random.random()]
        return [(int(random.choice(edges)), random.choice(fractions).item()) for _ in range(count if edges.size else 0)]

    def as_places(self, places):
        """What `locate` would give, also for a graph with no drawing."""
        edge = np.array([edge for edge, _ in places], np.int64)
        return Places(
            edge=edge,
            fraction=np.array([fraction for _, fraction in places], float),
            offset=np.zeros(edge.size),
            points=np.zeros((edge.size, 2)),
            _tail=self.case.tail[edge],
            _head=self.case.head[edge],
            _arc_back=np.where(self.case.directed[edge], -1, 2 * edge + 1),
            _counts=(self.case.n, self.case.tail.size),
            _crs=None,
        )

    def turn_cost(self, walk):
        """What the turns that end with the walk's last arc add; infinite for a ban."""
        turns = self._turns_by_last_arc.get(walk[-1], ())
        return sum(np.inf if cost is None else cost for arcs, cost in turns if tuple(walk[-len(arcs) :]) == arcs)

    @functools.cached_property
    def _turns_by_last_arc(self):
        found = {}
        for arcs, cost in self.turns:
            found.setdefault(arcs[-1], []).append((arcs, cost))
        return found

    def distances(self, sources, targets):
        """Each source and target is a vertex or a place. A node is a vertex with the last arcs that could matter."""
        sources, targets = ([self._plain(end) for end in ends] for ends in (sources, targets))
        out = self.arcs_out()
        in_turns = {arc for arcs, _ in self.turns for arc in arcs}
        memory = max((len(arcs) for arcs, _ in self.turns), default=1) - 1
        weight = self.case.weight.astype(float)
        links = {}

        def link(node, other, length):
            links[node, other] = min(links.get((node, other), np.inf), length)

        def travel(node, walk, start, toll):
            """Go along the walk's last arc from the share `start` on, to its head and to each target ahead."""
            edge, is_back = walk[-1]
            if toll + weight[edge] == np.inf:
                return []
            for index, target in enumerate(targets):
                if isinstance(target, tuple) and target[0] == edge:
                    share = (1 - target[1] if is_back else target[1]) - start
                    if share >= 0:
                        link(node, ("target", index), toll + share * weight[edge])
            reached = (self.ends(walk[-1])[1], walk[-memory:] if walk[-1] in in_turns else (), True)
            link(node, reached, toll + (1 - start) * weight[edge])
            return [reached]

        waiting = []
        for index, source in enumerate(sources):
            if isinstance(source, tuple):
                for arc in self.arcs_of(source[0]):
                    waiting += travel(("source", index), (arc,), 1 - source[1] if arc[1] else source[1], 0)
            else:
                waiting.append((source, (), False))
                link(("source", index), waiting[-1], 0)
        seen = set()
        while waiting:
            vertex, past, has_moved = node = waiting.pop()
            if node in seen:
                continue
            seen.add(node)
            for index, target in enumerate(targets):
                if target == vertex:
                    link(node, ("target", index), 0)
            if not (has_moved and vertex in self.zones):
                for arc in out[vertex]:
                    waiting += travel(node, (*past, arc), 0, self.turn_cost((*past, arc)))

        named = [*(("source", i) for i in range(len(sources))), *(("target", i) for i in range(len(targets))), *seen]
        number = {node: place for place, node in enumerate(named)}
        if not links or not sources:
            return np.full((len(sources), len(targets)), np.inf)
        tail, head = np.array([(number[node], number[other]) for node, other in links], np.int32).T
        matrix = csr_array((np.array(list(links.values()), float), (tail, head)), (len(named), len(named)))
        found = dijkstra(matrix, indices=range(len(sources)))  # a stored zero is an edge
        return found[:, len(sources) : len(sources) + len(targets)]

    def _plain(self, end):
        """A place at an end of its edge is that vertex."""
        if not isinstance(end, tuple):
            return int(end)
        return self.ends((end[0], False))[int(end[1])] if end[1] in (0, 1) else end


def with_rules(case, share_of_turns, share_of_zones):
    random = case.random()
    routed = Routed(case, [], np.flatnonzero(random.random(case.n) < share_of_zones).tolist())
    out = [
        [arc for arc in arcs if len(set(routed.ends(arc))) == 2 or case.directed[arc[0]]] for arcs in routed.arcs_out()
    ]
    for _ in range(min(int(share_of_turns * case.tail.size), 60)):
        walk, vertex = [], random.integers(min(case.n, 12))
        for _ in range(random.choice([2, 2, 2, 3, 4])):
            if out[vertex]:
                walk.append(out[vertex][random.integers(len(out[vertex]))])
                vertex = routed.ends(walk[-1])[1]
        if len(walk) > 1:
            routed.turns.append((tuple(walk), None if random.random() < 0.6 else random.choice(case.weight).item()))
    return routed


def routed_cases(weights=WEIGHTS, largest=16):
    """Some have no turns, no zones, or neither."""
    return st.builds(
        with_rules, cases(weights=weights, largest=largest), st.sampled_from([2, 0.3, 0]), st.sampled_from([0, 0.15])
    )
