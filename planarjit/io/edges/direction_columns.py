"""Which ways each row of a table may be travelled, as its direction columns state it."""

import re
import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.graph.ids import is_text
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.runtime.arrays import Array

# A row's ways are these bits. Forward is from its tail to its head, or along its line.
CLOSED, FORWARD, BACKWARD, BOTH = range(4)
UNSTATED = 4


def _meanings(forward: str, backward: str, both: str) -> dict[str, int]:
    """From three lists of words with commas between."""
    listed = {FORWARD: forward, BACKWARD: backward, BOTH: both}
    return {word: ways for ways, words in listed.items() for word in words.split(", ")}


_BLANKS = dict.fromkeys(["", "nan", "null", "na", "<na>", "none", "unknown"], UNSTATED)
_DIRECTION_WORDS = _BLANKS | _meanings(
    forward="1, ft, ab, forward, forwards, with, positive, in direction, indirection, directed, oneway, one way",
    backward="-1, tf, ba, backward, backwards, against, negative, in opposite direction, inoppositedirection, "
    "reverse, reversed",
    both="0, b, both, both directions, bothdirections, undirected, mutual, twoway, two way, bidirectional",
)
_YES_OR_NO = _DIRECTION_WORDS | _meanings(forward="true, t, yes, y", backward="reverse", both="false, f, no, n")
_TWO_WAY_FLAGS = _BLANKS | _meanings(forward="0, false, f, no, n", backward="-1", both="1, true, t, yes, y")
_FROM_OR_TO = {"f": FORWARD, "t": BACKWARD}  # Geofabrik's and HERE's letters
_GRAPH_TYPES = _BLANKS | {"directed": FORWARD, "undirected": BOTH, "mutual": BOTH}
_COMPASS = frozenset("n s e w ne nw se sw nb sb eb wb north south east west".split())

_FLAG_COLUMNS = (*names.DIRECTIONS, "isoneway", "isdirected", "onewayflag", "onewaydir")
_TWO_WAY_COLUMNS = ("twoway", "bidirectional", "isbidirectional", "undirected")
_DIRECTION_COLUMNS = ("direction", "dir", "dirflag", "dirtravel", "traveldir", "directionality", "directiona")
_TYPE_COLUMNS = ("type", "edgetype")
_SETTLE = "or set directed for all edges"


class _Words(NamedTuple):
    """A column as its few distinct words."""

    written: list[str]
    folded: list[str]
    code: Array  # per row

    def ways(self, meanings: Mapping[str, int]) -> Array:
        return np.array([meanings.get(word, UNSTATED) for word in self.folded], np.uint8)[self.code]

    def among(self, wanted: tuple[str, ...]) -> Array:
        return np.array([word in wanted for word in self.folded], np.bool_)[self.code]


def stated_ways(rows: Rows, tell: bool = True) -> Array:
    """Per row: FORWARD, BACKWARD, BOTH, CLOSED or UNSTATED. With `tell`, values that are not understood warn."""
    rows = _with_osm_tags(rows)
    ways = _from_columns(rows, tell)
    if rows.directed is not None:
        ways[ways == UNSTATED] = FORWARD if rows.directed else BOTH

    # OpenStreetMap leaves out the tag where the kind of road implies it.
    implied: list[tuple[str, tuple[str, ...]]] = [("junction", ("roundabout", "circular"))]
    if _find(rows, ["oneway"]) is not None:
        implied.append(("highway", ("motorway",)))
    for name, kinds in implied:
        column = _find(rows, [name])
        if column is not None:
            ways[(ways == UNSTATED) & _words(rows, column).among(kinds)] = FORWARD
    return ways


def _from_columns(rows: Rows, tell: bool) -> Array:
    """The first column that states directions decides."""
    for name in _FLAG_COLUMNS:
        column = rows.find([name], None, "directed")
        if column is not None and not _BLANKS.keys() >= set((words := _words(rows, column)).folded):
            return _translate(rows, column, words, _YES_OR_NO | _letters(rows, column, words, tell), tell)

    column = _find(rows, _TWO_WAY_COLUMNS)
    if column is not None:
        return _translate(rows, column, _words(rows, column), _TWO_WAY_FLAGS, tell)

    for name in _DIRECTION_COLUMNS:
        column = _find(rows, [name])
        if column is not None and (ways := _from_direction_column(rows, column, tell)) is not None:
            return ways

    column = _find(rows, _TYPE_COLUMNS)
    if column is not None:
        words = _words(rows, column)
        if {"directed", "undirected"}.intersection(words.folded):
            return _translate(rows, column, words, _GRAPH_TYPES, tell)
    return np.full(len(rows), UNSTATED, np.uint8)


def _from_direction_column(rows: Rows, column: int, tell: bool) -> Array | None:
    """None if the column holds something else, as one called `direction` may."""
    words = _words(rows, column)
    filled = [word for word in words.folded if word not in _BLANKS]
    is_bearing = len(filled) > 8 or _COMPASS.issuperset(filled)
    if is_bearing:
        return None

    meanings = _DIRECTION_WORDS | _FROM_OR_TO | {"n": CLOSED}
    understood = words.among(tuple(word for word in filled if word in meanings))
    odd = words.among(tuple(word for word in filled if word not in meanings))
    # Where 2 occurs, 1 and 0 belong to another code, which we cannot guess.
    if understood.sum() > odd.sum() and "2" not in filled:
        if tell and "n" in filled:
            message = f"{rows.source}: in {rows.names[column]!r}, N closes an edge both ways"
            warnings.warn(f"{message}; write B for two-way, {_SETTLE}", stacklevel=1)
        return _translate(rows, column, words, meanings, tell)
    if tell:
        listed = ", ".join(repr(word) for word in words.written if word)
        warnings.warn(
            f"{rows.source}: the values of {rows.names[column]!r} ({listed}) are not understood, so edges are "
            f"two-way; write 1 for one-way, -1 for the other way and 0 for both, {_SETTLE}",
            stacklevel=1,
        )
    return None


def _letters(rows: Rows, column: int, words: _Words, tell: bool) -> dict[str, int]:
    """What F, T and N mean in a `oneway` column, if not false, true and no."""
    place = f"{rows.source}: in {rows.names[column]!r},"
    filled = {word for word in words.written if word.casefold() not in _BLANKS}
    if "n" in words.folded and {"ft", "tf"}.intersection(words.folded):
        if tell:
            warnings.warn(f"{place} N beside FT or TF closes an edge both ways; write B for two-way", stacklevel=1)
        return {"n": CLOSED}
    if "b" in words.folded or (filled <= {"F", "T"} and _find(rows, ["fclass"]) is not None):
        return _FROM_OR_TO
    if tell and filled and filled <= {"F", "T"} and names.plain_name(rows.names[column]) == "oneway":
        warnings.warn(
            f"{place} T and F are taken for true and false; if they mean to and from, write -1 and 1, {_SETTLE}",
            stacklevel=1,
        )
    return {}


def _translate(rows: Rows, column: int, words: _Words, meanings: Mapping[str, int], tell: bool) -> Array:
    ways = words.ways(meanings)
    odd = words.among(tuple(word for word in words.folded if word not in meanings))
    if tell and odd.any():
        row = int(odd.argmax())
        others = f" and {odd.sum() - 1:,} more" if odd.sum() > 1 else ""
        warnings.warn(
            f"{rows.source}, {rows.place(row)}: {rows.names[column]} {words.written[words.code[row]][:60]!r} is no "
            f"direction, so this edge{others} can be travelled both ways; write yes, no or -1, {_SETTLE}",
            stacklevel=1,
        )
    ways[odd] = BOTH
    return ways


def _words(rows: Rows, column: int) -> _Words:
    written, code = rows.words(column)
    folded = [re.sub(r"(?<=[a-z])[-_]", " ", word.casefold()).removesuffix(".0") for word in written]
    return _Words(written, folded, code)


def _find(rows: Rows, usual: tuple[str, ...] | list[str]) -> int | None:
    """The first column of plain values under one of these names."""
    plain = [names.plain_name(name) for name in rows.names]
    types = rows.table.schema.types
    for wanted in usual:
        if wanted in plain and not pa.types.is_nested(types[plain.index(wanted)]):
            return plain.index(wanted)
    return None


def _with_osm_tags(rows: Rows) -> Rows:
    """GDAL packs most tags of OpenStreetMap into one column, as `"oneway"=>"yes","lanes"=>"2"`."""
    import pyarrow.compute as pc

    column = _find(rows, ["othertags"])
    if column is None or not is_text(rows.table.schema.types[column]):
        return rows
    for tag in "oneway", "junction":
        if _find(rows, [tag]) is None:
            found = pc.extract_regex(rows.table.column(column), rf'(?:^|,)\s*"{tag}"=>"(?P<value>[^"]*)"')
            rows = rows.with_column(tag, pc.struct_field(found, "value"))
    return rows
