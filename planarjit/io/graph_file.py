"""The stored form of a graph, and the checks that make a stored one safe to index."""

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph, Numbering
from planarjit.graph.ids import VertexIds
from planarjit.graph.setting import load_setting
from planarjit.runtime.arrays import NONE, Index
from planarjit.runtime.container import Container, open_arrays, save_arrays
from planarjit.runtime.files import PathLike
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.machine import choose

VERSION = 1
_WEIGHT = "weight:"


def save_graph(path: PathLike, g: Graph) -> None:
    attributes, arrays = (a | b for a, b in zip(g._ids.stored(), g._setting.stored(), strict=True))
    darts = g._darts
    arrays |= {"first_dart": darts.first, "dart_head": darts.head, "dart_rev": darts.rev, "dart_edge": darts.edge}
    arrays |= {"order": g._numbering.order, "edge_dart": g._numbering.dart}
    arrays |= {_WEIGHT + name: values for name, values in g.weights.items()}
    arrays |= {} if g.xy is None else {"xy": g.xy}
    save_arrays(path, "graph", VERSION, attributes | {"outer_dart": g._outer_dart}, arrays)


def load_graph(path: PathLike) -> Graph:
    return open_arrays(path, "graph", VERSION, _load)


def _load(stored: Container) -> Graph:
    numbering = Numbering(*stored.permutation("order"), stored.array("edge_dart", np.int32))
    vertices, edges, head = numbering.order.size, numbering.dart.size, stored.array("dart_head", np.int32)
    darts = Darts(
        stored.offsets("first_dart", np.int32, vertices, head.size),
        head,
        stored.array("dart_rev", np.int32, size=head.size),
        stored.array("dart_edge", np.int32, size=head.size),
    )
    job = Job(head.size // 4, None)
    counts = job.map(lambda share: _count_edges(darts, numbering.dart, *share), job.shares(head.size))
    outer_dart = stored.attribute("outer_dart", int)
    if NONE in counts or sum(counts) != edges or not NONE <= outer_dart < head.size:
        raise stored.damaged("its darts are not consistent")
    weights = {
        name.removeprefix(_WEIGHT): stored.array(name, np.int64, np.float64, size=edges)
        for name in stored.columns
        if name.startswith(_WEIGHT)
    }
    xy = stored.array("xy", np.float64, size=2 * vertices).reshape(-1, 2) if "xy" in stored.columns else None
    ids, setting = VertexIds.load(stored, vertices), load_setting(stored, vertices, edges)
    return Graph._assemble(darts, numbering, ids, xy, weights, setting, outer_dart)


@kernel
def _count_edges(darts: Darts, edge_dart: Index, start: int, stop: int) -> int:
    """Check some darts; return how many of them an edge calls its own, or NONE if any is unsound."""
    first, head, rev, edge = darts
    size, count, sound = head.size, 0, True
    for dart in range(start, stop):
        sound &= (rev[dart] >= 0) & (rev[dart] < size) & (rev[dart] != dart)
        sound &= (edge[dart] >= NONE) & (edge[dart] < edge_dart.size)
        sound &= (head[dart] >= 0) & (head[dart] < first.size - 1)
    if not sound or (edge_dart.size == 0 and size > 0):
        return NONE
    for dart in range(start, stop):
        back, along = rev[dart], edge[dart]
        against, own = edge[back], edge_dart[max(along, 0)]
        sound &= (rev[back] == dart) & (first[head[dart]] <= back) & (back < first[head[dart] + 1])
        sound &= choose(along == NONE, against != NONE, (own == dart) | ((own == back) & (against == along)))
        count += (along != NONE) & (own == dart)
    return count if sound else NONE
