"""Opening a command's graph or stored oracle, and noting which flags a remedy may then name."""

from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from planarjit.cli.messages import current_wording
from planarjit.cli.options import FILE, all_of, flag_of, flags_given, on_terminal, profile_option, rule_options
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.io.options import OPTION_NAMES
from planarjit.io.read import read
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.storage.container import stored_kind

RULE_FLAGS = ("no_turns", "no_zones")
_READING_FLAGS = {*map(flag_of, OPTION_NAMES), "--format", "--undirected"}
# A doubt about the weights is told when a solver uses them, long after reading. Its remedy names these flags.
_FIXED_ONCE_STORED = {"--crs", "--weights", "--nodes"}
_CHOICE_OF_COLUMNS = {"--length", "--capacity"}


def read_graph(path: Path, reading: dict[str, Any]) -> Graph:
    """Read the graph of a command that has the reading flags."""
    options = {name: value for name, value in reading.items() if name not in RULE_FLAGS}
    g = read(path, progress=on_terminal(), **options)
    note_if_stored(path)
    return drop_rules(g, reading)


def drop_rules(g: Graph, flags: dict[str, Any]) -> Graph:
    """Apply `--no-turns` and `--no-zones`."""
    if flags.get("no_turns"):
        g = g.without_turns()
    if flags.get("no_zones"):
        g = g.without_zones()
    return g


def note_if_stored(path: Path) -> None:
    """From now on, word remedies for a stored graph if this is one."""
    if stored_kind(path) == "graph":
        wording = current_wording()
        wording.is_stored = True
        wording.conversion_flags = _FIXED_ONCE_STORED


def _read_graph_with_few_flags(path: Path, **reading: Any) -> Graph:
    """Read the graph of a command that has only these reading flags for it."""
    own_flags = set(map(flag_of, reading))
    wording = current_wording()
    wording.is_stored = stored_kind(path) == "graph"
    wording.conversion_flags = _READING_FLAGS - own_flags
    g = read(path, progress=on_terminal(), **reading)
    wording.conversion_flags = (_FIXED_ONCE_STORED | _CHOICE_OF_COLUMNS) - own_flags
    return g


def holds_oracle(path: Path) -> bool:
    return stored_kind(path) == "oracle"


network_options = all_of(
    click.option("--graph", type=FILE, help="With a stored oracle: its graph, which points and lines need."),
    click.option("--length", metavar="NAME", help="With a graph: the column of lengths."),
    profile_option,
    rule_options,
)


class Network(NamedTuple):
    """What a command was given to answer from: a graph, a stored oracle, or both."""

    graph: Graph | None
    oracle: DistanceOracle | None
    holder: Graph | DistanceOracle  # the graph if there is one, since it knows coordinates as well as ids
    length: str | None  # the column that was chosen


def open_network(file: Path, options: dict[str, Any], threads: int | None) -> Network:
    """Open a graph or a stored oracle, by the flags of `network_options`."""
    if not holds_oracle(file):
        refuse_second_graph(file, options["graph"])
        g = _read_graph_with_few_flags(file, length=options["length"], profile=options["profile"])
        g = drop_rules(g, options)
        return Network(g, None, g, options["length"])

    refuse_settled_flags(options)
    oracle = DistanceOracle.load(file, threads=threads)
    if options["graph"] is None:
        if options["profile"] is not None:
            raise InputError("--profile is for reading a graph, and an oracle is settled; leave it out")
        return Network(None, oracle, oracle, None)
    g = _read_graph_with_few_flags(options["graph"], profile=options["profile"])
    check_own_graph(oracle, g, options["graph"])
    return Network(g, oracle, g, None)


def refuse_second_graph(file: Path, graph: Path | None) -> None:
    if graph is not None:
        raise InputError(f"--graph goes with a stored oracle, and {file} holds none; leave it out")


def refuse_settled_flags(options: dict[str, Any]) -> None:
    """Refuse the flags that choose what a stored oracle has built in."""
    for held, names in ("lengths", ("length", "capacity")), ("turns and zones", RULE_FLAGS):
        given = flags_given({name: options.get(name) for name in names})
        if given:
            raise InputError(f"an oracle holds its own {held}; leave out {given[0]}, or ask the graph instead")


def check_own_graph(oracle: DistanceOracle, g: Graph, path: Path) -> None:
    if g.num_edges != oracle.num_edges or not np.array_equal(g.ids, oracle.ids):
        raise InputError(f"the oracle was not built from {path}; give its own graph, with the same reading flags")
