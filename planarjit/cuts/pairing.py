"""Reading opposite one-way edges as undirected ones, in whatever order parallel edges were listed."""

import numpy as np

from planarjit.cuts.undirected import link_weights
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array, Index


def paired_weights(g: Graph, values: Array, role: str, question: str) -> tuple[Array, Index]:
    """As `link_weights`; and for each edge, the parallel one whose weight its dart now has."""
    stand_in = np.arange(g.num_edges)
    try:
        return link_weights(g, values, role, question), stand_in
    except InputError as refusal:
        # The graph paired its edges without their weights. Sort each bundle by weight, in both directions.
        edges = np.flatnonzero(g.directed)
        dart, ends = g._numbering.dart[edges], g.tail[edges] * g.num_vertices + g.head[edges]
        places = edges[np.lexsort([np.minimum(dart, g._darts.rev[dart]), ends])]
        stand_in[places] = edges[np.lexsort([values[edges], ends])]
        try:
            return link_weights(g, values[stand_in], role, question), stand_in
        except InputError:
            raise refusal from None
