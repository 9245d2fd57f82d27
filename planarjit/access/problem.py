"""A user's graph, sources and targets, as the kernels of this package see them: arcs, ports and direct ways."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from planarjit.core.arguments import as_numbers
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.ports import Locations, at_vertices, direct_ways
from planarjit.graph.routes.searched import Searched, locations_on, searched
from planarjit.graph.weights.choice import WeightChoice, check_not_negative
from planarjit.graph.weights.dart_lengths import EXACT_FLOATS, dart_lengths, path_bound
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.search.arcs import Arcs
from planarjit.structures.buckets import group_by

Sites = Places | Index | None
"""Checked sources or targets. None stands for all vertices."""
Kept = TypeVar("Kept")


class Lists(NamedTuple):
    """For each owner a list of items, each at some length. Owner i has the entries `first[i]..first[i + 1] - 1`."""

    first: Index
    item: Index
    length: Array

    @property
    def size(self) -> int:
        return self.first.size - 1

    def owners(self) -> Index:
        return np.arange(self.size, dtype=np.int32).repeat(np.diff(self.first))

    def transposed(self, items: int) -> "Lists":
        """For each item its owners, nearest first."""
        by_length = np.argsort(self.length) if self.length.any() else slice(None)
        return grouped(self.item[by_length], items, self.owners()[by_length], self.length[by_length])

    def renamed(self, name: Index) -> "Lists":
        return new_lists(self.first, name[self.item], self.length)


def new_lists(first: Index, item: Index, length: Array) -> Lists:
    """In the one type for which the kernels are compiled."""
    return Lists(
        first=frozen(np.ascontiguousarray(first, np.int32)),
        item=frozen(np.ascontiguousarray(item, np.int32)),
        length=frozen(np.ascontiguousarray(length, np.float64)),
    )


def grouped(owner: Index, owners: int, item: Index, length: Array) -> Lists:
    """Each list keeps the order in which its entries are given."""
    first, entries = group_by(owner, owners)
    return new_lists(first, item[entries], length[entries])


class Problem:
    """The distances from sources to targets up to a limit, among the states in their inner numbering.

    A *backward* problem follows the arcs against their direction, so its sources are the user's targets.
    """

    def __init__(
        self, g: Graph, length: WeightChoice, sources: Sites, targets: Sites, limit: float, is_backward: bool = False
    ) -> None:
        self.graph = g
        self.length = length
        self.sources = sources
        self.targets = targets
        self.limit = min(limit, sys.float_info.max)  # so that no infinite distance is within it
        self.is_backward = is_backward

        self.searched: Searched = searched(g, length)
        self.states = self.searched.graph.num_vertices
        self.arcs = self._arcs()
        self.source_ports = self._ports(sources, are_starts=not is_backward)
        self.target_ports = self._ports(targets, are_starts=is_backward)
        self.direct = self._direct_ways()  # per source: targets

    def reversed(self) -> "Problem":
        return Problem(self.graph, self.length, self.targets, self.sources, self.limit, not self.is_backward)

    def targets_by_state(self) -> Lists:
        if self.targets is None:
            return self._kept(("targets", self.is_backward), lambda: self.target_ports.transposed(self.states))
        return self.target_ports.transposed(self.states)

    def opposite_arcs(self) -> Arcs:
        return self._arcs(is_opposite=True)

    def _kept(self, name: Any, make: Callable[[], Kept]) -> Kept:
        """What costs O(n) stays with the graph, so that a later call costs only what it reaches."""
        if isinstance(self.length, np.ndarray):
            return make()
        prepared = internals(self.graph).prepared
        key = "access", name, self.length
        if key not in prepared:
            prepared[key] = make()
        return prepared[key]

    def _arcs(self, is_opposite: bool = False) -> Arcs:
        found = self.searched
        darts = internals(found.graph).darts
        lengths = dart_lengths(found.graph, found.length)
        if lengths.least < 0 or found.states is not None:
            self._kept("checked", lambda: check_not_negative(found.edge_length, "length"))
        if min(self.limit, lengths.greatest * self.states) >= EXACT_FLOATS:
            path_bound(lengths.of_dart, self.states, lengths.integer)

        if self.is_backward == is_opposite:
            return Arcs(darts.first, darts.head, lengths.of_dart)
        return Arcs(darts.first, darts.head, self._kept("opposite", lambda: frozen(lengths.of_dart[darts.rev])))

    def _ports(self, sites: Sites, are_starts: bool) -> Lists:
        """Per site, its states."""
        found = self.searched
        rank = internals(found.graph).numbering.rank
        if sites is None:
            return self._kept(are_starts, lambda: self._ports(np.arange(self.graph.num_vertices), are_starts))
        if isinstance(sites, Places):
            locations = self._locations(sites)
            ports = found.source_ports(locations) if are_starts else found.target_ports(locations)
            return new_lists(ports.first, rank[ports.state], ports.length)
        state = sites if are_starts or found.states is None else found.states.arrival[sites]
        return new_lists(np.arange(sites.size + 1, dtype=np.int32), rank[state], np.zeros(sites.size))

    def _direct_ways(self) -> Lists:
        if not (isinstance(self.sources, Places) and isinstance(self.targets, Places)):
            return new_lists(np.zeros(self.source_ports.size + 1, np.int32), np.empty(0), np.empty(0))
        sources, targets = self._locations(self.sources), self._locations(self.targets)
        if self.is_backward:
            ways = direct_ways(targets, sources, self.searched.edge_length)
            return grouped(ways.target, sources.size, ways.source, ways.length)
        ways = direct_ways(sources, targets, self.searched.edge_length)
        return grouped(ways.source, sources.size, ways.target, ways.length)

    def _locations(self, sites: Places | Index) -> Locations:
        return locations_on(self.graph, sites, "places") if isinstance(sites, Places) else at_vertices(sites)


def as_sites(g: Graph, given: Any, name: str) -> Sites:
    """Check a user's sources or targets."""
    if given is None:
        return None
    locations = locations_on(g, given, name)
    return given if isinstance(given, Places) else frozen(locations.vertex)


def site_count(g: Graph, sites: Sites) -> int:
    return g.num_vertices if sites is None else len(sites)


def as_limit(limit: Any) -> float:
    """One limit; None stands for no limit."""
    value = as_numbers(np.inf if limit is None else limit, "limit")
    if value.ndim or value < 0:
        raise InputError(f"limit is {limit!r}; give one number that is not negative")
    return float(value)
