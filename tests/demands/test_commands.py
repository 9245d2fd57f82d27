from pathlib import Path

import pyarrow.csv
import pytest

from tests.cli.conftest import planarjit  # noqa: F401

GRID = "grid.gr --nodes grid.co"


@pytest.fixture
def run(request):
    return request.getfixturevalue("planarjit")


def test_sparsest_cut(run):
    facts = run(f"sparsest-cut {GRID} demands.csv --verify -o cut.csv --plot cut.png")
    assert (facts["sparsity"], facts["verified"]) == ("1", "yes")
    assert pyarrow.csv.read_csv("cut.csv").num_rows == int(facts["cut edges"]) and Path("cut.png").stat().st_size


def test_route(run):
    facts = run(f"route {GRID} demands.csv --half-integral --verify -o paths.csv --plot paths.png")
    table = pyarrow.csv.read_csv("paths.csv")
    assert (facts["feasible"], table["vertex"][0].as_py(), table["vertex"][-1].as_py()) == ("yes", 7, 15)
    run(f"route {GRID} demands.csv -o paths.geoparquet")


def test_route_shows_the_cut(run):
    Path("many.csv").write_text("origin,destination\n" + "13,1\n" * 3)
    facts = run(f"route {GRID} many.csv --verify -o cut.geoparquet --plot cut.png")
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
def test_bad_tables(run, text, message):
    Path("bad.csv").write_text(text)
    assert message in run(f"route {GRID} bad.csv", fails=True)
