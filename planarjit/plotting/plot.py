"""Drawing a graph with its results."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np

from planarjit.core.arguments import as_array
from planarjit.cuts.commodities.routing import Routing
from planarjit.cuts.commodities.sparsest_cut import SparsestCut
from planarjit.cuts.cut import Cut
from planarjit.cuts.cycles.cycle_basis import CycleBasis
from planarjit.cuts.trees.gomory_hu import GomoryHuTree
from planarjit.division.low_diameter.decomposition import Decomposition
from planarjit.division.r_division import Division
from planarjit.division.separators.separator import Separator
from planarjit.errors import InputError, from_another_graph
from planarjit.flows.applications.decomposition import FlowPaths
from planarjit.flows.applications.feasible_flow import FeasibleFlow
from planarjit.flows.applications.matching import Matching
from planarjit.flows.result import MaxFlow
from planarjit.graph.graph import Graph, check_graph
from planarjit.metrics.detour.maximum_detour import Detour
from planarjit.metrics.distances.distance_sums import DistanceSums, WienerIndex
from planarjit.metrics.distances.eccentricity import Diameter, Eccentricities
from planarjit.metrics.new_edge.best_and_worst import Shortcut
from planarjit.metrics.stretch.stretch_factor import StretchFactor
from planarjit.oracles.hierarchy_engine import HierarchyEngine
from planarjit.oracles.oracle import DistanceOracle
from planarjit.oracles.planar.colouring_engine import ColouringEngine
from planarjit.oracles.search_engine import SearchEngine
from planarjit.paths.negative.prices import Cycle, Prices
from planarjit.paths.path import Path
from planarjit.paths.replacement.replacement_paths import ReplacementPaths
from planarjit.paths.single_source import ShortestPaths
from planarjit.plotting.scene import GREY, Scene
from planarjit.plotting.steiner import STEINER_RESULTS, draw_steiner
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import PathLike, replacing, writable_file

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_PLAIN = np.array([95, 105, 120, 255], np.uint8)
_SIDES = np.array([[240, 175, 90, 255], [80, 145, 205, 255]], np.uint8)
_PIECES = 40
_MARKS = FlowPaths, Matching, Cycle, ReplacementPaths, Routing, Detour
"""Results whose `edges` are drawn on top."""
_VALUES: dict[type, Callable[[Any], Array]] = {
    GomoryHuTree: lambda tree: tree.weight.astype(np.float64),
    Eccentricities: lambda found: found.eccentricity,
    DistanceSums: lambda found: found.total,
    WienerIndex: lambda found: found.by_vertex().total,
    StretchFactor: lambda found: np.where(found.stretch > 0, found.stretch, np.nan),
    Prices: lambda prices: prices.price,
    FeasibleFlow: lambda found: np.zeros(found._graph.num_vertices, bool) if found.feasible else found.source_side,
    Division: lambda division: division.vertex_piece,
    Separator: lambda separator: separator.side,
    Decomposition: lambda decomposition: decomposition.cluster,
    DistanceOracle: lambda oracle: _top_pieces(oracle),
}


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
    if any(isinstance(layer, STEINER_RESULTS) for layer in (g, *layers)):
        draw_steiner(ax, (g, *layers))
    else:
        _draw_graph(ax, g, layers)
    ax.set_title(title)
    if target is not None:
        encoded = io.BytesIO()  # given a file, Pillow overlooks a write that a full disk cuts short
        ax.figure.savefig(encoded, format=target.suffix[1:].lower(), bbox_inches="tight")
        with replacing(target) as draft:
            draft.write_bytes(encoded.getbuffer())
    return ax.figure


def _draw_graph(ax: Any, g: Graph, layers: tuple[Any, ...]) -> None:
    check_graph(g)
    layers = tuple(layer.cut or layer if isinstance(layer, Routing) else layer for layer in layers)
    layers += tuple(layer.path() for layer in layers if isinstance(layer, Diameter | StretchFactor))
    paths = [layer for layer in layers if isinstance(layer, Path)]
    marks = [layer for layer in layers if isinstance(layer, _MARKS)]
    grounds = [layer for layer in layers if not isinstance(layer, (Path, Diameter, Shortcut, *_MARKS))]
    if len(grounds) > 1:
        raise InputError("more than one layer would colour the graph, or a file name lacks file=; give one")
    for path in paths:
        path._check_on(g)
    scene = Scene(g, ax)
    _paint(scene, grounds[0] if grounds else None)
    for mark in marks:
        if (mark.edges >= g.num_edges).any():
            raise from_another_graph(type(mark).__name__)
        scene.mark_edges(np.unique(mark.edges[mark.edges >= 0]))
    for layer in layers:
        if isinstance(layer, Routing | SparsestCut):
            scene.mark_vertices(layer.sources, "o")
            scene.mark_vertices(layer.sinks, "s")
        if isinstance(layer, Detour):
            scene.mark_gap(layer.pair)
        elif isinstance(layer, StretchFactor):
            scene.mark_gap(scene.xy[list(layer.pair)])
        if isinstance(layer, Shortcut):
            _mark_shortcut(scene, layer)
    for path in paths:
        scene.mark_edges(path.edges)
        scene.mark_vertices(path.vertices[:1], "o")
        scene.mark_vertices(path.vertices[-1:], "s")
    scene.finish()


def plot_target(file: PathLike) -> Any:
    """Check that a plot can be written under this name."""
    target = writable_file(file)
    if target.suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot tell a picture format from the name {target}; end it in .png, .svg, .pdf or .jpg")
    require("matplotlib", "plotting")
    return target


def _paint(scene: Scene, ground: Any) -> None:
    g = scene.g
    for kind, values_of in _VALUES.items():
        ground = values_of(ground) if isinstance(ground, kind) else ground
    if ground is None and g.raster_shape is not None and g.num_edges:
        ends, lengths = np.concatenate([g.tail, g.head]), np.tile(g.weights["length"], 2)
        with np.errstate(invalid="ignore"):
            mean = np.bincount(ends, lengths, g.num_vertices) / np.bincount(ends, minlength=g.num_vertices)
        _paint_field(scene, mean, "mean length of a cell's edges", "cividis")
    elif ground is None:
        scene.paint_vertices(np.tile(_PLAIN, (g.num_vertices, 1)))
    elif isinstance(ground, ShortestPaths):
        _paint_field(scene, _per_vertex(g, ground.distance), "distance")
        scene.mark_vertices(ground.sources, "o")
    elif isinstance(ground, MaxFlow):
        scene.paint_vertices(_SIDES[_per_vertex(g, ground.source_side).astype(int)])
        scene.mark_cut(ground.cut_edges)
        scene.mark_vertices(ground.sources, "o")
        scene.mark_vertices(ground.sinks, "s")
        scene.mark_vertices(ground.cut_vertices, "X")
    elif isinstance(ground, CycleBasis):
        if ground._graph.num_edges != g.num_edges:
            raise from_another_graph("CycleBasis")
        colours = _field(scene, ground._shortest_through(), "shortest cycle through the edge")
        scene.paint_edges(colours, colours)
    elif isinstance(ground, Cut):
        scene.paint_vertices(_SIDES[_per_vertex(g, ground.source_side).astype(int)])
        scene.mark_cut(ground.cut_edges)
    elif (values := _per_vertex(g, ground)).dtype == bool:
        scene.paint_vertices(np.where(values[:, None], _SIDES[1], GREY))
    elif values.dtype.kind == "f":
        _paint_field(scene, values, None)
    else:
        palette = require("matplotlib", "plotting").colormaps["tab20"](np.arange(20), bytes=True)
        scene.paint_vertices(palette[np.unique(values, return_inverse=True)[1] * 7 % 20])
        scene.axes.scatter(*scene.xy[values < 0].T, s=2.5, c="black", linewidths=0, zorder=3)


def _mark_shortcut(scene: Scene, found: Shortcut) -> None:
    """The new edge is dashed, and its witness is two squares."""
    if found._graph.num_vertices != scene.g.num_vertices:
        raise from_another_graph("Shortcut")
    scene.axes.plot(*scene.xy[list(found.pair)].T, "o--", color="crimson", markersize=4, linewidth=2, zorder=6)
    scene.mark_vertices(np.array(found.witness), "s")


def _per_vertex(g: Graph, values: Any) -> Array:
    values = as_array(values, "the layer")
    if values.dtype.kind not in "biuf" or values.shape not in ((g.num_vertices,), g.raster_shape):
        raise InputError("a layer must be a result on this graph, or one number per vertex; a file name needs file=")
    return values.ravel()


def _paint_field(scene: Scene, values: Array, label: str | None, palette: str = "viridis") -> None:
    scene.paint_vertices(_field(scene, values, label, palette))


def _field(scene: Scene, values: Array, label: str | None, palette: str = "viridis") -> Array:
    """Add a colour bar, and return the values' colours."""
    matplotlib, known = require("matplotlib.cm", "plotting"), np.isfinite(values)
    scale = matplotlib.ScalarMappable(cmap=palette)
    scale.set_clim(*((values[known].min(), values[known].max()) if known.any() else (0, 1)))
    scene.axes.figure.colorbar(scale, ax=scene.axes, label=label, shrink=0.7)
    return np.where(known[:, None], scale.to_rgba(np.where(known, values, 0), bytes=True), GREY)


def _top_pieces(oracle: DistanceOracle) -> Index:
    """Name each vertex by its largest subtree within a share of the graph; NONE for the separators above those."""
    if isinstance(engine := oracle._engine, ColouringEngine):
        return engine.tables.region
    if isinstance(engine, SearchEngine):
        return np.zeros(oracle.num_vertices, np.int32)
    if not isinstance(engine, HierarchyEngine):
        return engine.division.level(max(oracle.num_vertices // _PIECES * 2, engine.division.r)).vertex_piece
    hierarchy, vertex = engine.topology.hierarchy, np.arange(oracle.num_vertices)
    small = vertex - hierarchy.lowest < max(oracle.num_vertices // _PIECES * 2, 1)
    is_top = small & ((hierarchy.parent == NONE) | ~small[hierarchy.parent])
    return np.where(small, np.cumsum(is_top) - is_top, NONE)[engine.topology.rank]
