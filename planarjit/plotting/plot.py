"""Drawing a graph with its results."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_array
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.graph.weights.choice import edge_weights, weight_choice
from planarjit.grids.placed.result import PlacedResult
from planarjit.io.values import Per, check_per, is_table, values_on
from planarjit.plotting.canvas import AxesCanvas
from planarjit.plotting.legends import add_credit
from planarjit.plotting.maps import draw_map
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import PathLike, replacing, writable_file
from planarjit.steiner.points.terminals import as_terminals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def plot(
    g: Graph | Any,
    *layers: Any,
    file: PathLike | None = None,
    ax: Any = None,
    title: str | None = None,
    points: Any = None,
    column: str | None = None,
    per: Per | None = None,
    credit: str | None = None,
    widths: Any = None,
) -> "Figure":
    """Draw a graph with its results.

    One layer may colour the graph, and any number may mark it. Sources are circles, and sinks and targets squares.
    Large graphs are drawn straight into pixels, even in SVG and PDF. A map in longitude and latitude has a scale.

    These layers colour the graph:

    - `ShortestPaths`, `Prices`, `Eccentricities`, `DistanceSums`, `WienerIndex`, or a float per vertex: a field with a
      colour bar, grey where it is infinite. For a `GomoryHuTree` the field is each vertex's `weight`.
    - `StretchFactor`: each vertex's stretch as a field, with the worst pair's path and a dashed straight line.
    - `MaxFlow`, `Cut`, `SparsestCut`: the two sides, the cut, and any terminals.
    - A value per edge, or a column of a dict or a table, as `write` takes them: numbers on a colour bar, and text or
      booleans in a key.
    - `Isochrones`: the reached parts of edges and their polygons by limit, with a key and the sources.
    - `Betweenness`: each edge as wide as its value.
    - `CycleBasis`: each edge by the shortest cycle through it.
    - A bool per vertex: a mask. For a `FeasibleFlow` the mask is the side that blocks a flow.
    - `Division`, `Separator`, `Decomposition`, or an integer per vertex: a colour for each piece, with black dots for
      negative numbers or separators. For a `DistanceOracle` the pieces are the top of its division.

    These mark it:

    - `Path`, or the path of a `Diameter`: a red line from a circle to a square.
    - `FlowPaths`, `Matching`, `Cycle`, `RatioCycle`, `ReplacementPaths`: their edges in red.
    - `Routing`: its paths in red, or else its cut, with the terminals.
    - `Detour`: the edges of its two points in red, and a dashed line between the points.
    - `Places`: circles.
    - `Shortcut`: the new edge dashed, and its witness as two squares.

    Steiner hulls and trees of points need no graph, and go only with each other. A `PolygonFlow`, and a result on a
    picture, is drawn by itself. A `CostDistance` is drawn in its raster's coordinates, with any paths on that raster;
    `column="source"` colours it by the nearest source.

    Parameters
    ----------
    g
        A graph with coordinates. For Steiner hulls and trees: their points, or the first of those results.
    *layers
        Results on this graph, or values of its vertices or edges.
    file
        Also save the figure, as .png, .svg, .pdf or .jpg.
    ax
        Draw on these matplotlib axes instead of a new figure.
    title
        A line above the picture.
    points
        Draw these on top: `Places`, or whatever `Graph.nearest` takes, such as rows of coordinates or a frame.
    column
        The column by which to colour, of a table with several, of the first result, or with no layer of the graph.
    per
        "vertex" or "edge": whose values these are. By default their number tells.
    credit
        A small line in the corner. By default a graph from OpenStreetMap credits its contributors; "" for none.
    widths
        Draw each edge as wide as its value, with a key: one number per edge, a dict of one such column under its
        label, or the name of a weight. Opposite one-way edges lie side by side, each on its right.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the graph has no coordinates, a layer is from another graph, or two layers would colour it.
    MissingExtraError
        If matplotlib is not installed.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.generators.streets(400)
    >>> tree = pj.shortest_paths(g, 210)
    >>> figure = pj.plot(g, tree, tree.path(390))
    """
    check_per(per)
    target = None if file is None else plot_target(file)
    if ax is None:
        ax = require("matplotlib.figure", "plotting").Figure((9, 8), 150, layout="compressed").add_subplot()

    if not isinstance(g, PlacedResult):
        _draw(ax, g, layers, points, column, per, widths)
    elif points is None and per is None and widths is None:
        draw_map(ax, (g, *layers), column)
    else:
        raise InputError(f"points, per and widths need a graph, which a {type(g).__name__} lacks; leave them out")
    ax.set_title(title)
    if credit is None and isinstance(g, Graph) and {"way", "highway"} <= g.attributes.keys():
        credit = "© OpenStreetMap contributors"
    if credit:
        add_credit(ax, credit)

    if target is not None:
        encoded = io.BytesIO()  # given a file, Pillow overlooks a write that a full disk cuts short
        ax.figure.savefig(encoded, format=target.suffix[1:].lower(), bbox_inches="tight")
        with replacing(target) as draft:
            draft.write_bytes(encoded.getbuffer())
    return ax.figure


def _draw(
    ax: Any, first: Any, layers: tuple[Any, ...], points: Any, column: str | None, per: Per | None, widths: Any
) -> None:
    """Whatever has the method `_draw` draws itself. `first` is a graph, or points, or a result that needs neither."""
    g = first if isinstance(first, Graph) else None
    first_is_layer = hasattr(first, "_draw")
    if g is not None or not (layers or first_is_layer):
        check_graph(first)

    canvas = AxesCanvas(ax, g)
    layers = (first, *layers) if first_is_layer else layers
    if not layers and (column, per) != (None, None):
        layers = ({**canvas.graph.attributes, **canvas.graph.weights},)
        per = "edge"
    if widths is not None:
        canvas.set_widths(*_width_values(canvas.graph, widths), is_coloured=bool(layers))
    has_values = not all(hasattr(layer, "_draw") for layer in layers)
    for place, layer in enumerate(layers):
        if g is not None and hasattr(layer, "_draw"):
            layer._check_on(g)
        gives_column = place == 0 and not has_values and (column, per) != (None, None)
        if hasattr(layer, "_draw") and not gives_column:
            layer._draw(canvas)
        else:
            _colour(canvas, layer, column, per)

    if points is not None:
        _mark_points(canvas, points)
    if canvas.has_own_points and not first_is_layer:
        canvas.draw_points(as_terminals(first))
    canvas.finish()


def _width_values(g: Graph, widths: Any) -> tuple[Array, str | None]:
    """One number per edge, NaN for those that a table leaves out, and their label."""
    if isinstance(widths, str):
        return edge_weights(g, weight_choice(g, widths, "widths"), "widths"), widths
    values = values_on(g, widths, "edge")
    if len(values.columns) != 1:
        raise InputError(f"widths has the columns {', '.join(map(repr, values.columns))}; give just one")
    ((name, column),) = values.columns.items()
    if not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        raise InputError(f"widths holds {column.type} values; give numbers")
    numbers = np.full(g.num_edges, np.nan)
    numbers[values.rows] = column.cast(pa.float64(), safe=False).to_numpy()
    return numbers, None if name == "value" else name


def _colour(canvas: AxesCanvas, layer: Any, column: str | None, per: Per | None) -> None:
    """A bare array of numbers is for the vertices, unless `per` or its size says otherwise."""
    g = canvas.graph
    if not (is_table(layer) or hasattr(layer, "_draw") or column or per == "edge"):
        array = np.asarray(layer) if hasattr(layer, "null_count") else as_array(layer, "the layer")
        fits_edges = per is None and array.shape == (g.num_edges,) != (g.num_vertices,)
        if array.ndim == 2 and array.shape[1] == 2 and array.shape != g.raster_shape:
            raise InputError("a layer must be a result, or one number per vertex or edge; coordinates need points=")
        if not fits_edges and not (array.dtype.kind in "OU" and array.shape == (g.num_vertices,)):
            canvas.colour_by_array(array)
            return

    values = values_on(g, layer, per)
    names = list(values.columns)
    if column not in names and (column is not None or len(names) != 1):
        raise InputError(f"set column to one of {', '.join(map(repr, names))}; a frame of points needs points=")
    canvas.colour_by_column(values, column or names[0])


def _mark_points(canvas: AxesCanvas, points: Any) -> None:
    if isinstance(points, Places):
        points._check_on(canvas.graph)
        points._draw(canvas)
        return
    located = internals(canvas.graph).finder.in_own_crs(points, None)
    canvas.mark_points(located.reshape(-1, located.shape[-1]), "source")


def plot_target(file: PathLike) -> Path:
    """Check that a plot can be written under this name."""
    target = writable_file(file)
    if target.suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot tell a picture format from the name {target}; end it in .png, .svg, .pdf or .jpg")
    require("matplotlib", "plotting")
    return target
