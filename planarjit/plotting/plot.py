"""Drawing a graph with its results."""

import io
from typing import Any

from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.plotting.canvas import AxesCanvas
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import PathLike, replacing, writable_file
from planarjit.steiner.points.terminals import as_terminals

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def plot(g: Graph | Any, *layers: Any, file: PathLike | None = None, ax: Any = None, title: str | None = None) -> Any:
    """Draw a graph, and return the matplotlib figure.

    Parameters
    ----------
    layers
        At most one that colours the graph: a result of `shortest_paths`, `max_flow`, `separator`, `r_division`
        or `low_diameter_decomposition`; a `DistanceOracle`, for the top of its division; or one value per
        vertex. Floats are a field, booleans a mask, and
        integers the pieces of a division, with negative ones on its boundary. Then any number of paths,
        cycles and matchings. Steiner hulls and trees go only with each other, and need no graph.
    file
        Also save the figure, as .png, .svg, .pdf or .jpg.
    ax
        Draw on these matplotlib axes instead of a new figure.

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


def plot_target(file: PathLike) -> Any:
    """Check that a plot can be written under this name."""
    target = writable_file(file)
    if target.suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot tell a picture format from the name {target}; end it in .png, .svg, .pdf or .jpg")
    require("matplotlib", "plotting")
    return target
