"""Wulff-Nilsen's oracle: for each source, region and group of its portals, the name of a colouring.

A query reads one portal a group, in O(groups). More groups have fewer distinct colourings, and so less to compute.
The space is O(n^2 / sqrt r) for the distances to the portals, and up to n a colouring.
"""

from typing import Any, NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.build import from_edges
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import are_integers, dart_lengths, path_bound
from planarjit.hierarchy.metric import byte_limit
from planarjit.oracles.planar.colourings import colour
from planarjit.oracles.planar.regions import Regions
from planarjit.paths.negative.negative_lengths import solve_negative
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.arrays import Array, Index, all_frozen, frozen
from planarjit.runtime.forks import delaying_forks
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import byte_size
from planarjit.runtime.storage.container import Container

METHOD = "wulff-nilsen"
_CHUNK = 1 << 18


class Colourings(NamedTuple):
    """A slot is a portal of one region. Slot 0 leads nowhere."""

    tail: Index
    head: Index
    directed: Array
    length: Array
    region: Index  # per vertex
    place: Index  # within it
    within: Array  # [vertex, place]
    to_portal: Array  # [vertex, portal]
    portal: Index  # per slot
    onward: Array  # [slot, place]
    colouring: Index  # [vertex, region, group]
    colours: Index  # [colouring, place]: a slot


class Settings(NamedTuple):
    r: int | None
    groups: int
    max_bytes: int | None
    integer: bool


class ColouringEngine:
    method = METHOD

    def __init__(self, tables: Colourings, settings: Settings) -> None:
        self.tables = all_frozen(tables)
        self.settings = settings
        self.vertices = tables.region.size
        self.query_steps = 64 * settings.groups

    def __reduce__(self) -> tuple[object, ...]:
        return ColouringEngine, (self.tables, self.settings)

    @property
    def length(self) -> Array:
        return self.tables.length

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.tables)

    def pairs(self, sources: Index, targets: Index, job: Job) -> Array:
        tables = self.tables
        starts = range(0, sources.size, _CHUNK)
        parts = job.map(lambda at: _distances(tables, sources[at : at + _CHUNK], targets[at : at + _CHUNK]), starts)
        return np.concatenate([np.empty(0), *parts])

    def matrix(self, sources: Index, targets: Index, job: Job) -> Array:
        tables = self.tables
        found = np.empty((sources.size, targets.size))
        step = _CHUNK // (targets.size + 1) + 1

        def fill(at: int) -> None:
            found[at : at + step] = _distances(tables, sources[at : at + step, None], targets)

        job.map(fill, range(0, sources.size, step))
        return found

    def path(self, source: int, target: int) -> tuple[Index, Index, Array]:
        """By a plain search; the tables hold no paths."""
        tables = self.tables
        found = shortest_paths(_graph(tables), source, length=tables.length).path(target)
        return found.vertices, found.edges, tables.length[found.edges]

    def update(self, edges: Index | slice, lengths: Array, job: Job) -> None:
        length = self.length.copy()
        length[edges] = lengths
        settings = self.settings._replace(
            integer=are_integers(lengths) and (self.settings.integer or isinstance(edges, slice))
        )
        tables = build_colourings(_graph(self.tables), length, settings, job)
        with delaying_forks():
            self.tables = tables
            self.settings = settings

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        tables = self.tables
        shapes = {"shapes": [list(array.shape) for array in tables]}
        return self.settings._asdict() | shapes, {name: array.ravel() for name, array in tables._asdict().items()}


def build_colourings(g: Graph, length: Array, settings: Settings, job: Job) -> Colourings:
    internals(g).planar_for(METHOD)
    lengths = dart_lengths(g, frozen(length))
    size = g.num_vertices
    groups = settings.groups
    path_bound(length, size, settings.integer)
    if lengths.least < 0:
        solve_negative(g, lengths.of_dart, None, "auto", None, job)
    regions = Regions(g, length, settings.r, job)
    boundary = regions.division.boundary()
    count = regions.division.num_pieces
    width = np.bincount(regions.owner, minlength=1).max()
    taken = _within_limit(
        size * (8 * (boundary.size + 4 * int(width)) + 4 * count * groups) + 25 * g.num_edges, settings
    )
    place = np.zeros(size, np.int64)
    within = np.zeros((size, width))
    to_portal = np.full((size, boundary.size + 1), np.inf)
    colouring = np.zeros((size, count, groups), np.int32)
    named = 1
    portal, onward, colours = (
        [np.array([boundary.size])],
        [np.full((1, width), np.inf)],
        [np.zeros((1, width), np.int32)],
    )
    for piece, region in regions:
        spare = ((0, 0), (0, width - region.targets.size))
        slots = sum(map(len, portal))
        place[region.targets], within[region.targets] = np.arange(region.targets.size), np.pad(region.within, spare)
        portal.append(np.searchsorted(boundary, region.portals))
        onward.append(np.pad(region.onward, spare))
        to_portal[:, portal[-1]] = region.to_portal
        for group, own in enumerate(np.array_split(np.arange(region.portals.size), groups)[: region.portals.size]):
            for rows, names, found in colour(region.to_portal[:, own], region.onward[own], regions.unit, job):
                colours.append(np.pad(found + np.int32(slots + own[0]), spare))
                colouring[rows, piece, group], named = named + names, named + len(found)
                taken = _within_limit(taken + colours[-1].nbytes, settings)
    arrays = [
        g.tail,
        g.head,
        g.directed.view(np.uint8),
        length.astype(np.float64),
        regions.owner,
        place,
        within,
        to_portal,
    ]
    tables = Colourings._make(
        [*arrays, np.concatenate(portal), np.concatenate(onward), colouring, np.concatenate(colours)]
    )
    _within_limit(sum(array.nbytes for array in tables) + internals(g).ids.nbytes, settings)
    return all_frozen(tables)


def read_colourings(stored: Container) -> ColouringEngine:
    kinds = (int | None, int, int | None, bool)
    settings = Settings(*(stored.attribute(name, kind) for name, kind in zip(Settings._fields, kinds, strict=True)))
    types = ("i8", "i8", "u1", "f8", "i8", "i8", "f8", "f8", "i8", "f8", "i4", "i4")
    flat = [stored.array(name, np.dtype(kind)) for name, kind in zip(Colourings._fields, types, strict=True)]
    try:
        own = Colourings(
            *(array.reshape(shape) for array, shape in zip(flat, stored.attribute("shapes", list), strict=True))
        )
        (size, width) = own.within.shape
        (edges,) = own.tail.shape
        (slots,) = own.portal.shape
        portals = own.to_portal.shape[1]
        count = own.colouring.shape[1]
        named = len(own.colours)
    except (ValueError, TypeError, IndexError):
        raise stored.damaged("its tables have the wrong shapes") from None
    shapes = [(edges,)] * 4 + [(size,)] * 2 + [(size, width), (size, portals), (slots,), (slots, width)]
    shapes += [(size, count, settings.groups), (named, width)]
    limits = zip(
        (*own[:2], *own[4:6], own.portal, *own[10:]), (size, size, count, width, portals, named, slots), strict=True
    )
    sound = all(0 <= array.min(initial=0) and array.max(initial=-1) < limit for array, limit in limits)
    if not sound or shapes != [array.shape for array in own] or settings.groups < 1 or (settings.r or 3) < 3:
        raise stored.damaged("its tables are out of range")
    return ColouringEngine(own, settings)


def _within_limit(count: int, settings: Settings) -> int:
    if count > (limit := byte_limit(settings.max_bytes)):
        cause = f'the oracle of method "{METHOD}" needs more than {byte_size(limit)}'
        raise LimitError(f'{cause}, as it grows nearly with n squared; raise max_bytes, or use "auto"')
    return count


def _graph(tables: Colourings) -> Graph:
    return from_edges(tables.tail, tables.head, directed=tables.directed != 0, num_vertices=tables.region.size)


def _distances(tables: Colourings, sources: Index, targets: Index) -> Array:
    region, place = tables.region[targets], tables.place[targets]
    slot = tables.colours[tables.colouring[sources, region], place[..., None]]
    through = tables.to_portal[sources[..., None], tables.portal[slot]] + tables.onward[slot, place[..., None]]
    return np.where(tables.region[sources] == region, tables.within[sources, place], through.min(axis=-1))
