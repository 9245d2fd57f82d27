"""One state of the oracle: a plan's matrices for one set of lengths, and the indexes that the kernels read."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from planarjit.division.r_division import Division
from planarjit.division.splitting import START, STOP
from planarjit.oracles.planar.piece_lengths import WholeLengths, spread_out
from planarjit.oracles.planar.piece_tables import lowest_pieces
from planarjit.oracles.planar.tradeoff import search
from planarjit.oracles.planar.tradeoff.crossing import boxed_tiles, tile_start
from planarjit.oracles.planar.tradeoff.plans import Nesting, nesting_of
from planarjit.oracles.planar.tradeoff.queries import Rims, Tops, new_rims
from planarjit.oracles.planar.tradeoff.search import Large, Levels, Workspace, new_workspace
from planarjit.oracles.planar.tradeoff.tiles import TileFiller
from planarjit.paths.dense.monge_blocks import monge_blocks
from planarjit.paths.dense.piece_distances import lower_piece_distances
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.structures.monge.range_minima import Ranges, build_ranges


@dataclass(frozen=True, eq=False)
class State:
    """Queries keep their state, whatever an update does meanwhile."""

    plan: list[int]
    length: Array  # per edge
    integer: bool
    whole: WholeLengths
    levels: Levels
    large: Large
    ranges: Ranges
    tops: Tops
    spare: list[tuple[Workspace, Rims]] = field(default_factory=list, init=False)

    @contextlib.contextmanager
    def room(self) -> Iterator[tuple[Workspace, Rims]]:
        """Lend one thread the arrays that its queries write to."""
        try:
            room = self.spare.pop()
        except IndexError:
            room = new_workspace(self.levels, self.ranges), new_rims(self.tops)
        yield room
        self.spare.append(room)

    @property
    def index_bytes(self) -> int:
        """The bytes of the matrices and their indexes, which is all that depends on the plan."""
        levels = self.levels._replace(corner=indices(0), twin=indices(0), length=indices(0))
        tops = self.tops._replace(tiles=self.tops.tiles._replace(value=indices(0)))
        ranges = self.ranges._replace(block=indices(0), value=indices(0))
        return bytes_of((levels, self.large, ranges, tops))


def bytes_of(part: object) -> int:
    """The bytes of all arrays in nested tuples."""
    if isinstance(part, tuple):
        return sum(map(bytes_of, part))
    return part.nbytes if isinstance(part, np.ndarray) else 0


def new_state(
    division: Division,
    plan: list[int],
    length: Array,
    integer: bool,
    whole: WholeLengths,
    value: Array | None,
    job: Job,
) -> State:
    """`value` has the plan's matrices, or is None to have them filled."""
    nesting = nesting_of(division, plan)
    value = _filled(nesting, whole, job) if value is None else value

    first_top_slot = np.r_[0, np.cumsum(nesting.sides[nesting.tops])]
    top_of_piece = np.searchsorted(nesting.tops, np.arange(nesting.parent.size), "right") - 1
    tops = Tops(
        piece=nesting.tops.astype(np.int32),
        of_piece=top_of_piece.astype(np.int32),
        tiles=boxed_tiles(value[nesting.first_entry[-1] :], first_top_slot, job),
    )

    nodes = nesting.pieces._nodes
    matrices = division._at(np.r_[nodes, nodes[nesting.tops]])
    levels = _levels(nesting, matrices, first_top_slot, whole, value)
    large, ranges = _on_monge_heaps(matrices, levels, whole.fit.filler, job)
    return State(
        plan=plan,
        length=length,
        integer=integer,
        whole=whole,
        levels=levels,
        large=large,
        ranges=ranges,
        tops=all_frozen(tops),
    )


def _filled(nesting: Nesting, whole: WholeLengths, job: Job) -> Array:
    """The pieces' matrices, and then the tiles."""
    length = whole.with_fillers()
    value = np.empty(nesting.entries, np.int64)
    value[: nesting.first_entry[-1]] = 2 * LONGEST
    lower_piece_distances(nesting.pieces, length, length, 2 * LONGEST, value, job)
    if nesting.tops.size > 1:
        TileFiller(nesting, value, job).fill()
    return frozen(value)


def _levels(nesting: Nesting, matrices: Division, first_top_slot: Array, whole: WholeLengths, value: Array) -> Levels:
    """`matrices` has a piece for each matrix: all pieces, and then the top pieces again."""
    corner, twin = matrices._layout.triangles
    lowest = lowest_pieces(nesting.pieces, nesting.parent)
    home = indices(corner.size // 6 + 2)
    home[corner] = lowest.repeat(3)
    triangles = np.ascontiguousarray(nesting.pieces._pieces[:, [START, STOP]])

    holes = matrices._holes
    first_slot = holes.first_slot[holes.first_hole]
    every_top = np.arange(nesting.tops.size)
    outsides = nesting.first_entry[-1] + tile_start.py_func(first_top_slot, every_top, every_top)  # type: ignore[attr-defined]
    levels = Levels(
        corner=corner,
        twin=twin,
        length=whole.reduced,
        longest=whole.longest,
        lowest=lowest,
        home=home,
        triangles=triangles,
        parent=nesting.parent,
        after=np.searchsorted(triangles[:, 0], triangles[:, 1]).astype(np.int32),
        first_slot=first_slot,
        first_entry=np.r_[nesting.first_entry[:-1], outsides],
        value=value,
        vertex=holes.vertex,
        matrix=np.arange(matrices.num_pieces, dtype=np.int32).repeat(np.diff(first_slot)),
    )
    return all_frozen(levels)


def _on_monge_heaps(matrices: Division, levels: Levels, filler: int, job: Job) -> tuple[Large, Ranges]:
    """Cut the large matrices into Monge blocks, and index those for range minima."""
    sides = np.diff(levels.first_slot)
    chosen: Index = np.union1d([0], np.flatnonzero(sides > search.MOST_PLAIN_SLOTS))  # the root has no slots
    holes = matrices._at(matrices._nodes[chosen])._holes
    first_slot = indices(sides.size, NONE)
    first_slot[chosen] = holes.first_slot[holes.first_hole[:-1]]
    slot = spread_out(levels.first_slot[chosen], sides[chosen]).astype(np.int32)

    starts = np.r_[levels.first_entry[chosen], levels.value.size]
    node = frozen(np.arange(slot.size, dtype=np.int32))
    blocks = monge_blocks(holes, starts, levels.value, filler, node, slot.size, job, for_heaps=True)
    ranges = job.run(build_ranges, blocks.table, levels.value, np.zeros(slot.size, np.int64), -1)
    return all_frozen(Large(blocks=blocks, first_slot=first_slot, slot=slot)), ranges
