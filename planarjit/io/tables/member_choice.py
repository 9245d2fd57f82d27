"""Choosing among the members of a zip file or the sheets of a workbook, by their names."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from planarjit.errors import InputError

_NODE_WORDS = frozenset(
    "node nodes cnode vertex vertices point points junction junctions intersections co coords coordinates".split()
)
_EDGE_WORDS = frozenset("edge edges cedge edgelist link links arc arcs".split())


def part_named(parts: Sequence[str], wanted: object) -> str | None:
    """The part of this name. Letter case, folders and the suffix may be left out if that leaves one."""
    if str(wanted) in parts:
        return str(wanted)
    name = str(wanted).strip().casefold()
    found = []
    for part in parts:
        path = PurePosixPath(part.strip().casefold())
        if name in (str(path), path.name, path.stem, path.name.partition(".")[0]):
            found.append(part)
    return found[0] if len(found) == 1 else None


def node_parts(parts: Sequence[str]) -> list[str]:
    """The parts that are named for nodes."""
    return [part for part in parts if _words(part) & _NODE_WORDS and not _words(part) & _EDGE_WORDS]


def own_node_part(parts: Sequence[str]) -> str | None:
    """The only part that is named for nodes, if there is one. Points may be anything, and do not count."""
    found = [part for part in node_parts(parts) if not _words(part) & {"point", "points"}]
    return found[0] if len(found) == 1 else None


def edge_part(parts: Sequence[str]) -> str | None:
    """The only part; or the only one that is not named for nodes; or the only one that is named for edges."""
    for_nodes = set(node_parts(parts))
    others = [part for part in parts if part not in for_nodes]
    for_edges = [part for part in others if _words(part) & _EDGE_WORDS]
    return next((found[0] for found in (parts, others, for_edges) if len(found) == 1), None)


def undecided(holder: object, noun: str, parts: Sequence[str], option: str = "layer") -> InputError:
    """The error for a file whose parts leave the choice open."""
    if not parts:
        return InputError(f"{holder} has no {noun} with data; check the file")
    listed = ", ".join(map(repr, parts[:20])) + (", ..." if len(parts) > 20 else "")
    return InputError(f"{holder} has the {noun} {listed}; set {option} to one of them")


def _words(part: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", PurePosixPath(part).name)
    return set(re.findall(r"[a-z]+", spaced.casefold()))
