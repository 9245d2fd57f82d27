"""To and from scipy's sparse matrices."""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_numbers
from planarjit.errors import InputError, LimitError
from planarjit.graph.build import check_size, from_edges
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.weights.choice import edge_weights, weight_choice
from planarjit.runtime.arrays import Array, Index


def from_scipy(matrix: Any, *, directed: bool = True, xy: Any = None) -> Graph:
    """Build a graph with an edge for each stored entry, in the order of `matrix.tocoo()`.

    An explicit zero is an edge, and repeated entries are parallel edges. The values become both "length"
    and "capacity". With `directed=False` every edge is two-way, and an entry below the diagonal that
    mirrors an equal one above it is the same edge.

    Examples
    --------
    >>> import planarjit as pj, scipy.sparse
    >>> g = pj.from_scipy(scipy.sparse.coo_array(([0, 4], ([0, 1], [1, 2])), shape=(3, 3)))
    >>> pj.shortest_paths(g, 0).distance.tolist()
    [0.0, 0.0, 4.0]
    """
    import scipy.sparse

    if not scipy.sparse.issparse(matrix):
        raise InputError("matrix is not sparse, so a zero could be an edge or none; convert it with scipy.sparse")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"matrix has shape {matrix.shape}; give a square one")
    check_size(matrix.shape[0], matrix.nnz)
    entries = matrix.tocoo()
    tail = entries.row
    head = entries.col
    value = as_numbers(entries.data, "matrix.data")
    if not directed:
        kept = ~_mirrored(tail, head, value)
        tail, head, value = tail[kept], head[kept], value[kept]
    return from_edges(tail, head, length=value, capacity=value, directed=directed, xy=xy, num_vertices=matrix.shape[0])


def _mirrored(row: Index, column: Index, value: Array) -> Array:
    """The entries below the diagonal that pair off with an equal one above it."""
    keys = value, np.maximum(row, column), np.minimum(row, column)
    order = np.lexsort([row > column, *keys])
    fresh = np.ones(order.size, bool)
    fresh[1:] = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    group = np.cumsum(fresh) - 1
    below = (row > column)[order]
    above = np.bincount(group, ~below)[group]
    mirrored = np.empty(order.size, bool)
    mirrored[order] = below & (np.arange(order.size) - np.flatnonzero(fresh)[group] < 2 * above)
    return mirrored


def to_scipy(g: Graph, *, length: Any = None, capacity: Any = None) -> Any:
    """A CSR array of lengths, or of capacities if `capacity` is given. A two-way edge is stored both ways.

    Of parallel edges it keeps the least length, or the sum of capacities. Zeros are stored explicitly, and
    edges of infinite length are left out.
    """
    import scipy.sparse

    check_graph(g)
    if length is not None and capacity is not None:
        raise InputError("length and capacity are both given; a matrix holds one of them")
    role, given = ("length", length) if capacity is None else ("capacity", capacity)
    value = edge_weights(g, weight_choice(g, given, role), role)
    count = g.num_vertices
    both = ~g.directed & (g.tail != g.head)
    key = np.concatenate([g.tail * count + g.head, (g.head * count + g.tail)[both]])
    value = np.concatenate([value, value[both]])
    order = np.argsort(key)
    order = order[value[order] < np.inf] if role == "length" else order
    key, starts = np.unique(key[order], return_index=True)
    value = np.minimum.reduceat(value[order], starts) if role == "length" else _sums(value[order], starts)
    row, column = np.divmod(key, max(count, 1))
    parts = value, column.astype(np.int32), np.searchsorted(row, np.arange(count + 1)).astype(np.int32)
    return scipy.sparse.csr_array(parts, shape=(count, count))


def _sums(value: Array, starts: Index) -> Array:
    """The total of each run of capacities, which must fit their type."""
    with np.errstate(over="ignore"):
        total = np.add.reduceat(value, starts)
        rough = np.add.reduceat(np.where(np.isinf(value), 0.0, value), starts)
    if value.dtype.kind == "i":  # a sum that wrapped is out by a multiple of 2**64
        if (np.abs(rough - total) > 2.0**63).any():
            raise LimitError("the capacities of parallel edges sum beyond 64 bits; scale them down or give floats")
    elif (np.isinf(rough) & ~np.logical_or.reduceat(np.isinf(value), starts)).any():
        raise LimitError("the capacities of parallel edges sum beyond the largest float; scale them down")
    return total
