"""Unusual but valid files, columns and names, and outputs that must not lose anything."""

import copy
import os
import pickle
import signal
import struct
import time
import uuid
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pyogrio
import pytest
import rasterio
from PIL import Image

import planarjit as pj
from planarjit import cli
from planarjit.io.tables.table_writer import write_tables

GRID = "ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value {}\n1 2 {}\n"
LEAST = "-340282346638528859811704183484516925440"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pj.write(pj.from_edges([0, 1], [1, 2], length=[3, 4], xy=[[0, 0], [3, 0], [7, 0]]), "g.arrow")


def run(line):
    return cli.run(line.split())


@pytest.mark.parametrize(
    "line", ["sssp -s i.csv", "sssp -s 0 -t i.csv", "maxflow -s i.csv -t 0", "maxflow -s 0 -t i.csv"]
)
def test_output_spares_id_files(line):
    Path("i.csv").write_text("id\n1\n")
    assert run(f"{line} g.arrow -o i.csv") == 1 and Path("i.csv").read_text() == "id\n1\n"


def test_parallel_capacities_do_not_overflow():
    g = pj.from_edges([0, 0], [1, 1])
    for capacity in [2**62, 2**62], [1e308, 1e308]:
        with pytest.raises(pj.LimitError, match="parallel"):
            pj.to_scipy(g, capacity=capacity)
    assert pj.to_scipy(g, capacity=[2**62, 2**62 - 1])[0, 1] == 2**63 - 1
    assert pj.to_scipy(g, capacity=[np.inf, 1])[0, 1] == np.inf


@pytest.mark.parametrize(("mode", "clear"), [("L", 0), ("P", 0), ("1", 0), ("RGB", (0, 0, 0)), ("I;16", 0)])
def test_png_transparent_colour(mode, clear):
    Image.fromarray(np.uint8([[255, 255, 0]])).convert(mode).save("a.png", transparency=clear)
    assert pj.read("a.png").num_edges == 1


def test_geotiff_nodata_is_a_stored_value():
    place = {"transform": rasterio.Affine(2, 0, 0, 0, -2, 0)}
    with rasterio.open("a.tif", "w", height=1, width=3, count=1, dtype="uint8", **place) as file:
        file.write(np.uint8([[100, 100, 200]]), 1)
        file.scales = (2,)
    assert pj.read("a.tif", nodata=200).weights["length"].tolist() == [400]


@pytest.mark.parametrize("stated", [LEAST, "-3.4028234663852886e+38"])
@pytest.mark.parametrize("cell", [LEAST, "-3.402823e+38", "-3.4e38"])
def test_esri_extreme_nodata(stated, cell):
    Path("a.asc").write_text(GRID.format(stated, cell))
    assert pj.read("a.asc", values="height").num_edges == 1


def test_arcinfo_projection():
    Path("a.asc").write_text(GRID.format(-1, 3))
    Path("a.prj").write_text("Projection    UTM\nZone 10\nDatum NAD83\nUnits METERS\nParameters\n")
    with pytest.warns(UserWarning, match="set crs"):
        assert pj.read("a.asc").crs is None


def test_pairs_keep_their_numbers():
    Path("p.csv").write_text("source,target,n,x,code,note\n0,1,-5,-1.5,007,-1+2\n0,2,,2,1,'=a\n")
    assert run("distances g.arrow p.csv -o o.csv") == run("distances g.arrow p.csv -o o.parquet") == 0
    assert Path("o.csv").read_text().replace('"', "").split()[1:] == ["0,1,-5,-1.5,007,'-1+2,3", "0,2,,2,1,'=a,7"]
    kept = pyarrow.parquet.read_table("o.parquet").select(["n", "x", "code"]).to_pydict()
    assert kept == {"n": [-5, None], "x": [-1.5, 2], "code": ["007", "1"]}


def test_a_late_row_decides_a_type(monkeypatch):
    monkeypatch.setattr("planarjit.io.text.blocks.BLOCK_BYTES", 512)
    Path("p.csv").write_text("source,target,a,b\n" + "0,1,1,1\n" * 200 + "0,1,0.5,x\n")
    assert run("distances g.arrow p.csv -o o.parquet") == 0
    assert pyarrow.parquet.read_schema("o.parquet").types[2:4] == [pa.float64(), pa.string()]


def test_blank_and_repeated_column_names(capsys):
    Path("p.csv").write_text("source,target,a,a,,\n0,1,1,2,3,4\n")
    assert run("distances g.arrow p.csv -o o.parquet") == 0
    assert "distinct names" in capsys.readouterr().err
    assert pyarrow.parquet.read_table("o.parquet").column_names[2:6] == ["a", "a_2", "column_5", "column_6"]


def test_extension_columns_as_csv():
    key = uuid.UUID(int=7)
    pj.write(pa.table({"a": pa.array([key.bytes, None], pa.uuid()), "b": pa.array(["[1]", "2"], pa.json_())}), "o.csv")
    assert Path("o.csv").read_text().split()[1:] == [f'"{key}","[1]"', ',"2"']
    for kind in pa.binary_view(), pa.binary(1):
        with pytest.raises(pj.InputError, match="CSV cannot"):
            pj.write(pa.table({"a": pa.array([b"\xff"], kind)}), "o.csv")


def test_changing_dictionaries():
    coded = [pa.array([word]).dictionary_encode() for word in "xy"]
    parts = [pa.table({"a": words, "b": pa.ListArray.from_arrays([0, 1], words)}) for words in coded]
    for tables in parts, [pa.concat_tables(parts)]:
        write_tables("o.feather", tables)
        assert pa.ipc.open_file("o.feather").read_all().to_pydict() == {"a": ["x", "y"], "b": [["x"], ["y"]]}


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda item: pickle.loads(pickle.dumps(item))])
def test_oracle_copies(clone):
    built = pj.DistanceOracle(pj.read("g.arrow"))
    built.save("o.arrow")
    for oracle in built, pj.DistanceOracle.load("o.arrow"):
        other = clone(oracle)
        assert other.distance(0, 2) == 7
        other.update([0], [1])
        assert (other.distance(0, 2), oracle.distance(0, 2)) == (5, 7)


@pytest.mark.parametrize("faces", [[[0, 1, 2], [0, 2, 3]], [[0, 1, 2, 3], [0, 3, 4]]])
@pytest.mark.parametrize("format", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply_variants(format, faces):
    points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [-1, 1, 0], [5, 5, 5]]
    header = f"ply\nformat {format} 1.0\nobj_info x\nelement vertex 6\nproperty float x\nproperty float y\n"
    header += "property short z\nelement face 2\nproperty list uchar int vertex_index\n"
    header += "property list uchar float texcoord\nelement edge 2\nproperty int vertex1\nproperty int vertex2\n"
    rows = [("ffh", point) for point in points]
    rows += [(f"B{len(face)}iB2f", [len(face), *face, 2, 0.5, 0.5]) for face in faces] + [
        ("ii", [1, 0]),
        ("ii", [2, 5]),
    ]
    body = b"".join(struct.pack("<>"["big" in format] + layout, *row) for layout, row in rows)
    if format == "ascii":
        body = "".join(" ".join(map(str, row)) + "\n" for _, row in rows).encode()
    Path("a.ply").write_bytes(f"{header}end_header\n".encode() + body)
    g, plain = pj.read("a.ply"), pj.from_mesh(points, faces)
    assert g.xyz.tolist() == points and g.is_planar
    assert set(zip(g.tail, g.head, strict=True)) == {*zip(plain.tail, plain.head, strict=True), (2, 5)}


def test_options_of_points(capsys):
    Path("p.csv").write_text("name;east;north\na;6,5;0\n")
    assert run("nearest g.arrow --points p.csv") == 1
    assert "--points-x-column and --points-y-column" in capsys.readouterr().err
    assert run("nearest g.arrow --points p.csv --points-x-column east --points-y-column north --points-decimal ,") == 0
    assert capsys.readouterr().out == "a: vertex 2, offset 0.5\n"


def test_a_point_tells_its_vertex(capsys):
    assert run("sssp g.arrow -s @3,40") == 0
    note, warning = capsys.readouterr().err.splitlines()
    assert note == "planarjit: note: --source @3,40 is vertex 1, 40 away"
    assert "far from the graph" in warning


@pytest.mark.parametrize("name", ["o.gpkg", "o.geojson"])
def test_interrupted_layer(name, monkeypatch):
    g, real, written = pj.from_raster(np.ones((150, 150)), cell_size=0.01, crs="EPSG:4326"), pyogrio.write_arrow, []

    def count(batch):
        written.append(len(batch))
        if len(written) == 2:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(1)  # on a busy machine, the main thread is slow to hear it
        return batch

    def write_arrow(rows, *args, **options):
        """A GeoPackage gets one stream, and GeoJSON a small table at a time."""
        if isinstance(rows, pa.Table):
            real(count(rows), *args, **options)
        else:
            real(pa.RecordBatchReader.from_batches(rows.schema, map(count, rows)), *args, **options)

    monkeypatch.setattr(pyogrio, "write_arrow", write_arrow)
    with pytest.raises(KeyboardInterrupt):
        pj.write(g, name)
    assert sum(written) < g.num_edges and os.listdir() == ["g.arrow"]


@pytest.mark.filterwarnings("ignore:.*holds no coordinates")
def test_names_that_are_not_utf8(capsys):
    g, name = pj.from_raster(np.ones((2, 2)), crs="EPSG:4326"), os.fsdecode(b"r\xe9")
    try:
        Path(name).write_text("id\n1\n")
    except OSError:
        pytest.skip("the file system takes only UTF-8")
    for suffix in ".arrow", ".parquet", ".feather", ".csv", ".geojson", ".tif", ".png":
        pj.write(np.ones(4) if suffix in (".tif", ".png") else g, name + suffix, graph=g)
        assert pj.read(name + suffix).num_edges == 4
    assert run(f"sssp {name}.arrow -s {name} -o {name}.gpkg") == 0 and "r\\xe9.gpkg" in capsys.readouterr().out
    assert run(f"info {name}.gpkg") == 1 and "not UTF-8" in capsys.readouterr().err
    assert run(f"sssp g.arrow -s {name}x") == 1
