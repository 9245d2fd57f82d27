"""Many shortest paths at once. They share most of their shortcuts, so each shortcut is split only once.

The edges of a split shortcut are a *run* in one growing pool, and a path is a list of runs. This gives the path of
`unpack_path` unless it repeats a vertex, round a cycle of length zero. Such a path is walked again as `unpack_path`
does it, and so are all paths of a batch that is too small to pay for the table of runs.
"""

from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.labels import Labels
from planarjit.hierarchy.metric import Metric
from planarjit.hierarchy.queries.chains import INCONSISTENT, Climb, find_chain, inconsistent, new_climb
from planarjit.hierarchy.queries.unpacking import (
    Trail,
    clear_trail,
    edge_of,
    follow_back,
    middle_of,
    new_trail,
    walk_chain,
)
from planarjit.hierarchy.topology import Inputs, Topology, find_shortcut
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, raise_if_stopped, stopped
from planarjit.runtime.memory import require_memory
from planarjit.structures.range_min import RangeMin

_TABLE_ROWS_A_PATH = 4096
"""The table of runs is made if it has at most this many shortcuts and vertices for each path."""
_FIRST_ROOM = 1024  # a power of two
_DONE, _POOL_FULL, _RUNS_FULL, _TRAIL_FULL, _REPEATS = range(5)
_USED, _SPLITS = range(2)


class Walks(NamedTuple):
    """Path i consists of the runs `first[i]..first[i + 1] - 1`. Run r is the entries `start[r]..stop[r] - 1`."""

    distance: Array  # per path: the length of its chain, the same with labels and without; infinite if it has none
    first: Index
    start: Index  # per run; no run is empty
    stop: Index
    edge: Index  # per entry of the pool
    head: Index  # the vertex that the edge leads to
    length: Array
    splits: int  # how many shortcuts were split for the table of runs


class _Unpacked(NamedTuple):
    """What the kernels read."""

    hierarchy: Hierarchy
    depths: RangeMin
    inputs: Inputs
    weights: Weights
    labels: Labels
    length: Array
    slack: float


class _Pool(NamedTuple):
    edge: Index
    head: Index
    run_of: Index  # row 2 s or 2 s + 1 for shortcut s up or down: its start and stop, or zeros. It may have no rows.
    middle: Index  # beside the weights: 1 + `middle_of`, or 0. Threads share it, since all would write the same.
    last_path: Index  # per vertex: 1 + the last path that came to it
    waiting: Index  # a stack. A row holds a vertex to go to and NONE, or a row of `run_of` to fill and its start.
    tally: Index  # the entries in use, and the splits


def unpack_walks(topology: Topology, metric: Metric, sources: Index, targets: Index, job: Job) -> list[Walks]:
    """The paths from each source to the target beside it, in the user's numbers, for each of the job's shares.

    A source that is NONE has no path.
    """
    shares = [slice(*share) for share in job.shares(sources.size)]
    rows = topology.hierarchy.reach.size + topology.order.size
    has_table = rows * len(shares) <= _TABLE_ROWS_A_PATH * sources.size
    middle = indices(metric.weights.value.size if has_table else 0, 0)
    return job.map(lambda share: _unpack_share(topology, metric, sources[share], targets[share], middle, job), shares)


def _unpack_share(topology: Topology, metric: Metric, sources: Index, targets: Index, middle: Index, job: Job) -> Walks:
    count = sources.size
    ends = np.full((count, 2), NONE, np.int32)
    asked = np.flatnonzero(sources != NONE)
    ends[asked, 0] = topology.rank[sources[asked]]
    ends[asked, 1] = topology.rank[targets[asked]]
    oracle = _Unpacked(
        hierarchy=topology.hierarchy,
        depths=topology.depths,
        inputs=topology.inputs,
        weights=metric.weights,
        labels=metric.labels,
        length=metric.length,
        slack=metric.slack,
    )

    pool = _new_pool(topology, count, middle)
    climb = new_climb(topology, metric.weights)
    trail = new_trail(_FIRST_ROOM)
    runs = np.empty((16 * count, 2), np.int32)
    first = np.zeros(count + 1, np.int64)
    distance = np.full(count, np.inf)

    # Go on from the path that lacked room, with more.
    path = 0
    while path < count:
        status, path = _unpack(oracle, frozen(ends), path, climb, trail, pool, runs, first, distance, job.signal)
        raise_if_stopped(job.signal)
        if status == INCONSISTENT:
            raise inconsistent()
        if status == _POOL_FULL:
            pool = pool._replace(edge=_grown(pool.edge), head=_grown(pool.head))
        elif status == _RUNS_FULL:
            runs = _grown(runs)
        elif status == _TRAIL_FULL:
            trail = new_trail(4 * trail.vertex.size)

    used = pool.tally[_USED]
    return Walks(
        distance=distance,
        first=first,
        start=runs[: first[-1], 0].copy(),
        stop=runs[: first[-1], 1].copy(),
        edge=pool.edge[:used],
        head=topology.order.take(pool.head[:used]),
        length=metric.length.take(pool.edge[:used]),
        splits=int(pool.tally[_SPLITS]),
    )


def _new_pool(topology: Topology, paths: int, middle: Index) -> _Pool:
    shortcuts = topology.hierarchy.reach.size
    has_table = middle.size > 0
    room = _FIRST_ROOM * min(paths, 1024)
    return _Pool(
        edge=indices(room),
        head=indices(room),
        run_of=np.zeros((2 * shortcuts if has_table else 0, 2), np.int32),
        middle=middle,
        last_path=np.zeros(topology.order.size if has_table else 0, np.int32),
        waiting=np.empty((2 * topology.height + 2, 2), np.int64),
        tally=np.zeros(2, np.int64),
    )


def _grown(full: Index) -> Index:
    """The same rows, and room for as many again."""
    if len(full) >= 2**30:
        raise LimitError("these paths have too many edges for one batch; ask for fewer at a time")
    require_memory(8 * full.nbytes, "this batch of paths", "ask for fewer at a time")
    return np.concatenate([full, np.empty_like(full)])


@kernel
def _unpack(
    oracle: _Unpacked,
    ends: Index,
    path: int,
    climb: Climb,
    trail: Trail,
    pool: _Pool,
    runs: Index,
    first: Index,
    distance: Array,
    signal: Signal,
) -> tuple[int, int]:
    """Write `runs`, `first` and `distance` from `path` on. Return a status, and the first path that is not done."""
    pool.last_path[:] = 0  # the path that lacked room has left its marks
    while path < ends.shape[0]:
        source, target = ends[path, 0], ends[path, 1]
        size = 0
        if source != NONE:
            size = find_chain(
                oracle.hierarchy, oracle.depths, oracle.weights, oracle.labels, oracle.slack, source, target, climb
            )
        if size == INCONSISTENT:
            return INCONSISTENT, path
        if first[path] + size > runs.shape[0]:
            return _RUNS_FULL, path

        first[path + 1] = first[path]
        if size > 1:
            status = _REPEATS
            if pool.run_of.size:
                status = _list_runs(oracle, climb.stack, size, path + 1, pool, runs, first[path])
                first[path + 1] = first[path] + size - 1
            if status == _REPEATS:
                status = _walk_singly(oracle, climb.stack, size, trail, pool, runs, first[path])
                first[path + 1] = first[path] + 1
            if status != _DONE:
                return status, path

        distance[path] = climb.length[0] if size else np.inf
        path += 1
        if path % 16 == 0 and stopped(signal, 16):
            break
    return _DONE, path


@kernel
def _list_runs(oracle: _Unpacked, chain: Index, size: int, mark: int, pool: _Pool, runs: Index, run: int) -> int:
    """Write a run for each shortcut of `chain[:size]` to `runs`, from row `run` on, and return a status."""
    pool.last_path[chain[size - 1]] = mark
    for place in range(size - 1, 0, -1):
        tail, head = chain[place], chain[place - 1]
        row = _row_of(oracle.hierarchy, tail, head)
        if row < 0:
            return INCONSISTENT
        if pool.run_of[row, 1] == 0:
            status = _split(oracle, tail, head, mark, pool)
            if status != _DONE:
                return status
        elif not _mark_run(pool, pool.run_of[row, 0], pool.run_of[row, 1], mark):
            return _REPEATS

        runs[run, 0] = pool.run_of[row, 0]
        runs[run, 1] = pool.run_of[row, 1]
        run += 1
    return _DONE


@inline
def _row_of(hierarchy: Hierarchy, tail: int, head: int) -> int:
    """The row of `run_of` for the shortcut from `tail` to `head`; negative if there is no such shortcut."""
    shortcut = find_shortcut(hierarchy, min(tail, head), hierarchy.depth[max(tail, head)])
    return 2 * shortcut + (1 if tail > head else 0)


@inline
def _mark_run(pool: _Pool, start: int, stop: int, mark: int) -> bool:
    """Mark the vertices of a run, and tell whether all were new to the path."""
    repeats = False
    for entry in range(start, stop):
        repeats |= pool.last_path[pool.head[entry]] == mark
        pool.last_path[pool.head[entry]] = mark
    return not repeats


@kernel
def _split(oracle: _Unpacked, tail: int, last: int, mark: int, pool: _Pool) -> int:
    """Append the run of the shortcut from `tail` to `last` to the pool, mark its vertices, and return a status.

    The table gets that run, and those of the shortcuts within it. Any that it has already are copied.
    """
    waiting = pool.waiting
    waiting[0, 0] = last
    waiting[0, 1] = NONE
    size = 1
    while size:
        size -= 1
        used = pool.tally[_USED]
        if waiting[size, 1] != NONE:
            pool.run_of[waiting[size, 0], 0] = waiting[size, 1]
            pool.run_of[waiting[size, 0], 1] = used
            continue

        head = waiting[size, 0]
        row = _row_of(oracle.hierarchy, tail, head)
        if row < 0:
            return INCONSISTENT
        start, stop = pool.run_of[row, 0], pool.run_of[row, 1]
        count = max(stop - start, 1)
        if used + count > pool.edge.size:
            return _POOL_FULL

        if stop:
            for entry in range(count):
                pool.edge[used + entry] = pool.edge[start + entry]
                pool.head[used + entry] = pool.head[start + entry]
        else:
            edge = edge_of(oracle.inputs, oracle.weights, oracle.length, oracle.slack, tail, head, row >> 1)
            if edge == NONE:
                # Go to the middle, then to the head, and then note the run.
                cell = (row & 1) * oracle.weights.down + (row >> 1)
                middle = pool.middle[cell] - 1
                if middle == NONE:
                    middle = middle_of(oracle.hierarchy, oracle.weights, tail, head, row >> 1)
                    pool.middle[cell] = middle + 1
                if middle == NONE or size + 3 > waiting.shape[0]:
                    return INCONSISTENT
                waiting[size, 0] = row
                waiting[size, 1] = used
                waiting[size + 1, 0] = head
                waiting[size + 1, 1] = NONE
                waiting[size + 2, 0] = middle
                waiting[size + 2, 1] = NONE
                size += 3
                pool.tally[_SPLITS] += 1
                continue
            pool.edge[used] = edge
            pool.head[used] = head
            pool.run_of[row, 0] = used
            pool.run_of[row, 1] = used + 1

        pool.tally[_USED] = used + count
        if not _mark_run(pool, used, used + count, mark):
            return _REPEATS
        tail = head
    return _DONE


@kernel
def _walk_singly(oracle: _Unpacked, chain: Index, size: int, trail: Trail, pool: _Pool, runs: Index, run: int) -> int:
    """Append the path along `chain[:size]` to the pool without its cycles, as row `run` of `runs`; return a status."""
    trail.vertex[0] = chain[size - 1]
    size, arrivals, last = walk_chain(
        oracle.hierarchy, oracle.inputs, oracle.weights, oracle.length, oracle.slack, chain, size, trail, 1, 0
    )
    clear_trail(trail, arrivals)
    if size != 0:
        return INCONSISTENT if size == INCONSISTENT else _TRAIL_FULL

    # The pool's free end first holds the arrivals, from the target back.
    used = pool.tally[_USED]
    if used + arrivals > pool.edge.size:
        return _POOL_FULL
    backwards = pool.head[used:]
    count = follow_back(trail, last, backwards) - 1
    for place in range(count):
        pool.edge[used + place] = backwards[count - 1 - place]
    for entry in range(used, used + count):
        arrival = pool.edge[entry]
        pool.edge[entry] = trail.edge[arrival]
        pool.head[entry] = trail.vertex[arrival]

    runs[run, 0] = used
    runs[run, 1] = used + count
    pool.tally[_USED] = used + count
    return _DONE
