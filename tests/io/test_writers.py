"""Every writer on a full disk, and with values that some formats have no place for."""

import contextlib
import json
import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import planarjit as pj
from planarjit import cli
from planarjit.io.vector import layer_writer

resource = pytest.importorskip("resource")
DATA = Path(__file__).parents[2] / "data"
OLD = b"the old file"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextlib.contextmanager
def room_for(size):
    """No file can grow beyond `size` bytes. Python ignores the signal for that, so the write is cut short or fails."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def check_on_a_full_disk(write, names, steps):
    """With too little room for the largest of the files, `write` raises and changes nothing."""
    write()
    size = max(os.path.getsize(name) for name in names)
    for name in names:
        Path(name).write_bytes(OLD)
    listed = sorted(os.listdir())

    # Times in a file's header can change its compressed size by a few bytes.
    for limit in np.linspace(0, size - 9, steps).astype(int).tolist():
        with pytest.raises((OSError, pj.InputError), match="|".join(names)), room_for(limit):
            write()
        assert [Path(name).read_bytes() for name in names] == [OLD] * len(names), limit
        assert sorted(os.listdir()) == listed, limit


@pytest.fixture(scope="module")
def streets():
    return pj.read(DATA / "streets.geojson")


@pytest.mark.filterwarnings("ignore:.*holds no coordinates")
@pytest.mark.parametrize(
    "suffix", "geojson gpkg geoparquet parquet arrow arrows feather csv tsv csv.gz csv.bz2 csv.xz".split()
)
def test_a_graph_on_a_full_disk(streets, suffix):
    check_on_a_full_disk(lambda: pj.write(streets, f"g.{suffix}"), [f"g.{suffix}"], steps=16)


@pytest.mark.parametrize("name", ["field.tif", "field.png"])
def test_a_raster_on_a_full_disk(name):
    values = np.random.default_rng(0).uniform(1, 2, (40, 40))
    g = pj.from_raster(values)
    check_on_a_full_disk(lambda: pj.write(values, name, graph=g), [name], steps=16)


@pytest.mark.parametrize("name", ["plot.png", "plot.jpg", "plot.svg", "plot.pdf"])
def test_a_plot_on_a_full_disk(name):
    check_on_a_full_disk(lambda: pj.plot(pj.generators.grid(3), file=name), [name], steps=2)


def test_the_edges_stay_if_the_nodes_do_not_fit():
    g = pj.from_edges([0], [1], num_vertices=2000)
    check_on_a_full_disk(lambda: pj.write(g, "e.csv", nodes="n.csv"), ["e.csv", "n.csv"], steps=4)


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("oracle grid.gr -o o.arrow", ["o.arrow"]),
        ("matrix grid.gr --sources 1,2,3 -o m.parquet", ["m.parquet"]),
        ("sssp streets.geojson -s @-3.197,55.952 -o t.gpkg --plot t.pdf", ["t.gpkg", "t.pdf"]),
        ("segment p.png --foreground 2,2 --background 28,28 --brush 1 -o m.bmp --overlay o.tif", ["m.bmp", "o.tif"]),
    ],
)
def test_a_command_on_a_full_disk(line, names, capsys):
    import imageio.v3 as imageio

    imageio.imwrite("p.png", np.tri(30, dtype=np.uint8)[::-1] * 200)
    for name in "grid.gr", "streets.geojson":
        shutil.copy(DATA / name, name)

    def run():
        if cli.run(shlex.split(line)):
            raise OSError(capsys.readouterr().err)

    check_on_a_full_disk(run, names, steps=3)


def test_a_rename_that_fails_undoes_the_one_before(monkeypatch):
    replace = os.replace

    def replace_unless_open(draft, target):
        if Path(target).name == "n.csv":
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(os, "replace", replace_unless_open)
    Path("e.csv").write_bytes(OLD)
    with pytest.raises(PermissionError):
        pj.write(pj.from_edges([0], [1]), "e.csv", nodes="n.csv")
    assert os.listdir() == ["e.csv"] and Path("e.csv").read_bytes() == OLD


@pytest.mark.parametrize("lines_in_a_piece", [1, 2, 2048])
def test_geojson_is_strict_json_and_keeps_a_closed_edge(lines_in_a_piece, monkeypatch):
    monkeypatch.setattr(layer_writer, "_BATCH_LINES", lines_in_a_piece)
    ids = ['": Infinity, \\', "NaN", '"features": [', "[1]"]
    lengths = [np.inf, 0.1, np.inf]
    nodes = {"id": ids, "lon": [8, 8.01, 8.02, 8.03], "lat": [50] * 4}
    pj.write(pj.read({"from": ids[:3], "to": ids[1:], "length": lengths}, nodes=nodes), "g.geojson")

    features = json.loads(Path("g.geojson").read_text(), parse_constant=pytest.fail)["features"]
    assert [feature["properties"]["tail"] for feature in features] == ids[:3]
    assert [feature["properties"]["head"] for feature in features] == ids[1:]
    assert pj.read("g.geojson").weights["length"].tolist() == lengths


@pytest.mark.parametrize("name", ['it\'s "none".gpkg', "none.geojson"])
def test_no_lines(streets, name):
    import pyogrio

    pj.write(pj.shortest_paths(streets, 0).path(0), name)
    assert pyogrio.read_info(name)["features"] == 0


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("t.parquet", pl.read_parquet),
        ("t.arrow", pl.read_ipc),
        ("t.arrows", pl.read_ipc_stream),
        ("t.csv", pl.read_csv),
        ("t.csv.gz", pl.read_csv),
    ],
)
def test_the_views_of_polars(name, read):
    text = ["a name of more than twelve bytes", None, "b"]
    frame = pl.DataFrame({"text": text, "kind": pl.Series(text, dtype=pl.Categorical)})
    if "csv" not in name:
        frame = frame.with_columns(
            bytes=pl.col("text").cast(pl.Binary), list=pl.concat_list("text"), record=pl.struct("text")
        )
    table = pa.table(frame)
    assert pa.types.is_string_view(table["text"].type)

    pj.write(table, name)
    assert read(name).to_dicts() == frame.to_dicts()


def test_a_geopackage_that_would_be_indexed_on_a_thread(streets, monkeypatch):
    """By default GDAL starts that thread only for a large layer."""
    monkeypatch.setenv("OGR_GPKG_THREADED_RTREE_AT_FIRST_FEATURE", "YES")
    check_on_a_full_disk(lambda: pj.write(streets, "g.gpkg"), ["g.gpkg"], steps=16)
