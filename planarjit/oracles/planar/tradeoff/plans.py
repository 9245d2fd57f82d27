"""Choosing the top pieces and the levels inside them, and finding where their matrices lie.

A *plan* is a list of sizes of pieces, from the top pieces down. Each size names one level of the division.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division
from planarjit.division.splitting import SIDES, START, STOP, VERTICES
from planarjit.oracles.planar.piece_tables import ENTRY_BYTES, SLOT_BYTES, default_piece_size, parents_of
from planarjit.oracles.planar.tradeoff import search
from planarjit.runtime.arrays import Array, Index

SMALLEST_TOP = 32
"""Below this size, nearly every vertex of a piece is on its boundary."""
MOST_LEVELS = 8
_PIECE_BYTES = 52
_SLOT_BYTES = 8
_TILE_BYTES = 8
_TRIANGLE_BYTES = 6
"""What the indexes take for each piece, slot, tile and triangle."""


class Nesting(NamedTuple):
    """The pieces of a plan in preorder, with the root as piece 0.

    Matrix p is the inside of piece p. The outsides of the top pieces follow, which are the tiles from each to itself.
    """

    pieces: Division
    parent: Index  # per piece
    tops: Index  # the top pieces, ascending; the root if it is the only one
    sides: Array  # per piece: its number of slots
    first_entry: Array  # per piece, and then for the tiles: where the entries start in one flat array
    entries: int


def nesting_of(division: Division, plan: list[int]) -> Nesting:
    levels = [division._highest(size, 0) for size in plan]
    nodes = np.unique(np.concatenate([[0], *levels]))
    pieces = division._at(nodes)
    tops = np.searchsorted(nodes, levels[0])
    sides = pieces._pieces[:, SIDES].astype(np.int64)
    first_entry = np.r_[0, np.cumsum(sides**2)]
    return Nesting(
        pieces=pieces,
        parent=parents_of(pieces),
        tops=tops,
        sides=sides,
        first_entry=first_entry,
        entries=int(first_entry[-1]) + int(sides[tops].sum()) ** 2,
    )


def plan_bytes(division: Division, plan: list[int]) -> int:
    """About the bytes of a plan's matrices and their indexes. Only those of the Monge blocks are a guess."""
    nesting = nesting_of(division, plan)
    sides = np.r_[nesting.sides, nesting.sides[nesting.tops]]
    on_monge_heaps = sides[sides > search.MOST_PLAIN_SLOTS]
    indexes = _PIECE_BYTES * sides.size + _SLOT_BYTES * sides.sum() + _TILE_BYTES * nesting.tops.size**2
    indexes += _TRIANGLE_BYTES * int(division._layout.tree[0, STOP])
    return ENTRY_BYTES * nesting.entries + int(indexes + SLOT_BYTES * on_monge_heaps.sum())


def smallest_plan(division: Division, r: int | None) -> list[int]:
    """The three levels of linear space, under one top piece. `r` is the user's size of the smallest pieces."""
    size = int(division._layout.tree[0, STOP] - division._layout.tree[0, START]) // 2
    lowest = r or default_piece_size(division._layout.vertices)
    return [max(whole, lowest) for whole in (_root_size(division), int(size ** (7 / 8)), int(size ** (3 / 4)), 0)]


def larger_plans(division: Division, r: int | None) -> Iterator[list[int]]:
    """Plans with ever smaller top pieces. Each takes about 1.4 times the tiles' space of the last."""
    top = _root_size(division)
    while top > division.r:
        yield _levels_under(top, r)
        top = int(top / 2**0.5)
    yield _levels_under(division.r, r)


def _levels_under(top: int, r: int | None) -> list[int]:
    """Mozes and Sommer's O(log log r) levels, of which a search meets O(sqrt(top)) boundary vertices in each.

    A piece of size s has s / t parts of size t, with s / sqrt(t) boundary vertices. So s^2 / top is the size below s.
    """
    lowest = r or default_piece_size(top)
    plan = [top]
    size = top // 4
    while size >= 3 * lowest:
        plan.append(size)
        size = size * size // top
    return [*plan, lowest] if top >= 2 * lowest else plan


def _root_size(division: Division) -> int:
    return max(int(division._layout.tree[0, VERTICES]), division.r)
