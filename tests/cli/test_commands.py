import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import planarjit as pj
from planarjit import cli
from planarjit.io.tables import distance_tables, sources
from tests import references
from tests.awkward import case_of

TOWN = "town-edges.csv --nodes town-nodes.csv"


def expected_distances():
    g = pj.read("town-edges.csv", nodes="town-nodes.csv")
    return g, references.distances(case_of(g), None)


def distances_in(table):
    return table["distance"].cast(pa.float64()).fill_null(np.inf).to_numpy()


def test_help_and_version(planarjit):
    assert list(planarjit("--version")) == [f"planarjit, version {pj.__version__}"]
    for name in cli.command.commands:
        assert planarjit(f"{name} --help")["Usage"].startswith(f"planarjit {name}")


def test_the_main_job(planarjit, monkeypatch):
    monkeypatch.setattr(sources, "BATCH_ROWS", 7)
    g, expected = expected_distances()
    assert planarjit(f"convert {TOWN} town.arrow")["planar"] == "yes"
    assert planarjit("info town.arrow")["edges"] == str(g.num_edges)
    assert planarjit("oracle town.arrow -o oracle.arrow --max-bytes 1MB")["length"] == "column 'length'"
    assert planarjit("info oracle.arrow")["kind"] == "oracle"
    pq.write_table(trips := pyarrow.csv.read_csv("trips.csv"), "trips.parquet")
    expected = expected[g.index_of(trips["origin"]), g.index_of(trips["destination"])]
    for oracle, pairs in ("oracle.arrow", "trips.csv"), ("oracle.arrow", "trips.parquet"), ("town.arrow", "trips.csv"):
        assert planarjit(f"distances {oracle} {pairs} -o out.parquet")["unreachable"] == str(np.isinf(expected).sum())
        assert pq.read_table("out.parquet").drop_columns("distance").to_pydict() == trips.to_pydict()
        np.testing.assert_array_equal(distances_in(pq.read_table("out.parquet")), expected)


def test_matrix(planarjit, monkeypatch):
    monkeypatch.setattr(distance_tables, "BATCH_ROWS", 7)
    g, expected = expected_distances()
    Path("ids.txt").write_text("\n".join(g.ids[:40]))
    planarjit("oracle town-edges.csv -o oracle.arrow")
    planarjit(f"matrix oracle.arrow -s ids.txt -t {g.ids[50]},{g.ids[3]} -t {g.ids[60]} -o m.csv")
    table = pyarrow.csv.read_csv("m.csv")
    np.testing.assert_array_equal(distances_in(table).reshape(40, 3), expected[:40, [50, 3, 60]])
    assert table["source"][3].as_py() == g.ids[1] and table["target"][3].as_py() == g.ids[50]


def test_sssp(planarjit):
    _, expected = expected_distances()
    facts = planarjit(f"sssp {TOWN} -s J11 -s J70 --verify -o tree.arrow")
    assert (facts["method"], facts["verified"]) == ("wavefront", "yes")
    np.testing.assert_array_equal(
        distances_in(pa.ipc.open_file("tree.arrow").read_all()), expected[[11, 70]].min(axis=0)
    )
    assert float(planarjit(f"sssp {TOWN} -s J11 -t J55 -o path.csv")["distance"]) == expected[11, 55]
    assert pyarrow.csv.read_csv("path.csv")["vertex"][-1].as_py() == "J55"
    assert planarjit(f"sssp {TOWN} -s J11 --length capacity")["length"] == "column 'capacity'"


def test_maxflow(planarjit):
    g = pj.read("cylinder.max")
    facts = planarjit("maxflow cylinder.max --verify -o flow.parquet")
    assert int(facts["value"]) == references.integer_flow(case_of(g, "capacity"), g.sources, g.sinks)[0]
    table = pq.read_table("flow.parquet")
    assert sum(table.filter(table["in_cut"])["flow"].to_pylist()) == int(facts["value"])
    assert planarjit("maxflow grid.gr -s 1 -t 25")["capacity"] == "1 for every edge"
    assert planarjit("maxflow grid.gr -s 1,2 -t 25 --capacity length")["capacity"] == "column 'length'"


def test_demo(planarjit):
    assert any("verify it" in line for line in planarjit("demo --vertices 900 --pairs 500 --folder kept"))
    assert pq.read_table("kept/demo-distances.parquet").num_rows == 500


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info nothing.gr", "nothing.gr does not exist"),
        ("info .", "a folder is one table"),
        ("info grid.co", "only coordinates"),
        ("info town-nodes.csv", "set --tail-column and --head-column"),
        ("info grid.gr --tail-column a", "--tail-column does not apply"),
        ("convert grid.gr grid.xyz", "end it in .parquet"),
        ("convert grid.gr nowhere/grid.arrow", "folder nowhere does not exist"),
        ("convert town-edges.csv town-edges.csv", "also an input"),
        ("sssp grid.gr -s 0 -o a.csv", "ids run from 1 to 25"),
        ("sssp grid.gr -s 1 --length time", "'time', which the graph lacks"),
        ("sssp grid.gr", "Missing option"),
        ("maxflow grid.gr", "names no source"),
        ("maxflow grid.gr -s 3 -t 3", "vertex 3 is both"),
        ("oracle grid.gr -o o.arrow --max-bytes 10", "raise --max-bytes"),
        ("oracle grid.gr -o o.arrow --max-bytes lots", "no size"),
        ("distances grid.gr trips.csv -o out.parquet", "trips.csv, line 2: origin"),
        ("fly", "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(planarjit, line, message):
    assert message in planarjit(line, fails=True)


def test_a_late_bad_row_leaves_no_partial_file(planarjit, monkeypatch):
    monkeypatch.setattr(sources, "BATCH_ROWS", 7)
    pq.write_table(pa.table({"source": [1] * 30, "target": [2] * 29 + [99]}), "pairs.parquet")
    assert "row 29: target 99" in planarjit("distances grid.gr pairs.parquet -o out.parquet", fails=True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_can_interrupt(planarjit, number):
    pj.write(pj.DistanceOracle(pj.generators.grid(200)), "oracle.arrow")
    Path("ids.txt").write_text("\n".join(map(str, range(40_000))))
    before, (ours, theirs) = sorted(os.listdir()), pty.openpty()
    line = [sys.executable, "-m", "planarjit", "matrix", "oracle.arrow", "-s", "ids.txt", "-o", "m.parquet"]
    with subprocess.Popen(line, stderr=theirs, env=os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"}) as process:
        os.close(theirs)
        shown = b""
        while b"M/1.60G" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(number)
        assert process.wait(60) == 128 + number
    shown += os.read(ours, 1 << 16)
    os.close(ours)
    assert b"interrupted" in shown and b"Traceback" not in shown and sorted(os.listdir()) == before


def test_flow_limits_and_paths(planarjit):
    line = "maxflow grid.gr --nodes grid.co -s 7 -t 19 --capacity length --verify"
    facts = planarjit(f"{line} --vertex-capacity 1 --paths -o paths.parquet --geometry --plot paths.png")
    assert (facts["value"], facts["cut vertices"], facts["paths"]) == ("4", "4", "4")
    assert planarjit(f"{line} --supply 2.5 --demand 7")["value"] == "2.5"


@pytest.mark.parametrize(
    "line",
    [
        "sssp grid.gr --sources 1 --method mozes-wulff-nilsen",
        "prices grid.gr --method mozes-wulff-nilsen",
        "maxflow grid.gr --sources 1 --sinks 25 --method bkmnw",
        "mincut grid.gr --method wulff-nilsen",
        "girth grid.gr --method wulff-nilsen",
        "cut-tree town-edges.csv --undirected --method wulff-nilsen",
        "cycle-basis town-edges.csv --undirected --method wulff-nilsen",
        "to-cycle grid.gr --cycle 1,2,7,6 --source 9 -o out.csv",
    ],
)
def test_the_size_of_pieces_reaches_the_library(planarjit, line):
    assert "at least 3" in planarjit(f"{line} -r 2", fails=True)


def test_info_on_every_stored_kind(planarjit):
    greatest = planarjit("cut-tree town-edges.csv --undirected -o tree.arrow")["greatest cut"]
    assert planarjit("info tree.arrow")["greatest cut"] == greatest
    (division := pj.r_division(pj.generators.grid(9), 20)).save("division.arrow")
    assert planarjit("info division.arrow")["pieces"] == str(division.num_pieces)


def test_choosing_the_other_weights(planarjit):
    Path("e.csv").write_text("u,v,length,toll,time\n0,1,2,3,4\n")
    for given, kept in ("toll", ["toll"]), ("''", []):
        assert [
            name for name in ("toll", "time") if f"column '{name}'" in planarjit(f"info e.csv --weights {given}")
        ] == kept
