"""Tables that are easy to misread."""

import pytest
import shapely

import planarjit as pj
from planarjit.io.text import blocks


def ends(g):
    return list(zip(g.ids[g.tail].tolist(), g.ids[g.head].tolist(), strict=True))


def lines(*wkt, **columns):
    return {"geometry": [line and f"LINESTRING {line}" for line in wkt]} | columns


@pytest.fixture(params=[1 << 20, 7])
def read(tmp_path, request, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", request.param)

    def read(content, nodes=None, **options):
        (tmp_path / "edges.csv").write_text(content)
        if nodes is not None:
            (tmp_path / "nodes.csv").write_text(nodes)
            options["nodes"] = tmp_path / "nodes.csv"
        return pj.read(tmp_path / "edges.csv", **options)

    return read


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("source,target,capacity\ns,t,9\ns,a,3\n", ["st", "sa"]),
        ("source target capacity\nS t 9\n", ["St"]),
        ("source,target\ns,t\na,b\n", ["st", "ab"]),
        ("source,target,2020\na,b,3\n", ["ab"]),
        ("# from to\nsource target\na b\n", ["ab"]),
        ("s,a,3\ns,t,9\n", ["sa", "st"]),
        ("s,t,9\na,b,3\n", ["st", "ab"]),
        ("a,b,3\n", ["ab"]),
        ('u,v\n"#",b\n', ["#b"]),
        pytest.param("# a note\n" * 500 + "u,v\na,b\n", ["ab"], id="many comments"),
    ],
)
def test_the_header_is_told_from_the_data(read, content, expected):
    assert ["".join(pair) for pair in ends(read(content))] == expected


def test_usual_names_in_a_node_table(read):
    assert read("u,v\n1,2\n", "id,type,x,y\n1,node,0,0\n2,node,3,4\n").xy.tolist() == [[0, 0], [3, 4]]


def test_ids_are_respelled_together(read):
    content, ids = "u,v\n0.0,1.0\n1.0,2.0\n2.5,0.0\n", ["0.0", "1.0", "2.0", "2.5"]
    assert read(content).ids.tolist() == ids
    assert ends(read(content, "\n".join(["id", *ids]))) == ends(read(content))
    assert ends(read("u,v\n0.0,1.0\n", "id\n0\n1\n")) == [(0, 1)]


@pytest.mark.parametrize("row", ["#2,3,4", '# 2,"3",4', "u,v,length", "\ufeffu,v,length"])
def test_comments_and_repeated_headers_are_no_edges(read, row):
    with pytest.warns(UserWarning, match="left out 1 .* line 3"):
        assert ends(read(f"u,v,length\n1,2,3\n{row}\n3,4,5\n")) == [(1, 2), (3, 4)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("s,a\ns,t\na,t\n", "set tail_column"),
        ("%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 5\n", "Matrix Market"),
        ('u,v,name\n1,2,"a\n2,3,b\n3,4,"c"\n', "line 2: a quote joins"),
        ("u,v,capacity\n1,2,\n", "line 2: capacity is empty"),
        ("wkt,a\nSRID=4326;POINT (0 0),1\nSRID=3857;POINT (0 0),1\n", "mixes the SRIDs"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(pj.InputError, match=message):
        pj.max_flow(read(content), 0, 1)


@pytest.mark.parametrize("options", [{}, {"snap": 0.1}, {"split": "vertices"}])
def test_end_columns_keep_giving_the_direction(options):
    g = pj.read(
        lines("(0 0, 1 0)", "(2 0, 1 0)", "(2 0, 3 0)", u=[7, 8, 9], v=[8, 9, 10], oneway=[1, 1, -1]), **options
    )
    assert (g.xy[g.tail, 0].tolist(), g.xy[g.head, 0].tolist()) == ([0, 1, 3], [1, 2, 2])


@pytest.mark.parametrize("u", [[7, 8], [7, None]])
def test_unused_end_columns_are_reported(u):
    with pytest.warns(UserWarning, match="tail_column"):
        assert pj.read(lines("(0 0, 1 0)", "(1.5 0, 2 0)", u=u, v=[8, 9])).num_vertices == 4


def test_lines_are_measured_with_a_node_table():
    nodes = {"id": [1, 2], "x": [0, 3], "y": [0, 4]}
    g = pj.read(lines("(0 0, 3 0, 3 4)", None, u=[1, 1], v=[2, 2]), nodes=nodes)
    assert g.weights["length"].tolist() == [7, 5]
    with pytest.raises(pj.InputError, match="row 0: the geometry is not valid"):
        pj.read(lines("(0 0", u=[1], v=[2]), nodes=nodes)


def test_nodes_move_to_the_crs_of_the_lines():
    edges = {"u": [0], "v": [1], "geom": ["SRID=3857;LINESTRING (0 0, 111319.49 0)"]}
    assert pj.read(edges, nodes={"lon": [0, 1], "lat": [0, 0]}).xy[1, 0] == pytest.approx(111319.49)


POINTS = shapely.set_srid(shapely.points([[8, 59], [9, 60]]), 4326)


@pytest.mark.parametrize(
    "columns",
    [
        {"lat": [59, 60], "longitude": [8, 9]},
        {"Latitude": [59, 60], "Long": [8, 9]},
        {"geom": [f"SRID=4326;{point}" for point in POINTS]},
        {"geom": shapely.to_wkb(POINTS, include_srid=True)},
        {"geom": shapely.to_wkb(POINTS, hex=True, include_srid=True)},
    ],
)
def test_node_coordinates(columns):
    g = pj.read({"u": [1], "v": [2]}, nodes={"id": [1, 2]} | columns)
    assert g.xy.tolist() == pj.read_points(columns).tolist() == [[8, 59], [9, 60]]
    assert pj.shortest_paths(g, 0).distance[1] > 100_000


def test_hexadecimal_lines(read):
    line = shapely.LineString([(0, 0), (3, 4)]).wkb_hex
    assert read(f"u,v,geom\n1,2,{line}\n").weights["length"].tolist() == [5]


def test_a_partly_filled_capacity():
    table = lines("(0 0, 1 0)", "(1 0, 2 0)", capacity=[3, None])
    with pytest.warns(UserWarning, match="partly filled"):
        assert list(pj.read(table).weights) == ["length"]
    assert list(pj.read(table, weights=[]).weights) == ["length"]
    for options in {"capacity": "capacity"}, {"weights": ["capacity"]}:
        with pytest.raises(pj.InputError, match="row 1: capacity is empty"):
            pj.read(table, **options)
