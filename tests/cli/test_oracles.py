"""`oracle`, `distances`, `matrix`, `update` and `to-cycle`."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from planarjit.io.tables import distance_tables, sources
from tests.cli.town import TOWN, distances_in, expected_distances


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


def test_a_late_bad_row_leaves_no_partial_file(planarjit, monkeypatch):
    monkeypatch.setattr(sources, "BATCH_ROWS", 7)
    pq.write_table(pa.table({"source": [1] * 30, "target": [2] * 29 + [99]}), "pairs.parquet")
    assert "row 29: target 99" in planarjit("distances grid.gr pairs.parquet -o out.parquet", fails=True)


@pytest.mark.parametrize("method", ["auto", "fakcharoenphol-rao", "mozes-sommer"])
def test_oracles_and_their_updates(planarjit, method):
    planarjit(f"oracle grid.gr --nodes grid.co -o o.arrow --method {method} --plot o.png")
    Path("c.csv").write_text("Edge,Length\n0,-1\n1,inf\n")
    assert planarjit("update o.arrow c.csv -o o.arrow")["changed"] == "2"
    planarjit("matrix o.arrow --sources 1 --targets 2 -o m.parquet")
    assert pq.read_table("m.parquet")["distance"].to_pylist() == [-1]
    Path("c.csv").write_text("edge,length\n0,-100000\n")
    assert "cycle" in planarjit("update o.arrow c.csv -o o.arrow", fails=True)


def test_many_distances_from_a_graph(planarjit):
    Path("p.csv").write_text("source,target\n1,25\n3,9\n")
    for name, flag in ("a", ""), ("b", "--method mozes-sommer"):
        planarjit(f"distances grid.gr p.csv -o {name}.csv {flag}")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()


def test_distances_to_a_cycle(planarjit):
    planarjit("to-cycle grid.gr --cycle 7,8,13,12 -s 25 -o c.parquet")
    assert pq.read_table("c.parquet")["distance"][2].as_py() == float(planarjit("sssp grid.gr -s 25 -t 13")["distance"])
