"""The commands for cuts, cycles and commodities."""

from pathlib import Path

import pyarrow.csv
import pytest

GRID = "grid.gr --nodes grid.co"


def test_global_cuts(planarjit):
    line = "town-edges.csv --nodes town-nodes.csv --undirected --verify --plot c.png"
    assert planarjit(f"mincut {line} -o c.parquet --geometry")["verified"] == "yes"
    assert planarjit(f"cut-tree {line} -o t.arrow")["verified"] == "yes"
    assert "undirected graph" in planarjit("mincut grid.gr --capacity length --method nagamochi-ibaraki", fails=True)


def test_sparsest_cut(planarjit):
    facts = planarjit(f"sparsest-cut {GRID} demands.csv --verify -o cut.csv --plot cut.svg")
    assert (facts["sparsity"], facts["verified"]) == ("1", "yes")
    assert pyarrow.csv.read_csv("cut.csv").num_rows == int(facts["cut edges"])
    assert "#d6143c" in Path("cut.svg").read_text()  # the red of a cut


def test_route(planarjit):
    facts = planarjit(f"route {GRID} demands.csv --half-integral --verify -o paths.csv --plot paths.png")
    table = pyarrow.csv.read_csv("paths.csv")
    assert (facts["feasible"], table["vertex"][0].as_py(), table["vertex"][-1].as_py()) == ("yes", 7, 15)
    planarjit(f"route {GRID} demands.csv -o paths.geoparquet")


def test_route_does_not_call_unchecked_demands_feasible(planarjit):
    """Three units must cross a link of capacity 2, which the paths overload within their bound."""
    ring = "".join(f"{vertex},{(vertex + 1) % 20},3\n" for vertex in range(20))
    spokes = "".join(f"20,{vertex},3\n" for vertex in range(20))
    Path("wheel.csv").write_text(f"from,to,capacity\n{ring}{spokes}21,0,2\n")
    pairs = "".join(f"20,{vertex}\n" for vertex in range(20))
    Path("pairs.csv").write_text(f"source,sink\n{pairs}" + "1,21\n" * 3)
    assert planarjit("route wheel.csv pairs.csv --undirected")["feasible"] == "no"
    assert planarjit("route wheel.csv pairs.csv --undirected --no-check-cuts")["feasible"] == "not checked"


def test_route_shows_the_cut(planarjit):
    Path("many.csv").write_text("origin,destination\n" + "13,1\n" * 3)
    facts = planarjit(f"route {GRID} many.csv --verify -o cut.geoparquet --plot cut.png")
    assert (facts["feasible"], facts["cut capacity"], facts["cut demand"]) == ("no", "2", "3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "'source' and 'sink'"),
        ("source,sink\n1,99\n", "line 2"),
        ("source,sink,demand\n1,2,1\n1,2,-1\n", "line 3"),
        ("source,sink\n2,1\n2,13\n", "share no face"),
    ],
)
def test_bad_tables(planarjit, text, message):
    Path("bad.csv").write_text(text)
    assert message in planarjit(f"route {GRID} bad.csv", fails=True)
