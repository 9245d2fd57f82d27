"""What all commands share: the help, errors, progress and interrupts."""

import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import planarjit as pj
from planarjit import cli


def test_help_and_version(planarjit):
    assert list(planarjit("--version")) == [f"planarjit, version {pj.__version__}"]
    for name in cli.command.commands:
        assert planarjit(f"{name} --help")["Usage"].startswith(f"planarjit {name}")


def test_demo(planarjit):
    assert any("verify it" in line for line in planarjit("demo --vertices 900 --pairs 500 --folder kept"))
    assert pq.read_table("kept/demo-distances.parquet").num_rows == 500


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info nothing.gr", "nothing.gr does not exist"),
        ("info .", "a folder is one table"),
        ("info grid.co", "only coordinates"),
        ("info town-nodes.csv", "set --tail-column and --head-column"),
        ("info grid.gr --tail-column a", "--tail-column does not apply"),
        ("convert grid.gr grid.xyz", "end it in .parquet"),
        ("convert grid.gr nowhere/grid.arrow", "folder nowhere does not exist"),
        ("convert town-edges.csv town-edges.csv", "also an input"),
        ("sssp grid.gr -s 0 -o a.csv", "ids run from 1 to 25"),
        ("sssp grid.gr -s 1 --length time", "'time', which the graph lacks"),
        ("sssp grid.gr", "Missing option"),
        ("maxflow grid.gr", "names no source"),
        ("maxflow grid.gr -s 3 -t 3", "vertex 3 is both"),
        ("oracle grid.gr -o o.arrow --max-bytes 10", "raise --max-bytes"),
        ("oracle grid.gr -o o.arrow --max-bytes lots", "no size"),
        ("distances grid.gr trips.csv -o out.parquet", "trips.csv, line 2: origin"),
        ("fly", "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(planarjit, line, message):
    assert message in planarjit(line, fails=True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_can_interrupt(planarjit, number):
    pj.write(pj.DistanceOracle(pj.generators.grid(200)), "oracle.arrow")
    Path("ids.txt").write_text("\n".join(map(str, range(40_000))))
    before, (ours, theirs) = sorted(os.listdir()), pty.openpty()
    line = [sys.executable, "-m", "planarjit", "matrix", "oracle.arrow", "-s", "ids.txt", "-o", "m.parquet"]
    with subprocess.Popen(line, stderr=theirs, env=os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"}) as process:
        os.close(theirs)
        shown = b""
        while b"M/1.60G" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(number)
        assert process.wait(60) == 128 + number
    shown += os.read(ours, 1 << 16)
    os.close(ours)
    assert b"interrupted" in shown and b"Traceback" not in shown and sorted(os.listdir()) == before


@pytest.mark.parametrize(
    "line",
    [
        "sssp grid.gr --sources 1 --method mozes-wulff-nilsen",
        "prices grid.gr --method mozes-wulff-nilsen",
        "maxflow grid.gr --sources 1 --sinks 25 --method bkmnw",
        "mincut grid.gr --method wulff-nilsen",
        "girth grid.gr --method wulff-nilsen",
        "cut-tree town-edges.csv --undirected --method wulff-nilsen",
        "cycle-basis town-edges.csv --undirected --method wulff-nilsen",
        "to-cycle grid.gr --cycle 1,2,7,6 --source 9 -o out.csv",
    ],
)
def test_the_size_of_pieces_reaches_the_library(planarjit, line):
    assert "at least 3" in planarjit(f"{line} -r 2", fails=True)


def test_help_lists_each_command_once_with_its_whole_summary(capsys):
    assert cli.run(["--help"]) == 0
    shown = " ".join(capsys.readouterr().out.split())

    assert "Shortest paths: path " in shown and "Flows: maxflow " in shown
    for name, command in cli.command.commands.items():
        summary = " ".join(command.help.split("\n\n")[0].split())
        assert shown.count(f" {name} {summary}") == 1


def test_released_commands_remain():
    released = """
        convert info sssp oracle distances matrix update prices detours to-cycle maxflow mincut girth cut-tree
        cycle-basis best-shortcut worst-shortcut shortcut-stretches sparsest-cut route diameter eccentricities
        closeness wiener stretch max-detour feasible matching segment steiner-hull full-trees steiner-tree nearest
        batch warmup demo
    """
    assert set(released.split()) <= set(cli.command.commands)
