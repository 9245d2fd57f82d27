"""What the package's own code may know of an oracle. Other folders call `checked_oracle`, which is all that they need.

Under turns and zones the engine is built on the graph of states, so its vertices are states and its edges are steps.
"""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from planarjit.errors import InputError, from_another_graph
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.ports import Locations, Ports, as_locations, source_ports, target_ports
from planarjit.graph.routes.states import States, states_of
from planarjit.hierarchy.topology import edge_ends
from planarjit.oracles.engine import Engine
from planarjit.oracles.hierarchy_engine import HierarchyEngine
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.locks import SharedLock
from planarjit.runtime.storage.mapped import check_mapped


class UpdateLock(SharedLock):
    """An update holds this alone from start to end. Its engine is sound at every step, so a fork need not wait."""

    def renew(self) -> None:
        super().renew()
        self._updater: int | None = None

    def shared(self) -> contextlib.AbstractContextManager[None]:  # type: ignore[override]
        """An update's progress function may ask queries too."""
        return contextlib.nullcontext() if self._updater == threading.get_ident() else super().shared()

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        with self._turn:
            with self._idle:
                self._idle.wait_for(lambda: not self._readers)
            try:
                self._updater = threading.get_ident()
                yield
            finally:
                self._updater = None


class OracleInternals(NamedTuple):
    """Within `with updating.shared():` no length changes, so the engine's arrays and the ports agree.

    The default engine is a `HierarchyEngine`, which has a `topology` and a `metric`.
    """

    engine: Engine
    states: States | None
    updating: UpdateLock

    @property
    def vertices(self) -> int:
        """The number of the user's vertices."""
        return self.engine.vertices if self.states is None else self.states.arrival.size

    @property
    def edges(self) -> int:
        """The number of the user's edges."""
        return self.engine.length.size if self.states is None else self.states.first_step.size // 2

    @property
    def edge_length(self) -> Array:
        """Per edge of the user's, as float64, after all updates so far. With states this takes O(m)."""
        return self.edge_lookup[:]

    @property
    def edge_lookup(self) -> Array:
        """Stands for `edge_length` where only its `size` and some of its entries are read, and takes O(1)."""
        length = self.engine.length
        return length if self.states is None else cast(Array, _EdgeLengths(length, self.states.first_step[:-1:2]))

    def locations(self, given: Any, name: str) -> Locations:
        """Check a user's sources or targets."""
        found = as_locations(given, name, self.vertices, self.edges)
        if self.states is not None and not _has_arcs(self.states, found):
            raise from_another_graph("list of places")
        return found

    def source_ports(self, sources: Locations) -> Ports:
        return source_ports(sources, self.states, self.edge_lookup)

    def target_ports(self, targets: Locations) -> Ports:
        return target_ports(targets, self.states, self.edge_lookup)


class _EdgeLengths:
    """An edge's first step leaves the state with no past, so it ends no turn and has just the edge's length."""

    def __init__(self, step_length: Array, first_step: Index) -> None:
        self._step_length = step_length
        self._first_step = first_step
        self.size = first_step.size

    def __getitem__(self, edges: Index | slice) -> Array:
        return self._step_length[self._first_step[edges]]


def bytes_of_states(states: States | None) -> int:
    return sum(array.nbytes for array in states or ())


def checked_oracle(oracle: Any, g: Graph) -> OracleInternals:
    """Open the argument `oracle=` of a question about `g`, in O(m + shortcuts). Its lengths are its own affair.

    It must have the graph's size, turns and zones; and a hierarchy, or any oracle with states, the same edges.
    """
    inner = getattr(oracle, "_internals", None)
    if not isinstance(inner, OracleInternals):
        raise InputError(f"oracle is a {type(oracle).__name__}; give a DistanceOracle of the graph, or leave it out")
    check_mapped(oracle)

    if (inner.vertices, inner.edges) != (g.num_vertices, g.num_edges):
        raise from_another_graph("DistanceOracle")
    if not _has_same_states(inner.states, g):
        raise InputError("the DistanceOracle has other edges, turns or zones than the graph; build it from this graph")
    if inner.states is None and isinstance(inner.engine, HierarchyEngine) and not _has_same_edges(inner.engine, g):
        raise from_another_graph("DistanceOracle")
    return inner


def _has_same_states(states: States | None, g: Graph) -> bool:
    """The costs of turns count among the lengths, and are not compared."""
    rules = internals(g).metadata.rules
    if states is None or rules.is_empty:
        return states is None and rules.is_empty
    own = states_of(internals(g).edge_ends, g.num_vertices, rules, None)
    return all(np.array_equal(getattr(own, name), getattr(states, name)) for name in States._fields if name != "cost")


def _has_same_edges(engine: HierarchyEngine, g: Graph) -> bool:
    """A hierarchy keeps no loops, nor which end of a two-way edge is the tail."""
    tail, head, directed = edge_ends(engine.topology, g.num_edges)
    own_tail = engine.topology.rank[g.tail]
    own_head = engine.topology.rank[g.head]
    is_same = (tail == own_tail) & (head == own_head)
    is_turned = (tail == own_head) & (head == own_tail) & ~directed
    return bool(np.where(tail == head, own_tail == own_head, (is_same | is_turned) & (directed == g.directed)).all())


def _has_arcs(states: States, locations: Locations) -> bool:
    """Whether each arc through a place has steps, which start where the place believes."""
    step = states.first_step[locations.arc]
    if (step == states.first_step[locations.arc + 1]).any():
        return False
    return bool((states.tail[step] == locations.arc_tail).all())
