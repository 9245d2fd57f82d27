"""The stored form of an oracle, and the checks that make a stored one safe to index."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from planarjit.graph.ids import VertexIds
from planarjit.graph.routes.states import States, load_states
from planarjit.graph.weights.dart_lengths import SLACK
from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import hierarchy_of
from planarjit.hierarchy.labels import Labels, label_starts
from planarjit.hierarchy.metric import Metric
from planarjit.hierarchy.min_plus import infinity, lane_count
from planarjit.hierarchy.topology import Inputs, Topology, assemble_topology
from planarjit.oracles.engine import Engine
from planarjit.oracles.hierarchy_engine import HierarchyEngine
from planarjit.oracles.internals import bytes_of_states
from planarjit.oracles.planar.colouring_engine import read_colourings
from planarjit.oracles.planar.piece_oracles import read_planar
from planarjit.oracles.planar.tradeoff.engine import TradeoffEngine, read_tradeoff
from planarjit.oracles.search_engine import read_searches
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.storage.container import Container, open_arrays, save_arrays
from planarjit.runtime.storage.files import PathLike
from planarjit.runtime.storage.mapped import attach_file

VERSION = 3
"""Only an oracle with states says 3, and only "mozes-sommer" 2. Others say 1, so that earlier releases open them."""
_Parts: TypeAlias = tuple[VertexIds, Engine, States | None]
_READERS: dict[str, Callable[[Container], Engine]] = {
    "fakcharoenphol-rao": read_planar,
    "linear-space": read_planar,
    "mozes-sommer": lambda stored: read_planar(stored) if stored.version == 1 else read_tradeoff(stored),
    "wulff-nilsen": read_colourings,
    "searches": read_searches,
}
"""By the method that a file names. Any other file holds a hierarchy."""


def save_oracle(path: PathLike, ids: VertexIds, engine: Engine, states: States | None) -> None:
    attributes, arrays = engine.stored()
    id_attributes, id_arrays = ids.stored()
    version = 2 if isinstance(engine, TradeoffEngine) else 1
    if states is not None:
        version = VERSION
        arrays |= states.stored()
    save_arrays(path, "oracle", version, id_attributes | attributes | {"method": engine.method}, id_arrays | arrays)


def load_oracle(path: PathLike, mmap: bool = True) -> _Parts:
    """The ids know the mapped file. The oracle keeps them, and so does every path that it returns."""

    def load(stored: Container) -> _Parts:
        ids, engine, states = _load(stored)
        attach_file(stored.file, ids)
        return ids, engine, states

    return open_arrays(path, "oracle", VERSION, load, mmap)


def _load(stored: Container) -> _Parts:
    method = stored.attribute("method", str)
    engine = _READERS.get(method, _read_hierarchy)(stored)
    states = load_states(stored)
    if (states is not None) != (stored.version == VERSION) or (states is not None and not _fit(states, engine)):
        raise stored.damaged("its turns or zones do not fit its edges")

    ids = VertexIds.load(stored, engine.vertices if states is None else states.arrival.size)
    if isinstance(engine, HierarchyEngine):
        engine.other_bytes = ids.nbytes + bytes_of_states(states)
    return ids, engine, states


def _fit(states: States, engine: Engine) -> bool:
    """Whether the engine has these states and steps, and each edge has a step that holds its length."""
    has_sizes = (states.vertex.size, states.tail.size) == (engine.vertices, engine.length.size)
    return has_sizes and bool((np.diff(states.first_step)[::2] > 0).all())


def _read_hierarchy(stored: Container) -> Engine:
    length = stored.array("length", np.float64)
    topology = _load_topology(stored, length.size)
    metric = _load_metric(stored, topology, length)
    return HierarchyEngine(topology, metric, stored.attribute("max_bytes", int | None), other_bytes=0)


def _load_metric(stored: Container, topology: Topology, length: Array) -> Metric:
    shortcuts = topology.hierarchy.reach.size
    symmetric = stored.attribute("symmetric", bool)
    ways = 1 if symmetric else 2
    weight = stored.array("weight", np.int32, np.float64, size=ways * shortcuts)
    weights = Weights(value=weight, down=0 if symmetric else shortcuts, absent=infinity(weight.dtype))

    smallest = stored.attribute("smallest_labelled", int)
    if not 0 < smallest <= topology.order.size + 1 or not length.min(initial=0) > -np.inf:
        raise stored.damaged("its labels or lengths are out of range")
    start, size = label_starts(topology.hierarchy, lane_count(weight.dtype), smallest)
    label = stored.array("label", weight.dtype, size=ways * size)
    labels = Labels(start=start, value=label, down=0 if symmetric else size, smallest=smallest)

    integer = stored.attribute("integer", bool)
    slack = SLACK if stored.attribute("inflated", bool | None) else 0.0
    return Metric(length=length, integer=integer, weights=weights, labels=labels, slack=slack)


def _load_topology(stored: Container, edges: int) -> Topology:
    order, rank = stored.permutation("order")
    depth = stored.array("depth", np.int32, size=order.size)
    reach = stored.array("reach", np.int32)
    first = stored.offsets("first_shortcut", np.int32, order.size, reach.size)
    edge = stored.array("input_edge", np.int32)
    inputs = Inputs(
        first=stored.offsets("input_first", np.int32, order.size, edge.size),
        edge=edge,
        shortcut=stored.array("input_shortcut", np.int32, size=edge.size),
        ways=stored.array("input_ways", np.uint8, size=edge.size),
    )

    def derive() -> Topology | None:
        hierarchy = hierarchy_of(depth, first, reach)
        return None if hierarchy is None else assemble_topology(order, rank, hierarchy, inputs)

    topology, sound = Job(order.size, None).together(derive, lambda: _in_range(depth, first, reach, inputs, edges))
    if topology is None or not sound:
        raise stored.damaged("its hierarchy is not consistent")
    return topology


@kernel
def _in_range(depth: Index, first: Index, reach: Index, inputs: Inputs, edges: int) -> bool:
    """Tell whether each row of `reach` ascends from 0 or more to the parent's depth, and each input is in range.

    This reads every shortcut at each load, so the loops have no branches.
    """
    # Count all places where `reach` fails to ascend, then take off those between two rows.
    sound = True
    descents = 0
    for shortcut in range(1, reach.size):
        descents += reach[shortcut] <= reach[shortcut - 1]
    for vertex in range(depth.size if reach.size else 0):
        start, stop = first[vertex], first[vertex + 1]
        low, high = reach[min(start, reach.size - 1)], reach[max(stop - 1, 0)]
        sound &= (start == stop) | ((low >= 0) & (high == depth[vertex] - 1))
        descents -= (0 < start) & (start < stop) & (low <= reach[max(start - 1, 0)])

    for item in range(inputs.edge.size):
        sound &= (inputs.edge[item] >= 0) & (inputs.edge[item] < edges)
        sound &= (inputs.shortcut[item] >= 0) & (inputs.shortcut[item] < reach.size)
    return sound and descents == 0
