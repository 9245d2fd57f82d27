"""Every real file loads, and answers equal scipy's on graphs built here without planarjit's readers."""

import csv
import json

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

import planarjit as pj
from tests import references
from tests.awkward import Case


def joined(ends, length, directed=False):
    """A case from pairs of hashable ends, and the end that each vertex stands for."""
    number = {}
    tail, head = np.array([[number.setdefault(end, len(number)) for end in pair] for pair in ends]).T
    return Case(len(number), tail, head, np.broadcast_to(directed, tail.shape), np.array(length, float)), list(number)


def compare(g, case, positions, **options):
    """`positions` holds our vertex for each of the case's."""
    assert g.num_edges == case.tail.size and np.unique(positions).size == case.n
    sources = case.random().choice(case.tail, 4)
    expected = references.distances(case, sources)
    references.assert_distances(case, pj.DistanceOracle(g, **options).matrix(positions[sources], positions), expected)
    references.assert_distances(
        case, pj.shortest_paths(g, positions[sources[0]], **options).distance[positions], expected[0]
    )
    case.weight = np.ones(case.tail.size, np.int64)
    cut = pj.max_flow(g, positions[sources[:2]], positions[sources[2:]], capacity=1)
    assert cut.value == references.integer_flow(case, sources[:2], sources[2:])[0]


def test_pittsburgh(data):
    g = pj.read(data / "osm_csv/pittsburgh_edges.csv", nodes=data / "osm_csv/pittsburgh_nodes.csv")
    rows = list(csv.DictReader((data / "osm_csv/pittsburgh_edges.csv").read_text(encoding="latin-1").splitlines()))
    ends = [(int(row["from_"]), int(row["to"])) for row in rows]
    case, ids = joined(ends, [row["length"] for row in rows], [row["oneway"] == "True" for row in rows])
    assert (g.num_vertices, g.directed.sum(), g.is_planar, g.crs) == (20_930, 3_327, False, "OGC:CRS84")
    compare(g, case, g.index_of(ids))


@pytest.mark.parametrize("name", ["liege_1656_original", "apalachicola_original"])
def test_geoparquet(data, name):
    g = pj.read(data / f"geoparquet/{name}.parquet", snap=0, directed=False, crs="plane")
    shapes = shapely.from_wkb(pq.read_table(data / f"geoparquet/{name}.parquet")["geometry"].to_pylist())
    case, points = joined([(shape.coords[0], shape.coords[-1]) for shape in shapes], shapely.length(shapes))
    assert g.num_vertices == case.n and g.ids.min() > 10**5  # OSM's own ids
    compare(g, case, g.nearest(points))


@pytest.mark.parametrize("column", ["length", "geometric_length"])
def test_edinburgh(data, column):
    features = json.loads((data / "geojson/Edc_Roadlink.geojson").read_text())["features"]
    geod, rows = pyproj.Geod(ellps="WGS84"), [feature["properties"] for feature in features]
    measured = [geod.geometry_length(shapely.geometry.shape(feature["geometry"])) for feature in features]
    length = [row["length"] for row in rows] if column == "length" else measured
    case, ids = joined([(row["startNode"], row["endNode"]) for row in rows], length)
    g = pj.read(data / "geojson/Edc_Roadlink.geojson")
    compare(g, case, g.index_of(ids), length=column)


@pytest.mark.parametrize("neighbours", [4, 8])
def test_resistance_raster(data, neighbours):
    cells = np.loadtxt(data / "raster/resistance_TestArea1.asc", skiprows=6)
    number, parts = np.arange(cells.size).reshape(cells.shape), []
    pairs = (
        (number[:, :-1], number[:, 1:]),
        (number[:-1], number[1:]),
        (number[:-1, :-1], number[1:, 1:]),
        (number[:-1, 1:], number[1:, :-1]),
    )
    for (a, b), step in list(zip(pairs, 30 * np.sqrt([1, 1, 2, 2]), strict=True))[: neighbours // 2]:
        kept = (cells.flat[a] != -9999) & (cells.flat[b] != -9999)
        parts.append((a[kept], b[kept], (cells.flat[a[kept]] + cells.flat[b[kept]]) / 2 * step))
    tail, head, length = (np.concatenate(column) for column in zip(*parts, strict=True))
    g = pj.read(data / "raster/resistance_TestArea1.asc", neighbours=neighbours)
    assert g.is_planar == (neighbours == 4) and pj.verify(
        g, pj.max_flow(g, number[:, :9].ravel(), number[:, -9:].ravel())
    )
    compare(g, Case(cells.size, tail, head, np.zeros(tail.size, bool), length), number.ravel())


def test_bunny(data):
    lines = [line.split() for line in (data / "meshes/stanford-bunny.obj").read_text().splitlines()]
    points, faces = (np.array([words[1:4] for words in lines if words[:1] == [key]], float) for key in "vf")
    tail, head = (
        np.array(list({tuple(sorted((face[i], face[i - 1]))) for face in faces.tolist() for i in range(3)}), int).T - 1
    )
    g = pj.read(data / "meshes/stanford-bunny.obj")
    assert g.num_faces == 69_451 + 5
    case = Case(len(points), tail, head, np.zeros(tail.size, bool), np.linalg.norm(points[tail] - points[head], axis=1))
    compare(g, case, np.arange(case.n))


@pytest.mark.parametrize("name", ["mynetwork", "piedmont"])
def test_osmnx(data, name):
    g, edges = (
        pj.read(data / f"osmnx/{name}.graphml"),
        list(nx.read_graphml(data / f"osmnx/{name}.graphml").edges(data="length")),
    )
    case, ids = joined([edge[:2] for edge in edges], [edge[2] for edge in edges], True)
    assert (g.xy is None) == (name == "piedmont")
    compare(g, case, g.index_of(ids))


@pytest.mark.parametrize(
    ("name", "vertices", "edges", "planar"),
    [
        ("dimacs9/rome99.gr", 3_353, 8_870, False),
        ("pace16_roads/FLA.gr.xz", 1_070_376, 1_343_951, True),
        ("li_spatial/cal.cedge", 21_048, 21_693, True),
        ("geojson/network.json", 46, 44, True),
        ("meshes/camelhead.off", 11_381, 34_084, True),
        ("meshes/fertility.off", 4_494, 13_500, False),
        ("meshes/spot.obj", 2_930, 8_784, True),
    ],
)
@pytest.mark.filterwarnings("ignore:.*network.json.* touch without being joined")
def test_other_graphs(data, name, vertices, edges, planar):
    g = pj.read(data / name, **({"nodes": data / "li_spatial/cal.cnode"} if "cal" in name else {}))
    assert (g.num_vertices, g.num_edges, g.is_planar) == (vertices, edges, planar)
    assert pj.verify(g, pj.shortest_paths(g, 0))


def test_elevations(data):
    for name, key in ("jacksboro_fault_dem", "elevation"), ("topobathy", "topo"):
        with np.load(data / f"raster/{name}.npz") as arrays:
            heights = arrays[key]
        field = pj.shortest_paths(pj.from_raster(heights, values="height", cell_size=90), 0).to_raster()
        assert field.shape == heights.shape and field[0, 1] == np.hypot(90, float(heights[0, 1]) - float(heights[0, 0]))


def test_point_sets_and_small_graphs(data):
    assert [len(pj.read_points(path)) for path in sorted(data.glob("tsplib/*.tsp"))] == [52, 1_002, 13_509]
    assert len(pj.read_points(data / "li_spatial/cal.cnode")) == 21_048
    for path in data.glob("steiner/*.stp"):
        g = pj.read(path)
        assert len(pj.read_points(path)) == int(path.name[2:4])
        np.testing.assert_array_equal(np.abs(g.xy[g.tail] - g.xy[g.head]).sum(axis=1), g.weights["length"])
