"""The *states* of a route, and the *steps* between them: a plain one-way graph whose paths keep the turns and zones.

A state is a vertex, with as much of the way there as some turn begins with. So the states are those of Aho and
Corasick's automaton for the turns, and only the vertices within turns get more than one.

- State v is vertex v with no past. Routes from v start there.
- A vertex with more states, and a zone, also has an *arrival*: a dead end, with a step of no length from each of them.
  Routes to v end at `arrival[v]`. Every arc into a zone leads straight to its arrival.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.routes.rules import EdgeEnds, Rules
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen
from planarjit.runtime.memory import require_memory
from planarjit.runtime.storage.container import Container
from planarjit.structures.buckets import group_by


class States(NamedTuple):
    """For one choice of lengths. Steps are sorted by arc, and each arc's first is from the state with no past."""

    vertex: Index  # per state
    arrival: Index  # per vertex: the state in which routes to it end
    tail: Index  # per step: the state that it leaves
    head: Index
    cost: Array  # per step: what its turns add to its edge's length
    first_step: Index  # arc a has the steps first_step[a]..first_step[a + 1] - 1; those to arrivals come after all

    @property
    def edge(self) -> Index:
        """Per step, the user's edge; NONE for a step to an arrival."""
        per_edge = np.diff(self.first_step[::2])
        return np.append(np.arange(per_edge.size).repeat(per_edge), np.full(self.tail.size - self.first_step[-1], NONE))

    def lengths(self, edge_length: Array) -> Array:
        """Per step, given one length per edge."""
        return np.append(edge_length, 0)[self.edge] + self.cost

    def steps_along(self, arcs: Index) -> tuple[Index, Index]:
        """All steps along these arcs, and for each its place in `arcs`."""
        count = self.first_step[arcs + 1] - self.first_step[arcs]
        return _ranges(self.first_step[arcs], count), np.arange(arcs.size).repeat(count)

    def stored(self) -> dict[str, Array]:
        return {f"state_{name}": array for name, array in self._asdict().items()}


def load_states(stored: Container) -> States | None:
    """Read and check what `States.stored` gave; None if the file has no states."""
    if "state_vertex" not in stored.columns:
        return None
    arrays = {name: stored.array(f"state_{name}", np.int32) for name in States._fields if name != "cost"}
    states = States(cost=stored.array("state_cost", np.int64, np.float64), **arrays)

    def are_below(values: Index, count: int) -> bool:
        return bool(((values >= 0) & (values < count)).all())

    is_sound = (
        states.tail.size == states.head.size == states.cost.size
        and states.arrival.size <= states.vertex.size
        and are_below(states.vertex, states.arrival.size)
        and all(are_below(ends, states.vertex.size) for ends in (states.arrival, states.tail, states.head))
        and states.first_step.size % 2 == 1
        and states.first_step[0] == 0
        and (np.diff(states.first_step, append=states.tail.size) >= 0).all()
        and (states.cost >= 0).all()
    )
    if not is_sound:
        raise stored.damaged("its turns or zones are not consistent")
    return states


def states_of(ends: EdgeEnds, vertices: int, rules: Rules, turn_cost: Array | None) -> States:
    """`turn_cost` is per turn, for the weight that is the length."""
    cost = np.zeros(rules.is_banned.size, np.int64) if turn_cost is None else turn_cost
    table = _Automaton(ends, vertices, cost.dtype)
    table.add_turns(rules, cost)

    # Give an arrival to each vertex that has more states or is a zone.
    vertex = table.vertex
    is_zone = np.zeros(vertices, np.bool_)
    is_zone[rules.zones] = True
    has_arrival = is_zone | (np.bincount(vertex, minlength=vertices) > 1)
    arrival = np.where(has_arrival, vertex.size + np.cumsum(has_arrival) - 1, np.arange(vertices))
    arriving = np.flatnonzero(has_arrival[vertex])

    # Keep the steps that are allowed, in the order of their arcs.
    first_step, kept = group_by(np.where(table.is_banned, NONE, table.arc), 2 * ends.tail.size)
    tail = np.arange(vertex.size).repeat(np.diff(table.row))[kept]
    head = table.head[kept]
    head = np.where(is_zone[vertex[head]], arrival[vertex[head]], head)
    return all_frozen(
        States(
            vertex=np.r_[vertex, np.flatnonzero(has_arrival)].astype(np.int32),
            arrival=arrival.astype(np.int32),
            tail=np.r_[tail, arriving].astype(np.int32),
            head=np.r_[head, arrival[vertex[arriving]]].astype(np.int32),
            cost=np.r_[table.cost[kept], np.zeros(arriving.size, cost.dtype)],
            first_step=frozen(first_step),
        )
    )


class _Automaton:
    """Each state has a row with a cell for every arc out of its vertex, in the same order for all states there."""

    def __init__(self, ends: EdgeEnds, vertices: int, dtype: np.dtype) -> None:
        arcs = np.arange(2 * ends.tail.size)
        row, arc = group_by(np.where(ends.exist(arcs), ends.arc_tails(arcs), NONE), vertices)
        self._ends = ends
        self._column = np.zeros(arcs.size, np.int64)  # per arc: its place in a row
        self._column[arc] = np.arange(arc.size) - row[ends.arc_tails(arc)]

        self.vertex = np.arange(vertices)  # per state
        self.row = row.astype(np.int64)  # state s has the cells row[s]..row[s + 1] - 1
        self.arc = arc  # per cell, like the next three
        self.head = ends.arc_heads(arc)
        self.cost = np.zeros(arc.size, dtype)
        self.is_banned = np.zeros(arc.size, np.bool_)

    def add_turns(self, rules: Rules, cost: Array) -> None:
        """Read all turns together, an arc at a time.

        A new state first behaves as the one that its last arc led to before, which remembers less. That state was made
        at least a round earlier, so its row is complete.
        """
        turns = np.arange(cost.size)
        state = self._ends.arc_tails(rules.arcs[rules.first[:-1]])
        shorter = np.empty(0, np.int64)
        for place in range(np.diff(rules.first).max(initial=0)):
            self._add_rows(shorter)
            cell = self.row[state] + self._column[rules.arcs[rules.first[turns] + place]]

            # A turn that ends here charges its cell.
            ends_here = rules.first[turns] + place + 1 == rules.first[turns + 1]
            np.add.at(self.cost, cell[ends_here], cost[turns[ends_here]])
            self.is_banned[cell[ends_here & rules.is_banned[turns]]] = True

            # The others lead on to new states, one for each of their cells.
            turns = turns[~ends_here]
            branching, new = np.unique(cell[~ends_here], return_inverse=True)
            shorter = self.head[branching]
            state = self.vertex.size + new
            self.head[branching] = self.vertex.size + np.arange(branching.size)

    def _add_rows(self, models: Index) -> None:
        """Append a state with a copy of the row of each model."""
        count = self.row[models + 1] - self.row[models]
        require_memory(64 * int(self.arc.size + count.sum()), "a graph with these turns", "give fewer turns")
        cells = _ranges(self.row[models], count)
        self.vertex = np.r_[self.vertex, self.vertex[models]]
        self.row = np.r_[self.row, self.row[-1] + np.cumsum(count)]
        self.arc = np.r_[self.arc, self.arc[cells]]
        self.head = np.r_[self.head, self.head[cells]]
        self.cost = np.r_[self.cost, self.cost[cells]]
        self.is_banned = np.r_[self.is_banned, self.is_banned[cells]]


def _ranges(start: Index, count: Index) -> Index:
    """The numbers `start[i]..start[i] + count[i] - 1` for each i, end to end."""
    before = np.cumsum(count) - count
    return np.arange(count.sum()) + (start - before).repeat(count)
