"""Witnesses of the measures of all distances, against verified searches. Of per-vertex results, a sample is checked."""

import math

import numpy as np

from planarjit.certificates.claims import TOLERANCE, require, vertex_mask, weights_used
from planarjit.certificates.trees import check_tree
from planarjit.graph.graph import Graph
from planarjit.graph.weights import WeightChoice
from planarjit.metrics.detour import Detour
from planarjit.metrics.distance_sums import DistanceSums, WienerIndex
from planarjit.metrics.eccentricity import Diameter, Eccentricities
from planarjit.metrics.space import separations_in
from planarjit.metrics.stretch import StretchFactor
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.arrays import Array

_SAMPLE = 8


def check_diameter(g: Graph, found: Diameter) -> None:
    vertex_mask(g, np.array(found.pair))
    distance, room = _search(g, found.pair[0], found._length)
    _same(distance[found.pair[1]], found.value, room, "its pair's distance")
    _same(distance.max(initial=found.value, where=distance < np.inf), found.value, room, "a distance from its source")


def check_eccentricities(g: Graph, found: Eccentricities) -> None:
    for vertex in _sample(g, found.farthest):
        distance, room = _search(g, vertex, found._length)
        greatest = distance.max(initial=0, where=distance < np.inf) if found._reachable else distance.max()
        for value in greatest, distance[found.farthest[vertex]]:
            _same(value, found.eccentricity[vertex], room, f"the eccentricity of vertex {vertex}")


def check_distance_sums(g: Graph, found: DistanceSums) -> None:
    for vertex in _sample(g, found.total):
        distance, room = _search(g, vertex, found._length)
        distance = distance[distance < np.inf] if found._reachable else distance
        _same(math.fsum(distance), found.total[vertex], room * distance.size, f"the sum of vertex {vertex}")
        require(found.reached[vertex] == distance.size - 1, f"vertex {vertex} reaches another number of vertices")


def check_wiener_index(g: Graph, found: WienerIndex) -> None:
    """There is no short witness. This computes the vertices' shares, and checks some of those."""
    check_distance_sums(g, sums := found.by_vertex())
    shared, room = 1 if g.directed.any() else 2, TOLERANCE * np.abs(sums.total).sum()
    if isinstance(found.value, int):
        require(sum(map(int, sums.total.tolist())) == shared * found.value, "it is not the sum of the vertices' shares")
    _same(math.fsum(sums.total) / shared, float(found.value), room, "the sum of the vertices' shares")


def check_stretch(g: Graph, found: StretchFactor) -> None:
    vertex_mask(g, np.array(found.pair))
    for vertex in *_sample(g, found.partner), found.pair[0]:
        distance, each = _search(g, vertex, found._length)[0], np.arange(g.num_vertices)
        counts = (distance > 0) & ((distance < np.inf) | (not found._reachable))
        with np.errstate(divide="ignore", over="ignore"):
            ratio = np.divide(
                distance, separations_in(found._space, each, 0 * each + vertex), out=0.0 * each, where=counts
            )
        for value in ratio.max(), ratio[vertex if found.partner[vertex] < 0 else found.partner[vertex]]:
            _same(value, found.stretch[vertex], TOLERANCE * value, f"the stretch of vertex {vertex}")
    for value in found.stretch.max(), ratio[found.pair[1]]:
        _same(value, found.value, TOLERANCE * value, "the worst stretch")


def check_detour(g: Graph, found: Detour) -> None:
    if (found.edges < 0).all():
        require(g.num_components > 1 and found.value == np.inf, "it names no edges of a connected graph")
        return
    require((found.edges < g.num_edges) & (found.shares >= 0) & (found.shares <= 1), "its point {} lies on no edge")
    xy, ends = g._points, np.stack([g.tail[found.edges], g.head[found.edges]], axis=1)
    length, steps = np.hypot(*(xy[g.tail] - xy[g.head]).T), xy[ends[:, 1]] - xy[ends[:, 0]]
    ways = np.c_[found.shares, 1 - found.shares] * length[found.edges, None]
    least = min((ways[0, end] + _search(g, ends[0, end], length)[0][ends[1]] + ways[1]).min() for end in range(2))
    gap = np.hypot(*(xy[ends[0, 0]] - xy[ends[1, 0]] + found.shares[0] * steps[0] - found.shares[1] * steps[1]))
    least = gap if found.edges[0] == found.edges[1] else least
    _same(least / found.value, gap, TOLERANCE * gap + 2.0**-48 * np.abs(steps).sum(), "the gap that its detour implies")


def _sample(g: Graph, values: Array) -> range:
    require(values.shape == (g.num_vertices,), "it has another number of vertices")
    return range(0, g.num_vertices, g.num_vertices // _SAMPLE + 1)


def _search(g: Graph, source: int, choice: WeightChoice) -> tuple[Array, float]:
    """The distances, and how far off one may be."""
    length = weights_used(g, choice, "length")
    check_tree(g, tree := shortest_paths(g, source, length=choice))
    size = np.abs(tree.distance).max(initial=0, where=tree.distance < np.inf) - length.sum(where=length < 0)
    return tree.distance, 0 if length.dtype.kind == "i" else TOLERANCE * size


def _same(true: float, given: float, room: float, what: str) -> None:
    require(
        true == given or (max(true, given) < np.inf and abs(true - given) <= room), f"{what} is {true}, and not {given}"
    )
