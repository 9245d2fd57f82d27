from pathlib import Path

import pyarrow.parquet as pq
import pytest


def test_prices_and_negative_cycles(planarjit):
    Path("a.csv").write_text("u,v,length\na,b,-3\nb,c,1\nc,a,2\n")
    assert planarjit("prices a.csv --directed --verify -o p.parquet")["lowest price"] == "-3"
    assert planarjit("sssp a.csv --directed -s a -t c --verify")["distance"] == "-2"
    assert planarjit("prices a.csv --verify")["negative cycle"] == "2 edges, length -6"
    assert "undirected and negative" in planarjit("sssp a.csv -s a", fails=True)


def test_detours(planarjit):
    line = "detours grid.gr --nodes grid.co -s 1 -t 25"
    worst, edge = planarjit(f"{line} --verify -o d.parquet --geometry")["worst"].split(" without edge ")
    assert planarjit(f"{line} --without {edge} --method wulff-nilsen --plot d.png")["detour"] == worst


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


def test_feasible_flows_and_matchings(planarjit):
    Path("a.csv").write_text("u,v,capacity,least\na,b,5,0\nb,c,3,2\nc,d,1,0\n")
    for amount, answer in (2, "yes"), (1, "no"), (4, "no"):
        Path("s.csv").write_text(f"id,supply,demand\na,{amount},0\nc,0,{amount}\n")
        facts = planarjit("feasible a.csv --directed --amounts s.csv --lower least --verify -o f.csv")
        assert facts["feasible"].startswith(answer)
    assert planarjit("matching a.csv --method miller-naor --verify")["perfect"] == "yes"
    assert planarjit("matching grid.gr --verify -o m.csv")["edges"] == "12"


def test_global_cuts(planarjit):
    line = "town-edges.csv --nodes town-nodes.csv --undirected --verify --plot c.png"
    assert planarjit(f"mincut {line} -o c.parquet --geometry")["verified"] == "yes"
    assert planarjit(f"cut-tree {line} -o t.arrow")["verified"] == "yes"
    assert "undirected graph" in planarjit("mincut grid.gr --capacity length --method nagamochi-ibaraki", fails=True)
