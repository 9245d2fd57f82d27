"""Wulff-Nilsen's oracle: for each source, region and group of its portals, the name of a colouring.

A query reads one portal a group, in O(groups). More groups have fewer distinct colourings, and so less to compute.
The space is O(n^2 / sqrt r) for the distances to the portals, and up to n a colouring.
"""

from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.build import from_edges
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import dart_lengths, path_bound
from planarjit.hierarchy.metric import byte_limit
from planarjit.oracles.engine import BuildOptions, Stored, integer_after_update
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
_CHUNK = 1 << 18  # pairs that are answered at a time
_STORED_TYPES = {
    "tail": np.int64,
    "head": np.int64,
    "directed": np.uint8,
    "length": np.float64,
    "region": np.int64,
    "place": np.int64,
    "within": np.float64,
    "to_portal": np.float64,
    "portal": np.int64,
    "onward": np.float64,
    "colouring": np.int32,
    "colours": np.int32,
}
"""By field of `Colourings`, in order."""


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
    """An `Engine`. An update builds all tables again."""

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
        settings = self.settings._replace(integer=integer_after_update(self.settings.integer, edges, lengths))
        tables = build_colourings(_graph(self.tables), length, settings, job)
        with delaying_forks():
            self.tables = tables
            self.settings = settings

    def stored(self) -> Stored:
        tables = self.tables
        shapes = {"shapes": [list(array.shape) for array in tables]}
        return self.settings._asdict() | shapes, {name: array.ravel() for name, array in tables._asdict().items()}

    def top_pieces(self, size: int) -> Index:
        return self.tables.region


def build_colouring_engine(g: Graph, length: Array, options: BuildOptions, job: Job) -> ColouringEngine:
    settings = Settings(
        r=options.r, groups=options.groups, max_bytes=options.max_bytes, integer=length.dtype.kind == "i"
    )
    return ColouringEngine(build_colourings(g, length, settings, job), settings)


def build_colourings(g: Graph, length: Array, settings: Settings, job: Job) -> Colourings:
    internals(g).planar_for(METHOD)  # an update comes here with the edges of a file
    lengths = dart_lengths(g, frozen(length))
    size = g.num_vertices
    path_bound(length, size, settings.integer)
    if lengths.least < 0:
        solve_negative(g, lengths.of_dart, None, "auto", None, job)  # raises for a negative cycle

    # Check the size of the tables by vertex before they are made.
    regions = Regions(g, length, settings.r, job)
    boundary = regions.division.boundary()
    pieces = regions.division.num_pieces
    width = int(np.bincount(regions.owner, minlength=1).max())  # the most targets in one region
    vertex_bytes = 8 * (boundary.size + 4 * width) + 4 * pieces * settings.groups
    taken = size * vertex_bytes + 25 * g.num_edges
    _check_size(taken, settings)
    place = np.zeros(size, np.int64)
    within = np.zeros((size, width))
    to_portal = np.full((size, boundary.size + 1), np.inf)
    colouring = np.zeros((size, pieces, settings.groups), np.int32)

    # These three grow region by region. Slot 0 leads nowhere, and colouring 0 gives it to every target.
    portal = [np.array([boundary.size])]
    onward = [np.full((1, width), np.inf)]
    colours = [np.zeros((1, width), np.int32)]
    slots = colourings = 1
    for piece, region in regions:
        padding = ((0, 0), (0, width - region.targets.size))
        place[region.targets] = np.arange(region.targets.size)
        within[region.targets] = np.pad(region.within, padding)
        portal.append(np.searchsorted(boundary, region.portals))
        onward.append(np.pad(region.onward, padding))
        to_portal[:, portal[-1]] = region.to_portal

        # Each group of portals colours the region on its own. With fewer portals than groups, the last are empty.
        groups = np.array_split(np.arange(region.portals.size), settings.groups)[: region.portals.size]
        for group, own in enumerate(groups):
            for rows, names, found in colour(region.to_portal[:, own], region.onward[own], regions.unit, job):
                colours.append(np.pad(found + np.int32(slots + own[0]), padding))
                colouring[rows, piece, group] = colourings + names
                colourings += len(found)
                taken += colours[-1].nbytes
                _check_size(taken, settings)
        slots += region.portals.size

    tables = Colourings(
        tail=g.tail,
        head=g.head,
        directed=g.directed.view(np.uint8),
        length=length.astype(np.float64),
        region=regions.owner,
        place=place,
        within=within,
        to_portal=to_portal,
        portal=np.concatenate(portal),
        onward=np.concatenate(onward),
        colouring=colouring,
        colours=np.concatenate(colours),
    )
    _check_size(sum(array.nbytes for array in tables) + internals(g).ids.nbytes, settings)
    return all_frozen(tables)


def read_colourings(stored: Container) -> ColouringEngine:
    """Open what `ColouringEngine.stored` wrote."""
    settings = Settings(
        r=stored.attribute("r", int | None),
        groups=stored.attribute("groups", int),
        max_bytes=stored.attribute("max_bytes", int | None),
        integer=stored.attribute("integer", bool),
    )
    flat = [stored.array(name, np.dtype(kind)) for name, kind in _STORED_TYPES.items()]

    try:
        shapes = stored.attribute("shapes", list)
        tables = Colourings._make(array.reshape(shape) for array, shape in zip(flat, shapes, strict=True))
        sound = _are_consistent(tables, settings.groups)
    except (ValueError, TypeError, IndexError):
        raise stored.damaged("its tables have the wrong shapes") from None
    if not sound or settings.groups < 1 or (settings.r or 3) < 3:
        raise stored.damaged("its tables are out of range")
    return ColouringEngine(tables, settings)


def _are_consistent(tables: Colourings, groups: int) -> bool:
    """Whether the shapes agree and every index is in range. A wrong number of axes may raise instead."""
    size, width = tables.within.shape
    (edges,) = tables.tail.shape
    (slots,) = tables.portal.shape
    portals = tables.to_portal.shape[1]
    pieces = tables.colouring.shape[1]
    colourings = len(tables.colours)

    shapes_agree = (
        tables.head.shape == tables.directed.shape == tables.length.shape == (edges,)
        and tables.region.shape == tables.place.shape == (size,)
        and tables.to_portal.shape == (size, portals)
        and tables.onward.shape == (slots, width)
        and tables.colouring.shape == (size, pieces, groups)
        and tables.colours.shape == (colourings, width)
    )
    limits = [
        (tables.tail, size),
        (tables.head, size),
        (tables.region, pieces),
        (tables.place, width),
        (tables.portal, portals),
        (tables.colouring, colourings),
        (tables.colours, slots),
    ]
    return shapes_agree and all(array.min(initial=0) >= 0 and array.max(initial=-1) < limit for array, limit in limits)


def _check_size(count: int, settings: Settings) -> None:
    limit = byte_limit(settings.max_bytes)
    if count > limit:
        cause = f'the oracle of method "{METHOD}" needs more than {byte_size(limit)}'
        raise LimitError(f'{cause}, as it grows nearly with n squared; raise max_bytes, or use "auto"')


def _graph(tables: Colourings) -> Graph:
    return from_edges(tables.tail, tables.head, directed=tables.directed != 0, num_vertices=tables.region.size)


def _distances(tables: Colourings, sources: Index, targets: Index) -> Array:
    """The least, over the groups, of the path through the portal that the source's colouring gives the target."""
    region, place = tables.region[targets], tables.place[targets]
    slot = tables.colours[tables.colouring[sources, region], place[..., None]]
    through = tables.to_portal[sources[..., None], tables.portal[slot]] + tables.onward[slot, place[..., None]]
    return np.where(tables.region[sources] == region, tables.within[sources, place], through.min(axis=-1))
