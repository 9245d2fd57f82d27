"""What each kind of result draws, read back from the figure, and how it shows itself in a notebook."""

import base64
import dataclasses
import functools
import html
import re

import imageio.v3 as imageio
import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.markers import MarkerStyle

import planarjit as pj
from planarjit.core.result import Result

SIDE = 6
LAST = SIDE * SIDE - 1
RED = (214, 20, 60)
PLAIN = (95, 105, 120)
GREY = (190, 190, 190)
BLUE = (80, 145, 205)
ORANGE = (240, 175, 90)
PICTURE = np.where(np.arange(24).reshape(4, 6) % 6 < 3, 20, 200).astype(np.uint8)
POINTS = np.random.default_rng(0).integers(0, 100, (8, 2))


@functools.cache
def town():
    """A square grid, shaken so that lengths differ. It is planar, bipartite and undirected."""
    random = np.random.default_rng(0)
    vertex = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    tail = np.concatenate([vertex[:, :-1].ravel(), vertex[:-1].ravel()])
    head = np.concatenate([vertex[:, 1:].ravel(), vertex[1:].ravel()])
    xy = 100.0 * np.column_stack(np.divmod(vertex.ravel(), SIDE)) + random.integers(0, 30, (vertex.size, 2))
    return pj.from_edges(tail, head, capacity=random.integers(2, 9, tail.size), xy=xy)


def amounts(vertex, amount):
    return np.where(np.arange(LAST + 1) == vertex, amount, 0)


@dataclasses.dataclass
class Drawing:
    """What a plot should show. By default, a plain graph with no marks."""

    colours: object = PLAIN  # of each vertex
    pieces: object = None  # instead of `colours`: vertices of one piece share a colour
    edge_colours: object = None  # instead of either
    red_edges: object = ()
    circles: object = ()
    squares: object = ()
    dashed: object = ()  # the two ends of a dashed line


def field(values):
    known = np.isfinite(values)
    low, high = values[known].min(), values[known].max()
    scaled = np.where(known, values - low, 0) / ((high - low) or 1)
    return np.where(known[:, None], colormaps["viridis"](scaled, bytes=True)[:, :3], GREY)


def mask(inside, outside=GREY):
    return np.where(inside[:, None], BLUE, outside)


def path_drawing(path, **more):
    return Drawing(red_edges=path.edges, circles=path.vertices[:1], squares=path.vertices[-1:], **more)


def cut_drawing(cut, **more):
    return Drawing(colours=mask(cut.source_side, ORANGE), red_edges=cut.cut_edges, **more)


def edges_drawing(found, **more):
    return Drawing(red_edges=found.edges[found.edges >= 0], **more)


def basis_drawing(basis):
    shortest = np.full(town().num_edges, np.inf)
    for index, length in enumerate(basis.lengths):
        np.minimum.at(shortest, basis.cycle(index).edges, length)
    return Drawing(edge_colours=field(shortest))


# For each result: how to get it from the graph, and the drawing that it should make.
DRAWN = {
    "tree": (
        lambda g: pj.shortest_paths(g, [0, 7], limit=400),
        lambda tree: Drawing(colours=field(tree.distance), circles=[0, 7]),
    ),
    "path": (lambda g: pj.shortest_paths(g, 0).path(LAST), path_drawing),
    "nearest targets": (
        lambda g: pj.nearest_targets(g, [0, 7], 2, limit=400),
        lambda found: Drawing(colours=field(found.distance[:, 0]), squares=[0, 7]),
    ),
    "distances within": (
        lambda g: pj.distances_within(g, 250),
        lambda found: Drawing(colours=field(np.diff(found.offsets))),
    ),
    "accessibility": (
        lambda g: pj.accessibility(g, [5, 2], 400, "linear", targets=[0, 7]),
        lambda found: Drawing(colours=field(found.value), squares=[0, 7]),
    ),
    "skim": (lambda g: pj.skim(g, [0, 7], [30], "length"), lambda found: Drawing(circles=[0, 7], squares=[30])),
    "path of an oracle": (lambda g: pj.DistanceOracle(g).path(3, 30), path_drawing),
    "paths of an oracle": (
        lambda g: pj.DistanceOracle(g).paths([3, 5], 30),
        lambda paths: Drawing(red_edges=paths.edges, circles=[3, 5], squares=[30]),
    ),
    "prices": (
        lambda g: pj.feasible_prices(
            pj.from_edges(g.tail, g.head, length=np.arange(g.num_edges) % 7 - 3, directed=True, xy=g.xy)
        ),
        lambda prices: Drawing(colours=field(prices.price)),
    ),
    "replacements": (lambda g: pj.replacement_paths(g, 0, LAST), edges_drawing),
    "flow": (lambda g: pj.max_flow(g, [0, 1], LAST), lambda flow: cut_drawing(flow, circles=[0, 1], squares=[LAST])),
    "flow paths": (lambda g: pj.decompose_flow(pj.max_flow(g, 0, LAST)), edges_drawing),
    "blocked flow": (
        lambda g: pj.feasible_flow(g, amounts(0, 99), amounts(LAST, 99)),
        lambda flow: Drawing(colours=mask(flow.source_side)),
    ),
    "matching": (pj.bipartite_matching, edges_drawing),
    "cut": (pj.min_cut, cut_drawing),
    "cut tree": (pj.gomory_hu_tree, lambda tree: Drawing(colours=field(tree.weight.astype(float)))),
    "cycle": (pj.girth, edges_drawing),
    "ratio cycle": (pj.minimum_ratio_cycle, edges_drawing),
    "basis": (pj.minimum_cycle_basis, basis_drawing),
    "sparsest cut": (
        lambda g: pj.sparsest_cut(g, [14, 21], [0, LAST]),
        lambda cut: cut_drawing(cut, circles=[14, 21], squares=[0, LAST]),
    ),
    "routing": (
        lambda g: pj.route_demands(g, [14, 21], [0, LAST]),
        lambda routing: edges_drawing(routing, circles=[14, 21], squares=[0, LAST]),
    ),
    "blocked routing": (
        lambda g: pj.route_demands(g, [14, 21], [0, LAST], 99),
        lambda routing: cut_drawing(routing.cut, circles=[14, 21], squares=[0, LAST]),
    ),
    "steiner network": (
        lambda g: pj.steiner_network(g, [0, 5, LAST]),
        lambda tree: edges_drawing(tree, circles=[0, 5, LAST]),
    ),
    "diameter": (pj.diameter, lambda found: path_drawing(found.path())),
    "eccentricities": (pj.eccentricities, lambda found: Drawing(colours=field(found.eccentricity))),
    "sums": (pj.distance_sums, lambda found: Drawing(colours=field(found.total))),
    "wiener": (pj.wiener_index, lambda found: Drawing(colours=field(found.by_vertex().total))),
    "stretch": (
        pj.stretch_factor,
        lambda found: path_drawing(found.path(), colours=field(found.stretch), dashed=town().xy[list(found.pair)]),
    ),
    "detour": (pj.maximum_detour, lambda found: edges_drawing(found, dashed=found.pair)),
    "new edge": (pj.best_shortcut, lambda found: Drawing(squares=found.witness, dashed=town().xy[list(found.pair)])),
    "division": (lambda g: pj.r_division(g, 20), lambda division: Drawing(pieces=division.vertex_piece)),
    "separator": (pj.separator, lambda separator: Drawing(pieces=separator.side)),
    "decomposition": (lambda g: pj.low_diameter_decomposition(g, 100), lambda found: Drawing(pieces=found.cluster)),
    "floats": (lambda g: g.xy[:, 0], lambda values: Drawing(colours=field(values))),
    "booleans": (lambda g: g.xy[:, 0] < 200, lambda values: Drawing(colours=mask(values))),
    "integers": (lambda g: np.arange(LAST + 1) % 3 - 1, lambda values: Drawing(pieces=values)),
}


def dense_distances(g):
    dense = pj.dense_distance_graph(g, pj.r_division(g, 20))
    return dense.shortest_paths(dense.vertices(0)[0])


# The results that are not drawn on a graph.
OTHERS = {
    "face distances": lambda g: pj.face_distances(g, g.outer_face),
    "dense distances": dense_distances,
    "places": lambda g: g.locate([[50, 50], [320, 180]]),
    "isochrones": lambda g: pj.isochrones(g, 14, [100, 250]),
    "closures": lambda g: pj.closure_costs(g, pj.Demand([0], [LAST])),
    "loads": lambda g: pj.link_loads(g, [0, 7], LAST, [5, 2]),
    "equilibrium": lambda g: pj.equilibrium(g, pj.Demand([0], [LAST], 9)),
    "betweenness": pj.betweenness,
    "surgery": pj.triangulate,
    "cost distance": lambda g: pj.cost_distance(PICTURE, (0, 0), targets=(3, 5)),
    "path of cells": lambda g: pj.cost_distance(PICTURE, (0, 0)).path((3, 5)),
    "volume cut": lambda g: pj.volume_cut(np.stack([PICTURE] * 3), 128, 1),
    "grid cut": lambda g: pj.grid_cut(PICTURE, 255 - PICTURE, np.ones((4, 5)), np.ones((3, 6))),
    "labelling": lambda g: pj.restore(PICTURE, 2),
    "segmentation": lambda g: pj.segment(PICTURE, PICTURE < 99, PICTURE > 99),
    "region": lambda g: pj.ratio_region(PICTURE),
    "disparity": lambda g: pj.stereo(PICTURE, PICTURE, 2),
    "polygon flow": lambda g: pj.polygon_flow([(0, 0), (4, 0), (0, 3)], [(0, 0), (4, 0)], [(0, 0), (0, 3)]),
    "corridor": lambda g: pj.corridor(PICTURE, (0, 0), (3, 5), percent=5),
    "patch costs": lambda g: pj.patch_costs(PICTURE, [(0, 0), (3, 5), (0, 4)]),
    "barrier": lambda g: pj.barrier(PICTURE, (0, 0), (3, 5)),
    "hull": lambda g: pj.steiner_hull(POINTS),
    "full trees": lambda g: pj.full_steiner_trees(POINTS),
    "steiner tree": lambda g: pj.steiner_tree(POINTS),
}


@functools.cache
def example(name):
    make = DRAWN[name][0] if name in DRAWN else OTHERS[name]
    return make(town())


# Reading a figure back.


def vertices_at(points):
    offsets = np.linalg.norm(np.asarray(points).reshape(-1, 1, 2) - town().xy, axis=2)
    assert (offsets.min(axis=1) < 1e-9).all()
    return offsets.argmin(axis=1)


def edges_of(lines):
    """Each edge is drawn as two halves. Give the edges, and the colours at their tails and heads."""
    g = town()
    halves = np.array(lines.get_segments()).reshape(-1, 2, 2, 2)
    edge_by_ends = {ends: edge for edge, ends in enumerate(zip(g.tail, g.head, strict=True))}
    ends = zip(vertices_at(halves[:, 0, 0]), vertices_at(halves[:, 1, 1]), strict=True)
    colours = np.rint(255 * lines.get_colors()[:, :3]).reshape(-1, 2, 3)
    return [edge_by_ends[pair] for pair in ends], colours


def vertices_marked(axes, marker):
    """The vertices under white markers of this shape."""
    style = MarkerStyle(marker)
    outline = style.get_path().transformed(style.get_transform()).vertices
    found = set()
    for dots in axes.collections:
        is_marker = isinstance(dots, PathCollection) and np.array_equal(dots.get_facecolor()[:1], [[1, 1, 1, 1]])
        if is_marker and np.array_equal(dots.get_paths()[0].vertices, outline):
            found |= set(vertices_at(dots.get_offsets()))
    return found


def check_colours(colours, expected):
    g = town()
    ends = np.column_stack([g.tail, g.head])
    if expected.pieces is not None:
        pieces = expected.pieces[ends].ravel().tolist()
        pairs = set(zip(pieces, map(tuple, colours.reshape(-1, 3)), strict=True))
        assert len(pairs) == len(set(pieces)) > 1
        assert len({colour for _, colour in pairs}) == min(len(pairs), 20)
    elif expected.edge_colours is not None:
        np.testing.assert_allclose(colours, np.stack([expected.edge_colours] * 2, axis=1), atol=3)
    else:
        np.testing.assert_allclose(colours, np.broadcast_to(expected.colours, (g.num_vertices, 3))[ends], atol=3)


@pytest.mark.parametrize("name", DRAWN)
def test_what_is_drawn_where(name):
    expected = DRAWN[name][1](example(name))
    axes = pj.plot(town(), example(name)).axes[0]
    ground, *marks = (lines for lines in axes.collections if isinstance(lines, LineCollection))

    edges, colours = edges_of(ground)
    assert edges == list(range(town().num_edges))
    check_colours(colours, expected)

    red_edges = set()
    for edges, colours in map(edges_of, marks):
        assert (colours == RED).all()
        red_edges |= set(edges)
    assert red_edges == set(expected.red_edges)

    assert vertices_marked(axes, "o") == set(expected.circles)
    assert vertices_marked(axes, "s") == set(expected.squares)
    dashed = [line.get_xydata() for line in axes.lines if line.is_dashed()]
    np.testing.assert_array_equal(np.ravel(dashed), np.ravel(expected.dashed))


def test_marks_lie_above_colours_in_any_order():
    for layers in (example("path"), example("tree")), (example("tree"), example("path")):
        axes = pj.plot(town(), *layers).axes[0]
        *_, top = (lines for lines in axes.collections if isinstance(lines, LineCollection))
        assert set(edges_of(top)[0]) == set(example("path").edges)


# Notebooks.


def picture_in(page):
    encoded = re.search(r'<img src="data:image/png;base64,([^"]+)"', page)
    return None if encoded is None else imageio.imread(base64.b64decode(encoded[1]))[:, :, :3].astype(int)


def pixels_near(colour, picture):
    return np.count_nonzero((np.abs(picture - colour) <= 25).all(axis=2))


def test_every_result_class_has_an_example():
    public = (getattr(pj, name) for name in pj.__all__)
    classes = {item for item in public if isinstance(item, type) and issubclass(item, Result)}
    assert len(classes) > 30
    assert classes <= {type(example(name)) for name in (*DRAWN, *OTHERS)}


@pytest.mark.parametrize("name", [name for name in (*DRAWN, *OTHERS) if name not in ("floats", "booleans", "integers")])
def test_a_result_shows_its_summary_and_its_table(name):
    result = example(name)
    page = result._repr_html_()

    assert html.escape(repr(result)) in page
    table = result.to_arrow()
    assert re.findall("<th>(.*?)</th>", page) == table.column_names
    assert page.count("<tr>") == 1 + min(table.num_rows, 8)


def test_a_notebook_shows_a_picture_where_there_are_coordinates():
    plain = picture_in(town()._repr_html_())
    assert pixels_near(PLAIN, plain) > 500 and pixels_near(RED, plain) == 0
    assert pixels_near(RED, picture_in(example("path")._repr_html_())) > 100

    g = pj.from_edges([0], [1])
    for item in g, pj.shortest_paths(g, 0):
        page = item._repr_html_()
        assert "<table>" in page and picture_in(page) is None


def test_ids_are_escaped_in_a_notebook():
    page = pj.read({"u": ["<b>"], "v": ["a & b"]})._repr_html_()
    assert "<td>&lt;b&gt;</td>" in page and "<td>a &amp; b</td>" in page
