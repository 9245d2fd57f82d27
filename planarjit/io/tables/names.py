"""The usual names of columns, and finding a column by them."""

import functools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from planarjit.errors import InputError

Choice: TypeAlias = str | int | None
"""A column's name, its number counted from 1 in a file with no header, or None to look for a usual name."""
Pair: TypeAlias = tuple[str, str]


def _spelled(pairs: Sequence[Pair], patterns: Sequence[str]) -> tuple[Pair, ...]:
    return tuple((pattern.format(a), pattern.format(b)) for pattern in patterns for a, b in pairs)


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
# These name ends only together with a word for a node.
_SIDES = (
    ("init", "term"),
    ("a", "b"),
    ("f", "t"),
    ("i", "j"),
    ("fr", "to"),
    ("frm", "to"),
    ("begin", "end"),
    ("beg", "end"),
    ("src", "tgt"),
    ("orig", "dest"),
    ("first", "last"),
    ("up", "down"),
    ("upstream", "downstream"),
    ("us", "ds"),
    ("1", "2"),
)
_NODE_WORDS = ("node", "nodeid", "nodeno", "nodenr", "nodenum", "vertex", "vertexid", "junction", "jnctid", "bus")
_OF_PROGRAMS = (
    ("refinid", "nrefinid"),  # HERE
    ("refnode", "nonrefnode"),
    ("tnidf", "tnidt"),  # TIGER
    ("jteidbeg", "jteidend"),  # the Dutch NWB
    ("frfranode", "tofranode"),  # North American railways
    ("fromnodei", "tonodeid"),  # cut to the ten letters of a Shapefile
    ("fromnode", "tonodeid"),
    ("nodestart", "nodeend"),  # momepy
    ("bus0", "bus1"),  # PyPSA
    ("osmsourceid", "osmtargetid"),  # osm2po
    ("sourceosm", "targetosm"),  # osm2pgrouting
    ("fromstopid", "tostopid"),  # GTFS
    ("id1", "id2"),
    ("indexlevel0", "indexlevel1"),  # a pandas index with no names
)
END_PAIRS = tuple(
    dict.fromkeys(
        [
            *_spelled(_ENDS, ["{}", "{}id", "{}node", "{}nodeid", "{}vertex"]),
            ("node1", "node2"),
            *_spelled(_ENDS + _SIDES, ["{}" + word for word in _NODE_WORDS]),
            *_spelled(_ENDS + _SIDES, [word + "{}" for word in _NODE_WORDS]),
            *_OF_PROGRAMS,
        ]
    )
)
"""In order of preference. The two ends of an edge must come from one pair."""
UNSURE_END_PAIRS = (("a", "b"), ("i", "j"), ("n1", "n2"), ("v1", "v2"))
"""These count only for lines, which can confirm them. Cube and Emme use such names."""
VAGUE_END_PAIRS = (("from", "to"), ("start", "end"), ("origin", "destination"), ("s", "t"), *UNSURE_END_PAIRS)
"""On lines, these may as well be street names, house numbers or mileposts."""

NODE_IDS = ("id", "nodeid", "node", "vertexid", "vertex", "osmid", "name", "label")
ROW_LABELS = ("indexlevel0", "", "unnamed0", "index", "n", "no", "nodeno", "fid", "ogcfid", "objectid")
"""Columns that label the rows of a table, and so may be its node ids."""
PLANE_PAIRS = (("x", "y"), ("easting", "northing"), ("xcoord", "ycoord"))
DEGREE_PAIRS = tuple((x, y) for x in ("lon", "longitude", "lng", "long") for y in ("lat", "latitude"))
LENGTHS = ("length", "weight", "cost", "distance", "l2distance", "lengthm", "len", "dist")
CAPACITIES = ("capacity", "cap")
DIRECTIONS = ("directed", "oneway")
GEOMETRIES = ("geometry", "geom", "wkt", "wkbgeometry", "thegeom")

_METRES = "m|meters?|metres?|mtrs?"
_UNITS = rf"{_METRES}|km|kms|kilometers?|kilometres?|mi|miles?|ft|feet|yd|yards?|nm|nmi|cm|mm"
_LENGTH_WORDS = "(link|edge|seg|segment|arc|road)?(length|len|leng|lngth|distance|dist)"
_IN_METRES = re.compile(rf"{_LENGTH_WORDS}(in)?({_METRES})|meters|metres")
_WITH_UNIT = re.compile(rf"{_LENGTH_WORDS}(in)?({_UNITS})?|({_UNITS}){_LENGTH_WORDS}|km|miles|(kilo)?met(er|re)s|mmlen")
_ROW_NAMES = ("", "id", "fid", "gid", "edge", "edgeid", "osmid", "key", "index", "indexlevel0", "unnamed0")


@functools.lru_cache(1 << 16, typed=True)
def plain_name(name: object) -> str:
    """A name without its letter case, spaces and punctuation, or a unit in brackets."""
    folded = unicodedata.normalize("NFKC", str(name)).casefold()
    return re.sub(r"\W|_", "", re.sub(r"(?<=\w)\s*[(\[][^)\]]*[)\]]\s*$", "", folded))


def is_weight(name: str) -> bool:
    """Whether a column of numbers with this name is worth keeping as a weight."""
    return plain_name(name) not in (*_ROW_NAMES, *DIRECTIONS)


def are_vague_ends(tail: str, head: str) -> bool:
    """Whether two columns with these names may hold something other than node ids."""
    return (plain_name(tail), plain_name(head)) in VAGUE_END_PAIRS


def is_length_with_unit(name: str) -> bool:
    """Whether the name is one like `length_km`, `DistMiles` or `link_length`."""
    return _WITH_UNIT.fullmatch(plain_name(name)) is not None


def is_length_in_metres(name: str) -> bool:
    return _IN_METRES.fullmatch(plain_name(name)) is not None


def find_column(names: Sequence[str], usual: Sequence[str], choice: Choice = None) -> int | None:
    """The position of the chosen column, or of the first usual one."""
    plain = [plain_name(name) for name in names]
    for wanted in usual if choice is None else [str(choice)]:
        found = _positions(names, wanted) or _positions(plain, plain_name(wanted))
        if len(found) > 1:
            twins = " and ".join(repr(names[position]) for position in found)
            raise InputError(f"the columns {twins} could each be {wanted!r}; rename one, or name it exactly")
        if found:
            return found[0]
    return None


def _positions(names: Sequence[str], wanted: str) -> list[int]:
    if wanted not in names:
        return []
    return [position for position, name in enumerate(names) if name == wanted]


def find_pair(
    names: Sequence[str], usual: Sequence[Pair], first: Choice = None, second: Choice = None
) -> tuple[int, int] | None:
    """The positions of two columns that belong together."""
    return next(find_pairs(names, usual, first, second), None)


def find_pairs(
    names: Sequence[str], usual: Sequence[Pair], first: Choice = None, second: Choice = None
) -> Iterator[tuple[int, int]]:
    """Every such pair, best first."""
    plain = {plain_name(name) for name in names}
    both_chosen = first is not None and second is not None
    for a, b in usual[:1] if both_chosen else usual:
        if (first is None and a not in plain) or (second is None and b not in plain):
            continue
        left = find_column(names, [a], first)
        right = find_column(names, [b], second)
        if left is not None and right is not None and left != right:
            yield left, right
