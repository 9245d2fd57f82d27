"""A remedy must work as it is printed. Each test takes the flags out of a message, and runs the command with them."""

import re
from pathlib import Path

import pytest

from planarjit.cli.messages import with_flags

NO_LENGTH = "u,v,time\n0,1,5\n1,2,7\n"
IN_DEGREES = "id,x,y\n0,-3.1971,55.9521\n1,-3.1893,55.9562\n2,-3.1811,55.9533\n"


def flags_in(message):
    """Each flag of the remedy, with its value if it is given one."""
    return re.findall(r"--(?:crs|split|weights) \S+|--(?:un)?directed|--(?:no-)?count-line", message)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u,v,length\n0,1,5\n1,0,5\n1,2,7\n2,1,7\n", ["--directed", "--undirected"]),
        ("3 2\n0 1\n1 2\n", ["--count-line", "--no-count-line"]),
        ('WKT\n"LINESTRING (0 0, 5 0, 9 0)"\n"LINESTRING (5 0, 5 5)"\n', ["--split vertices", "--split ends"]),
        (NO_LENGTH, ["--weights ''"]),
    ],
)
def test_each_flag_settles_its_warning(planarjit, text, expected):
    Path("e.csv").write_text(text)
    remedies = flags_in(planarjit("convert e.csv g.arrow", warns=True))
    assert remedies == expected
    for flags in remedies:
        planarjit(f"convert e.csv g.arrow {flags}")


@pytest.mark.parametrize("line", ["oracle g.arrow -o o.arrow", "matrix g.arrow -s 0 -o m.csv", "sssp g.arrow -s 0"])
@pytest.mark.parametrize(
    ("files", "expected"),
    [("times.csv", ["--weights ''"]), ("ends.csv --nodes places.csv", ["--crs EPSG:4326", "--crs plane"])],
)
def test_a_stored_graph_is_sent_back_to_convert(planarjit, line, files, expected):
    Path("times.csv").write_text(NO_LENGTH)
    Path("ends.csv").write_text("u,v\n0,1\n1,2\n")
    Path("places.csv").write_text(IN_DEGREES)
    assert "convert it" not in planarjit(f"convert {files} g.arrow", warns=True)

    _, lead, remedy = planarjit(line, warns=True).partition("convert it again with")
    assert lead and flags_in(remedy) == expected
    for flags in expected:
        planarjit(f"convert {files} g.arrow {flags}")
        planarjit(line)


def test_a_command_advises_only_the_flags_that_it_has(planarjit):
    Path("e.csv").write_text(NO_LENGTH)
    Path("pairs.csv").write_text("source,target\n0,2\n")
    planarjit("convert e.csv g.arrow", warns=True)

    assert "; set --length to a column" in planarjit("sssp g.arrow -s 0", warns=True)
    assert planarjit("sssp g.arrow -s 0 --length time")["furthest"] == "12"
    assert "; set --length to a column" in planarjit("distances g.arrow pairs.csv -o d.csv", warns=True)
    assert "convert it first with --weights" in planarjit("distances e.csv pairs.csv -o d.csv", warns=True)


def test_the_flags_of_distances_are_for_its_pairs(planarjit):
    Path("odd.csv").write_text("name,p,q\na,1,2\n")
    assert "set --tail-column" in planarjit("distances grid.gr odd.csv -o d.csv", fails=True)
    assert "convert it first with --tail-column" in planarjit("distances odd.csv trips.csv -o d.csv", fails=True)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("set decimal to '.' or ','", "use --decimal '.' or --decimal ','"),
        ("set values to 'height' or 'cost'", "use --values height or --values cost"),
        ("set split to 'crossings' and snap to a distance", "use --split crossings and --snap with a distance"),
        ("warp it, or set cell_size", "warp it, or set --cell-size"),
        ("has no column 'x_column' or 'length'", "has no column 'x_column' or 'length'"),
    ],
)
def test_spelling(message, expected):
    assert with_flags(message) == expected
