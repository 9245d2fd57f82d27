"""Witnesses of cuts and cycle bases. That none is smaller has no short proof, so only the values are checked."""

import math

import numpy as np

from planarjit.certificates.claims import TOLERANCE, require
from planarjit.certificates.trees import check_cycle
from planarjit.cuts.cut import Cut
from planarjit.cuts.cycle_basis import CycleBasis
from planarjit.cuts.gomory_hu import GomoryHuTree
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array

_SAMPLE = 16


def check_cut(g: Graph, cut: Cut) -> None:
    side = cut.source_side
    require(side.shape == (g.num_vertices,) and cut._capacity.size == g.num_edges, "it has another graph's size")
    require(side.any() and not side.all(), "one of its sides is empty")
    require(np.array_equal(_leaving(g, side), cut.cut_edges), "its cut edges are not those that leave the source side")
    _check_value(cut.value, cut._capacity[cut.cut_edges])


def check_cut_tree(g: Graph, tree: GomoryHuTree) -> None:
    """Checks evenly spread edges of the tree, each in O(n log n + m)."""
    parent, capacity = tree.parent, tree._edges["capacity"]
    require(parent.shape == (g.num_vertices,) and capacity.size == g.num_edges, "it has another graph's size")
    require((parent[1:] >= 0) & (parent[1:] < parent.size), "the parent of a vertex is no vertex")
    for vertex in np.arange(1, parent.size)[:: parent.size // _SAMPLE + 1]:
        above = np.maximum(parent, 0)
        above[vertex] = vertex
        for _ in range(parent.size.bit_length()):
            above = above[above]
        require((above == 0) | (above == vertex), "the parents of vertex {} do not lead to the root")
        _check_value(tree.weight[vertex], capacity[_leaving(g, above == vertex)])


def check_cycle_basis(g: Graph, basis: CycleBasis) -> None:
    """Checks evenly spread cycles."""
    require(np.diff(basis.lengths) >= 0, "its lengths do not ascend after cycle {}")
    for index in range(0, len(basis), len(basis) // _SAMPLE + 1):
        check_cycle(g, basis.cycle(index))


def _leaving(g: Graph, side: Array) -> Array:
    return np.flatnonzero((side[g.tail] & ~side[g.head]) | (side[g.head] & ~side[g.tail] & ~g.directed))


def _check_value(value: float, capacities: Array) -> None:
    total, exact = math.fsum(capacities), capacities.dtype.kind == "i"
    require(math.isclose(total, value, rel_tol=0 if exact else TOLERANCE), f"a cut of {total} is given as {value}")
