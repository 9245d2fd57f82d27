"""Measures of all distances, against searches: from some vertices in the quick check, and from all with `full`."""

import contextlib
import math

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    NUMBERS,
    close,
    require,
    require_array,
    require_number,
    require_pair,
    require_positions,
    require_same,
    sample,
    weights_used,
)
from planarjit.certificates.distances import Distances
from planarjit.certificates.plain.arcs import components
from planarjit.errors import LimitError
from planarjit.graph.graph import Graph
from planarjit.metrics.distances.distance_sums import DistanceSums, WienerIndex, distance_sums
from planarjit.metrics.distances.eccentricity import Diameter, Eccentricities
from planarjit.runtime.arrays import Array


def check_diameter(g: Graph, found: Diameter, full: bool) -> None:
    require_pair(g, found.pair, "pair")
    require_number(found.value, "value")
    distances = Distances(g, weights_used(g, found._length, "length"), full, found._length)
    source, target = found.pair
    true = distances.from_vertex(source)[target]
    require_same(true, found.value, distances.room(true), "its pair's distance")
    if true == np.inf:
        require(not found._reachable, "its pair has no path")
        return
    for vertex in source, target, *sample(g, g.num_vertices, full):
        greatest = _counted(distances.from_vertex(vertex), found._reachable).max()
        require(greatest <= true + distances.room(true), f"a distance from vertex {vertex} is {greatest}, and greater")


def check_eccentricities(g: Graph, found: Eccentricities, full: bool) -> None:
    eccentricity, farthest = found.eccentricity, found.farthest
    require_array(eccentricity, "eccentricity", NUMBERS, g.num_vertices)
    require_positions(farthest, "farthest", g.num_vertices, "vertex", g.num_vertices)
    distances = Distances(g, weights_used(g, found._length, "length"), full, found._length)
    require(eccentricity >= 0, "the eccentricity of vertex {} is negative")
    require(not found._reachable or eccentricity < np.inf, "the eccentricity of vertex {} is infinite")
    _check_neighbours(g, eccentricity, distances, 1, found._reachable)

    for vertex in sample(g, g.num_vertices, full):
        distance = distances.from_vertex(vertex)
        for true in _counted(distance, found._reachable).max(), distance[farthest[vertex]]:
            require_same(true, eccentricity[vertex], distances.room(true), f"the eccentricity of vertex {vertex}")
    if full or g.directed.any() or distances.routes is not None:
        return

    # Few vertices are the farthest of any. Without directions, one search from each checks all that name it.
    ends, count = np.unique(farthest, return_counts=True)
    for end in ends[np.argsort(-count)[: sample(g, ends.size, False).size]]:
        distance = distances.from_vertex(end)
        right = close(distance, eccentricity, distances.room(distance))
        require(right | (farthest != end), "the farthest of vertex {} is not at its eccentricity")
        ignored = found._reachable & (distance == np.inf)
        require(right | ignored | (distance < eccentricity), f"vertex {end} is beyond the eccentricity of vertex {{}}")


def check_distance_sums(g: Graph, found: DistanceSums, full: bool) -> None:
    total, reached, size = found.total, found.reached, g.num_vertices
    require_array(total, "total", NUMBERS, size)
    require_array(reached, "reached", INTEGERS, size)
    distances = Distances(g, weights_used(g, found._length, "length"), full, found._length)
    require(total > -np.inf if distances.signed else total >= 0, "the sum of vertex {} is out of range")
    require(not found._reachable or total < np.inf, "the sum of vertex {} is infinite")

    present = distances.length < np.inf
    component = components(size, g.tail[present], g.head[present])
    most = np.bincount(component)[component] - 1 if found._reachable else np.full(size, size - 1)
    may_be_fewer = found._reachable and (g.directed.any() or distances.routes is not None)
    in_range = (reached >= 0) & (reached <= most) if may_be_fewer else reached == most
    require(in_range, "vertex {} reaches another number of vertices")
    _check_neighbours(g, total, distances, size, found._reachable)

    for vertex in sample(g, size, full):
        distance = _counted(distances.from_vertex(vertex), found._reachable)
        require_same(math.fsum(distance), total[vertex], distances.room(distance).sum(), f"the sum of vertex {vertex}")
        require(reached[vertex] == distance.size - 1, f"vertex {vertex} reaches another number of vertices")


def check_wiener_index(g: Graph, found: WienerIndex, full: bool) -> None:
    """There is no short witness. The quick check has `distance_sums` compute each vertex's share, and checks those."""
    require_number(found.value, "value")
    require_number(found.pairs, "pairs")
    distances = Distances(g, weights_used(g, found._length, "length"), full, found._length)
    total, ordered_pairs = _sum_of_all(g, distances, found._reachable, full)
    times = 1 if g.directed.any() or g.turns.num_rows else 2
    require(found.pairs * times == ordered_pairs, f"it is over {ordered_pairs // times:,} pairs, and not {found.pairs}")
    room = 0 if distances.tolerance == 0 else distances.room(total) + ordered_pairs * distances.room(0.0)
    require(close(total, found.value * times, room), f"the distances sum to {total / times}, and not {found.value}")


def _sum_of_all(g: Graph, distances: Distances, reachable: bool, full: bool) -> tuple[int | float, int]:
    """The sum of the distances of all ordered pairs, and the number of those."""
    exact = distances.tolerance == 0
    if not full:
        with contextlib.suppress(LimitError):  # a vertex's share is too large for a float to hold exactly
            length = distances.length if distances.routes is None else distances.choice
            sums = distance_sums(g, reachable=reachable, length=length)
            check_distance_sums(g, sums, False)
            return _total(sums.total, exact), int(sums.reached.sum())
    rows = (_counted(distances.from_vertex(vertex), reachable) for vertex in range(g.num_vertices))
    shares = [(_total(row, exact), row.size - 1) for row in rows]
    return sum(share for share, _ in shares), sum(count for _, count in shares)


def _counted(distance: Array, reachable: bool) -> Array:
    return distance[distance < np.inf] if reachable else distance


def _total(values: Array, exact: bool) -> int | float:
    return sum(values.astype(np.int64).tolist()) if exact and np.isfinite(values).all() else math.fsum(values)


def _check_neighbours(g: Graph, value: Array, distances: Distances, terms: int, reachable: bool) -> None:
    """No distance from an edge's tail exceeds that from its head by more than the edge.

    So neither does a `value` that is made of `terms` distances, as long as both ends count the same targets. Turns and
    zones break this rule.
    """
    if distances.signed or distances.routes is not None:
        return
    present = distances.length < np.inf
    both_ways = present & ~g.directed
    for tail, head, applies in (g.tail, g.head, both_ways if reachable else present), (g.head, g.tail, both_ways):
        with np.errstate(over="ignore"):
            most = (value[head] + float(terms) * distances.length) * (1 + 2 * max(distances.tolerance, 2.0**-52))
        require(~applies | (value[tail] <= most), "the values at the ends of edge {} differ by more than it allows")
