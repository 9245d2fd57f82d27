"""Turns and zones. A *turn* is two or more arcs in a row, which a route may not take, or takes at a cost."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_numbers, as_position_list, one_each, place_in
from planarjit.errors import InputError
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.storage.container import Container

_NO_POSITIONS = frozen(np.empty(0, np.int64))
_COST = "turn_cost:"


class EdgeEnds(NamedTuple):
    """Per edge of the user's."""

    tail: Index
    head: Index
    directed: Array

    def arc_heads(self, arcs: Index) -> Index:
        return np.where(arcs & 1, self.tail[arcs >> 1], self.head[arcs >> 1])

    def arc_tails(self, arcs: Index) -> Index:
        return self.arc_heads(arcs ^ 1)

    def exist(self, arcs: Index) -> Array:
        return ~((arcs & 1).astype(np.bool_) & self.directed[arcs >> 1])


class Rules(NamedTuple):
    """Pickles hold the fields by position, so new ones go at the end."""

    zones: Index = _NO_POSITIONS  # ascending vertices
    first: Index = frozen(np.zeros(1, np.int64))  # turn i is arcs[first[i]:first[i + 1]]
    arcs: Index = _NO_POSITIONS
    is_banned: Array = frozen(np.empty(0, np.bool_))  # per turn
    costs: Mapping[str, Array] = {}  # by the name of a weight: what each turn adds to it

    @property
    def is_empty(self) -> bool:
        return self.zones.size == 0 and self.is_banned.size == 0

    def __str__(self) -> str:
        counts = {"turn": self.is_banned.size, "zone": self.zones.size}
        return " and ".join(f"{count:,} {noun}{'s' * (count > 1)}" for noun, count in counts.items() if count)

    def joined(self, other: "Rules") -> "Rules":
        """Both sets of rules."""

        def cost_of(rules: Rules, name: str) -> Array:
            return rules.costs.get(name, np.zeros(rules.is_banned.size, np.int64))

        return Rules(
            zones=frozen(np.union1d(self.zones, other.zones)),
            first=frozen(np.r_[self.first, self.first[-1] + other.first[1:]]),
            arcs=frozen(np.r_[self.arcs, other.arcs]),
            is_banned=frozen(np.r_[self.is_banned, other.is_banned]),
            costs={
                name: frozen(np.r_[cost_of(self, name), cost_of(other, name)]) for name in {**self.costs, **other.costs}
            },
        )

    def stored(self) -> dict[str, Array]:
        """The arrays that `load_rules` reads; none if there are no rules."""
        if self.is_empty:
            return {}
        costs = {_COST + name: cost for name, cost in self.costs.items()}
        banned = self.is_banned.view(np.uint8)
        return {"zones": self.zones, "turn_first": self.first, "turn_arcs": self.arcs, "turn_banned": banned} | costs


def load_rules(stored: Container, vertices: int, edges: int) -> Rules:
    """Read `Rules.stored`, and check its ranges. Whether a turn's arcs follow each other is for `are_walks`."""
    if "turn_first" not in stored.columns:
        return Rules()
    zones, arcs = stored.array("zones", np.int64), stored.array("turn_arcs", np.int64)
    is_banned = frozen(stored.array("turn_banned", np.uint8) != 0)
    first = stored.offsets("turn_first", np.int64, is_banned.size, arcs.size)
    names = [name.removeprefix(_COST) for name in stored.columns if name.startswith(_COST)]
    costs = {name: stored.array(_COST + name, np.int64, np.float64, size=is_banned.size) for name in names}

    are_in_range = ((zones >= 0) & (zones < vertices)).all() and ((arcs >= 0) & (arcs < 2 * edges)).all()
    if not (are_in_range and (np.diff(first) > 1).all() and all((cost >= 0).all() for cost in costs.values())):
        raise stored.damaged("its turns or zones are out of range")
    return Rules(zones=zones, first=first, arcs=arcs, is_banned=is_banned, costs=costs)


def are_walks(rules: Rules, ends: EdgeEnds) -> bool:
    """Whether the arcs of each turn exist, and each starts where the last one ended."""
    follows = ends.arc_heads(rules.arcs[:-1]) == ends.arc_tails(rules.arcs[1:])
    follows[rules.first[1:-1] - 1] = True
    return bool(follows.all() and ends.exist(rules.arcs).all())


def checked_turns(
    ends: EdgeEnds,
    vertices: int,
    turns: tuple[Any, Any, Any],
    through: Any,
    costs: Mapping[str, Any],
    weights: Collection[str],
) -> Rules:
    """The rules for the arguments of `Graph.with_turns`. `turns` holds its first three."""
    from_edge = as_position_list(turns[0], "from_edge", ends.tail.size, "edge")
    via = as_position_list(turns[1], "via", vertices)
    to_edge = as_position_list(turns[2], "to_edge", ends.tail.size, "edge")
    try:
        from_edge, via, to_edge = np.broadcast_arrays(from_edge, via, to_edge)
    except ValueError:
        sizes = f"{from_edge.size}, {via.size} and {to_edge.size}"
        raise InputError(f"from_edge, via and to_edge have {sizes} entries; give one each for every turn") from None

    first, edges = _edges_in_order(from_edge, through, to_edge, ends.tail.size)
    arcs = _directed(ends, first, edges, via)
    turn, first, arcs = _both_ways_round_loops(ends, first, arcs)
    return Rules(
        first=frozen(first),
        arcs=frozen(arcs),
        is_banned=frozen(np.full(turn.size, not costs)),
        costs={name: frozen(_checked_cost(name, cost, via.size, weights)[turn]) for name, cost in costs.items()},
    )


def _edges_in_order(from_edge: Index, through: Any, to_edge: Index, edges: int) -> tuple[Index, Index]:
    """All edges of each turn, end to end, and where each turn starts."""
    count = np.zeros(from_edge.size, np.int64)
    between = _NO_POSITIONS
    if through is not None:
        is_flat = not np.iterable(through) or not any(map(np.iterable, through))
        lists = [through] * from_edge.size if is_flat else list(through)
        if len(lists) != from_edge.size:
            raise InputError(
                f"through has {len(lists)} lists of edges; give one for each of the {from_edge.size} turns"
            )
        checked = [as_position_list(own, f"through[{turn}]", edges, "edge") for turn, own in enumerate(lists)]
        count = np.array([own.size for own in checked], np.int64)
        between = np.concatenate([between, *checked])

    first = np.append(0, np.cumsum(count + 2))
    listed = np.full(first[-1], NONE)
    listed[first[:-1]] = from_edge
    listed[first[1:] - 1] = to_edge
    listed[listed == NONE] = between
    return first, listed


def _directed(ends: EdgeEnds, first: Index, edges: Index, via: Index) -> Index:
    """The arc along each edge. A turn's first edge leads to `via`, and each other one on from the one before."""
    arcs = np.empty_like(edges)
    vertex = via.copy()
    turns = np.arange(via.size)
    for place in range(np.diff(first).max(initial=0)):
        turns = turns[first[turns] + place < first[turns + 1]]
        edge = edges[first[turns] + place]
        near_end = ends.tail if place else ends.head
        arc = 2 * edge + (near_end[edge] != vertex[turns])

        fits = ends.exist(arc) & ((ends.arc_tails(arc) if place else ends.arc_heads(arc)) == vertex[turns])
        if not fits.all():
            wrong = fits.argmin()
            fault = f"edge {edge[wrong]} does not lead {'out of' if place else 'into'} vertex {vertex[turns[wrong]]}"
            raise InputError(f"in turn {turns[wrong]}, {fault}; give edges that follow each other in their directions")
        arcs[first[turns] + place] = arc
        vertex[turns] = ends.arc_heads(arc)
    return arcs


def _both_ways_round_loops(ends: EdgeEnds, first: Index, arcs: Index) -> tuple[Index, Index, Index]:
    """Copy a turn whose first or last edge is a two-way loop, for the other way round. Gives each turn's origin."""
    turn = np.arange(first.size - 1)
    is_two_way_loop = (ends.tail == ends.head) & ~ends.directed
    for is_last in False, True:
        size = np.diff(first)
        copied = np.flatnonzero(is_two_way_loop[arcs[first[:-1] + is_last * (size - 1)] >> 1])
        copy_first = np.append(0, np.cumsum(size[copied]))
        copies = arcs[np.arange(copy_first[-1]) + (first[copied] - copy_first[:-1]).repeat(size[copied])]
        copies[copy_first[:-1] + is_last * (size[copied] - 1)] ^= 1

        turn = np.r_[turn, turn[copied]]
        first = np.r_[first, first[-1] + copy_first[1:]]
        arcs = np.r_[arcs, copies]
    return turn, first, arcs


def _checked_cost(name: str, cost: Any, count: int, weights: Collection[str]) -> Array:
    if name not in weights and name != "length":
        known = ", ".join(map(repr, dict.fromkeys(["length", *weights])))
        raise InputError(f"the graph has no weight {name!r} for a turn to add to; name one of {known}")
    values = one_each(as_numbers(cost, name), name, count, "turn")
    if (values < 0).any():
        raise InputError(f"{place_in(name, values < 0)} is {values[values < 0][0]}; a turn costs zero or more")
    return values
