"""Borradaile, Sankowski and Wulff-Nilsen's region tree, which is the cut tree of the faces of a plane graph.

The plane graph is the dual, so its faces are the user's vertices. A *region* is the faces that no cycle has separated
yet. Go up a recursive division, and in each piece separate the faces that are still in one region. The shortest cycle
between two of them is sought in the piece's share of their region, with the rest of the graph as a dense distance
graph. The steps are in `regions/`.

As in the paper, a random perturbation makes shortest paths unique, so that no two cycles cross. All pieces of one
height can therefore work in the same *round*, and the tree is rebuilt once after it, where the paper updates a top tree
for each cycle. A tie that survives shows in that rebuilding, and then all starts again with other random numbers.

There are O(log n) rounds, and the halving in one takes O(n log^2 n). Three steps can take longer, in a piece with b
boundary vertices up to b times its size: a path that several cycles share is copied for each of their regions, where
the paper makes it one edge; each pair draws its own curve; and the halving makes a search from each boundary vertex.
"""

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import CutTree
from planarjit.cuts.trees.regions.chords import CHORDS, PATHS, Chords
from planarjit.cuts.trees.regions.curves import new_curves
from planarjit.cuts.trees.regions.dense_graphs import searched_chords, swept_chords
from planarjit.cuts.trees.regions.halving import WASTED, Ground, new_rings
from planarjit.cuts.trees.regions.networks import STEPS, Search, new_network, new_search
from planarjit.cuts.trees.regions.plane import Pieces, Plane, divided_plane
from planarjit.cuts.trees.regions.signatures import (
    FOUND,
    Cycles,
    FaceTree,
    Regions,
    face_tree,
    new_cycles,
    updated_regions,
)
from planarjit.cuts.trees.regions.subpieces import Pairs, new_shares, separate_pairs
from planarjit.cuts.trees.regions.wide_lengths import (
    Precision,
    perturbed,
    precision_for,
    unperturbed,
    widened,
)
from planarjit.errors import LimitError
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, inverse
from planarjit.runtime.jobs import Job
from planarjit.structures.buckets import group_by

BASE_VERTICES = 64
PLAIN_STEPS = 64
"""A search from each crossing may take this many steps for each edge of a subpiece. Then Reif's halving takes over."""
JOIN_STEPS = 200
"""Plain searches may take this many steps for the dense distance graphs, times m log m. Then the sweeps take over.

That is a little less than the sweeps take on a grid."""
_ATTEMPTS = 8


def region_cut_tree(dual: Darts, primal: Darts, capacity: Array, r: int, job: Job) -> CutTree:
    """The cut tree of `primal`, which must be connected. `dual.edge` is the crossed dart that starts on the left.

    Raises LimitError, before any long work, if float capacities spread too widely.
    """
    precision = precision_for(capacity[np.arange(capacity.size) < primal.rev])
    plane, pieces = divided_plane(dual, primal, r, job)
    faces = face_tree(plane, primal)
    perimeter = _perimeters(primal, capacity, precision)
    search = new_search(plane.least_link.size)
    search.counts[STEPS] = (pieces.stop - pieces.start).sum()  # the work of dividing

    has_length = plane.crossed != NONE
    for seed in range(_ATTEMPTS):
        random = np.random.default_rng(seed)
        length = np.tile([0, 1], (has_length.size, 1))  # going there and back must never be free
        length[has_length] = perturbed(capacity[plane.crossed[has_length]], precision, random)

        found = _separate_all(plane, pieces, faces, length, perimeter, search, random, job)
        if found is not None:
            cycles, regions = found
            ends = inverse(regions.of_face)[regions.beside]
            return CutTree(ends, unperturbed(cycles.length, precision), int(search.counts[STEPS]))
    raise LimitError(
        'the weights spread too widely for method "borradaile-sankowski-wulff-nilsen" to break their ties; round the '
        'least to 0, or use "gomory-hu"'
    )


def _perimeters(primal: Darts, capacity: Array, precision: Precision) -> Array:
    """Per face, a float on the scale that is more than its perturbed perimeter."""
    is_loop = primal.head == primal.head[primal.rev]
    highest = precision.scale.scaled(capacity) + 2.0 ** (precision.random_bits + 1)
    return np.bincount(primal.head, np.where(is_loop, 0, highest)) * (1 + 1e-6)


def _separate_all(
    plane: Plane,
    pieces: Pieces,
    faces: FaceTree,
    length: Array,
    perimeter: Array,
    search: Search,
    random: np.random.Generator,
    job: Job,
) -> tuple[Cycles, Regions] | None:
    """Go up the division in rounds, until each face has a region of its own. None if a tie was in the way."""
    size = perimeter.size
    links = len(length)

    def ground_on(chords: Chords) -> Ground:
        job.stage("separating faces", size - 1)
        return Ground(
            plane=plane,
            chords=chords,
            outside=new_network(search.place.size, int(chords.counts[CHORDS])),
            subpiece=new_network(search.place.size, int(chords.counts[CHORDS])),
            search=search,
            curves=new_curves(plane),
            rings=new_rings(links, search.place.size, pieces.longest_boundary),
        )

    # No cycle is longer than the second greatest perimeter, so longer chords are left out at first.
    high, low = widened(np.sort(perimeter)[-2:-1])[0].tolist()
    budget = JOIN_STEPS * links * links.bit_length()
    chords = searched_chords(plane, pieces, length, (high, low), budget, search, job)
    chords = chords or swept_chords(plane, pieces, length, search, job)
    if chords is None:
        return None
    ground = ground_on(chords)
    cycles = new_cycles(size, int(ground.chords.counts[PATHS]), random)
    regions = updated_regions(cycles, ground.chords, faces, links, job)
    by_triangle = np.argsort(plane.triangle)

    height = 0
    while regions is not None and cycles.counts[FOUND] < size - 1:
        pairs = _pairs(plane, pieces, height, by_triangle, regions, perimeter)
        search.counts[STEPS] += 8 * size
        if not pairs.faces.size:
            height += 1
            continue

        known = int(cycles.counts[FOUND])
        shares = new_shares(size, int(ground.chords.counts[CHORDS]))
        job.run(separate_pairs, ground, pieces, regions, pairs, shares, cycles, job.signal)
        job.advance(int(cycles.counts[FOUND]) - known)
        needs_long_chords = 2 * ground.rings.counts[WASTED] > search.counts[STEPS]
        if cycles.counts[FOUND] == known and not needs_long_chords:
            return None
        regions = updated_regions(cycles, ground.chords, faces, links, job)
        search.counts[STEPS] += regions.work if regions else 0

        if needs_long_chords:
            chords = swept_chords(plane, pieces, length, search, job)
            if chords is None:
                return None
            ground = ground_on(chords)
            marks_on = np.zeros(ground.chords.counts[PATHS], np.int64)
            marks_on[:links] = cycles.marks_on[:links]
            cycles = cycles._replace(marks_on=marks_on)
    return None if regions is None else (cycles, regions)


def _pairs(plane: Plane, pieces: Pieces, height: int, by_triangle: Index, regions: Regions, perimeter: Array) -> Pairs:
    """Pair off the faces that share a region and a piece of this height. `by_triangle` is all faces, sorted."""
    level = np.flatnonzero(pieces.height == height)
    triangle = plane.triangle[by_triangle]
    piece = level[np.searchsorted(pieces.start[level], triangle, "right") - 1]
    is_held = (pieces.start[piece] <= triangle) & (triangle < pieces.stop[piece])

    # Sort the faces by region. Those of one piece stay side by side, and every second one is paired with the next.
    region = regions.of_face[by_triangle]
    _, order = group_by(np.where(is_held, region, NONE), regions.after.size)
    goes_on = np.r_[False, (np.diff(region[order]) == 0) & (np.diff(piece[order]) == 0)][: order.size]
    place = np.arange(order.size)
    run_start = np.maximum.accumulate(np.where(goes_on, 0, place))
    second = np.flatnonzero((place - run_start) % 2)

    first, by_piece = group_by(piece[order[second]], pieces.start.size)
    second = second[by_piece]
    faces = by_triangle[np.stack([order[second - 1], order[second]], axis=1)].astype(np.int32)
    return Pairs(first=first, faces=faces, bound=widened(perimeter[faces].min(axis=1)), plain_steps=PLAIN_STEPS)
