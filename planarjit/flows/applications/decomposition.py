"""A flow as paths from its sources to its sinks, in time linear in their size once its cycles are gone."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, SupportsIndex, overload

import numpy as np
import pyarrow as pa

from planarjit.core.fixed_point import Scale
from planarjit.core.result import MarkedEdges, Result
from planarjit.errors import InputError
from planarjit.flows.general.flow_recovery import cancel_cycles, cancel_in_plane
from planarjit.flows.network import CAPACITY_BITS
from planarjit.flows.result import MaxFlow
from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.paths.path import Path, PathList
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import require_memory

_BATCH = 1 << 20
"""Paths are made in batches of about this many steps, so that memory can be checked between them."""


@dataclass(frozen=True, eq=False, repr=False)
class FlowPaths(PathList, Result):
    """Simple paths from sources to sinks. Indexing and iterating give each as a `Path`.

    Its table has one row per vertex of each path: `path`, the id `vertex`, the `edge` into it, and the path's `amount`.

    Attributes
    ----------
    amount
        What each path carries.
    first
        Path i is `vertices[first[i]:first[i + 1]]`.
    vertices
        Those of all paths, end to end.
    edges
        Beside `vertices`: the edge into each, or -1 where a path starts.
    flow
        The flow that the paths come from. Its cut shows that no more can be carried.
    """

    amount: Array
    first: Index
    vertices: Index
    edges: Index
    flow: MaxFlow
    _graph: Graph = field(kw_only=True)

    def __len__(self) -> int:
        return self.amount.size

    def __iter__(self) -> Iterator[Path]:
        return map(self.path, range(len(self)))

    @overload
    def __getitem__(self, path: SupportsIndex) -> Path: ...

    @overload
    def __getitem__(self, path: slice) -> list[Path]: ...

    def __getitem__(self, path: Any) -> Path | list[Path]:
        if isinstance(path, slice):
            return [self.path(each) for each in range(len(self))[path]]
        counts_from_end = isinstance(path, int | np.integer) and path < 0
        return self.path(path + len(self) if counts_from_end else path)

    def to_arrow(self) -> pa.Table:
        """Give the paths as a table.

        Returns
        -------
        pyarrow.Table
            One row per vertex of each path: `path`, the id `vertex`, the `edge` into it, and the path's `amount`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.edge_disjoint_paths(pj.from_edges([0, 1], [1, 2]), 0, 2).to_arrow()["edge"].to_pylist()
        [None, 0, 1]
        """
        return self._table()

    def _summary(self) -> str:
        return f"{len(self):,} paths, value={self.flow.value}"

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        step = np.flatnonzero(self.edges != NONE)
        path = np.searchsorted(self.first, step) - 1
        return MarkedEdges(self.edges[step], self.vertices[step - 1], {"path": path, "amount": self.amount[path]})


class _Walks(NamedTuple):
    flow: Array  # per dart, still to be put on a path
    supply: Array  # per vertex, still to be sent
    demand: Array  # per vertex, still to be delivered
    current: Index  # per vertex: the dart to try next
    steps: Index  # the output: `-1 - v` where a path starts at v, then its darts
    amount: Array  # the output: per path


def decompose_flow(flow: MaxFlow) -> FlowPaths:
    """Split a maximum flow into paths whose amounts add up to its value. Circulations are left out.

    Parameters
    ----------
    flow
        A result of `max_flow`.

    Returns
    -------
    FlowPaths
        A sequence of `Path`, with each one's `amount`. There is at most one path for each edge and terminal.

    Raises
    ------
    LimitError
        If the paths would not fit in memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> paths = pj.decompose_flow(pj.max_flow(pj.from_edges([0, 1, 0], [1, 2, 2], capacity=[5, 3, 1]), 0, 2))
    >>> sorted((path.vertices.tolist(), amount) for path, amount in zip(paths, paths.amount.tolist()))
    [([0, 1, 2], 3), ([0, 2], 1)]
    """
    if not isinstance(flow, MaxFlow):
        raise InputError(f"decompose_flow takes a result of max_flow, not a {type(flow).__name__}")
    g = flow._graph
    darts = internals(g).darts
    job = Job(g.num_vertices + g.num_edges)
    scale = None
    if flow.flow.dtype.kind == "f":
        scale = Scale.for_bound(max(np.abs(flow.flow).max(initial=0), flow.value), CAPACITY_BITS)
    walks = _new_walks(flow, scale)

    # Among many cycles a search could cancel long ones one by one, so the planar way goes first.
    if g.is_planar and 4 * np.count_nonzero(walks.flow) > walks.flow.size:
        cancel_in_plane(darts, internals(g).faces, walks.flow, 0, job)
    cancel_cycles(darts, walks.flow, walks.supply > 0, job)
    steps, amount = _all_paths(darts, walks)

    # Translate the steps to the user's vertices and edges.
    is_dart = steps >= 0
    vertices = -1 - steps
    vertices[is_dart] = darts.head[steps[is_dart]]
    edges = np.full(steps.size, NONE)
    edges[is_dart] = darts.edge[steps[is_dart]]
    return FlowPaths(
        amount=frozen(amount if scale is None else scale.unscaled(amount)),
        first=frozen(np.append(np.flatnonzero(~is_dart), steps.size)),
        vertices=frozen(internals(g).numbering.order[vertices].astype(np.int64)),
        edges=frozen(edges),
        flow=flow,
        _graph=g,
    )


def _new_walks(flow: MaxFlow, scale: Scale | None) -> _Walks:
    """The flow as integers by dart and inner vertex, with room for one batch of paths. Integers need no `scale`."""
    g = flow._graph
    darts = internals(g).darts
    numbering = internals(g).numbering

    def spread(values: Array, places: Index, size: int) -> Array:
        integers = np.zeros(size, np.int64)
        integers[places] = values if scale is None else scale.scaled(values).astype(np.int64)
        return integers

    net = spread(flow.flow, numbering.dart, darts.head.size)
    net -= net[darts.rev]
    room = min(_BATCH, 4 * net.size) + g.num_vertices + 1
    return _Walks(
        flow=net,
        supply=spread(flow.supplied, numbering.rank[flow.sources], g.num_vertices),
        demand=spread(flow.delivered, numbering.rank[flow.sinks], g.num_vertices),
        current=darts.first.copy(),
        steps=indices(room),
        amount=np.empty(room, np.int64),
    )


def _all_paths(darts: Darts, walks: _Walks) -> tuple[Index, Array]:
    """The steps and the amounts of all batches."""
    steps = [indices(0)]
    amounts = [np.empty(0, np.int64)]
    source = 0
    total_steps = 0
    while source < walks.supply.size:
        source, num_steps, num_paths = _walk(darts, walks, source)
        total_steps += num_steps
        require_memory(48 * total_steps, "the flow's paths", "use its flow on each edge instead")
        steps.append(walks.steps[:num_steps].copy())
        amounts.append(walks.amount[:num_paths].copy())
    return np.concatenate(steps), np.concatenate(amounts)


@kernel
def _walk(darts: Darts, walks: _Walks, start: int) -> tuple[int, int, int]:
    """Take paths out of an acyclic flow, from the source `start` on, while the output has room.

    Returns the source to go on from, and the numbers of steps and of paths written.
    """
    flow, supply, demand, current, steps, amounts = walks
    size = count = 0
    for source in range(start, supply.size):
        while supply[source] > 0:
            if size + supply.size > steps.size:
                return source, size, count

            # Follow the flow to a demand. The path is `steps[size:end]`.
            steps[size] = -1 - source
            end = size + 1
            vertex = source
            while demand[vertex] <= 0 and supply[source] > 0:
                dart = current[vertex]
                if dart < darts.first[vertex + 1] and flow[dart] <= 0:
                    current[vertex] += 1
                elif dart < darts.first[vertex + 1]:
                    steps[end] = dart
                    end += 1
                    vertex = darts.head[dart]
                elif vertex == source:  # this and the next are dead ends, where floats were rounded
                    supply[source] = 0
                else:
                    end -= 1
                    flow[steps[end]] = 0
                    vertex = darts.head[darts.rev[steps[end]]]

            # Take all that the path can carry.
            amount = min(supply[source], demand[vertex])
            for dart in steps[size + 1 : end]:
                amount = min(amount, flow[dart])
            if amount > 0:
                for dart in steps[size + 1 : end]:
                    flow[dart] -= amount
                supply[source] -= amount
                demand[vertex] -= amount
                amounts[count] = amount
                count += 1
                size = end
    return supply.size, size, count
