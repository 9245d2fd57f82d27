"""The stored form of a graph, and the checks that make a stored one safe to index."""

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph, assemble_graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import Numbering, internals
from planarjit.graph.metadata import load_metadata
from planarjit.runtime.arrays import NONE, Index
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.storage.container import Container, open_arrays, save_arrays
from planarjit.runtime.storage.files import PathLike
from planarjit.runtime.storage.mapped import attach_file

VERSION = 1
_WEIGHT = "weight:"


def save_graph(path: PathLike, g: Graph) -> None:
    check_graph(g)
    attributes, arrays = (a | b for a, b in zip(internals(g).ids.stored(), internals(g).metadata.stored(), strict=True))
    darts = internals(g).darts
    arrays |= {"first_dart": darts.first, "dart_head": darts.head, "dart_rev": darts.rev, "dart_edge": darts.edge}
    arrays |= {"order": internals(g).numbering.order, "edge_dart": internals(g).numbering.dart}
    arrays |= {_WEIGHT + name: values for name, values in g.weights.items()}
    arrays |= {} if g.xy is None else {"xy": g.xy}
    save_arrays(path, "graph", VERSION, attributes | {"outer_dart": internals(g).outer_dart}, arrays)


def load_graph(path: PathLike, mmap: bool = True) -> Graph:
    """Check and memory-map a stored graph, or without `mmap` copy it into memory."""
    return open_arrays(path, "graph", VERSION, _load, mmap)


def _load(stored: Container) -> Graph:
    numbering = Numbering(*stored.permutation("order"), stored.array("edge_dart", np.int32))
    vertices = numbering.order.size
    edges = numbering.dart.size
    head = stored.array("dart_head", np.int32)
    darts = Darts(
        stored.offsets("first_dart", np.int32, vertices, head.size),
        head,
        stored.array("dart_rev", np.int32, size=head.size),
        stored.array("dart_edge", np.int32, size=head.size),
    )
    # Each edge lies on a link, and the links hold no more edges than that, so none lies on two.
    carried, placed = Job(head.size // 4, None).together(
        lambda: _carried(darts), lambda: _placed(darts, numbering.dart)
    )
    outer_dart = stored.attribute("outer_dart", int)
    if carried != 2 * edges or not placed or not NONE <= outer_dart < head.size:
        raise stored.damaged("its darts are not consistent")
    weights = {
        name.removeprefix(_WEIGHT): stored.array(name, np.int64, np.float64, size=edges)
        for name in stored.columns
        if name.startswith(_WEIGHT)
    }
    xy = stored.array("xy", np.float64, size=2 * vertices).reshape(-1, 2) if "xy" in stored.columns else None
    ids = VertexIds.load(stored, vertices)
    metadata = load_metadata(stored, vertices, edges)
    g = assemble_graph(darts, numbering, ids, xy, weights, metadata, outer_dart)
    attach_file(stored.file, g, ids)
    return g


@kernel
def _carried(darts: Darts) -> int:
    """Twice the number of edges on all links, or NONE if a dart is unsound.

    The early exits keep the loop scalar, which is quicker than vector gathers.
    """
    first, head, rev, edge = darts
    count = 0
    for dart in range(head.size):
        back, vertex = rev[dart], head[dart]
        if np.uint32(back) >= head.size or np.uint32(vertex) >= first.size - 1 or back == dart or rev[back] != dart:
            return NONE
        if not first[vertex] <= back < first[vertex + 1] or edge[dart] < NONE or max(edge[dart], edge[back]) < 0:
            return NONE
        count += 2 * (edge[dart] != NONE) - (edge[dart] == edge[back])
    return count


@kernel
def _placed(darts: Darts, edge_dart: Index) -> bool:
    for edge in range(edge_dart.size):
        if np.uint32(edge_dart[edge]) >= darts.edge.size or darts.edge[edge_dart[edge]] != edge:
            return False
    return True
