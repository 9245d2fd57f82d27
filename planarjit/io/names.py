"""The usual names of columns, and finding a column by them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import TypeAlias

from planarjit.errors import InputError

Choice: TypeAlias = str | int | None
"""A column's name, its number counted from 1 in a file with no header, or None to look for a usual name."""

_ENDS = (
    ("tail", "head"),
    ("source", "target"),
    ("u", "v"),
    ("from", "to"),
    ("src", "dst"),
    ("origin", "destination"),
    ("start", "end"),
    ("s", "t"),
)
END_PAIRS = (
    *((a + ending, b + ending) for ending in ("", "id", "node", "nodeid", "vertex") for a, b in _ENDS),
    ("node1", "node2"),
)
"""In order of preference. The two ends of an edge must come from one pair."""
NODE_IDS = ("id", "nodeid", "node", "vertexid", "vertex", "osmid", "name", "label")
PLANE_PAIRS = (("x", "y"), ("easting", "northing"), ("xcoord", "ycoord"))
DEGREE_PAIRS = tuple((x, y) for x in ("lon", "longitude", "lng", "long") for y in ("lat", "latitude"))
LENGTHS = ("length", "weight", "cost", "distance", "l2distance", "lengthm", "len", "dist")
CAPACITIES = ("capacity", "cap")
DIRECTIONS = ("directed", "oneway")
GEOMETRIES = ("geometry", "geom", "wkt", "wkbgeometry", "thegeom")
_ROW_NAMES = ("", "id", "fid", "gid", "edge", "edgeid", "osmid", "key", "index", "indexlevel0", "unnamed0")


def plain_name(name: object) -> str:
    """A name without its letter case, spaces and punctuation, or a unit in brackets."""
    folded = unicodedata.normalize("NFKC", str(name)).casefold()
    return re.sub(r"\W|_", "", re.sub(r"(?<=\w)\s*[(\[][^)\]]*[)\]]\s*$", "", folded))


def is_weight(name: str) -> bool:
    """Whether a column of numbers with this name is worth keeping as a weight."""
    return plain_name(name) not in (*_ROW_NAMES, *DIRECTIONS)


def find_column(names: Sequence[str], usual: Sequence[str], choice: Choice = None) -> int | None:
    """The position of the chosen column, or of the first usual one."""
    plain = [plain_name(name) for name in names]
    for wanted in usual if choice is None else [str(choice)]:
        found = [position for position, name in enumerate(names) if name == wanted]
        found = found or [position for position, name in enumerate(plain) if name == plain_name(wanted)]
        if len(found) > 1:
            twins = " and ".join(repr(names[position]) for position in found)
            raise InputError(f"the columns {twins} could each be {wanted!r}; rename one, or name it exactly")
        if found:
            return found[0]
    return None


def find_pair(
    names: Sequence[str], usual: Sequence[tuple[str, str]], first: Choice = None, second: Choice = None
) -> tuple[int, int] | None:
    """The positions of two columns that belong together."""
    plain = {plain_name(name) for name in names}
    for a, b in usual:
        if (first is not None or a in plain) and (second is not None or b in plain):
            left, right = find_column(names, [a], first), find_column(names, [b], second)
            if left is not None and right is not None and left != right:
                return left, right
    return None
