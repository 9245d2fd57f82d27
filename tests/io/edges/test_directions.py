import numpy as np
import pandas as pd
import pytest

import planarjit as pj
from tests.io.lines import arcs, between, chain, distance, frame

PATH = {"source": [1, 2, 3], "target": [2, 3, 4]}
FORWARD_BACKWARD_BOTH = [(1, 2), (3, 2), (3, 4), (4, 3)]


@pytest.mark.parametrize(
    "columns",
    [
        {"oneway": ["yes", "-1", "no"]},
        {"oneway": ["F", "T", "B"]},
        {"ONE_WAY": ["FT", "TF", None]},
        {"oneway": ["YES", "REVERSED", "UNKNOWN"]},
        {"direction": [1, -1, 0]},
        {"Dir": [1.0, -1.0, 0.0]},
        {"dir_flag": [1, -1, 0]},
        {"DIR_TRAVEL": ["F", "T", "B"]},
        {"directionality": ["in direction", "in opposite direction", "both directions"]},
        {"direction": ["one-way", "backward", "two_way"]},
        {"other_tags": ['"lanes"=>"2","oneway"=>"yes"', '"oneway"=>"-1"', '"oneway:bicycle"=>"yes"']},
        {"cost": [5, -1, 7], "reverse_cost": [-1, 6, 7]},
        {"cost": [5, -1, 7], "reverse_co": [-1, 6, 8]},
        {"FT_Minutes": [5, -1, 7], "TF_Minutes": [-1, 6, 7]},
    ],
    ids=str,
)
@pytest.mark.parametrize("form", ["memory", "csv", "lines"])
def test_each_convention(columns, form, tmp_path):
    source = chain(3, **PATH, **columns) if form == "lines" else pd.DataFrame(PATH | columns)
    if form == "csv":
        source.to_csv(tmp_path / "e.csv", index=False)
        source = tmp_path / "e.csv"
    assert arcs(pj.read(source)) == FORWARD_BACKWARD_BOTH


@pytest.mark.parametrize(
    "columns",
    [
        {"Type": ["Directed", "Undirected", "Directed"]},
        {"directed": [True, False, True], "dir_flag": [-1, 0, 1]},  # in GMNS the flag is about the shape
        {"bidirectional": [0, 1, 0]},
        {"junction": ["roundabout", "roundabout", "circular"], "oneway": [None, "no", ""]},
        {"highway": ["motorway", "primary", "primary"], "oneway": [None, None, "yes"]},
    ],
    ids=str,
)
def test_one_way_or_not(columns):
    assert arcs(pj.read(PATH | columns)) == [(1, 2), (2, 3), (3, 2), (3, 4)]


def test_columns_that_state_no_direction():
    for columns in {"direction": ["N", "S", "E"]}, {"type": ["road", "rail", "road"]}:
        assert not pj.read(PATH | columns).directed.any()
    with pytest.warns(UserWarning, match="'direction' .* not understood"):
        assert not pj.read(PATH | {"direction": [1, 2, 1]}).directed.any()


def test_letters_that_could_mean_two_things():
    assert arcs(pj.read(PATH | {"oneway": ["t", "f", "t"]})) == [(1, 2), (2, 3), (3, 2), (3, 4)]
    assert arcs(pj.read(PATH | {"oneway": ["F", "T", "F"], "fclass": ["primary"] * 3})) == [(1, 2), (3, 2), (3, 4)]
    with pytest.warns(UserWarning, match="true and false"):
        pj.read(PATH | {"oneway": ["F", "T", "F"]})
    with pytest.warns(UserWarning, match="closes an edge"):
        g = pj.read(PATH | {"oneway": ["FT", "N", "B"], "length": [1, 2, 3]})
    assert (distance(g, 1, 2), distance(g, 2, 3), pj.max_flow(g, 1, 2).value) == (1, np.inf, 0)


def test_an_odd_value_warns_and_the_others_count():
    with pytest.warns(UserWarning, match="row 1: oneway 'reversible'"):
        assert pj.read(PATH | {"oneway": ["yes", "reversible", "yes"]}).directed.tolist() == [True, False, True]


def test_reverse_costs():
    table = PATH | {
        "cost": [5, 6, -1],
        "reverse_cost": [-1, 60, -1],
        "capacity": [1, 2, 3],
        "reverse_capacity": [0, 9, 3],
    }
    g = pj.read(table)
    assert [distance(g, *pair) for pair in [(1, 3), (3, 2), (2, 1), (3, 4), (4, 3)]] == [11, 60, *[np.inf] * 3]
    assert [pj.max_flow(g, *pair).value for pair in [(1, 2), (2, 1), (2, 3)]] == [2, 9, 0]
    assert g.weights["feature"].tolist() == [0, 1, 2, 1]
    with pytest.warns(UserWarning, match="'reverse_cost' goes unused"):
        assert pj.read(table, directed=True).num_edges == 3


def test_columns_for_each_direction():
    times = {"travel_time_ab": [1, 2, None], "travel_time_ba": [None, 20, 30]}
    g = pj.read(PATH | {"direction": [1, 0, -1], "distance": [5, 6, 7]} | times)
    assert [distance(g, *pair, length="travel_time") for pair in [(1, 3), (4, 2), (2, 1)]] == [3, 50, np.inf]
    assert distance(g, 4, 2) == 13


def test_reverse_costs_on_split_lines():
    lines = frame([(0, 0), (25, 0), (100, 0)], [(25, 0), (25, 9)], cost=[8, 1], reverse_cost=[80, 1])
    g = pj.read(lines, split="vertices")
    assert [between(g, (0, 0), (25, 9)), between(g, (100, 0), (25, 9))] == [3, 61]


def test_a_table_of_arcs_without_a_direction_is_told():
    table = {"u": [1, 2], "v": [2, 1], "length": [60, 20]}
    with pytest.warns(UserWarning, match="once each way"):
        pj.read(table)
    assert distance(pj.read(table, directed=True), 1, 2) == 60
    assert distance(pj.read(table | {"oneway": [False, False], "key": [0, 0]}), 1, 2) == 60


def test_a_sparse_pair_closes_nothing():
    table = PATH | {"length": [1, 2, 3], "time": [1, 2, 3], "time:backward": [None, 5, None]}
    g = pj.read(table | {"maxlength": [None] * 3, "maxlength:backward": [None, 10, None]})
    assert [distance(g, 4, 1, length=name) for name in ("length", "time")] == [6, 9]


def test_each_pair_closes_its_own_directions():
    g = pj.read(PATH | {"cost": [1, -1, 3], "reverse_cost": [1, 2, 3], "FTWalk": [1, 2, 3], "TFWalk": [10, 20, 30]})
    assert [distance(g, 1, 4), distance(g, 1, 4, length="walk"), distance(g, 4, 1, length="FTWalk")] == [np.inf, 6, 60]


def test_other_tables_of_arcs_and_blank_columns():
    assert arcs(pj.read({"u": [1, 2], "v": [2, 1], "oneway": [False, False]})) == [(1, 2), (2, 1)]
    assert arcs(pj.read({"a_node": [1, 2], "b_node": [2, 1], "direction": [1, -1], "__supernet_id__": [0, 1]})) == [
        (1, 2),
        (2, 1),
    ]
    assert arcs(pj.read(PATH | {"oneway": [None] * 3, "direction": [1, -1, 0]})) == FORWARD_BACKWARD_BOTH


def test_a_backward_column_that_cannot_be_read_is_told():
    with pytest.warns(UserWarning, match="row 0: reverse_cost .* not a number.*'cost' serves both directions"):
        g = pj.read(PATH | {"cost": [5, 6, 7], "reverse_cost": ["(1)", "60", "7"]})
    assert distance(g, 4, 1) == 18
