"""How the results of this package name their sources and targets, in tables and on maps."""

from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.access.problem import Sites
from planarjit.core.canvas import Canvas, Marker
from planarjit.core.result import Shapes
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.runtime.arrays import NONE, Array, Index


def site_column(g: Graph, sites: Sites, positions: Index) -> pa.Array:
    """The ids of the vertices at these positions of the list; for places, the positions. NONE becomes null."""
    if isinstance(sites, Places):
        return pa.array(positions, pa.int64(), mask=positions == NONE)
    return internals(g).ids.take(positions if sites is None else np.append(sites, NONE)[positions])


def with_names(table: pa.Table, positions: dict[str, Index], names: pa.Array | None) -> pa.Table:
    """Replace each of these columns by the names at its positions, if there are names. NONE becomes null."""
    if names is None:
        return table
    for title, column in positions.items():
        table = table.set_column(
            table.column_names.index(title), title, names.take(pa.array(column, mask=column == NONE))
        )
    return table


def site_vertices(g: Graph, sites: Sites) -> Index:
    """The vertex of each site; for a place the nearer end of its edge, or NONE if it has no edge."""
    if isinstance(sites, Places):
        return np.where(sites.edge == NONE, NONE, np.where(sites.fraction <= 0.5, sites._tail, sites._head))
    return np.arange(g.num_vertices) if sites is None else sites


def place_shapes(sites: Sites, columns: dict[str, Any]) -> Shapes | None:
    """Places as points with these columns. Vertices have no shapes of their own."""
    return sites._shapes()._replace(columns=columns) if isinstance(sites, Places) else None


def colour_sites(canvas: Canvas, sites: Sites, values: Array, label: str) -> None:
    """Colour the vertex of each site by its value, and leave the others grey."""
    vertices = site_vertices(canvas.graph, sites)
    by_vertex = np.full(canvas.graph.num_vertices + 1, np.inf)  # the last takes the sites with no vertex
    by_vertex[vertices] = values
    canvas.colour_by_value(by_vertex[:-1], label)


def mark_sites(canvas: Canvas, sites: Sites, marker: Marker) -> None:
    """All vertices together get no marks."""
    if isinstance(sites, Places):
        canvas.mark_points(sites.points[sites.edge != NONE], marker)
    elif sites is not None:
        canvas.mark_vertices(sites, marker)
