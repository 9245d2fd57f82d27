"""TNTP's networks, nodes and trips, as they are published and as people edit them."""

import gzip
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

import planarjit as pj
from planarjit.traffic.demand import trips_on

DATA = Path(__file__).parents[3] / "data"
TAGS = "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 4\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 3\n<END OF METADATA>\n\n"
HEADER = "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;\n"
LINKS = "".join(f"\t{u}\t{v}\t{900 + u}\t{u}.5\t{v}\t0.15\t4\t50\t{7 * u}\t1\t;\n" for u, v in [(1, 3), (3, 4), (4, 2)])
NET = TAGS + HEADER + LINKS
NODES = "Node\tX\tY\t;\n2\t3\t0\t;\n1\t0\t0\t;\n3\t1\t1\t;\n4\t2\t1.5\t;\n"
TRIPS = "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 12.5\n<END OF METADATA>\n\n"
TRIPS += "Origin 1\n 1 : 0.0; 2 : 10.5;\n\nOrigin 2\n 1 : 2;\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="a_net.tntp"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


def under(header):
    return TAGS + header + "\n" + LINKS


@pytest.mark.parametrize(
    "text",
    [
        NET,
        NET.replace(";", ""),
        NET.replace("\t;", ";").replace("\t", "  "),
        NET.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(NET.encode(), mtime=0),
        NET.lower().replace("<end of metadata>\n", ""),
        "~ A town\nMade in 1999\n" + NET.replace(";\n", "; ~ checked: 2 lanes\n~ 1 2 3\n"),
        NET.replace("<END", "<ORIGINAL HEADER>~ from to length\n<END"),
        NET.replace(".", ","),
        under(""),
        under(
            "~ \tInit node \tTerm node \tCapacity \tLength \tFree Flow Time \tB\tPower\tSpeed limit \tToll \tType\t;"
        ),
        under("~ Init node Term node Capacity Length Free Flow Time B Power Speed limit Toll Type ;"),
        under(
            "~\ttail node\thead node\tcapacity (veh/h)\tlength (miles)\tfftt(min)\tB\tPower\tspeed (mph)\ttoll\ttype"
        ),
        under("~ Tail Head\tCapacity (veh/h) Length (ft)\tFree Flow Time (min) B Power Speed (ft/min) Toll Type ;"),
        under("~ from the survey of 1999"),
    ],
    ids=range(15),
)
def test_spellings_of_a_network(saved, text):
    g = pj.read(saved(text))
    assert g.to_arrow().to_pylist()[1] == {
        **{"tail": 3, "head": 4, "directed": True, "capacity": 903, "length": 3.5, "time": 4},
        **{"b": 0.15, "power": 4, "speed": 50, "toll": 21, "link_type": 1},
    }
    assert (g.ids.tolist(), g.zones.tolist(), g.centroids.tolist()) == ([1, 2, 3, 4], [0, 1], [0, 1])


def test_other_columns(saved):
    assert list(pj.read(saved(TAGS + "1 3 9 1 2\n3 4 9 1 2\n4 2 9 1 2\n")).weights) == ["capacity", "length", "time"]
    g = pj.read(saved(NET.replace("toll\tlink_type", "critical speed\tlanes")))
    assert list(g.weights)[-2:] == ["critical_speed", "lanes"]
    swapped = pj.read(saved(NET.replace("capacity\tlength", "length\tcapacity")))
    assert swapped.weights["length"].tolist() == [901, 903, 904]
    with pytest.warns(UserWarning, match="line 8: links have 9 values and the header 10 names"):
        pj.read(saved(NET.replace("\t1\t;", ";")))
    with pytest.warns(UserWarning, match="<TOLL FACTOR> 0.02 is not applied"):
        pj.read(saved("<TOLL FACTOR> 0.02\n<DISTANCE FACTOR> 0.0\n" + NET))


def test_zones_that_may_be_passed_stay_the_centroids(saved, tmp_path):
    g = pj.read(saved(NET.replace("NODE> 3", "NODE> 1")))
    pj.write(g, tmp_path / "g.arrow")
    for same in g, pj.read(tmp_path / "g.arrow"), pickle.loads(pickle.dumps(g)), g.with_weights(x=1):
        assert (same.zones.size, same.centroids.tolist()) == (0, [0, 1])
        assert trips_on(same, [[0, 5], [0, 0]]).destinations.tolist() == [1]
    assert pj.read(saved(NET)).without_zones().centroids.tolist() == [0, 1]


def test_nodes_with_other_numbers(saved):
    g = pj.read(saved(NET.replace("\t3\t4\t9", "\t3\t70\t9").replace("\t4\t2\t9", "\t70\t2\t9")))
    assert (g.ids[g.tail].tolist(), g.zones.tolist()) == ([1, 3, 70], [0, 1])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a_node.tntp", NODES),
        ("a_node.tntp", NODES.partition("\n")[2].replace("\t;", "")),
        ("a_node.tntp", "<NUMBER OF NODES> 4\n<END OF METADATA>\n~ " + NODES.replace("\t;", ";")),
        ("a_node.tntp", "NodeID Y X\n2 0 3\n1 0 0\n3 1 1\n4 1.5 2\n"),
        ("a_node.tntp.gz", gzip.compress(NODES.encode(), mtime=0)),
        ("nodes.csv", NODES.replace("\t;", "").replace("\t", ",")),
    ],
)
def test_coordinates(saved, name, text):
    assert pj.read(saved(NET), nodes=saved(text, name)).xy.tolist() == [[0, 0], [3, 0], [1, 1], [2, 1.5]]


def test_only_unused_nodes_may_lack_coordinates(saved):
    assert pj.read(saved(NET.replace("NODES> 4", "NODES> 6")), nodes=saved(NODES, "n.tntp")).num_vertices == 4
    with pytest.raises(pj.InputError, match="n.tntp lacks node 3"):
        pj.read(saved(NET), nodes=saved(NODES.replace("3\t1\t1\t;\n", ""), "n.tntp"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NET.replace("LINKS> 3", "LINKS> 4"), "line 4: <NUMBER OF LINKS> 4 is stated, but the file has 3"),
        (NET.replace("NODES> 4", "NODES> 3"), "line 9: the link from 3 to 4 has a node outside 1 to 3"),
        (NET.replace("NODES> 4", "NODES> many"), "line 2: <NUMBER OF NODES> many is no count"),
        (NET.replace("ZONES> 2", "ZONES> 5"), "line 1: .* more than the 4 nodes"),
        (NET.replace("903\t", ""), "line 9: 9 values where"),
        (NET.replace("903", "wide"), "line 9: capacity 'wide' is not a number"),
        (NET.replace("\t1\t3\t901", "\tl\t3\t901"), "<NUMBER OF LINKS> 3 is stated, but the file has 2"),
        (TRIPS, "is a TNTP table of trips"),
    ],
    ids=range(8),
)
def test_bad_networks(saved, text, message):
    with pytest.raises(pj.InputError, match=message):
        pj.read(saved(text))


def test_a_table_under_tags_is_still_a_table(saved):
    with pytest.warns(UserWarning, match="was read as a table, without TNTP's zones"):
        assert pj.read(saved(TAGS + "from,to,length\n1,3,5\n", "a.csv")).num_edges == 1


def test_a_count_beyond_the_limits(saved):
    with pytest.raises(pj.LimitError, match="line 2"):
        pj.read(saved(NET.replace("NODES> 4", "NODES> 4000000000")))


@pytest.mark.parametrize(
    "text",
    [
        TRIPS,
        TRIPS.replace(" : ", ":").replace("; ", ";").replace("1\n 1", "1 1"),
        TRIPS.replace(";", "").replace("Origin ", "ORIGIN:\t"),
        TRIPS.replace("Origin ", "Origin"),
        TRIPS.replace(".", ","),
        TRIPS.replace("Origin 2", "~ Date: June 15, 1999\nOrigin 2") + "Origin 2\n",
        TRIPS[TRIPS.index("Origin") :],
        gzip.compress(TRIPS.encode(), mtime=0),
    ],
    ids=range(8),
)
def test_spellings_of_trips(saved, text):
    demand = pj.read_demand(saved(text, "a_trips.tntp"))
    assert demand.to_arrow().to_pydict() == {"origin": [1, 1, 2], "destination": [1, 2, 1], "trips": [0, 10.5, 2]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRIPS.replace("10.5", "-1"), "line 6: the number of trips is -1"),
        (TRIPS.replace("10.5", "nan"), "line 6: trips 'nan' is not a number"),
        (TRIPS.replace("2 : 10.5", "2 10.5"), "line 6: '2' is part of no heading or entry"),
        (TRIPS.replace("1 : 2;", "1 :"), "line 9: ':' is part of no"),
        (TRIPS.replace("Origin 1\n", ""), "line 5: these entries have no origin"),
        (TRIPS.replace("Origin 1\n 1 :", "Origin l\n l :"), "line 5: origin 'l' is not a number"),
        (TRIPS.replace("2 : 10.5", "3 : 10.5"), "from 1 to 3 on line 6 name another zone"),
        (NET, "holds no trips"),
    ],
    ids=range(8),
)
def test_bad_trips(saved, text, message):
    with pytest.raises(pj.InputError, match=message):
        pj.read_demand(saved(text, "a.tntp"))


def test_a_file_that_was_cut_short_misses_its_total(saved):
    with pytest.warns(UserWarning, match="line 2: <TOTAL OD FLOW> 12.5 is stated, but the trips add up to 10.50"):
        pj.read_demand(saved(TRIPS[: TRIPS.index("Origin 2")]))


def test_flows_are_no_demand(saved):
    flows = saved("From \tTo \tVolume \tCost \n1 \t3 \t10.5 \t3 \n", "a_flow.tntp")
    with pytest.raises(pj.InputError, match="holds the flows on links"):
        pj.read_demand(flows)
    assert pj.read(flows).directed.all() and not pj.read(flows, directed=False).directed.any()
    older = saved("<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 1\n~ Tail Head : Volume : Cost ;\n1 3 : 10.5 : 3 ;\n")
    assert pj.read(older).weights["volume"].tolist() == [10.5]


def test_entries_run_on_from_block_to_block(monkeypatch):
    whole = pj.read_demand(DATA / "city_trips.tntp").to_arrow()
    monkeypatch.setattr("planarjit.io.text.blocks.BLOCK_BYTES", 50)
    assert pj.read_demand(DATA / "city_trips.tntp").to_arrow() == whole
    assert pj.read(DATA / "city_net.tntp").num_edges == 196


def test_a_zipped_model(tmp_path):
    with zipfile.ZipFile(tmp_path / "city.zip", "w") as archive:
        for kind in "net", "node", "trips":
            archive.write(DATA / f"city_{kind}.tntp", f"city_{kind}.tntp")
    g = pj.read(tmp_path / "city.zip", layer="city_net.tntp", nodes="city_node.tntp")
    assert g.xy.shape == (58, 2)
    assert pj.read_demand(tmp_path / "city.zip", layer="city_trips.tntp").total == 15480


@pytest.mark.parametrize(
    ("name", "links", "zones", "centroids", "total"),
    [
        ("SiouxFalls", 76, 0, 24, 360600),
        ("Barcelona", 2522, 110, 110, 184679.561),
        ("ChicagoSketch", 2950, 0, 387, 1260907.44),
    ],
)
def test_published_files(data, name, links, zones, centroids, total):
    g = pj.read(data / f"tntp/{name}_net.tntp")
    assert (g.num_edges, g.zones.size, g.centroids.size) == (links, zones, centroids)

    # The published flows carry the trips: what a vertex sends on beyond what it receives starts there.
    tail, head, flow, _ = np.loadtxt(data / f"tntp/{name}_flow.tntp", skiprows=1).T
    assert np.array_equal(g.ids[g.tail], tail) and np.array_equal(g.ids[g.head], head)
    trips = trips_on(g, pj.read_demand(data / f"tntp/{name}_trips.tntp"))
    assert trips.volume.sum() == pytest.approx(total)

    def surplus(starts, ends, amounts):
        return np.bincount(starts, amounts, g.num_vertices) - np.bincount(ends, amounts, g.num_vertices)

    expected = surplus(trips.origins[trips.origin], trips.destinations[trips.destination], trips.volume)
    np.testing.assert_allclose(surplus(g.tail, g.head, flow), expected, atol=1e-6)
