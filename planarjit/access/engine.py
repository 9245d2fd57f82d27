"""What every method offers to the three questions, and how the sources are shared out among threads."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from planarjit.access.answers import Pairs, Shortlists, new_pairs, place_rows, sorted_rows
from planarjit.access.decay import Weighing
from planarjit.access.problem import Lists
from planarjit.runtime.arrays import Array, Index, all_frozen
from planarjit.runtime.jobs import Job, Signal

LANES = 32
"""The sources in one sweep. Chunks are multiples of this."""
_CHUNKS = 32
_LARGEST_CHUNK = 4096
_CHUNK_PAIRS = 1 << 16  # so that they are sorted within the cache
Outcome = TypeVar("Outcome")


class Engine(Protocol):
    """Each call answers a *chunk* of sources, on the calling thread, and returns the steps that it took."""

    method: str
    ports: Lists  # per source
    targets: int
    setup_steps: int  # of the searches that made it

    def sums(self, chunk: Index, weighing: Weighing, value: Array, signal: Signal) -> int:
        """Add to each source's row of `value`."""

    def nearest(self, chunk: Index, lists: Shortlists, signal: Signal) -> int:
        """Fill the empty list `i` for the source `chunk[i]`."""

    def pairs(self, chunk: Index, pairs: Pairs, signal: Signal) -> tuple[int, int]:
        """List the pairs within the limit. Also returns their number, after the steps."""


def neighbours_together(ports: Lists, start: int, stop: int) -> Index:
    """The sources `start..stop-1` in the order of their first states. Those that lie close then share their work."""
    state = np.append(ports.item[ports.first[start] : ports.first[stop]], 0)
    key = state[ports.first[start:stop] - ports.first[start]].astype(np.int64)
    return np.sort((key << 32) | np.arange(start, stop)).astype(np.int32)


def each_chunk(
    sources: Index, answer: Callable[[Index], Outcome], job: Job, most: int = _LARGEST_CHUNK
) -> list[Outcome]:
    """The chunks do not depend on the threads, so neither does the order of any sum."""
    size = min(most, _LARGEST_CHUNK, sources.size // _CHUNKS)
    size = max(size - size % LANES, LANES if sources.size > 2 * LANES else (sources.size + 1) // 2, 1)
    return job.map(answer, [sources[start : start + size] for start in range(0, sources.size, size)])


class Rows(NamedTuple):
    offsets: Index
    target: Index
    distance: Array
    work: int


def rows_of(engine: Engine, sources: range, row_size: float, most_pairs: float, job: Job) -> Rows | None:
    """Sparse rows, of about `row_size` pairs each; None as soon as they turn out to hold too many."""
    counts: list[int] = []

    def answer(chunk: Index) -> tuple[Any, ...] | None:
        if sum(counts) > most_pairs:
            return None
        pairs = new_pairs(int(min(2 * row_size * chunk.size, most_pairs)) + _CHUNK_PAIRS, engine.targets)
        steps, count = engine.pairs(chunk, pairs, job.signal)
        counts.append(count)
        if sum(counts) > most_pairs:
            return None
        if count > pairs.key.size:
            pairs = new_pairs(count, engine.targets)
            steps += engine.pairs(chunk, pairs, job.signal)[0]
        job.stopped(chunk.size)
        return steps, chunk - sources.start, *sorted_rows(pairs, count, chunk.size)

    in_order = neighbours_together(engine.ports, sources.start, sources.stop)
    parts = each_chunk(in_order, answer, job, int(_CHUNK_PAIRS / (row_size + 1)))
    return None if sum(counts) > most_pairs else _gathered(parts, len(sources), job)


def _gathered(parts: list[Any], sources: int, job: Job) -> Rows:
    """Put the rows of all chunks in the order of the sources."""
    offsets = np.zeros(sources + 1, np.int64)
    for _, rows, size, _, _ in parts:
        offsets[rows + 1] = size
    np.cumsum(offsets, out=offsets)

    target = np.empty(offsets[-1], np.int64)
    distance = np.empty(offsets[-1])

    def place(part: Any) -> None:
        _, rows, size, own_target, own_distance = part
        place_rows(offsets[rows], size, own_target, own_distance, target, distance)

    job.map(place, parts)
    return all_frozen(Rows(offsets, target, distance, work=sum(part[0] for part in parts)))
