"""Cutting a plane graph open along some of its links, so that each face of those becomes a graph of its own."""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.steiner.networks.network import Network
from planarjit.structures.orbits import orbits


class CutOpen(NamedTuple):
    """A cut vertex has a copy in each corner between its cut links, and a cut link has one on each side."""

    darts: Darts  # `edge` is the network's dart that each one copies
    length: Array  # per dart
    is_outer: Array  # per dart: whether the cut is on its left
    first: Index  # boundary b is walk[first[b]:first[b + 1]]
    walk: Index  # the outer darts, in order around each boundary


def both_ways(network: Network, darts: Index) -> Array:
    """A mask of these darts and their reverses."""
    mask = np.zeros(network.head.size, np.bool_)
    mask[darts] = mask[network.rev[darts]] = True
    return mask


def cut_open(network: Network, is_kept: Array, is_cut: Array) -> CutOpen:
    """Both masks are by dart, and the same both ways. Cut links must be kept. A vertex with no kept link is dropped."""
    size = int(np.count_nonzero(is_kept) + np.count_nonzero(is_cut))
    first = indices(size + 1)
    origin = indices(size)
    inner, outer = indices(is_kept.size), indices(is_kept.size)
    count = _list_corners(network.first, frozen(is_kept), frozen(is_cut), first, origin, inner, outer)
    first = first[: count + 1]

    # The inner copy of a cut dart runs against the outer copy of its reverse.
    is_outer = inner[origin] != np.arange(size)
    back = network.rev[origin]
    rev = np.where(is_outer, inner[back], outer[back])
    head = np.arange(count, dtype=np.int32).repeat(np.diff(first))[rev]

    # Each corner's first dart is its outer one, so a boundary goes on with the first dart of each head.
    outer_darts = np.flatnonzero(is_outer).astype(np.int32)
    order, boundary = orbits(np.cumsum(is_outer)[first[head[outer_darts]]] - 1)
    return CutOpen(
        darts=all_frozen(Darts(first=first, head=head, rev=rev, edge=origin)),
        length=frozen(network.length[origin]),
        is_outer=frozen(is_outer),
        first=frozen(np.append(np.flatnonzero(np.diff(boundary, prepend=NONE)), boundary.size).astype(np.int32)),
        walk=frozen(outer_darts[order]),
    )


@kernel
def _list_corners(
    old_first: Index, is_kept: Array, is_cut: Array, first: Index, origin: Index, inner: Index, outer: Index
) -> int:
    """Write the corners' `first` darts, the new darts' `origin`, and the old darts' copies. Returns how many corners.

    A corner runs clockwise from the outer copy of one cut dart to the inner copy of the next. An uncut dart is both.
    """
    corners = 0
    size = 0
    for vertex in range(old_first.size - 1):
        low = old_first[vertex]
        degree = old_first[vertex + 1] - low
        start = 0
        while start < degree and not is_cut[low + start]:
            start += 1

        # With a cut dart, go once round from it and back to it. Without, list the kept darts as one corner.
        has_cut = start < degree
        first[corners] = size
        for turn in range(degree + 1 if has_cut else degree):
            dart = low + (start + turn) % degree
            if is_kept[dart] and (turn > 0 or not has_cut):
                inner[dart] = size
                origin[size] = dart
                size += 1
                if is_cut[dart]:
                    corners += 1
                    first[corners] = size
                else:
                    outer[dart] = inner[dart]
            if is_cut[dart] and turn < degree:
                outer[dart] = size
                origin[size] = dart
                size += 1
        if size > first[corners]:
            corners += 1
    first[corners] = size
    return corners
