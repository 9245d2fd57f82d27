"""OpenStreetMap files of every kind, sound and bad, and the graphs that they give."""

import bz2
import gzip
import lzma
import sys
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

import planarjit as pj
from planarjit.graph.internals import internals
from planarjit.io.osm import network, pieces, scan
from planarjit.io.osm.profiles import checked_profile
from planarjit.runtime.jobs import Job
from tests.io.osm.maps import STREET, document, edges_by_id, node, save, way

TOWN = Path(__file__).parents[3] / "data" / "town.osm"


def as_pbf(source, target):
    with osmium.SimpleWriter(str(target)) as writer:
        osmium.apply(str(source), writer)
    return target


def assert_same(g, other):
    assert g.to_arrow().equals(other.to_arrow()) and g.turns.equals(other.turns) and np.array_equal(g.xy, other.xy)
    assert internals(g).metadata.geometry.equals(internals(other).metadata.geometry)


def test_vertices_are_junctions_and_ends(tmp_path):
    ways = [
        way(1, [11, 12, 12, 13, 14, 15]),
        way(2, [3, 13, 23], STREET | {"oneway": "-1"}),
        way(3, [4, 14], {"highway": "footway"}),  # makes no junction for a car
        way(4, [15, 16, 26, 25, 15]),
        way(5, [31, 32, 33, 43, 32]),
        way(6, [12]),
        way(7, []),
        way(8, [11, 21], {"building": "yes"}),
    ]
    g = pj.read(save(tmp_path, *map(node, range(50)), *ways))
    two_way = [(11, 13), (13, 15), (15, 15), (31, 32), (32, 32)]
    assert edges_by_id(g) == sorted([(*ends, False) for ends in two_way] + [(13, 3, True), (23, 13, True)])
    assert g.attributes["way"].to_pylist() == [1, 1, 2, 2, 4, 5, 5]
    assert g.crs == "EPSG:4326" and g.xy[g.index_of(23)].tolist() == [0.003, 0.002]


def test_shapes_run_from_tail_to_head_and_lengths_are_geodesic(tmp_path):
    points = {1: (179.9, 60.0), 2: (-179.9, 60.1), 3: (-179.5, 60.1234567)}
    tags = STREET | {"maxspeed:forward": "50", "name": "Ä b,c=d%@\n"}
    g = pj.read(save(tmp_path, *(node(number, *xy) for number, xy in points.items()), way(1, [1, 2, 3], tags)))
    drawn = list(points.values())
    shapes = shapely.from_wkb(internals(g).metadata.geometry.to_pylist())
    assert [list(shape.coords) for shape in shapes] == [drawn, drawn[::-1]]
    assert g.weights["length"] == pytest.approx(pyproj.Geod(ellps="WGS84").geometry_length(shapes[0]), rel=1e-8)


def test_a_way_ends_where_its_nodes_are_missing(tmp_path):
    g = pj.read(save(tmp_path, *map(node, [2, 3, 5, 7, 8, 9]), way(1, range(1, 11)), way(2, [20, 21])))
    assert edges_by_id(g) == [(2, 3, False), (7, 9, False)]


def test_any_order_repeats_and_an_editors_marks(tmp_path):
    deleted = way(9, [-1, 2**40]).replace("<way ", "<way action='delete' visible='true' ")
    hidden = way(8, [-1, 2**40]).replace("<way ", '<way visible="false" ')
    nodes = [node(2**40, 1, 1), node(-1), node(-2, tags={"barrier": "wall"}), node(-1), '<node id="7"/>']
    g = pj.read(save(tmp_path, way(-5, [-1, -2, 2**40, 7]), deleted, hidden, *nodes, way(-5, [-1, -2, 2**40, 7])))
    assert edges_by_id(g) == [(-3, 2**40, False), (-1, -2, False)]


def test_every_container_gives_the_same_graph(tmp_path):
    expected = pj.read(TOWN)
    text, pbf = TOWN.read_bytes(), as_pbf(TOWN, tmp_path / "t.osm.pbf").read_bytes()
    files = {
        "t.osm.gz": gzip.compress(text),
        "t.osm.bz2": bz2.compress(text),
        "t.osm.xz": lzma.compress(text),
        "t.pbf.gz": gzip.compress(pbf),
        "t.xml": text,
        "map": text.replace(b"\n", b""),
        "download": pbf,
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("t.osm.pbf", pbf)
    pj.write(expected, tmp_path / "t.arrow")
    for name in *files, "t.osm.pbf", "t.zip", "t.arrow":
        assert_same(pj.read(tmp_path / name), expected)


def test_small_pieces_give_the_same_graph_and_tell_progress(tmp_path, monkeypatch):
    expected = pj.read(TOWN)
    commented = tmp_path / "commented.osm"
    commented.write_text(TOWN.read_text().replace("<way ", "<!-- <node id='1'/> <way > --><way "))
    for module, name, size in (pieces, "XML_BYTES", 1500), (pieces, "PBF_BYTES", 1), (network, "_BATCH", 7):
        monkeypatch.setattr(module, name, size)
    for path in commented, as_pbf(TOWN, tmp_path / "t.osm.pbf"):
        assert len(list(pieces.pieces_of(path))) > 2
        told = []
        assert_same(pj.read(path, progress=lambda *report, told=told: told.append(report)), expected)
        done = [done for stage, done, _ in told if stage == "Reading OpenStreetMap"]
        assert done == sorted(done) and done[-1] == path.stat().st_size


def test_memory_does_not_grow_with_nodes_that_are_on_no_road(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PBF_BYTES", 1)  # a block of 8,000 nodes at a time

    def peak(count):
        text = tmp_path / f"{count}.opl"
        text.write_text("".join(f"n{number} x1.{number} y2\n" for number in range(count)) + "w1 Thighway=road Nn1,n2\n")
        path = as_pbf(text, text.with_suffix(".pbf"))
        held = []
        job = Job(0, progress=lambda *_: held.append(pa.total_allocated_bytes()))
        tracemalloc.start()
        try:
            assert scan.scan_file(path, checked_profile("car"), job).nodes.is_found.tolist() == [True, True]
            return tracemalloc.get_traced_memory()[1] + max(held) - held[0]
        finally:
            tracemalloc.stop()

    assert peak(400_000) - peak(40_000) < 2 * 360_000  # ids alone would take 8 bytes a node


def test_python_is_not_called_for_each_node_or_way(tmp_path):
    def calls(count):
        nodes = (node(number, tags={"barrier": "gate", "ref": str(number)}) for number in range(count + 1))
        ways = (way(number, [number, number + 1], STREET | {"name": str(number)}) for number in range(count))
        path = save(tmp_path, *nodes, *ways)
        pj.read(path)
        events = []
        sys.setprofile(lambda *_: events.append(None))
        try:
            pj.read(path)
        finally:
            sys.setprofile(None)
        return len(events)

    assert calls(4000) < calls(1000) + 1000


SOUND = document(node(1), node(2), way(1, [1, 2]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no sound OpenStreetMap file"),
        ("from,to\n1,2\n", "no sound OpenStreetMap file"),
        (SOUND[:-20], "no sound OpenStreetMap file.*line 5"),
        (SOUND.replace('ref="2"', 'ref="two"'), "no sound OpenStreetMap file.*two"),
        (SOUND.replace('lon="0.0020000"', 'lon="east"'), "no sound OpenStreetMap file.*east"),
        (SOUND.replace('lat="0.0000000"', 'lat="95"'), "node 1 at longitude 0.001 and latitude 95"),
        (SOUND.replace("residential", "r" * 2000), "no sound OpenStreetMap file"),
        (SOUND.replace('"0.6"', '"0.5"'), "version 0.5"),
        (SOUND.replace("</osm>", "<remark> runtime error: Query timed out </remark></osm>"), "incomplete.*timed out"),
        (document(), "no roads"),
        (document(node(1)), "no roads"),
        (document(way(1, [1, 2])), "not their nodes"),
        ('<osmChange version="0.6"></osmChange>', "change file"),
        ("<!DOCTYPE html><html></html>", "HTML page"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_xml(tmp_path, text, message):
    (tmp_path / "bad.osm").write_text(text)
    with pytest.raises(pj.InputError, match=f"bad.osm .*({message})"):
        pj.read(tmp_path / "bad.osm")


def test_an_error_in_a_later_piece_has_the_files_line(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "XML_BYTES", 500)
    with pytest.raises(pj.InputError, match="line 53,"):
        pj.read(save(tmp_path, *map(node, range(50)), "<node id=50/>", *map(node, range(51, 99))))


def test_damaged_pbf(tmp_path):
    sound = as_pbf(TOWN, tmp_path / "t.osm.pbf").read_bytes()
    bad = tmp_path / "bad.osm.pbf"
    for size in 15, 20, len(sound) // 2, len(sound) - 1:
        bad.write_bytes(sound[:size])
        with pytest.raises(pj.InputError, match="truncated or corrupted"):
            pj.read(bad)
    for place in range(100, len(sound), 150):
        bad.write_bytes(sound[:place] + b"\xff" * 8 + sound[place + 8 :])
        with pytest.raises(pj.InputError, match="again"):
            pj.read(bad)


def test_history_is_refused(tmp_path):
    with pytest.raises(pj.InputError, match="history"):
        pj.read(as_pbf(TOWN, tmp_path / "t.osh.pbf"))


def test_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(pj.MissingExtraError, match=r"\[osm\]"):
        pj.read(TOWN)


def test_options_that_do_not_apply():
    with pytest.raises(pj.InputError, match="directed does not apply"):
        pj.read(TOWN, directed=False)
    with pytest.raises(pj.InputError, match="profile does not apply"):
        pj.read(TOWN.with_name("grid.gr"), profile="car")


def test_attributes_reach_tables_and_lines(tmp_path):
    g = pj.read(TOWN, profile="foot")
    assert g.to_arrow().column_names == ["tail", "head", "directed", "length", "time", "way", "highway"]
    path = pj.shortest_paths(g, g.index_of(130)).path(g.index_of(133))
    pj.write(path, tmp_path / "path.geoparquet", graph=g)
    written = pq.read_table(tmp_path / "path.geoparquet").to_pydict()
    assert (written["way"], written["highway"]) == ([1130, 1131, 1132], ["primary"] * 3)
