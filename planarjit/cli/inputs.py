"""Opening a command's graph or stored oracle, and noting which flags a remedy may then name."""

from pathlib import Path
from typing import Any

from planarjit.cli.messages import current_wording
from planarjit.cli.options import flag_of, on_terminal
from planarjit.graph.graph import Graph
from planarjit.io.options import OPTION_NAMES
from planarjit.io.read import read
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.storage.container import stored_kind

RULE_FLAGS = ("no_turns", "no_zones")
_READING_FLAGS = {*map(flag_of, OPTION_NAMES), "--format", "--undirected"}
# A doubt about the weights is told when a solver uses them, long after reading. Its remedy names these flags.
_FIXED_ONCE_STORED = {"--crs", "--weights"}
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


def read_graph_without_flags(path: Path) -> Graph:
    """Read the graph of a command that has no reading flags, or has them for another of its files."""
    wording = current_wording()
    wording.is_stored = stored_kind(path) == "graph"
    wording.conversion_flags = _READING_FLAGS
    g = read(path)
    wording.conversion_flags = _FIXED_ONCE_STORED | _CHOICE_OF_COLUMNS
    return g


def holds_oracle(path: Path) -> bool:
    return stored_kind(path) == "oracle"


def open_graph_or_oracle(path: Path, threads: int | None) -> Graph | DistanceOracle:
    if holds_oracle(path):
        return DistanceOracle.load(path, threads=threads)
    return read_graph_without_flags(path)
