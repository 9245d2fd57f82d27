"""Miller and Naor's flow with given supplies and demands in a planar graph.

Send the supplies along any spanning tree, whatever the capacities. A circulation can repair that unless the dual has a
negative cycle, which is then the cut. So the cost is one search with negative lengths.
"""

import numpy as np

from planarjit.flows.general.flow_recovery import lower_flow
from planarjit.flows.network import dart_capacities, edge_flows, reached
from planarjit.graph.darts import Darts
from planarjit.graph.embedding.dual import dual
from planarjit.graph.graph import Graph, dart_graph
from planarjit.graph.internals import internals
from planarjit.paths.negative.negative_lengths import CycleFoundError, price_darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job

_ROOT = -2  # in place of a dart to a parent


def miller_naor(g: Graph, capacity: Array, balance: Array, job: Job) -> tuple[Array | None, Array | None, int]:
    """Make each vertex give its `balance`. Returns a flow and None, or None and a side that cannot give enough.

    The third value is the work of a search that succeeds.
    """
    darts = internals(g).darts
    numbering = internals(g).numbering

    # Send everything along a spanning forest. What stays at a root is more than its component takes.
    left = balance[numbering.order]
    full = dart_capacities(darts, capacity, 2**52, job)
    residual = full.copy()
    job.run(_send_to_roots, darts, left, residual, indices(left.size, NONE), indices(left.size))
    if (left > 0).any():
        return None, g.component == g.component[numbering.order[left.argmax()]], 0

    # Overfull darts are negative arcs of the dual. Its `edge` array names the dart that each arc crosses.
    dual_darts = internals(dual(dart_graph(darts))).darts
    crossed = dual_darts.edge
    try:
        priced = price_darts(dual_darts, residual[crossed].astype(np.float64), None, "auto", None, job)
    except CycleFoundError as found:
        cut = crossed[found.darts]
        passable = np.ones(full.size, np.int64)
        passable[cut] = 0
        side = reached(darts, passable, darts.head[darts.rev[cut[:1]]])
        return None, side[numbering.rank], 0

    price = priced.whole
    residual[crossed] += price[dual_darts.head[dual_darts.rev]] - price[dual_darts.head]
    return edge_flows(darts, numbering.dart, full, residual, job), None, priced.work


@kernel
def _send_to_roots(darts: Darts, left: Array, residual: Array, up: Index, order: Index) -> None:
    """Send what each vertex has `left` to the root of its component, and take it from `residual`."""
    # Search breadth first. `up` gets each vertex's dart to its parent.
    size = scanned = 0
    for root in range(left.size):
        if up[root] == NONE:
            order[size] = root
            up[root] = _ROOT
            size += 1
        while scanned < size:
            vertex = order[scanned]
            scanned += 1
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                other = darts.head[dart]
                if up[other] == NONE:
                    up[other] = darts.rev[dart]
                    order[size] = other
                    size += 1

    # Children send before their parents.
    for place in range(size - 1, -1, -1):
        vertex = order[place]
        if up[vertex] != _ROOT:
            lower_flow(darts, residual, up[vertex], left[vertex])
            left[darts.head[up[vertex]]] += left[vertex]
            left[vertex] = 0
