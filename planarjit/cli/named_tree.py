"""A shortest-path tree whose outputs give each vertex's nearest source by the user's name for it."""

import dataclasses
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.cli.places import Listed
from planarjit.core.result import MarkedEdges, Shapes
from planarjit.graph.graph import Graph
from planarjit.graph.routes.places import Places
from planarjit.paths.tree import ShortestPaths
from planarjit.runtime.arrays import NONE


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class _NamedTree(ShortestPaths):
    _source_name: pa.Array = dataclasses.field(kw_only=True)  # per vertex

    def _vertex_columns(self) -> dict[str, Any]:
        return super()._vertex_columns() | {"source": self._source_name}

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        marked = super()._marked_edges(g)
        return marked._replace(columns={**marked.columns, **self._names_of_lines()})

    def _shapes(self) -> Shapes | None:
        shapes = super()._shapes()
        return shapes and shapes._replace(columns={**shapes.columns, **self._names_of_lines()})

    def _names_of_lines(self) -> dict[str, pa.Array]:
        """There is a line for each vertex with a parent edge."""
        return {"source": self._source_name.filter(self.parent_edge != NONE)}


def with_source_names(tree: ShortestPaths, sources: Listed) -> ShortestPaths:
    """Of several rows at one vertex, the first gives the name."""
    position = tree.source
    if not isinstance(sources.locations, Places):
        vertices, first = np.unique(sources.locations, return_index=True)
        position_of_vertex = np.full(tree.distance.size + 1, NONE)  # the last entry is for NONE
        position_of_vertex[vertices] = first
        position = position_of_vertex[tree.source]
    fields = {field.name: getattr(tree, field.name) for field in dataclasses.fields(tree)}
    return _NamedTree(**fields, _source_name=sources.names_at(position))
