"""Each region's share of a piece, its *subpiece*, and the shortest cycle between two of its faces.

A link lies in the regions on the tree's path between its two faces. A region is *busy* in a piece if it has a pair of
faces there to separate. The busy regions are taken from the leaves of the tree up, and each hands the links on its
bounding cycle to the next busy region above it. A subpiece also keeps the links of the idle regions below it, which
saves finding common ancestors and adds each link only once. A chord of the outside goes where one of its links would.
"""

from typing import NamedTuple

from planarjit.cuts.trees.regions.chords import add_chord
from planarjit.cuts.trees.regions.curves import draw_curve, grow_tree
from planarjit.cuts.trees.regions.halving import WASTED, Ground, halve, number_slots
from planarjit.cuts.trees.regions.networks import STEPS, drop_edges, list_walk, shortest_odd_walk
from planarjit.cuts.trees.regions.plane import Pieces
from planarjit.cuts.trees.regions.signatures import Cycles, Regions, add_cycle
from planarjit.cuts.trees.regions.wide_lengths import Wide, wide_at
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped


class Pairs(NamedTuple):
    """Pairs of faces that share a piece and a region, by piece and then by region."""

    first: Index  # per piece
    faces: Index  # per pair
    bound: Array  # per pair: a wide length above that of the cycle between them
    plain_steps: int  # for each edge of a subpiece, before the halving takes over


class Shares(NamedTuple):
    """The busy regions of the present piece, in preorder. Link or chord k has the *sides* 2k and 2k + 1."""

    # Per busy region.
    region: Index
    above: Index  # the nearest busy ancestor, or NONE
    first_side: Index  # of a linked list

    # The regions in preorder fall into runs, each with one nearest busy ancestor.
    run_start: Index
    run_owner: Index  # that ancestor, or NONE

    next_side: Index


def new_shares(faces: int, chords: int) -> Shares:
    return Shares(
        region=indices(faces),
        above=indices(faces),
        first_side=indices(faces),
        run_start=indices(2 * faces + 1),
        run_owner=indices(2 * faces + 1),
        next_side=indices(2 * chords),
    )


@kernel
def separate_pairs(
    ground: Ground, pieces: Pieces, regions: Regions, pairs: Pairs, shares: Shares, cycles: Cycles, signal: Signal
) -> None:
    """Add to `cycles` the shortest cycle between each pair. Stop early once half of all steps have been wasted."""
    for piece in range(pieces.start.size):
        faces = pairs.faces[pairs.first[piece] : pairs.first[piece + 1]]
        bounds = pairs.bound[pairs.first[piece] : pairs.first[piece + 1]]
        if len(faces) == 0:
            continue
        _begin_piece(ground, pieces, piece)

        pair = len(faces) - 1
        for busy in range(_share_out(ground, regions, piece, faces, shares) - 1, -1, -1):
            num_links = _take_subpiece(ground, regions, shares, busy)
            while pair >= 0 and regions.of_face[faces[pair, 0]] == shares.region[busy]:
                _separate(ground, num_links, faces[pair], wide_at(bounds, pair), pairs.plain_steps, cycles, signal)
                pair -= 1
                if stopped(signal, 0) or 2 * ground.rings.counts[WASTED] > ground.search.counts[STEPS]:
                    return


@inline
def _begin_piece(ground: Ground, pieces: Pieces, piece: int) -> None:
    """Put the piece's outside on the network, and grow the tree of its triangles."""
    chords = ground.chords
    drop_edges(ground.outside, int64(0))
    for chord in range(chords.outside[piece, 0], chords.outside[piece, 1]):
        add_chord(ground.outside, chords, chord, False)
    number_slots(ground)
    grow_tree(ground.plane, ground.curves, int64(pieces.start[piece]), int64(pieces.stop[piece]))
    ground.search.counts[STEPS] += 3 * ground.outside.size[0] + 4 * (pieces.stop[piece] - pieces.start[piece])


@kernel
def _list_busy(regions: Regions, faces: Index, shares: Shares) -> tuple[int, int]:
    """List the regions of these pairs, and the runs. Return the numbers of both."""
    count = 0
    innermost = int64(NONE)  # the last busy region whose subtree has not ended
    runs = _add_run(shares, 0, 0, innermost)
    for pair in range(len(faces) + 1):
        is_past_all = pair == len(faces)
        region = regions.after.size if is_past_all else int64(regions.of_face[faces[pair, 0]])
        while innermost != NONE and regions.after[shares.region[innermost]] <= region:
            runs = _add_run(shares, runs, regions.after[shares.region[innermost]], shares.above[innermost])
            innermost = int64(shares.above[innermost])
        if is_past_all or (count and shares.region[count - 1] == region):
            continue

        shares.region[count] = region
        shares.above[count] = innermost
        shares.first_side[count] = NONE
        innermost = count
        runs = _add_run(shares, runs, region, innermost)
        count += 1
    return count, runs


@inline
def _add_run(shares: Shares, runs: int, start: int, owner: int) -> int:
    """Begin a run at the region `start`, and return the new number of runs."""
    shares.run_start[runs] = start
    shares.run_owner[runs] = owner
    return runs + 1


@inline
def _busy_above(shares: Shares, runs: int, region: int) -> int:
    """The nearest busy region that is this region or above it, or NONE."""
    low = 0
    high = runs
    while high - low > 1:
        middle = (low + high) >> 1
        if shares.run_start[middle] <= region:
            low = middle
        else:
            high = middle
    return int64(shares.run_owner[low])


@inline
def _give_side(shares: Shares, busy: int, side: int) -> None:
    """Put the side of a link on a busy region's list, if there is such a region."""
    if busy != NONE:
        shares.next_side[side] = shares.first_side[busy]
        shares.first_side[busy] = side


@kernel
def _share_out(ground: Ground, regions: Regions, piece: int, faces: Index, shares: Shares) -> int:
    """List the regions of these pairs, and give each side to the nearest one above its face. Count the regions."""
    count, runs = _list_busy(regions, faces, shares)
    first_link = ground.plane.first_link
    links = (first_link[ground.curves.extent[0]], first_link[ground.curves.extent[1]])
    outside = (ground.chords.outside[piece, 0], ground.chords.outside[piece, 1])
    for start, stop in links, outside:
        for side in range(2 * int64(start), 2 * int64(stop)):
            _give_side(shares, _busy_above(shares, runs, _region_at(ground, regions, side)), side)
        ground.search.counts[STEPS] += 2 * (stop - start) * (highest_bit(runs) + 1)
    return count


@inline
def _region_at(ground: Ground, regions: Regions, side: int) -> int:
    """The region of the face on one side of a link, or of a chord's link."""
    return int64(regions.of_face[ground.plane.faces[ground.chords.link[side >> 1], side & 1]])


@kernel
def _take_subpiece(ground: Ground, regions: Regions, shares: Shares, busy: int) -> int:
    """Put a busy region's chords on `ground.subpiece`, and write its links to the start of `rings.links`.

    Hand on those that bound the region. Return the number of its links.
    """
    drop_edges(ground.subpiece, int64(0))
    region = shares.region[busy]
    count = 0
    side = int64(shares.first_side[busy])
    while side != NONE:
        next_side = int64(shares.next_side[side])
        across = _region_at(ground, regions, side ^ 1)
        is_bounding = not region <= across < regions.after[region]
        if is_bounding:
            _give_side(shares, shares.above[busy], side)
        is_taken = is_bounding or side & 1 == 1  # all others are on the list with both sides
        if is_taken and side >> 1 < len(ground.plane.ends):
            ground.rings.links[count] = side >> 1
            count += 1
        elif is_taken:
            add_chord(ground.subpiece, ground.chords, side >> 1, False)
        side = next_side
    ground.search.counts[STEPS] += 2 * count + 4 * ground.subpiece.size[0]
    return count


@kernel
def _separate(
    ground: Ground, num_links: int, faces: Index, bound: Wide, plain_steps: int, cycles: Cycles, signal: Signal
) -> None:
    """Add to `cycles` the shortest cycle between two faces of the present subpiece."""
    network = ground.subpiece
    search = ground.search
    near = int64(ground.plane.triangle[faces[0]])
    num_crossings, steps = draw_curve(ground.curves, near, int64(ground.plane.triangle[faces[1]]))
    search.counts[STEPS] += steps

    # Find one vertex of the cycle.
    num_chords = network.size[0]
    for link in ground.rings.links[:num_links]:
        add_chord(network, ground.chords, link, ground.curves.is_crossed[link])
    search.counts[STEPS] += 2 * num_links
    source = _try_each_crossing(ground, num_links, bound, plain_steps * network.size[0])
    if source == NONE:
        source = halve(ground, num_links, num_crossings, near, bound, signal)

    # One more search gives the cycle as links and chords.
    if source != NONE:
        length, closing = shortest_odd_walk(network, search, source, bound)
        if closing != NONE:
            add_cycle(cycles, faces[0], faces[1], length, search.walk[: list_walk(network, search, closing)])
    drop_edges(network, num_chords)
    for link in ground.curves.crossings[:num_crossings]:
        ground.curves.is_crossed[link] = False


@kernel
def _try_each_crossing(ground: Ground, num_links: int, bound: Wide, budget: int) -> int:
    """Search from each odd link, up to half of the best cycle so far, which is quick while cycles are short.

    Return a vertex of the shortest odd cycle, or NONE if that would take more than `budget` steps.
    """
    search = ground.search
    links = ground.rings.links[:num_links]
    last_step = search.counts[STEPS] + budget
    best = bound
    best_vertex = int64(NONE)
    for link in links:
        source = int64(ground.plane.ends[link, 0])
        if not ground.curves.is_crossed[link]:
            continue
        if search.is_barred[source] or search.is_barred[ground.plane.ends[link, 1]]:
            continue
        if search.counts[STEPS] >= last_step:
            best_vertex = int64(NONE)
            break

        best, closing = shortest_odd_walk(ground.subpiece, search, source, best)
        if closing != NONE:
            best_vertex = source
        search.is_barred[source] = True  # all cycles through it have been tried

    for link in links:
        search.is_barred[ground.plane.ends[link, 0]] = False
    search.counts[STEPS] += 2 * num_links
    return best_vertex
