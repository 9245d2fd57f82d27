"""`closures`."""

from pathlib import Path

import numpy as np
import pyarrow.csv

import planarjit as pj

CITY = "closures city_net.tntp city_trips.tntp --length time"


def test_the_table_and_the_report_are_those_of_the_library(planarjit):
    report = planarjit(f"{CITY} --nodes city_node.tntp -o out.csv --plot out.png --verify")
    found = pj.closure_costs(pj.read("city_net.tntp"), pj.read_demand("city_trips.tntp"), length="time")
    table = pyarrow.csv.read_csv("out.csv")
    assert table.column_names == ["edge", "tail", "head", "cost", "stranded"]
    np.testing.assert_array_equal([table["cost"], table["stranded"]], [found.cost, found.stranded])

    worst = table.slice(found.cost.argmax(), 1).to_pylist()[0]
    assert report["greatest cost"] == "{cost:.10g} at edge {edge}, {tail} to {head}".format(**worst)
    assert report["verified"] == "yes" and Path("out.png").is_file()


def test_edges_are_listed_or_in_a_file(planarjit):
    Path("bare.txt").write_text("3\n4\n")
    for edges in "3,4", "closures.csv", "bare.txt":
        assert planarjit(f"{CITY} --edges {edges} -o out.csv")["edges"] == "2"
        assert pyarrow.csv.read_csv("out.csv")["edge"].to_pylist() == [3, 4]


def test_bad_edges(planarjit):
    assert "99999" in planarjit(f"{CITY} --edges 1,99999", fails=True)
    assert "neither numbers of edges nor a file" in planarjit(f"{CITY} --edges 1,a", fails=True)
    assert "column 'edge'" in planarjit(f"{CITY} --edges demands.csv", fails=True)
    assert "also an input" in planarjit(f"{CITY} --edges closures.csv -o closures.csv", fails=True)
