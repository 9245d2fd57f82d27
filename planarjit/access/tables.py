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
from planarjit.runtime.extras import require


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


def site_shapes(g: Graph, sites: Sites, columns: dict[str, Any]) -> Shapes | None:
    """Listed sources as points with these columns. The values of all vertices need no shapes of their own."""
    if sites is None:
        return None
    if isinstance(sites, Places):
        return sites._shapes()._replace(columns={"source": np.arange(len(sites)), **columns})
    points = require("shapely", "writing geometry").points(internals(g).points[sites])
    return Shapes(points, g.crs, {"source": internals(g).ids.take(sites), **columns})


def colour_sites(canvas: Canvas, sites: Sites, values: Array, label: str) -> None:
    """Places are coloured dots. Vertices colour their edges, and the others are grey."""
    if isinstance(sites, Places):
        is_found = sites.edge != NONE
        canvas.colour_points(sites.points[is_found], values[is_found], label)
        return
    by_vertex = np.full(canvas.graph.num_vertices, np.inf)
    by_vertex[slice(None) if sites is None else sites] = values
    canvas.colour_by_value(by_vertex, label)


def mark_sites(canvas: Canvas, sites: Sites, marker: Marker) -> None:
    """All vertices together get no marks."""
    if isinstance(sites, Places):
        canvas.mark_points(sites.points[sites.edge != NONE], marker)
    elif sites is not None:
        canvas.mark_vertices(sites, marker)
