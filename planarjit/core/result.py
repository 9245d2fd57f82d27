"""The base of every result.

A result states what it holds through a few hooks. Its table, its files, its plot and its display in a notebook all
follow from those, so writing and plotting know no kind of result by name.
"""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas
from planarjit.core.notebook import html_display
from planarjit.errors import InputError, from_another_graph
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.boundary import guarded_class

if TYPE_CHECKING:
    from planarjit.graph.graph import Graph


class MarkedEdges(NamedTuple):
    """The edges that a result singles out, such as those of a path or a cut."""

    edges: Index
    start: Index  # the end from which each is drawn
    columns: Mapping[str, Any] = {}  # one value for each


class Shapes(NamedTuple):
    """The geometry of a result that does not consist of a graph's edges."""

    geometry: Array  # shapely's shapes
    crs: str | None
    columns: Mapping[str, Any]  # one value for each


class Result:
    """Subclasses are frozen dataclasses, declared with `eq=False, repr=False`. They override the hooks that apply.

    These fields have the same name in every result that has them:

    - `method`: the method that ran.
    - `_graph`: the graph that was asked; or `_ids`, its vertex ids, in a result that outlives the graph.
    - `_length`, `_capacity`: which weights were used.
    - `_work`: the steps that the solver counted.
    """

    def __init_subclass__(cls) -> None:
        guarded_class(cls)

    def __repr__(self) -> str:
        method = getattr(self, "method", None)
        facts = [self._summary(), *([] if method is None else [f"method={method!r}"])]
        return f"{type(self).__name__}({', '.join(facts)})"

    def _repr_html_(self) -> str:
        return html_display(repr(self), self.to_arrow, *self._plot_arguments())

    def to_arrow(self) -> pa.Table:
        """Give the result as a table.

        Returns
        -------
        pyarrow.Table
            One row per vertex, which starts with its id as `vertex`; or, for a result about edges, one row per edge,
            which starts with its number as `edge`. The class lists the other columns.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.shortest_paths(pj.from_edges([0], [1], length=[5]), 0).to_arrow()["distance"].to_pylist()
        [0.0, 5.0]
        """
        columns = self._vertex_columns()
        if columns:
            vertices = np.arange(len(next(iter(columns.values()))))
            return pa.table({"vertex": self._vertex_ids().take(vertices), **columns})
        columns = self._edge_columns()
        return pa.table({"edge": np.arange(len(next(iter(columns.values())))), **columns})

    # The hooks.

    def _summary(self) -> str:
        """The main facts, for `repr`."""
        raise NotImplementedError

    def _vertex_columns(self) -> dict[str, Any]:
        """Columns with one value per vertex. A result with other rows overrides `to_arrow` instead."""
        return {}

    def _edge_columns(self) -> dict[str, Any]:
        """Columns with one value per edge."""
        return {}

    def _marked_edges(self, g: "Graph") -> MarkedEdges | None:
        """What is written as lines, and by default drawn."""
        return None

    def _shapes(self) -> Shapes | None:
        """What is written as a layer of geometry, in place of marked edges."""
        return None

    def _layers(self) -> dict[str, Any]:
        """By name, a function that makes the `Shapes` of each layer of a GeoPackage. Other formats hold the first."""
        return {}

    def _tables(self) -> Iterator[pa.Table]:
        """What is written as a table. A result that may be larger than memory gives it in parts."""
        yield self.to_arrow()

    def _cell_values(self, g: "Graph") -> Array | None:
        """What is written as a raster: a mask or a field, with one value per vertex."""
        return None

    def _draw(self, canvas: Canvas) -> None:
        marked = self._marked_edges(canvas.graph)
        if marked is None:
            raise InputError(f"a {type(self).__name__} cannot be drawn; plot one value per vertex instead")
        canvas.mark_edges(np.unique(marked.edges))

    def _check_on(self, g: "Graph") -> None:
        """Refuse a graph that this result plainly does not come from."""
        own = self._own_graph()
        ids = getattr(self, "_ids", None)
        differs_in_size = own is not None and (own.num_vertices, own.num_edges) != (g.num_vertices, g.num_edges)
        if differs_in_size or (ids is not None and ids.count != g.num_vertices):
            raise from_another_graph(type(self).__name__)

    def _plot_arguments(self) -> tuple[Any, ...]:
        """What to pass to `plot` for the notebook's picture; nothing for no picture."""
        own = self._own_graph()
        return () if own is None else (own, self)

    # What follows from the shared fields.

    def _own_graph(self) -> "Graph | None":
        return getattr(self, "_graph", None)

    def _vertex_ids(self) -> Any:
        ids = getattr(self, "_ids", None)
        # This package lies below `graph/`, so it cannot import `internals`.
        return vars(self)["_graph"]._internals.ids if ids is None else ids
