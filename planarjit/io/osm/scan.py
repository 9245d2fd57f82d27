"""One pass over a file, whose elements may come in any order.

Which nodes matter is known only after the last way. Until then their locations wait in a temporary file, so memory
grows with the traveller's roads and not with the file.
"""

import tempfile
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.io.osm import elements
from planarjit.io.osm.elements import Member
from planarjit.io.osm.pieces import pieces_of
from planarjit.io.osm.profiles import Profile
from planarjit.io.osm.tags import Road, is_blocked, node_keys, restriction_of, road_of, way_keys
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jobs import Job

_BATCH = 1 << 20


class Ways(NamedTuple):
    """The ways that are open in some direction, in the file's order."""

    id: Index
    road: Index  # a place in `Scan.roads`
    node_count: Index
    nodes: Index  # those of all ways, end to end


class Nodes(NamedTuple):
    """The nodes that the ways name, by ascending id."""

    id: Index
    location: Array  # longitude and latitude, in whole units
    is_found: Array  # an extract that was cut at a box lacks some
    is_blocked: Array


class Restriction(NamedTuple):
    id: int
    kind: str
    members: list[Member]


class Scan(NamedTuple):
    ways: Ways  # with places in `nodes`, not ids
    nodes: Nodes
    roads: list[Road]
    restrictions: list[Restriction]


def scan_file(path: Path, profile: Profile, job: Job) -> Scan:
    size = path.stat().st_size
    job.stage("Reading OpenStreetMap", size)
    with tempfile.TemporaryDirectory(prefix="planarjit-") as folder, Path(folder, "nodes").open("w+b") as spool:
        collector = _Collector(profile, spool)
        done = 0
        for piece in pieces_of(path):
            found = elements.decode(piece, path, Path(folder, "piece.opl"))
            collector.add_nodes(found.nodes)
            collector.add_ways(found.ways)
            collector.add_relations(found.relations)
            job.advance(round(piece.share * size) - done)
            done = round(piece.share * size)

        ways = collector.take_ways()
        if ways is None:
            raise InputError(f"{path} has no roads that are open under this profile; choose another profile or extract")
        nodes = collector.located(_distinct(ways.nodes))

    place = indices(ways.nodes.size)
    for start in range(0, place.size, _BATCH):
        place[start : start + _BATCH] = np.searchsorted(nodes.id, ways.nodes[start : start + _BATCH])
    restrictions = list(collector.restrictions.values())
    return Scan(ways=ways._replace(nodes=place), nodes=nodes, roads=collector.roads, restrictions=restrictions)


def _distinct(ids: Index) -> Index:
    """As `np.unique`, whose hash table takes several times the memory."""
    ascending = np.sort(ids)
    return ascending[np.append(True, ascending[1:] != ascending[:-1])]


class _Collector:
    """Keeps what matters of each piece. Python looks at each distinct set of tags, never at each node or way."""

    def __init__(self, profile: Profile, spool: IO[bytes]) -> None:
        self.roads: list[Road] = []
        self.restrictions: dict[int, Restriction] = {}
        self._profile = profile
        self._road_by_tags: dict[str, int] = {}  # NONE for a closed way
        self._ways: list[Ways] = []
        self._blocked = [np.empty(0, np.int64)]
        self._spool = spool
        self._spooled: list[int] = []  # the number of nodes in each batch

    def add_nodes(self, nodes: pa.Array) -> None:
        if len(nodes) == 0:
            return
        ids, location = elements.locations_of(nodes)
        self._spool.write(ids.tobytes() + location.tobytes())
        self._spooled.append(ids.size)

        barriers = elements.having_key(nodes, "barrier")
        if len(barriers):
            texts, own = elements.distinct_tags(barriers, node_keys(self._profile))
            blocks = np.array([is_blocked(elements.parse_tags(text), self._profile) for text in texts])
            self._blocked.append(elements.ids_of(barriers)[blocks[own]])

    def add_ways(self, ways: pa.Array) -> None:
        if len(ways) == 0:
            return
        texts, own = elements.distinct_tags(ways, way_keys(self._profile))
        road = np.array([self._road(text) for text in texts], np.int32)[own]
        is_open = road != NONE
        if is_open.any():
            ways = ways.filter(is_open)
            count, nodes = elements.nodes_of(ways)
            self._ways.append(Ways(id=elements.ids_of(ways), road=road[is_open], node_count=count, nodes=nodes))

    def _road(self, text: str) -> int:
        if text not in self._road_by_tags:
            road = road_of(elements.parse_tags(text), self._profile)
            self._road_by_tags[text] = len(self.roads) if road.forward or road.backward else NONE
            self.roads.append(road)
        return self._road_by_tags[text]

    def add_relations(self, relations: pa.Array) -> None:
        for fields in relations.to_pylist():
            number, tags, members = elements.parse_relation(fields)
            if (kind := restriction_of(tags, self._profile)) is not None:
                self.restrictions[number] = Restriction(id=number, kind=kind, members=members)

    def take_ways(self) -> Ways | None:
        """All ways, if any has a node. One that comes twice, as in extracts that were joined, counts once."""
        if not any(batch.nodes.size for batch in self._ways):
            return None
        ways = Ways(**{name: np.concatenate([getattr(batch, name) for batch in self._ways]) for name in Ways._fields})
        self._ways.clear()

        with_nodes = np.flatnonzero(ways.node_count)
        is_kept = np.zeros(ways.id.size, np.bool_)
        is_kept[with_nodes[np.unique(ways.id[with_nodes], return_index=True)[1]]] = True
        nodes = ways.nodes if is_kept.all() else ways.nodes[is_kept.repeat(ways.node_count)]
        return Ways(id=ways.id[is_kept], road=ways.road[is_kept], node_count=ways.node_count[is_kept], nodes=nodes)

    def located(self, wanted: Index) -> Nodes:
        """The nodes with these ids, which ascend."""

        def among_wanted(ids: Index) -> tuple[Index, Array]:
            place = np.minimum(np.searchsorted(wanted, ids), wanted.size - 1)
            is_wanted = wanted[place] == ids
            return place[is_wanted], is_wanted

        nodes = Nodes(
            id=wanted,
            location=np.zeros((wanted.size, 2), np.int32),
            is_found=np.zeros(wanted.size, np.bool_),
            is_blocked=np.zeros(wanted.size, np.bool_),
        )
        self._spool.seek(0)
        for count in self._spooled:
            place, is_wanted = among_wanted(np.frombuffer(self._spool.read(8 * count), np.int64))
            nodes.location[place] = np.frombuffer(self._spool.read(8 * count), np.int32).reshape(-1, 2)[is_wanted]
            nodes.is_found[place] = True
        nodes.is_blocked[among_wanted(np.concatenate(self._blocked))[0]] = True
        return nodes
