"""From the rows of a table to edges with directions.

A row is one edge. Only a row whose two directions have different weights is two: its second edge comes after all rows.
"""

import re
import warnings
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import PlanarJitError
from planarjit.graph.weights.names import could_be_length, is_additive, is_capacity, words_of
from planarjit.io.edges.direction_columns import BACKWARD, BOTH, CLOSED, FORWARD, UNSTATED, stated_ways
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.runtime.arrays import Array, Index

_BACKWARD_WORDS = {"ba": "ab", "tf": "ft", "backward": "forward", "bwd": "fwd", "reverse": "forward", "rev": "fwd"}
_SAMPLE = 2000


class Layout(NamedTuple):
    """Each field has one entry for each edge."""

    rows: Rows  # where columns come in pairs, the forward one holds the value along the edge
    origin: Index  # the row of the given table
    flipped: Array  # the edge runs from its row's head to its tail
    directed: Array
    closed: Array  # the row cannot be travelled at all

    def ends(self, tail: Index, head: Index) -> tuple[Index, Index]:
        """The ends of the edges, from those of the rows."""
        if not self.flipped.any():
            return tail, head
        tail, head = tail[self.origin], head[self.origin]
        return np.where(self.flipped, head, tail), np.where(self.flipped, tail, head)


class _TwoSided(NamedTuple):
    """Two columns that give one quantity for the two directions."""

    name: str
    forward_column: int
    backward_column: int
    forward: Array  # NaN where blank
    backward: Array
    negative_closes: bool  # the convention of pgRouting and ArcGIS


def lay_out(rows: Rows, options: Options, tail: Index, head: Index) -> Layout:
    """`tail` and `head` are the vertices at the ends of each row."""
    pairs = _two_sided_columns(rows, options)
    if options.directed is None:
        ways = _ways(rows, pairs, tail, head)
    else:
        _warn_if_overridden(rows, pairs)
        ways = np.full(len(rows), FORWARD if options.directed else BOTH, np.uint8)

    is_two_edges = np.zeros(len(rows), np.bool_)
    if options.directed is None:
        is_two_edges = (ways == BOTH) & _sides_differ(rows, pairs)
    second = np.flatnonzero(is_two_edges)
    origin = np.concatenate([np.arange(len(rows)), second])
    ways[second] = FORWARD
    ways = np.concatenate([ways, np.full(second.size, BACKWARD, np.uint8)])

    flipped = ways == BACKWARD
    edge_rows = rows.take(origin) if second.size else rows
    for pair in pairs:
        edge_rows = _with_values_along(edge_rows, pair, origin, flipped)
    return Layout(edge_rows, origin, flipped, directed=ways != BOTH, closed=ways == CLOSED)


def _ways(rows: Rows, pairs: list[_TwoSided], tail: Index, head: Index) -> Array:
    if "__supernet_id__" in rows.names:  # AequilibraE's prepared graph: the ends of each arc are in order already
        return np.full(len(rows), FORWARD, np.uint8)

    signed = [pair for pair in pairs if pair.negative_closes and not is_capacity(pair.name)]
    ways = stated_ways(rows, tell=not signed)
    is_unstated = ways == UNSTATED
    ways[is_unstated] = BOTH

    # A direction is gone only if it is closed for every quantity. Otherwise it is infinitely long in some.
    if signed:
        ways[np.all([pair.forward < 0 for pair in signed], axis=0)] &= BACKWARD
        ways[np.all([pair.backward < 0 for pair in signed], axis=0)] &= FORWARD
    if pairs:
        return ways

    two_way = np.flatnonzero(ways == BOTH)
    if _lists_arcs_as_osmnx(rows):
        if _share_listed_each_way(tail, head, two_way) > 0.5:
            ways[two_way[_has_opposite(tail, head, two_way, two_way)]] = FORWARD
        return ways

    # In a small table, a few parallel edges are no evidence.
    telling_share = 0.5 if two_way.size >= 20 else 0.75
    may_list_arcs = is_unstated.all() or "oneway" in map(names.plain_name, rows.names)
    if may_list_arcs and not _is_undirected_form(rows) and _share_listed_each_way(tail, head, two_way) > telling_share:
        warnings.warn(
            f"{rows.source} lists most edges once each way, and each row is taken as two-way: the shorter one serves "
            "both ways, and cuts count both; set directed to True for one-way rows, or to False to accept this",
            stacklevel=1,
        )
    return ways


def _lists_arcs_as_osmnx(rows: Rows) -> bool:
    """There `oneway` describes the street, and a row is one direction of it."""
    plain = set(map(names.plain_name, rows.names))
    has_its_names = {"u", "v"} <= plain or bool(plain & {"key", "reversed", "osmid"})
    return "oneway" in plain and has_its_names and not _is_undirected_form(rows)


def _is_undirected_form(rows: Rows) -> bool:
    """OSMnx's undirected graphs list each street once, and add the columns from and to."""
    return {"u", "v", "from", "to"} <= set(rows.names)


def _share_listed_each_way(tail: Index, head: Index, rows: Index) -> float:
    sample = rows[:: max(rows.size // _SAMPLE, 1)]
    sample = sample[tail[sample] != head[sample]]
    return float(_has_opposite(tail, head, sample, rows).mean()) if sample.size else 0.0


def _has_opposite(tail: Index, head: Index, asked: Index, among: Index) -> Array:
    """For each row in `asked`, whether a row in `among` has the same ends the other way round."""
    vertices = int(max(tail.max(), head.max())) + 1
    is_asked_head = np.zeros(vertices, np.bool_)
    is_asked_head[head[asked]] = True
    candidates = among[is_asked_head[tail[among]]]
    listed = tail[candidates].astype(np.int64) * vertices + head[candidates]
    return np.isin(head[asked].astype(np.int64) * vertices + tail[asked], listed)


def _two_sided_columns(rows: Rows, options: Options) -> list[_TwoSided]:
    """Pairs such as cost and reverse_cost, or time_ab and time_ba."""
    position = {tuple(words_of(name)): column for column, name in enumerate(rows.names)}
    chosen = {names.plain_name(choice) for choice in (options.length, options.capacity) if choice is not None}
    pairs = []
    for words, backward_column in position.items():
        found = _forward_twin(words, position)
        if found is None or names.plain_name(rows.names[backward_column]) in chosen:
            continue
        forward_column, name, marker = found
        is_weight = is_capacity(name) or (could_be_length(name) if marker in ("ba", "tf") else is_additive(name))
        if not is_weight and names.plain_name(rows.names[forward_column]) not in chosen:
            continue
        try:
            forward = rows.numbers_or_nan(forward_column)
        except PlanarJitError:  # no weight, or an error for whoever reads it as one
            continue
        try:
            backward = rows.numbers_or_nan(backward_column)
        except PlanarJitError as error:
            warnings.warn(f"{error}; until then {rows.names[forward_column]!r} serves both directions", stacklevel=1)
            continue
        if np.isnan(forward).all() and np.isnan(backward).all():
            continue
        if marker == "backward":  # as in OpenStreetMap, where it is given only if it differs
            backward = np.where(np.isnan(backward), forward, backward)
        elif name == "cost" and marker != "ba":  # a direction with no cost does not exist
            backward = np.where(np.isnan(backward) & ~np.isnan(forward), -1, backward)
        negative_closes = marker in ("tf", "reverse", "rev")
        pairs.append(
            _TwoSided(
                name=name,
                forward_column=forward_column,
                backward_column=backward_column,
                forward=forward,
                backward=backward,
                negative_closes=negative_closes,
            )
        )
    return pairs


def _forward_twin(words: tuple[str, ...], position: dict[tuple[str, ...], int]) -> tuple[int, str, str] | None:
    """If these words name a backward column: the forward one, the quantity, and the word that marks it."""
    if len(words) == 1 and (joined := re.fullmatch(r"(?:reverse|rev|r)(cost|length)|reverse(co)", words[0])):
        words = ("reverse", joined[1] or "cost")
    if words == ("reverse", "co"):  # cut short by a Shapefile
        words = ("reverse", "cost")
    for place, word in enumerate(words):
        if word not in _BACKWARD_WORDS:
            continue
        quantity = words[:place] + words[place + 1 :]
        marked = (*words[:place], _BACKWARD_WORDS[word], *words[place + 1 :])
        if marked in position:
            return position[marked], "_".join(quantity), word
        if word in ("reverse", "rev", "backward") and quantity in position:
            return position[quantity], "_".join(quantity), word
    return None


def _sides_differ(rows: Rows, pairs: list[_TwoSided]) -> Array:
    differ = np.zeros(len(rows), np.bool_)
    for pair in pairs:
        both_blank = np.isnan(pair.forward) & np.isnan(pair.backward)
        differ |= (pair.forward != pair.backward) & ~both_blank
    return differ


def _with_values_along(rows: Rows, pair: _TwoSided, origin: Index, flipped: Array) -> Rows:
    """Swap the two columns on flipped edges, and let the quantity's own name stand for the value along each edge."""
    along = np.where(flipped, pair.backward[origin], pair.forward[origin])
    against = np.where(flipped, pair.forward[origin], pair.backward[origin])
    if pair.negative_closes:
        along = np.where(along < 0, 0 if is_capacity(pair.name) else np.inf, along)

    if flipped.any() or pair.negative_closes:
        rows = rows.with_column(pair.forward_column, _as_column(along))
        rows = rows.with_column(pair.backward_column, _as_column(against))
    if names.plain_name(pair.name) not in map(names.plain_name, rows.names):
        rows = rows.with_column(pair.name, _as_column(along))
    return rows


def _as_column(values: Array) -> pa.Array:
    return pa.array(values, mask=np.isnan(values))


def _warn_if_overridden(rows: Rows, pairs: list[_TwoSided]) -> None:
    for pair in pairs:
        if _sides_differ(rows, [pair]).any():
            warnings.warn(
                f"{rows.source}: with directed set, {rows.names[pair.backward_column]!r} goes unused; "
                "leave directed out to give each direction its own value",
                stacklevel=1,
            )
            return
