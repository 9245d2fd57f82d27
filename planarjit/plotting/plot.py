"""Drawing a graph with its results."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.plotting.canvas import AxesCanvas
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import PathLike, replacing, writable_file
from planarjit.steiner.points.terminals import as_terminals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def plot(
    g: Graph | Any, *layers: Any, file: PathLike | None = None, ax: Any = None, title: str | None = None
) -> "Figure":
    """Draw a graph with its results.

    One layer may colour the graph, and any number may mark it. Sources are circles, and sinks and targets squares.
    Large graphs are drawn straight into pixels, even in SVG and PDF.

    These layers colour the graph:

    - `ShortestPaths`, `Prices`, `Eccentricities`, `DistanceSums`, `WienerIndex`, or a float per vertex: a field with a
      colour bar, grey where it is infinite. For a `GomoryHuTree` the field is each vertex's `weight`.
    - `StretchFactor`: each vertex's stretch as a field, with the worst pair's path and a dashed straight line.
    - `MaxFlow`, `Cut`, `SparsestCut`: the two sides, the cut, and any terminals.
    - `CycleBasis`: each edge by the shortest cycle through it.
    - A bool per vertex: a mask. For a `FeasibleFlow` the mask is the side that blocks a flow.
    - `Division`, `Separator`, `Decomposition`, or an integer per vertex: a colour for each piece, with black dots for
      negative numbers or separators. For a `DistanceOracle` the pieces are the top of its division.

    These mark it:

    - `Path`, or the path of a `Diameter`: a red line from a circle to a square.
    - `FlowPaths`, `Matching`, `Cycle`, `RatioCycle`, `ReplacementPaths`: their edges in red.
    - `Routing`: its paths in red, or else its cut, with the terminals.
    - `Detour`: the edges of its two points in red, and a dashed line between the points.
    - `Shortcut`: the new edge dashed, and its witness as two squares.

    Steiner hulls and trees of points need no graph, and go only with each other. A `PolygonFlow`, and a result on a
    picture, is drawn by itself.

    Parameters
    ----------
    g
        A graph with coordinates. For Steiner hulls and trees: their points, or the first of those results.
    *layers
        Results on this graph, or arrays with one value per vertex.
    file
        Also save the figure, as .png, .svg, .pdf or .jpg.
    ax
        Draw on these matplotlib axes instead of a new figure.
    title
        A line above the picture.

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
    target = None if file is None else plot_target(file)
    if ax is None:
        ax = require("matplotlib.figure", "plotting").Figure((9, 8), 150, layout="compressed").add_subplot()

    _draw(ax, g, layers)
    ax.set_title(title)

    if target is not None:
        encoded = io.BytesIO()  # given a file, Pillow overlooks a write that a full disk cuts short
        ax.figure.savefig(encoded, format=target.suffix[1:].lower(), bbox_inches="tight")
        with replacing(target) as draft:
            draft.write_bytes(encoded.getbuffer())
    return ax.figure


def _draw(ax: Any, first: Any, layers: tuple[Any, ...]) -> None:
    """Whatever has the method `_draw` draws itself. `first` is a graph, or points, or a result that needs neither."""
    g = first if isinstance(first, Graph) else None
    first_is_layer = hasattr(first, "_draw")
    if g is not None or not (layers or first_is_layer):
        check_graph(first)

    canvas = AxesCanvas(ax, g)
    for layer in (first, *layers) if first_is_layer else layers:
        if not hasattr(layer, "_draw"):
            canvas.colour_by_array(layer)
            continue
        if g is not None:
            layer._check_on(g)
        layer._draw(canvas)

    if canvas.has_own_points and not first_is_layer:
        canvas.draw_points(as_terminals(first))
    canvas.finish()


def plot_target(file: PathLike) -> Path:
    """Check that a plot can be written under this name."""
    target = writable_file(file)
    if target.suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot tell a picture format from the name {target}; end it in .png, .svg, .pdf or .jpg")
    require("matplotlib", "plotting")
    return target
