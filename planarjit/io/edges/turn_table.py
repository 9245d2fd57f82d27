"""A table of turns: by their edges, as `Graph.turns` lists them, or by the ids of three vertices."""

import re
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.edges.edge_table import positions_in
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.sources import read_table
from planarjit.runtime.arrays import Array, Index

_VIA = ("via", "viavertex", "vianode")
_EDGES = (("fromedge", "toedge"),)
_VERTICES = (("fromvertex", "tovertex"), ("fromnode", "tonode"))
_COSTS_OF_LENGTH = ("length", "cost", "penalty")


def with_turn_table(g: Graph, path: Path, length: str | None = None) -> Graph:
    """Add the turns of a file. A row with no finite cost is a ban. `length` is the column that was read as such."""
    rows = read_table(path, Options(), lambda cells: names.find_column(cells, _VIA) is not None)
    via_column = names.find_column(rows.names, _VIA)
    edge_columns = names.find_pair(rows.names, _EDGES)
    end_columns = edge_columns or names.find_pair(rows.names, _VERTICES)
    if via_column is None or end_columns is None:
        raise rows.lacks("columns of turns", "give it from_edge, via and to_edge, or from_vertex, via and to_vertex")
    if len(rows) == 0:
        return g

    via = _vertices(g, rows, via_column)
    if edge_columns is None:
        row, from_edge, to_edge = _edges_of_turns(g, rows, via, *(_vertices(g, rows, end) for end in end_columns))
    else:
        row = np.arange(len(rows))
        from_edge, to_edge = (rows.integers(end, 0, g.num_edges - 1, "edge") for end in edge_columns)
    through_column = names.find_column(rows.names, ["through"]) if edge_columns else None
    through = None if through_column is None else _edge_lists(rows, through_column)
    costs, is_banned = _costs(g, rows, length, {via_column, *end_columns, through_column})

    for is_ban in True, False:
        chosen = np.flatnonzero(is_banned[row] == is_ban)
        if chosen.size == 0:
            continue
        own = row[chosen]
        between = None if through is None else [through[position] for position in own]
        own_costs = {} if is_ban else {name: _whole_if_possible(cost[own]) for name, cost in costs.items()}
        try:
            g = g.with_turns(from_edge[chosen], via[own], to_edge[chosen], through=between, **own_costs)
        except InputError as error:
            raise _at_its_row(g, rows, own, error) from None
    return g


def _vertices(g: Graph, rows: Rows, column: int) -> Index:
    return positions_in(internals(g).ids, rows, column, rows.ids(column), "the graph")


def _edges_of_turns(g: Graph, rows: Rows, via: Index, start: Index, end: Index) -> tuple[Index, Index, Index]:
    """For each way to take a row's turn, since edges may be parallel: the row, the edge in and the edge out."""
    row, from_edge = _edges_between(g, start, via)
    way, to_edge = _edges_between(g, via[row], end[row])
    is_possible = np.bincount(row[way], minlength=len(rows)) > 0
    if not is_possible.all():
        raise rows.error(int(is_possible.argmin()), "no edges lead through these vertices in this order; correct it")
    return row[way], from_edge[way], to_edge


def _edges_between(g: Graph, start: Index, end: Index) -> tuple[Index, Index]:
    """Every edge that leads from a start to the end beside it, and the position of that pair."""
    edges = np.r_[np.arange(g.num_edges), np.flatnonzero(~g.directed & (g.tail != g.head))]
    is_back = np.arange(edges.size) >= g.num_edges
    tail, head = g.tail[edges].astype(np.int64), g.head[edges].astype(np.int64)
    key = np.where(is_back, head * g.num_vertices + tail, tail * g.num_vertices + head)
    order = np.argsort(key, kind="stable")

    wanted = start.astype(np.int64) * g.num_vertices + end
    first, stop = (np.searchsorted(key[order], wanted, side) for side in ("left", "right"))
    count = stop - first
    pair = np.arange(wanted.size).repeat(count)
    return pair, edges[order[np.arange(pair.size) + (first - (np.cumsum(count) - count))[pair]]]


def _edge_lists(rows: Rows, column: int) -> list[list[int]]:
    """A column of lists, or of text such as `4 7` or `[4, 7]`."""
    values = rows.table.column(column)
    if pa.types.is_nested(values.type):
        return [cell or [] for cell in values.to_pylist()]
    words, word_of_row = rows.words(column)
    lists = []
    for position, word in enumerate(words):
        numbers = [number.removesuffix(".0") for number in re.findall(r"[^\s,;\[\]]+", word)]
        if not all(number.isdecimal() for number in numbers):
            raise rows.error(
                int((word_of_row == position).argmax()), f"through {word!r} is no list of edges; correct it"
            )
        lists.append(list(map(int, numbers)))
    return [lists[word] for word in word_of_row]


def _costs(g: Graph, rows: Rows, length: str | None, used: set[int | None]) -> tuple[dict[str, Array], Array]:
    """By the name of a weight, what each row adds to it; and which rows are bans."""
    costs = {}
    others = []
    is_banned = np.zeros(len(rows), np.bool_)
    for column, name in enumerate(rows.names):
        if column in used:
            continue
        is_length = name == length or (name not in g.weights and names.plain_name(name) in _COSTS_OF_LENGTH)
        if is_length or name in g.weights:
            weight = "length" if is_length else name
            if weight in costs:
                raise rows.lacks("single column of costs for the lengths", f"drop {name!r} or the other")
            costs[weight] = rows.numbers_or_nan(column).astype(np.float64)
        elif names.plain_name(name) == "banned":
            words, word_of_row = rows.words(column)
            is_banned = np.array([word.lower() in ("true", "t", "yes", "y", "1", "1.0") for word in words])[word_of_row]
        elif names.is_weight(name):
            others.append(name)

    if others and not costs:
        cause = f"{rows.source}: {others[0]!r} names no weight of the graph, so every turn is banned"
        warnings.warn(f"{cause}; name a column of costs after its weight, or drop it", stacklevel=1)
    table = np.array(list(costs.values())).reshape(len(costs), len(rows))
    if (table < 0).any():
        raise rows.error(int((table < 0).any(axis=0).argmax()), "a turn costs zero or more; correct it")
    is_banned = is_banned | np.isnan(table).all(axis=0) | np.isinf(table).any(axis=0)
    return {name: np.nan_to_num(cost) for name, cost in costs.items()}, is_banned


def _whole_if_possible(cost: Array) -> Array:
    """Integer lengths stay exact only with integer costs."""
    is_whole = (cost == np.floor(cost)).all() and (cost < 2**53).all()
    return cost.astype(np.int64) if is_whole else cost


def _at_its_row(g: Graph, rows: Rows, row_of_turn: Index, error: InputError) -> InputError:
    """The library numbers turns and vertices by position."""
    match = re.fullmatch(r"in turn (\d+), (.* vertex )(\d+)(;.*)", str(error))
    if match is None:
        return InputError(f"{rows.source}: {error}")
    turn, cause, vertex, remedy = match.groups()
    return rows.error(int(row_of_turn[int(turn)]), f"{cause}{g.ids[int(vertex)]}{remedy}")
