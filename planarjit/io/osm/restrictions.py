"""Turn restrictions, as the sequences of courses that they ban.

A restriction names a way `from`, a node or some ways as `via`, and a way `to`. One whose kind starts with `no_` bans
that sequence. One that starts with `only_` bans every step off it, for a route that came along `from`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.io.osm.scan import Restriction, Scan
from planarjit.io.osm.stretches import Stretches
from planarjit.structures.buckets import group_by

Courses = tuple[int, ...]


class Bans(NamedTuple):
    turns: list[Courses]
    malformed: list[int]  # the ids of the relations that were left out


class _Passage(NamedTuple):
    """From the end of the way `from` to the start of the way `to`."""

    entry: int  # a vertex
    courses: Courses
    exit: int


class _MalformedError(Exception):
    """A relation lacks members, or they do not meet, or they meet in more than one manner."""


def banned_turns(scan: Scan, stretches: Stretches) -> Bans:
    streets = _Streets(scan, stretches)
    turns: set[Courses] = set()
    malformed = []
    for restriction in scan.restrictions:
        try:
            turns.update(list(_bans(restriction, streets)))
        except _MalformedError:
            malformed.append(restriction.id)
    return Bans(turns=sorted(turns), malformed=malformed)


class _Streets:
    """Looking up the courses of a way, and those out of a vertex."""

    def __init__(self, scan: Scan, stretches: Stretches) -> None:
        self.start = stretches.start
        self.is_open = stretches.speed > 0
        self._first_out, self._out = group_by(stretches.start, stretches.vertex_id.size)
        self._vertex_id = stretches.vertex_id

        # Only the ways that restrictions name get an entry.
        named = [member.id for restriction in scan.restrictions for member in restriction.members if member.kind == "w"]
        ways = np.flatnonzero(np.isin(scan.ways.id, np.array(named, np.int64)))
        low, high = (2 * np.searchsorted(stretches.way, ways, side) for side in ("left", "right"))
        self._courses = dict(zip(scan.ways.id[ways].tolist(), map(range, low, high), strict=True))

        is_gap = (~scan.nodes.is_found | scan.nodes.is_blocked)[scan.ways.nodes]
        has_gap = np.logical_or.reduceat(is_gap, np.cumsum(scan.ways.node_count) - scan.ways.node_count)
        self._broken = set(scan.ways.id[ways[has_gap[ways]]].tolist())

    def is_whole(self, way: int) -> bool:
        """Whether the graph has all of a way, with no barrier on it."""
        return way in self._courses and way not in self._broken

    def courses(self, way: int) -> range:
        return self._courses.get(way, range(0))

    def leaving(self, way: int, vertex: int) -> list[int]:
        """The courses of a way that leave a vertex, open or not."""
        return [course for course in self.out_of(vertex) if course in self.courses(way)]

    def out_of(self, vertex: int) -> list[int]:
        return self._out[self._first_out[vertex] : self._first_out[vertex + 1]].tolist()

    def vertex_on(self, way: int, node: int) -> int | None:
        starts = self.start[self.courses(way)]
        return next(iter(starts[self._vertex_id[starts] == node].tolist()), None)

    def along(self, way: int, vertex: int) -> Courses:
        """The courses from one end of a way, at this vertex, to its other end. Nothing if that cannot be done."""
        courses = self.courses(way)
        for walk in courses[::2], courses[::-2]:
            if walk and self.start[walk[0]] == vertex:
                steps = np.array(walk)
                return tuple(walk) if (self.start[steps[:-1] ^ 1] == self.start[steps[1:]]).all() else ()
        return ()


def _bans(restriction: Restriction, streets: _Streets) -> Iterator[Courses]:
    def members(role: str, kind: str) -> list[int]:
        return list(dict.fromkeys(each.id for each in restriction.members if (each.role, each.kind) == (role, kind)))

    from_ways, to_ways = members("from", "w"), members("to", "w")
    via_nodes, via_ways = members("via", "n"), members("via", "w")
    has_one_via = len(via_nodes) + bool(via_ways) == 1
    if not (from_ways and to_ways and has_one_via and restriction.kind.startswith(("no_", "only_"))):
        raise _MalformedError

    for from_way in from_ways:
        if via_nodes:
            via = streets.vertex_on(from_way, via_nodes[0])
            passages = [] if via is None else [_Passage(entry=via, courses=(), exit=via)]
        else:
            passages = list(_passages(from_way, via_ways, streets))

        # What is closed, or beyond the edge of the extract, need not be seen to meet.
        whole_to_ways = [way for way in to_ways if streets.is_whole(way)]
        meeting = [each for each in passages if any(streets.leaving(way, each.exit) for way in to_ways)]
        passages = meeting or [each for each in passages if not whole_to_ways]
        if not passages and all(map(streets.is_whole, [from_way, *via_ways])):
            raise _MalformedError

        approaches = [
            (course ^ 1, *passage.courses)
            for passage in passages
            for course in streets.leaving(from_way, passage.entry)
            if streets.is_open[[course ^ 1, *passage.courses]].all()
        ]
        turns_back = restriction.kind.endswith("_u_turn") and to_ways == [from_way] and bool(via_nodes)
        if len(approaches) > 1 and not turns_back:
            raise _MalformedError
        for approach in approaches:
            exits = [approach[0] ^ 1] if turns_back else _exits(approach, to_ways, streets)
            if restriction.kind.startswith("no_"):
                yield from ((*approach, course) for course in exits if streets.is_open[course])
            elif whole_to_ways and not streets.is_open[exits].any():
                raise _MalformedError  # it prescribes going against a one-way street
            else:
                yield from _departures(approach, exits, streets)


def _passages(from_way: int, via_ways: list[int], streets: _Streets) -> Iterator[_Passage]:
    """Each walk that starts on `from_way` and runs along all of `via_ways`, which may be listed in any order."""
    for entry in np.unique(streets.start[streets.courses(from_way)]).tolist():
        vertex = entry
        courses: Courses = ()
        waiting = list(via_ways)
        while (way := next((way for way in waiting if streets.along(way, vertex)), None)) is not None:
            waiting.remove(way)
            courses += streets.along(way, vertex)
            vertex = int(streets.start[courses[-1] ^ 1])
        if not waiting:
            yield _Passage(entry=entry, courses=courses, exit=vertex)


def _exits(approach: Courses, to_ways: list[int], streets: _Streets) -> list[int]:
    """The open course of each way `to` that follows the approach."""
    vertex = streets.start[approach[-1] ^ 1]
    exits = []
    for way in to_ways:
        courses = [course for course in streets.leaving(way, vertex) if streets.is_open[course]]
        if len(courses) > 1:
            raise _MalformedError
        exits += courses
    return exits


def _departures(approach: Courses, exits: list[int], streets: _Streets) -> Iterator[Courses]:
    """Each manner of starting on the approach, and then not following it to one of the exits."""
    for done in range(1, len(approach) + 1):
        prescribed = approach[done : done + 1] or exits
        for course in streets.out_of(streets.start[approach[done - 1] ^ 1]):
            if streets.is_open[course] and course not in prescribed:
                yield (*approach[:done], course)
