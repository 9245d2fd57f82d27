"""The stored form of a graph, and the checks that make a stored one safe to index."""

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph, assemble_graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import Numbering, internals
from planarjit.graph.metadata import load_metadata
from planarjit.graph.routes.rules import are_walks
from planarjit.runtime.arrays import NONE, Index
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.storage.container import Container, open_arrays, save_arrays
from planarjit.runtime.storage.files import PathLike
from planarjit.runtime.storage.mapped import attach_file

VERSION = 2
"""Only a graph with turns or zones says 2, so that a release that would overlook them refuses it."""
_WEIGHT = "weight:"


def save_graph(path: PathLike, g: Graph) -> None:
    """docs/formats.md lists the columns and attributes."""
    check_graph(g)
    inner = internals(g)
    id_attributes, id_arrays = inner.ids.stored()
    other_attributes, other_arrays = inner.metadata.stored()

    arrays = {
        **id_arrays,
        **other_arrays,
        "first_dart": inner.darts.first,
        "dart_head": inner.darts.head,
        "dart_rev": inner.darts.rev,
        "dart_edge": inner.darts.edge,
        "order": inner.numbering.order,
        "edge_dart": inner.numbering.dart,
        **{_WEIGHT + name: values for name, values in g.weights.items()},
    }
    if g.xy is not None:
        arrays["xy"] = g.xy
    attributes = {**id_attributes, **other_attributes, "outer_dart": inner.outer_dart}
    save_arrays(path, "graph", 1 if inner.metadata.rules.is_empty else VERSION, attributes, arrays)


def load_graph(path: PathLike, mmap: bool = True) -> Graph:
    """Check and memory-map a stored graph, or without `mmap` copy it into memory."""
    return open_arrays(path, "graph", VERSION, _load, mmap)


def _load(stored: Container) -> Graph:
    order, rank = stored.permutation("order")
    numbering = Numbering(order=order, rank=rank, dart=stored.array("edge_dart", np.int32))
    vertices = order.size
    edges = numbering.dart.size
    head = stored.array("dart_head", np.int32)
    darts = Darts(
        first=stored.offsets("first_dart", np.int32, vertices, head.size),
        head=head,
        rev=stored.array("dart_rev", np.int32, size=head.size),
        edge=stored.array("dart_edge", np.int32, size=head.size),
    )

    # Each edge lies on a link, and the links hold no more edges than that, so none lies on two.
    edge_ends, are_placed = Job(head.size // 4, None).together(
        lambda: _count_edge_ends(darts), lambda: _edges_lie_on_their_darts(darts, numbering.dart)
    )
    outer_dart = stored.attribute("outer_dart", int)
    if edge_ends != 2 * edges or not are_placed or not NONE <= outer_dart < head.size:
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
    if metadata.rules.arcs.size and not are_walks(metadata.rules, internals(g).edge_ends):
        raise stored.damaged("its turns do not follow its edges")
    attach_file(stored.file, g, ids)
    return g


@kernel
def _count_edge_ends(darts: Darts) -> int:
    """Twice the number of edges on all links, or NONE if a dart is unsound.

    The early exits keep the loop scalar, which is quicker than vector gathers.
    """
    first, head, rev, edge = darts
    count = 0
    for dart in range(head.size):
        back = rev[dart]
        vertex = head[dart]

        # The reverse is another dart, which leaves the head and leads back. As uint32, a negative index is too large.
        if np.uint32(back) >= head.size or np.uint32(vertex) >= first.size - 1 or back == dart or rev[back] != dart:
            return NONE
        if not first[vertex] <= back < first[vertex + 1] or edge[dart] < NONE or max(edge[dart], edge[back]) < 0:
            return NONE

        # A one-way edge adds 2 at its only dart, and a two-way edge 1 at each of its two.
        is_carrying = int(edge[dart] != NONE)
        is_two_way = int(edge[dart] == edge[back])
        count += 2 * is_carrying - is_two_way
    return count


@kernel
def _edges_lie_on_their_darts(darts: Darts, edge_dart: Index) -> bool:
    """Whether the dart that `edge_dart` names for each edge exists, and carries that edge."""
    for edge in range(edge_dart.size):
        if np.uint32(edge_dart[edge]) >= darts.edge.size or darts.edge[edge_dart[edge]] != edge:
            return False
    return True
