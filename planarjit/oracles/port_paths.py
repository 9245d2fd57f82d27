"""Paths between vertices or places: choose each pair's ports, walk between their states, and write all out flat."""

from typing import NamedTuple

import numpy as np

from planarjit.graph.ids import VertexIds
from planarjit.graph.routes.ports import Locations
from planarjit.graph.routes.states import States
from planarjit.hierarchy.queries.walks import Walks
from planarjit.oracles.engine import Engine
from planarjit.oracles.hierarchy_engine import HierarchyEngine
from planarjit.oracles.internals import OracleInternals
from planarjit.oracles.paths import END, START, Paths
from planarjit.oracles.port_distances import PortPairs, edges_of, port_pairs
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, raise_if_stopped, stopped
from planarjit.runtime.memory import require_memory

_NEARLY = 2.0**-32  # far more than the share of a distance that rounding changes


class _Ends(NamedTuple):
    """The chosen ports, per pair and end. A way within one edge has only a start, with an arc and no state."""

    state: Index  # NONE if there is nothing to walk
    arc: Index  # the arc between the place and that state; NONE for a vertex
    length: Array  # along that arc

    def share(self, part: slice) -> "_Ends":
        return _Ends(state=self.state[part], arc=self.arc[part], length=self.length[part])


class _Flat(NamedTuple):
    """The arrays of `Paths`."""

    offsets: Index
    edges: Index
    length: Array
    vertex_offsets: Index
    vertices: Index
    distance: Array


def port_paths(oracle: OracleInternals, sources: Locations, targets: Locations, ids: VertexIds, job: Job) -> Paths:
    """A path from each source to the target beside it. No update may run meanwhile."""
    ends = _choose_ports(oracle, sources, targets, job)
    parts = [slice(*share) for share in job.shares(sources.size)]

    job.stage("finding paths", sources.size)
    walks = _walk(oracle, ends.state, parts, job)

    # Count each path's edges.
    is_direct = (ends.arc[:, START] != NONE) & (ends.state[:, START] == NONE)
    is_found = is_direct.copy()
    count = np.count_nonzero(ends.arc != NONE, axis=1)
    for part, own in zip(parts, walks, strict=True):
        is_found[part] |= own.distance < np.inf
        count[part] += np.diff(np.append(0, np.cumsum(own.stop - own.start, dtype=np.int64))[own.first])
    count[~is_found] = 0
    ends.arc[~is_found] = NONE

    flat = _new_flat(count, is_found)
    vertex = ends.state[:, START].copy()
    if oracle.states is not None:
        vertex[vertex != NONE] = oracle.states.vertex[vertex[vertex != NONE]]

    def write(number: int) -> None:
        part = parts[number]
        _write(walks[number], ends.share(part), vertex[part], part.start, flat, job.signal)

    job.stage("listing paths", sources.size)
    job.map(write, range(len(parts)))

    arc = ends.arc.copy()
    arc[is_direct, END] = arc[is_direct, START]
    return Paths(
        offsets=frozen(flat.offsets),
        edges=frozen(flat.edges),
        length=frozen(flat.length),
        vertex_offsets=frozen(flat.vertex_offsets),
        vertices=frozen(flat.vertices),
        _distance=flat.distance,
        _asked=np.stack([sources.vertex, targets.vertex], axis=1),
        _arc=arc,
        _passed=np.stack([_passed(sources, arc[:, START]), _passed(targets, arc[:, END])], axis=1),
        _ids=ids,
    )


def _choose_ports(oracle: OracleInternals, sources: Locations, targets: Locations, job: Job) -> _Ends:
    """Of equally short choices the first is taken, and a way within one edge before any of them."""
    choices = port_pairs(sources, targets, oracle.states, oracle.edge_lookup)
    shape = (sources.size, 2)
    ends = _Ends(state=np.full(shape, NONE), arc=np.full(shape, NONE), length=np.zeros(shape))

    best = np.arange(choices.pair.size)
    distance = np.full(sources.size, np.inf)
    if not (sources.are_vertices and targets.are_vertices):
        total = _choice_lengths(oracle.engine, choices, job)
        best = _first_least(choices.pair, total)
        distance[choices.pair[best]] = total[best]

    pair = choices.pair[best]
    for end, ports, port in (START, choices.sources, choices.source_port), (END, choices.targets, choices.target_port):
        ends.state[pair, end] = ports.state[port[best]]
        ends.arc[pair, end] = ports.arc[port[best]]
        ends.length[pair, end] = ports.length[port[best]]

    # A route from a vertex to itself stays there, unless a round trip is shorter than nothing.
    if oracle.states is not None:
        same = np.flatnonzero((sources.vertex == targets.vertex) & (sources.vertex != NONE))
        if same.size:
            same = same[oracle.engine.pairs(ends.state[same, START], ends.state[same, END], Job(0)) >= 0]
            ends.state[same, END] = ends.state[same, START]

    direct = choices.direct
    way = _first_least(direct.source, direct.length)
    way = way[direct.length[way] <= distance[direct.source[way]]]
    pair = direct.source[way]
    ends.state[pair] = NONE
    ends.arc[pair, START] = direct.arc[way]
    ends.arc[pair, END] = NONE
    ends.length[pair, START] = direct.length[way]
    return ends


def _choice_lengths(engine: Engine, choices: PortPairs, job: Job) -> Array:
    """Labels round differently from searches, so choices that nearly tie are measured along their chains."""
    starts, ends = choices.states()
    between = engine.pairs(starts, ends, job)
    total = choices.totals(between)
    if not isinstance(engine, HierarchyEngine) or engine.metric.weights.value.dtype == np.int32:
        return total

    least = choices.least(between)[choices.pair]
    near = np.flatnonzero((total < np.inf) & (total <= least + _NEARLY * np.abs(least)))
    rivals = np.bincount(np.r_[choices.pair[near], choices.direct.source])
    tied = near[rivals[choices.pair[near]] > 1]
    if tied.size:
        between[tied] = np.concatenate([walks.distance for walks in engine.walks(starts[tied], ends[tied], job)])
    return choices.totals(between)


def _first_least(group: Index, value: Array) -> Index:
    """The place of the first least value in each group."""
    order = np.lexsort([value, group])
    return order[np.diff(group[order], prepend=NONE) != 0]


def _passed(locations: Locations, arc: Index) -> Array:
    """Per location, the share of the given arc that lies before it; 0 for NONE. It has one or two arcs."""
    passed = np.zeros(arc.size)
    is_taken = locations.arc == arc[locations.owner]
    passed[locations.owner[is_taken]] = locations.passed[is_taken]
    return passed


def _walk(oracle: OracleInternals, state: Index, parts: list[slice], job: Job) -> list[Walks]:
    """For each of the job's shares, the paths between the states in its rows, in the user's vertices and edges."""
    engine, states, _ = oracle
    if isinstance(engine, HierarchyEngine):
        walks = engine.walks(state[:, START], state[:, END], job)
    else:
        walks = job.map(lambda part: _one_by_one(engine, state[part], job), parts)
    return walks if states is None else job.map(lambda own: _without_states(own, states), walks)


def _one_by_one(engine: Engine, state: Index, job: Job) -> Walks:
    """For an engine whose every path is a search, beside which this loop costs nothing. Each path is one run."""
    nothing = indices(0), indices(0), np.empty(0)
    found = []
    for source, target in state.tolist():
        found.append(nothing if source == NONE else engine.path(source, target))
        job.stopped(1)
        raise_if_stopped(job.signal)

    vertices, edges, lengths = zip(*found, strict=True)
    count = np.array([own.size for own in edges])
    stop = np.cumsum(count).astype(np.int32)
    return Walks(
        distance=np.array(
            [length.sum() if own.size else np.inf for own, length in zip(vertices, lengths, strict=True)]
        ),
        first=np.append(0, np.cumsum(count > 0)),
        start=(stop - count)[count > 0].astype(np.int32),
        stop=stop[count > 0],
        edge=np.concatenate(edges).astype(np.int32),
        head=np.concatenate([own[1:] for own in vertices]).astype(np.int32),
        length=np.concatenate(lengths).astype(np.float64),
        splits=0,
    )


def _without_states(walks: Walks, states: States) -> Walks:
    """A step to an arrival is dropped. Nothing follows one, so it is the last of its run."""
    edge = edges_of(states, walks.edge).astype(np.int32)
    stop = walks.stop - (edge[walks.stop - 1] == NONE)
    return walks._replace(stop=stop, edge=edge, head=states.vertex[walks.head])


def _new_flat(count: Index, is_found: Array) -> _Flat:
    offsets = np.append(0, np.cumsum(count))
    vertex_offsets = np.append(0, np.cumsum(count + is_found))
    what = f"a batch of paths with {offsets[-1]:,} edges"
    require_memory(16 * int(vertex_offsets[-1]), what, "ask for fewer at a time")
    return _Flat(
        offsets=offsets,
        edges=indices(offsets[-1]),
        length=np.full(count.size, np.inf),
        vertex_offsets=vertex_offsets,
        vertices=indices(vertex_offsets[-1]),
        distance=np.empty(vertex_offsets[-1]),
    )


@kernel
def _write(walks: Walks, ends: _Ends, vertex: Index, before: int, flat: _Flat, signal: Signal) -> None:
    """Copy these walks to `flat`, as the paths from `before` on. `vertex` is where each walk starts, or NONE."""
    for path in range(vertex.size):
        edge_place = flat.offsets[before + path]
        place = flat.vertex_offsets[before + path]
        if place == flat.vertex_offsets[before + path + 1]:
            continue

        # The part of an edge from a place.
        total = 0.0
        if ends.arc[path, START] != NONE:
            flat.vertices[place] = NONE
            flat.distance[place] = 0
            flat.edges[edge_place] = ends.arc[path, START] >> 1
            total = ends.length[path, START]
            place += 1
            edge_place += 1
        flat.vertices[place] = vertex[path]
        flat.distance[place] = total
        place += 1

        for run in range(walks.first[path], walks.first[path + 1]):
            for entry in range(walks.start[run], walks.stop[run]):
                total += walks.length[entry]
                flat.edges[edge_place] = walks.edge[entry]
                flat.vertices[place] = walks.head[entry]
                flat.distance[place] = total
                place += 1
                edge_place += 1

        # The part of an edge to a place.
        if ends.arc[path, END] != NONE:
            total += ends.length[path, END]
            flat.edges[edge_place] = ends.arc[path, END] >> 1
            flat.vertices[place] = NONE
            flat.distance[place] = total
        flat.length[before + path] = total
        if path % 64 == 63 and stopped(signal, 64):
            return
