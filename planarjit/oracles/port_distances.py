"""Distances between vertices or places, from those between the states at their ports.

A place has at most two ports as a source, and as a target one for each step along its edge. So without turns a pair of
places takes up to four queries.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_positions
from planarjit.errors import InputError, NegativeCycleError
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.ports import DirectWays, Locations, Ports, direct_ways, source_ports, target_ports
from planarjit.graph.routes.states import States
from planarjit.oracles.internals import OracleInternals
from planarjit.paths.negative.negative_lengths import cycle_error
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory

_BLOCK_CELLS = 2**24
"""A matrix is made from blocks of about this many distances between states."""
_BYTES_A_PAIR = 500
"""What the ports of two places take, with their four queries."""


class PortPairs(NamedTuple):
    """Every way to answer some pairs. A *choice* is a port of a pair's source with a port of its target."""

    sources: Ports  # one location for each pair
    targets: Ports
    pair: Index  # per choice, ascending. So are the next two.
    source_port: Index
    target_port: Index
    direct: DirectWays

    def states(self) -> tuple[Index, Index]:
        """Where each choice starts and ends."""
        return self.sources.state[self.source_port], self.targets.state[self.target_port]

    def totals(self, between: Array) -> Array:
        """The length of each choice, given the distance between its states."""
        return self.sources.length[self.source_port] + between + self.targets.length[self.target_port]

    def least(self, between: Array) -> Array:
        """The distance of each pair, given that between the states of each choice."""
        distance = np.full(self.sources.first.size - 1, np.inf)
        np.minimum.at(distance, self.pair, self.totals(between))
        np.minimum.at(distance, self.direct.source, self.direct.length)
        return distance


def broadcast_ends(sources: Any, targets: Any, vertices: int) -> tuple[Any, Any, tuple[int, ...]]:
    """Flat sources and targets of one size, and their common shape. `Places` count as a flat array."""
    ends = [
        given if isinstance(given, Places) else as_positions(given, name, vertices)
        for given, name in ((sources, "sources"), (targets, "targets"))
    ]
    shapes = [(len(given),) if isinstance(given, Places) else given.shape for given in ends]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        cause = f"sources has shape {shapes[0]} and targets {shapes[1]}"
        raise InputError(f"{cause}; give one target per source, or ask for a matrix") from None
    count = int(np.prod(shape))
    require_memory(_BYTES_A_PAIR * count, f"a batch of {count:,} pairs", "ask in smaller batches")

    def spread(given: Any) -> Any:
        if not isinstance(given, Places):
            return np.broadcast_to(given, shape).ravel()
        return given if len(given) == count else given[np.broadcast_to(np.arange(len(given)), shape).ravel()]

    return spread(ends[0]), spread(ends[1]), shape


def port_pairs(sources: Locations, targets: Locations, states: States | None, edge_length: Array) -> PortPairs:
    """The choices from each source to the target beside it."""
    leaving = source_ports(sources, states, edge_length)
    entering = target_ports(targets, states, edge_length)
    width = np.diff(entering.first)
    count = np.diff(leaving.first) * width
    pair = np.arange(count.size).repeat(count)
    row, column = np.divmod(np.arange(pair.size) - (np.cumsum(count) - count)[pair], width[pair])
    return PortPairs(
        sources=leaving,
        targets=entering,
        pair=pair,
        source_port=leaving.first[pair] + row,
        target_port=entering.first[pair] + column,
        direct=direct_ways(sources, targets, edge_length, paired=True),
    )


def port_matrix(oracle: OracleInternals, sources: Locations, targets: Locations, job: Job) -> Array:
    """The distances from each source to each target. Besides them, this holds one block of those between states."""
    leaving = oracle.source_ports(sources)
    entering = oracle.target_ports(targets)
    ends, column = np.unique(entering.state, return_inverse=True)
    by_column = all_frozen(entering._replace(state=column))
    matrix = np.empty((sources.size, targets.size))

    def fill_block(start: int, stop: int) -> None:
        first = leaving.first[start : stop + 1]
        own = slice(first[0], first[-1])
        starts, row = np.unique(leaving.state[own], return_inverse=True)
        by_row = all_frozen(Ports(first=first - first[0], state=row, length=leaving.length[own], arc=leaving.arc[own]))
        unreported = Job(starts.size * (ends.size + oracle.engine.query_steps), job.threads)
        between = frozen(np.ascontiguousarray(oracle.engine.matrix(starts, ends, unreported)))
        block = matrix[start:stop]
        job.map(lambda share: _join(by_row, between, by_column, *share, block, job.signal), job.shares(stop - start))

    job.stage("filling the matrix", sources.size)
    rows = max(_BLOCK_CELLS // max(2 * ends.size, 1), 64)
    for start in range(0, sources.size, rows):
        fill_block(start, min(start + rows, sources.size))

    direct = direct_ways(sources, targets, oracle.edge_lookup)
    np.minimum.at(matrix, (direct.source, direct.target), direct.length)
    return matrix


@kernel
def _join(sources: Ports, between: Array, targets: Ports, start: int, stop: int, block: Array, signal: Signal) -> None:
    """Write the rows `start..stop - 1` of `block`. The ports' states are rows and columns of `between`."""
    for source in range(start, stop):
        for target in range(block.shape[1]):
            best = np.inf
            for leaving in range(sources.first[source], sources.first[source + 1]):
                for entering in range(targets.first[target], targets.first[target + 1]):
                    inner = between[sources.state[leaving], targets.state[entering]]
                    best = min(best, sources.length[leaving] + inner + targets.length[entering])
            block[source, target] = best
        if stopped(signal, 1):
            return


@contextlib.contextmanager
def cycles_by_edges(states: States | None, step_length: Callable[[], Array]) -> Iterator[None]:
    """Let the error for a negative cycle among the states name the user's edges, and not the steps."""
    try:
        yield
    except NegativeCycleError as error:
        if states is None:
            raise
        raise cycle_error(edges_of(states, error.edges), step_length()[error.edges]) from None


def edges_of(states: States, steps: Index) -> Index:
    """`states.edge[steps]`, with no pass over all steps unless there are about as many."""
    if 8 * steps.size > states.tail.size:
        return states.edge[steps]
    arc = np.searchsorted(states.first_step, steps.astype(states.first_step.dtype), "right") - 1
    return np.where(steps < states.first_step[-1], arc >> 1, NONE)
