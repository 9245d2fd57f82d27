"""The stored form of an oracle, and the checks that make a stored one safe to index."""

from typing import NamedTuple

import numpy as np

from planarjit.division.elimination import Hierarchy, hierarchy_of
from planarjit.graph.ids import VertexIds
from planarjit.oracles.customize import Weights
from planarjit.oracles.labels import Labels, label_starts
from planarjit.oracles.metric import Metric
from planarjit.oracles.min_plus import infinity, lane_count
from planarjit.oracles.topology import Inputs, Topology, assemble_topology
from planarjit.runtime.arrays import all_frozen
from planarjit.runtime.container import Container, open_arrays, save_arrays
from planarjit.runtime.files import PathLike
from planarjit.runtime.jit import kernel

VERSION = 1


class Stored(NamedTuple):
    ids: VertexIds
    topology: Topology
    metric: Metric
    max_bytes: int | None


def save_oracle(path: PathLike, oracle: Stored) -> None:
    ids, topology, metric, max_bytes = oracle
    attributes, arrays = ids.stored()
    attributes |= {
        "method": "hierarchy",
        "max_bytes": max_bytes,
        "integer": metric.integer,
        "symmetric": metric.weights.down == 0,
        "smallest_labelled": metric.labels.smallest,
    }
    arrays |= {
        "order": topology.order,
        "depth": topology.hierarchy.depth,
        "first_shortcut": topology.hierarchy.first,
        "reach": topology.hierarchy.reach,
        **{f"input_{name}": array for name, array in topology.inputs._asdict().items()},
        "length": metric.length,
        "weight": metric.weights.value,
        "label": metric.labels.value,
    }
    save_arrays(path, "oracle", VERSION, attributes, arrays)


def load_oracle(path: PathLike) -> Stored:
    stored = open_arrays(path, "oracle", VERSION)
    length = stored.array("length", np.float64)
    topology = _load_topology(stored, length.size)
    vertices, shortcuts = topology.order.size, topology.hierarchy.reach.size
    ways = 1 if stored.attribute("symmetric", bool) else 2
    weight = stored.array("weight", np.int32, np.float64, size=ways * shortcuts)
    smallest = stored.attribute("smallest_labelled", int)
    if not 0 < smallest <= vertices + 1 or not length.min(initial=0) >= 0:
        raise stored.damaged("its labels or lengths are out of range")
    start, size = label_starts(topology.hierarchy, lane_count(weight.dtype), smallest)
    labels = Labels(start, stored.array("label", weight.dtype, size=ways * size), (ways - 1) * size, smallest)
    weights = Weights(weight, (ways - 1) * shortcuts, infinity(weight.dtype))
    metric = Metric(length, stored.attribute("integer", bool), weights, labels)
    return Stored(VertexIds.load(stored, vertices), topology, metric, stored.attribute("max_bytes", int | None))


def _load_topology(stored: Container, edges: int) -> Topology:
    order, rank = stored.permutation("order")
    hierarchy = hierarchy_of(
        stored.array("depth", np.int32, size=order.size),
        stored.offsets("first_shortcut", np.int64, order.size, stored.array("reach", np.int32).size),
        stored.array("reach", np.int32),
    )
    edge = stored.array("input_edge", np.int32)
    inputs = Inputs(
        stored.offsets("input_first", np.int32, order.size, edge.size),
        edge,
        stored.array("input_place", np.int32, size=edge.size),
        stored.array("input_ways", np.uint8, size=edge.size),
    )
    if hierarchy is None or not _in_range(all_frozen(hierarchy), inputs, edges):
        raise stored.damaged("its hierarchy is not consistent")
    return assemble_topology(order, rank, hierarchy, inputs)


@kernel
def _in_range(hierarchy: Hierarchy, inputs: Inputs, edges: int) -> bool:
    """Check that each row ascends from 0 to the parent's depth, and that each edge lies on a row."""
    first, reach = hierarchy.first, hierarchy.reach
    sound, descents = True, 0
    for shortcut in range(1, reach.size):
        descents += reach[shortcut] <= reach[shortcut - 1]
    for vertex in range(hierarchy.depth.size):
        start, stop = first[vertex], first[vertex + 1]
        if start < stop:
            sound &= (reach[start] >= 0) & (reach[stop - 1] == hierarchy.depth[vertex] - 1)
            descents -= (start > 0) & (reach[start] <= reach[max(start - 1, 0)])  # allowed between rows
        for item in range(inputs.first[vertex], inputs.first[vertex + 1]):
            sound &= (inputs.place[item] >= 0) & (inputs.place[item] < stop - start)
    for edge in inputs.edge:
        sound &= (edge >= 0) & (edge < edges)
    return sound and descents == 0
