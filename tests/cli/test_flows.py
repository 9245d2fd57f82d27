"""`maxflow`, `feasible` and `matching`."""

from pathlib import Path

import pyarrow.parquet as pq

import planarjit as pj
from tests import references
from tests.awkward import case_of


def test_maxflow(planarjit):
    g = pj.read("cylinder.max")
    facts = planarjit("maxflow cylinder.max --verify -o flow.parquet")
    assert int(facts["value"]) == references.integer_flow(case_of(g, "capacity"), g.sources, g.sinks)[0]
    table = pq.read_table("flow.parquet")
    assert sum(table.filter(table["in_cut"])["flow"].to_pylist()) == int(facts["value"])
    assert planarjit("maxflow grid.gr -s 1 -t 25")["capacity"] == "1 for every edge"
    assert planarjit("maxflow grid.gr -s 1,2 -t 25 --capacity length")["capacity"] == "column 'length'"


def test_flow_limits_and_paths(planarjit):
    line = "maxflow grid.gr --nodes grid.co -s 7 -t 19 --capacity length --verify"
    facts = planarjit(f"{line} --vertex-capacity 1 --paths -o paths.parquet --geometry --plot paths.png")
    assert (facts["value"], facts["cut vertices"], facts["paths"]) == ("4", "4", "4")
    assert planarjit(f"{line} --supply 2.5 --demand 7")["value"] == "2.5"


def test_feasible_flows_and_matchings(planarjit):
    Path("a.csv").write_text("u,v,capacity,least\na,b,5,0\nb,c,3,2\nc,d,1,0\n")
    for amount, answer in (2, "yes"), (1, "no"), (4, "no"):
        Path("s.csv").write_text(f"id,supply,demand\na,{amount},0\nc,0,{amount}\n")
        facts = planarjit("feasible a.csv --directed --amounts s.csv --lower least --verify -o f.csv")
        assert facts["feasible"].startswith(answer)
    assert planarjit("matching a.csv --method miller-naor --verify")["perfect"] == "yes"
    assert planarjit("matching grid.gr --verify -o m.csv")["edges"] == "12"
