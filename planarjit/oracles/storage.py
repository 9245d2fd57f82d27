"""The stored form of an oracle, and the checks that make a stored one safe to index."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from planarjit.graph.ids import VertexIds
from planarjit.graph.weights.dart_lengths import SLACK
from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import hierarchy_of
from planarjit.hierarchy.labels import Labels, label_starts
from planarjit.hierarchy.metric import Metric
from planarjit.hierarchy.min_plus import infinity, lane_count
from planarjit.hierarchy.topology import Inputs, Topology, assemble_topology
from planarjit.oracles.hierarchy_engine import HierarchyEngine
from planarjit.oracles.planar.colouring_engine import ColouringEngine, read_colourings
from planarjit.oracles.planar.piece_engine import PlanarEngine
from planarjit.oracles.planar.piece_oracles import METHODS, planar_parts, read_planar
from planarjit.oracles.search_engine import SearchEngine, read_searches
from planarjit.runtime.arrays import Index
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.storage.container import Container, open_arrays, save_arrays
from planarjit.runtime.storage.files import PathLike
from planarjit.runtime.storage.mapped import attach_file

VERSION = 1


Engine: TypeAlias = HierarchyEngine | PlanarEngine | ColouringEngine | SearchEngine
_READERS: dict[str, Callable[[Container], Engine]] = {
    **dict.fromkeys(METHODS, read_planar),
    ColouringEngine.method: read_colourings,
    SearchEngine.method: read_searches,
}


def save_oracle(path: PathLike, ids: VertexIds, engine: Engine) -> None:
    if isinstance(engine, ColouringEngine | SearchEngine):
        attributes, arrays = engine.stored()
    else:
        attributes, arrays = planar_parts(engine) if isinstance(engine, PlanarEngine) else _hierarchy_parts(engine)
    named = ids.stored()
    save_arrays(path, "oracle", VERSION, named[0] | attributes | {"method": engine.method}, named[1] | arrays)


def _hierarchy_parts(engine: HierarchyEngine) -> tuple[dict[str, Any], dict[str, Any]]:
    topology = engine.topology
    metric = engine.snapshot()
    attributes = {
        "max_bytes": engine.max_bytes,
        "integer": metric.integer,
        "symmetric": metric.weights.down == 0,
        "smallest_labelled": metric.labels.smallest,
        "inflated": metric.slack > 0,
    }
    return attributes, {
        "order": topology.order,
        "depth": topology.hierarchy.depth,
        "first_shortcut": topology.hierarchy.first,
        "reach": topology.hierarchy.reach,
        **{f"input_{name}": array for name, array in topology.inputs._asdict().items()},
        "length": metric.length,
        "weight": metric.weights.value,
        "label": metric.labels.value,
    }


def load_oracle(path: PathLike, mmap: bool = True) -> tuple[VertexIds, Engine]:
    """The ids know the mapped file. The oracle keeps them, and so does every path that it returns."""

    def load(stored: Container) -> tuple[VertexIds, Engine]:
        ids, engine = _load(stored)
        attach_file(stored.file, ids)
        return ids, engine

    return open_arrays(path, "oracle", VERSION, load, mmap)


def _load(stored: Container) -> tuple[VertexIds, Engine]:
    method = stored.attribute("method", str)
    if method in _READERS:
        engine = _READERS[method](stored)
        return VertexIds.load(stored, engine.vertices), engine
    length = stored.array("length", np.float64)
    topology = _load_topology(stored, length.size)
    vertices, shortcuts = topology.order.size, topology.hierarchy.reach.size
    ways = 1 if stored.attribute("symmetric", bool) else 2
    weight = stored.array("weight", np.int32, np.float64, size=ways * shortcuts)
    smallest = stored.attribute("smallest_labelled", int)
    if not 0 < smallest <= vertices + 1 or not length.min(initial=0) > -np.inf:
        raise stored.damaged("its labels or lengths are out of range")
    start, size = label_starts(topology.hierarchy, lane_count(weight.dtype), smallest)
    labels = Labels(start, stored.array("label", weight.dtype, size=ways * size), (ways - 1) * size, smallest)
    weights = Weights(weight, (ways - 1) * shortcuts, infinity(weight.dtype))
    metric = Metric(
        length,
        stored.attribute("integer", bool),
        weights,
        labels,
        SLACK * bool(stored.attribute("inflated", bool | None)),
    )
    ids = VertexIds.load(stored, vertices)
    return ids, HierarchyEngine(topology, metric, stored.attribute("max_bytes", int | None), ids.nbytes)


def _load_topology(stored: Container, edges: int) -> Topology:
    order, rank = stored.permutation("order")
    depth, reach = stored.array("depth", np.int32, size=order.size), stored.array("reach", np.int32)
    first = stored.offsets("first_shortcut", np.int32, order.size, reach.size)
    edge = stored.array("input_edge", np.int32)
    inputs = Inputs(
        stored.offsets("input_first", np.int32, order.size, edge.size),
        edge,
        stored.array("input_shortcut", np.int32, size=edge.size),
        stored.array("input_ways", np.uint8, size=edge.size),
    )

    def derive() -> Topology | None:
        hierarchy = hierarchy_of(depth, first, reach)
        return hierarchy and assemble_topology(order, rank, hierarchy, inputs)

    topology, sound = Job(order.size, None).together(derive, lambda: _in_range(depth, first, reach, inputs, edges))
    if topology is None or not sound:
        raise stored.damaged("its hierarchy is not consistent")
    return topology


@kernel
def _in_range(depth: Index, first: Index, reach: Index, inputs: Inputs, edges: int) -> bool:
    """Check that each row ascends from 0 to the parent's depth, and that each edge is in range."""
    sound, descents = True, 0
    for shortcut in range(1, reach.size):
        descents += reach[shortcut] <= reach[shortcut - 1]
    for vertex in range(depth.size if reach.size else 0):
        start, stop = first[vertex], first[vertex + 1]
        low, high = reach[min(start, reach.size - 1)], reach[max(stop - 1, 0)]
        sound &= (start == stop) | ((low >= 0) & (high == depth[vertex] - 1))
        descents -= (0 < start) & (start < stop) & (low <= reach[max(start - 1, 0)])  # allowed between rows
    for item in range(inputs.edge.size):
        sound &= (inputs.edge[item] >= 0) & (inputs.edge[item] < edges)
        sound &= (inputs.shortcut[item] >= 0) & (inputs.shortcut[item] < reach.size)
    return sound and descents == 0
