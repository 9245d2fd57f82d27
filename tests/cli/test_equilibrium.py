"""`equilibrium`, from a network and its trips to a table, a map and a later run."""

from pathlib import Path

import numpy as np
import pyarrow.csv
import pytest

import planarjit as pj

CITY = "equilibrium city_net.tntp city_trips.tntp"


def test_flags_reach_the_solver(planarjit):
    facts = planarjit(f"{CITY} --gap 1e-9 --fixed length=0.5,toll --b 0.3 --power power --factor 2 -o a.csv --verify")
    g, demand = pj.read("city_net.tntp"), pj.read_demand("city_trips.tntp")
    true = pj.equilibrium(g, 2 * demand, 1e-9, b=0.3, fixed={"length": 0.5, "toll": 1})
    assert float(facts["objective"]) == pytest.approx(true.objective, rel=1e-13)
    assert (facts["time"], facts["converged"], facts["verified"]) == ("column 'time'", "yes", "yes")

    table = pyarrow.csv.read_csv("a.csv")
    np.testing.assert_allclose([table["flow"], table["cost"]], [true.flow, true.cost])
    assert table["tail"].to_pylist() == g.ids[g.tail].tolist()


def test_a_map(planarjit):
    planarjit(f"{CITY} --nodes city_node.tntp -o flows.gpkg --plot flows.png")
    assert pj.read("flows.gpkg", directed=True).weights["flow"].max() > 0 and Path("flows.png").stat().st_size


def test_a_table_of_two_way_edges(planarjit):
    Path("roads.csv").write_text("u,v,minutes,lanes,alpha\na,b,10,100,1\na,b,20,100,1\nc,d,1,1,1\n")
    Path("od.csv").write_text("origin,destination,trips\na,b,400\nb,a,100\na,c,5\n")
    flags = "--time minutes --capacity lanes --b alpha --power 1 --gap 1e-10"
    assert planarjit(f"equilibrium roads.csv od.csv {flags} -o a.csv")["stranded"] == "5"
    table = pyarrow.csv.read_csv("a.csv")
    np.testing.assert_allclose([table["forward"], table["backward"]], [[300, 100, 0], [100, 0, 0]])


@pytest.mark.parametrize(
    ("column", "flags"),
    [("time", "--length time"), ("time", "--length time --time time"), ("fftt", "--length fftt")],
)
@pytest.mark.parametrize("network", ["roads.csv", "roads.arrow"])
def test_times_do_not_take_the_place_of_lengths(planarjit, network, column, flags):
    Path("roads.csv").write_text(f"u,v,length,{column}\na,b,100,1\na,b,1,5\n")
    Path("od.csv").write_text("origin,destination,trips\na,b,10\n")
    pj.write(pj.read("roads.csv"), "roads.arrow")
    assert planarjit(f"equilibrium {network} od.csv {flags} --fixed length --b 0")["total cost"] == "60"


def test_columns_under_other_names_and_no_capacities(planarjit):
    Path("roads.csv").write_text("u,v,length,free_flow_time\na,b,100,2\n")
    Path("od.csv").write_text("origin,destination,trips\na,b,10\n")
    run = "equilibrium roads.csv od.csv --b 1 --power 1"
    assert "'free_flow_time' goes unused; set --time to" in planarjit(f"{run} --uniform-capacity 5", warns=True)
    assert "use --uniform-capacity" in planarjit(f"{run} --time free_flow_time", fails=True)
    assert planarjit(f"{run} --time free_flow_time --uniform-capacity 5")["total cost"] == "60"


def test_a_run_goes_on_from_another(planarjit):
    assert "raise --max-iterations" in planarjit(f"{CITY} --gap 1e-9 --max-iterations 2 --save a.arrow", warns=True)
    whole = planarjit(f"{CITY} --gap 1e-9")
    rest = planarjit(f"{CITY} --gap 1e-9 --start a.arrow --save a.arrow")
    assert int(rest["iterations"]) < int(whole["iterations"])
    assert planarjit(f"{CITY} --gap 1e-9 --start a.arrow")["iterations"] == "0"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fixed toll=much", "no column with a factor"),
        ("--fixed toll --fixed toll=2", "given twice"),
        ("--capacity toll", "edge 0 (from 1 to 10) is congestible"),
        ("--save city_trips.tntp", "also an input"),
        ("--start trips.csv", "stored equilibrium"),
        ("--save a.arrow --plot a.png", "coordinates"),
        ("-o a.gpkg", "no coordinates for the lines of a.gpkg; use --nodes"),
        ("--length toll", "add --time toll"),
        ("--capacity capacity --uniform-capacity 5", "leave one out"),
    ],
)
def test_refusals(planarjit, flags, message):
    assert message in planarjit(f"{CITY} {flags}", fails=True)
