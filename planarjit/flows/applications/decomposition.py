"""A flow as paths from its sources to its sinks, in time linear in their size once its cycles are gone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.flows.general.flow_recovery import cancel_cycles, cancel_in_plane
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


@dataclass(frozen=True, eq=False, repr=False)
class FlowPaths(PathList):
    """Simple paths from sources to sinks. Indexing and iterating give each as a `Path`."""

    amount: Array
    """What each path carries."""
    first: Index
    """Path i is `vertices[first[i]:first[i + 1]]`."""
    vertices: Index
    edges: Index
    """Beside `vertices`: the edge into each, or -1 where a path starts."""
    flow: MaxFlow
    """The flow that they come from. Its cut shows that no more can be carried."""
    _graph: Graph = field(kw_only=True)

    def __repr__(self) -> str:
        return f"FlowPaths({len(self):,} paths, value={self.flow.value})"

    def __len__(self) -> int:
        return self.amount.size

    def __iter__(self) -> Iterator[Path]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, path: Any) -> Any:
        if isinstance(path, slice):
            return [self[each] for each in range(len(self))[path]]
        back = isinstance(path, int | np.integer) and path < 0
        return self.path(path + len(self) if back else path)

    def to_arrow(self) -> pa.Table:
        """One row per vertex of each path: `path`, the id `vertex`, the `edge` into it, and the path's `amount`."""
        return self._table()


class _Walks(NamedTuple):
    flow: Array  # per dart
    supply: Array  # per vertex, still to be sent
    demand: Array
    current: Index
    steps: Index  # the output: `-1 - v` where a path starts at v, then its darts
    amount: Array


def decompose_flow(flow: MaxFlow) -> FlowPaths:
    """Split a result of `max_flow` into paths whose amounts add up to its value. Circulations are left out.

    There is at most one path for each edge and terminal.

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
    exact = flow.flow.dtype.kind == "i"
    darts = internals(g).darts
    rank = internals(g).numbering.rank
    job = Job(g.num_vertices + g.num_edges)
    shift = 0 if exact else 58 - math.frexp(max(np.abs(flow.flow).max(initial=0), flow.value))[1]
    along, supplied, delivered = (
        values if exact else np.ldexp(values, shift).astype(np.int64)
        for values in (flow.flow, flow.supplied, flow.delivered)
    )
    net, (supply, demand) = np.zeros(darts.head.size, np.int64), np.zeros((2, g.num_vertices), np.int64)
    net[internals(g).numbering.dart], supply[rank[flow.sources]], demand[rank[flow.sinks]] = along, supplied, delivered
    net -= net[darts.rev]
    if g.is_planar and 4 * np.count_nonzero(net) > net.size:  # a search could cancel long cycles one by one
        cancel_in_plane(darts, internals(g).faces, net, 0, job)
    cancel_cycles(darts, net, supply > 0, job)
    room = min(_BATCH, 4 * net.size) + g.num_vertices + 1
    walks = _Walks(net, supply, demand, darts.first.copy(), indices(room), np.empty(room, np.int64))
    parts = [indices(0)]
    amounts = [np.empty(0, np.int64)]
    source = 0
    total = 0
    while source < g.num_vertices:
        source, size, count = _walk(darts, walks, source)
        total += size
        require_memory(48 * total, "the flow's paths", "use its flow on each edge instead")
        parts.append(walks.steps[:size].copy())
        amounts.append(walks.amount[:count].copy())
    steps, amount = np.concatenate(parts), np.concatenate(amounts)
    starts = steps < 0
    vertices = -1 - steps
    edges = np.full(steps.size, NONE)
    vertices[~starts], edges[~starts] = darts.head[steps[~starts]], darts.edge[steps[~starts]]
    first = np.append(np.flatnonzero(starts), steps.size)
    vertices = internals(g).numbering.order[vertices].astype(np.int64)
    amount = amount if exact else np.ldexp(amount, -shift)
    return FlowPaths(frozen(amount), frozen(first), frozen(vertices), frozen(edges), flow, _graph=g)


@kernel
def _walk(darts: Darts, walks: _Walks, start: int) -> tuple[int, int, int]:
    """Walk from the sources from `start` on while there is room. Return the next, and the steps and paths made."""
    flow, supply, demand, current, steps, amounts = walks
    size = count = 0
    for source in range(start, supply.size):
        while supply[source] > 0:
            if size + supply.size > steps.size:
                return source, size, count
            steps[size] = -1 - source
            end = size + 1
            vertex = source
            while demand[vertex] <= 0 and supply[source] > 0:
                dart = current[vertex]
                if dart < darts.first[vertex + 1] and flow[dart] <= 0:
                    current[vertex] += 1
                elif dart < darts.first[vertex + 1]:
                    steps[end], end, vertex = dart, end + 1, darts.head[dart]
                elif vertex == source:  # this and the next are dead ends, where floats were rounded
                    supply[source] = 0
                else:
                    end -= 1
                    flow[steps[end]], vertex = 0, darts.head[darts.rev[steps[end]]]
            amount = min(supply[source], demand[vertex])
            for dart in steps[size + 1 : end]:
                amount = min(amount, flow[dart])
            if amount > 0:
                for dart in steps[size + 1 : end]:
                    flow[dart] -= amount
                supply[source] -= amount
                demand[vertex] -= amount
                amounts[count] = amount
                count = count + 1
                size = end
    return supply.size, size, count
