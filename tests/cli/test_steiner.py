"""`steiner-hull`, `full-trees`, `steiner-tree` and `steiner-network`."""

from pathlib import Path

import pyarrow.csv
import pytest

import planarjit as pj
from planarjit import cli

PINS = Path(__file__).parents[2] / "data/pins.csv"


@pytest.mark.parametrize(
    ("words", "solve"),
    [
        (["steiner-hull", "--orientations", "4"], lambda points: pj.steiner_hull(points, 4)),
        (["full-trees", "--max-terminals", "3"], lambda points: pj.full_steiner_trees(points, 3)),
        (["steiner-tree", "--verify"], pj.steiner_tree),
        (["steiner-tree", "--time-limit", "0"], lambda points: pj.steiner_tree(points, 0)),
    ],
)
def test_commands_write_and_draw_the_result(words, solve, tmp_path):
    table, picture = tmp_path / "out.csv", tmp_path / "out.svg"
    assert cli.run([*words, str(PINS), "-o", str(table), "--plot", str(picture)]) == 0
    assert pyarrow.csv.read_csv(table).to_pydict() == solve(pj.read_points(PINS)).to_arrow().to_pydict()
    assert picture.read_text().count("PathCollection") >= 1  # the terminals


def test_missing_coordinates_name_a_remedy(capsys):
    assert cli.run(["steiner-tree", str(PINS.with_name("grid.gr"))]) != 0
    assert "no coordinates" in capsys.readouterr().err
    assert cli.run(["steiner-hull", str(PINS.with_name("grid.gr")), "--nodes", str(PINS.with_name("grid.co"))]) == 0


@pytest.mark.parametrize("command", ["steiner-hull", "full-trees", "steiner-tree"])
def test_degrees_draw_a_warning(command, tmp_path, capsys):
    point = '{"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [%d, 50]}}'
    tsp = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: %s\nNODE_COORD_SECTION\n1 50 3\n2 51 4\n"
    for name, text, warned in [
        ("a.csv", "lon,lat\n3,50\n4,51\n", True),
        ("b.csv", "x,y\n3,50\n4,51\n", False),
        ("c.tsp", tsp % "GEO", True),
        ("d.tsp", tsp % "EUC_2D", False),
        ("e.geojson", f'{{"type": "FeatureCollection", "features": [{point % 3}, {point % 4}]}}', True),
    ]:
        (tmp_path / name).write_text(text)
        assert cli.run([command, str(tmp_path / name)]) == 0
        out, err = capsys.readouterr()
        assert "terminals: 2" in out and ("longitude and latitude" in err) == warned
    assert cli.run([command, "--help"]) == 0 and "latitudes" in capsys.readouterr().out


def test_network_takes_ids_and_points(tmp_path, capsys):
    streets, places = str(PINS.with_name("streets.geojson")), str(PINS.with_name("places.csv"))
    table, lines = tmp_path / "out.csv", tmp_path / "out.geojson"
    words = ["steiner-network", streets, "--undirected"]
    g = pj.read(streets, directed=False)
    tree = pj.steiner_network(g, [11, 55, *g.nearest(pj.read_points(places))])
    assert tree.terminals.size == 5

    assert cli.run([*words, "-t", "11,55", "--points", places, "--verify-full", "-o", str(table)]) == 0
    assert pyarrow.csv.read_csv(table).to_pydict() == tree.to_arrow().to_pydict()
    assert f"total length: {tree.length}\n" in capsys.readouterr().out
    assert cli.run([*words, "-t", "11,55", "--points", places, "--time-limit", "inf", "-o", str(lines)]) == 0
    assert lines.read_text().count("LineString") == tree.edges.size
    assert cli.run(words) != 0
    assert "give --terminal or --points" in capsys.readouterr().err


def test_one_way_streets_are_told_the_flag(planarjit):
    Path("ways.csv").write_text("from,to,oneway\n1,2,True\n2,3,False\n")
    assert "use --undirected" in planarjit("steiner-network ways.csv -t 1,3", fails=True)
