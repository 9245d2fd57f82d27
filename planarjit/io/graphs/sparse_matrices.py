"""To and from scipy's sparse matrices."""

from typing import TYPE_CHECKING, Any

import numpy as np

from planarjit.core.arguments import as_numbers
from planarjit.errors import InputError, LimitError
from planarjit.graph.build import check_size, from_edges
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.weights.choice import edge_weights, weight_choice
from planarjit.io.graphs.lost_rules import warn_of_lost_rules
from planarjit.runtime.arrays import Array, Index

if TYPE_CHECKING:
    import scipy.sparse


def from_scipy(matrix: Any, *, directed: bool = True, xy: Any = None) -> Graph:
    """Build a graph with an edge for each stored entry, in the order of `matrix.tocoo()`.

    An explicit zero is an edge, and repeated entries are parallel edges.

    Parameters
    ----------
    matrix
        A square sparse matrix or array of scipy. An entry's row is its edge's tail, and its column the head.
    directed
        With False every edge is two-way, and an entry below the diagonal that mirrors an equal one above it is the
        same edge.
    xy
        Coordinates, of shape `(n, 2)`.

    Returns
    -------
    Graph
        With the values as both "length" and "capacity".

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
    # Sort into groups of equal value and equal ends, each with its entries above the diagonal first.
    is_below = row > column
    keys = value, np.maximum(row, column), np.minimum(row, column)
    order = np.lexsort([is_below, *keys])
    starts_group = np.ones(order.size, bool)
    starts_group[1:] = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    group = np.cumsum(starts_group) - 1

    # If a group has k entries above the diagonal, the k that follow them are their mirrors.
    count_above = np.bincount(group, ~is_below[order])[group]
    place_in_group = np.arange(order.size) - np.flatnonzero(starts_group)[group]
    mirrored = np.empty(order.size, bool)
    mirrored[order] = is_below[order] & (place_in_group < 2 * count_above)
    return mirrored


def to_scipy(g: Graph, *, length: Any = None, capacity: Any = None) -> "scipy.sparse.csr_array":
    """Give the matrix of a graph's lengths or capacities. A two-way edge is stored both ways.

    Of parallel edges it keeps the least length, or the sum of capacities. Zeros are stored explicitly, and
    edges of infinite length are left out.

    Parameters
    ----------
    g
        The graph.
    length
        A weight column's name, or one value per edge. By default as in `shortest_paths`.
    capacity
        Likewise, for a matrix of capacities in place of lengths.

    Returns
    -------
    scipy.sparse.csr_array
        With a row for each tail and a column for each head.

    Raises
    ------
    LimitError
        If the capacities of parallel edges sum beyond their type.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.to_scipy(pj.from_edges([0, 0], [1, 1], length=[5, 3])).toarray().tolist()
    [[0, 3], [3, 0]]
    """
    import scipy.sparse

    check_graph(g)
    warn_of_lost_rules(g, "a sparse matrix")
    if length is not None and capacity is not None:
        raise InputError("length and capacity are both given; a matrix holds one of them")
    role, given = ("length", length) if capacity is None else ("capacity", capacity)
    value = edge_weights(g, weight_choice(g, given, role), role)

    # List the arcs, each keyed by its place in the matrix.
    count = g.num_vertices
    is_two_way = ~g.directed & (g.tail != g.head)
    key = np.concatenate([g.tail * count + g.head, (g.head * count + g.tail)[is_two_way]])
    value = np.concatenate([value, value[is_two_way]])

    # Merge the arcs that share a place.
    order = np.argsort(key)
    if role == "length":
        order = order[value[order] < np.inf]
    key, starts = np.unique(key[order], return_index=True)
    value = np.minimum.reduceat(value[order], starts) if role == "length" else _sums(value[order], starts)

    row, column = np.divmod(key, max(count, 1))
    first_of_row = np.searchsorted(row, np.arange(count + 1)).astype(np.int32)
    return scipy.sparse.csr_array((value, column.astype(np.int32), first_of_row), shape=(count, count))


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
