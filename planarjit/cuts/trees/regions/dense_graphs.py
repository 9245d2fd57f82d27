"""The internal and external dense distance graphs of all pieces, on wide lengths.

Insides are joined going up the division, and outsides going down. A join makes a plain search from each boundary
vertex, which is quick where chords are short or few and takes O(b^3) at worst; or else the sweeps of `hole_sweeps.py`.
"""

from planarjit.cuts.trees.regions.chords import (
    CHORDS,
    FULL,
    JOINED,
    JOINS,
    PATHS,
    TOO_SLOW,
    Chords,
    Join,
    add_chord,
    has_room,
    links_as_chords,
    new_join,
    store_chord,
    with_room,
)
from planarjit.cuts.trees.regions.hole_sweeps import Sweep, new_sweep, sweep_holes
from planarjit.cuts.trees.regions.networks import (
    REACHED,
    SETTLED,
    STEPS,
    UNREACHED,
    Search,
    begin_search,
    is_shorter,
    list_vertices,
    relabel,
    settle_next,
)
from planarjit.cuts.trees.regions.plane import Pieces, Plane
from planarjit.cuts.trees.regions.wide_lengths import ENDLESS, Wide, plus, wide_at
from planarjit.runtime.arrays import NONE, Array, Index, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

FIRST_ROOM = 8
"""Rows of chords for each link. They are doubled as needed."""
_SWEEPING = -1  # in place of the last step that plain searches may take


def searched_chords(
    plane: Plane, pieces: Pieces, length: Array, reach: Wide, budget: int, search: Search, job: Job
) -> Chords | None:
    """The chords that are shorter than `reach`, by plain searches; None after `budget` steps. `length` is per link."""
    chords = links_as_chords(plane, pieces.start.size, length, reach)
    return _joined(plane, pieces, chords, int(search.counts[STEPS]) + budget, search, job)


def swept_chords(plane: Plane, pieces: Pieces, length: Array, search: Search, job: Job) -> Chords | None:
    """All chords, in O(n log^2 n); None if two paths tie. `length` is per link."""
    chords = links_as_chords(plane, pieces.start.size, length, ENDLESS)
    return _joined(plane, pieces, chords, _SWEEPING, search, job)


def _joined(plane: Plane, pieces: Pieces, chords: Chords, last_step: int, search: Search, job: Job) -> Chords | None:
    """Make all joins, with more room whenever it runs out."""
    job.stage("joining pieces", 2 * pieces.start.size)
    room = FIRST_ROOM * chords.path.size
    status = FULL
    while status == FULL:
        chords = with_room(chords, room)
        join = new_join(search, room)
        sweep = new_sweep(pieces, search.place.size, room)
        status = job.run(_join_all, plane, pieces, chords, join, sweep, last_step, job.signal)
        room *= 2
    return chords if status == JOINED else None


@kernel
def _join_all(
    plane: Plane, pieces: Pieces, chords: Chords, join: Join, sweep: Sweep, last_step: int, signal: Signal
) -> int:
    """Find the insides from the last piece to the first, and then the outsides from the first to the last.

    Return JOINED, or how the join ended that was not finished. After FULL the next call takes up that join.
    """
    count = pieces.start.size
    for number in range(chords.counts[JOINS], 2 * count):
        is_inside = number < count
        piece = count - 1 - number if is_inside else number - count
        if piece == 0:  # the whole graph has no boundary
            continue

        first_chord = chords.counts[CHORDS]
        first_path = chords.counts[PATHS]
        vertices = join.vertices[: _gather(plane, pieces, chords, join, piece, is_inside)]
        if last_step == _SWEEPING:
            status = sweep_holes(pieces, piece, is_inside, chords, join, vertices, sweep, signal)
        else:
            status = _search_from_each(chords, join, vertices, last_step, signal)
        if status != JOINED or stopped(signal, 1):
            chords.counts[CHORDS] = first_chord
            chords.counts[PATHS] = first_path
            chords.counts[JOINS] = number
            return status

        ranges = chords.inside if is_inside else chords.outside
        ranges[piece, 0] = first_chord
        ranges[piece, 1] = chords.counts[CHORDS]
        for vertex in vertices:  # a sweep has reordered the lists, so the edges cannot be dropped one by one
            join.network.last[vertex] = NONE
        join.network.size[0] = 0
    return JOINED


@inline
def _add_part(chords: Chords, join: Join, start: int, stop: int) -> None:
    """Put the chords `start..stop - 1` on the network."""
    for chord in range(start, stop):
        join.chord_of[join.network.size[0]] = chord
        add_chord(join.network, chords, chord, False)


@kernel
def _gather(plane: Plane, pieces: Pieces, chords: Chords, join: Join, piece: int, is_inside: bool) -> int:
    """Put a piece's inside or outside on the network, and mark the boundary. List the vertices, and count them."""
    first_link = int64(plane.first_link[pieces.start[piece]])
    stop_link = int64(plane.first_link[pieces.stop[piece]])

    # An inside is the children's insides, or a leaf's links. An outside is the parent's, and the siblings' insides.
    family = piece if is_inside else int64(pieces.parent[piece])
    if not is_inside:
        _add_part(chords, join, int64(chords.outside[family, 0]), int64(chords.outside[family, 1]))
    elif pieces.height[piece] == 0:
        _add_part(chords, join, first_link, stop_link)
    child = family + 1
    while child < pieces.after[family]:
        if child != piece:
            _add_part(chords, join, int64(chords.inside[child, 0]), int64(chords.inside[child, 1]))
        child = int64(pieces.after[child])

    # A boundary vertex has links both in the piece and out of it.
    count = list_vertices(join.network, join.vertices)
    for vertex in join.vertices[:count]:
        leads_out = plane.least_link[vertex] < first_link or plane.greatest_link[vertex] >= stop_link
        join.is_boundary[vertex] = is_inside and leads_out
    if not is_inside:
        for link in range(first_link, stop_link):
            join.is_boundary[plane.ends[link, 0]] = True
            join.is_boundary[plane.ends[link, 1]] = True
    join.search.counts[STEPS] += 3 * join.network.size[0] + stop_link - first_link
    return count


@kernel
def _search_from_each(chords: Chords, join: Join, vertices: Index, last_step: int, signal: Signal) -> int:
    """Store the chords from each boundary vertex to the higher ones. Return how the join ended."""
    search = join.search
    for source in vertices:
        if not join.is_boundary[source]:
            continue
        if search.counts[STEPS] >= last_step:
            return TOO_SLOW
        if not has_room(chords, vertices.size) or stopped(signal, 0):
            return FULL
        _search_from(join, int64(source), chords.reach)

        reached = search.reached[: search.counts[REACHED]]
        for vertex in reached:
            join.path_to[vertex] = NONE
        for vertex in reached:
            is_chord = join.is_boundary[vertex] and search.place[vertex] == SETTLED and not search.flag[vertex]
            if is_chord and vertex > source:
                store_chord(chords, join, int64(source), int64(vertex))
        search.counts[STEPS] += 2 * reached.size
    return JOINED


@kernel
def _search_from(join: Join, source: int, reach: Wide) -> None:
    """Search until every waiting vertex has the `flag`, which says that its path passes another boundary vertex."""
    network = join.network
    search = join.search
    begin_search(search, source)
    unflagged = 1  # among the waiting vertices
    while unflagged:
        vertex = settle_next(search)
        label = wide_at(search.distance, vertex)
        if not search.flag[vertex]:
            unflagged -= 1
        has_passed = search.flag[vertex] or (join.is_boundary[vertex] and vertex != source)

        arc = int64(network.last[vertex])
        while arc != NONE:
            other = int64(network.head[arc])
            offer = plus(label, wide_at(network.length, arc >> 1))
            if offer < reach and is_shorter(search, other, offer):
                if search.place[other] != UNREACHED and not search.flag[other]:
                    unflagged -= 1
                if not has_passed:
                    unflagged += 1
                relabel(search, other, offer, arc, has_passed)
            arc = int64(network.before[arc])
            search.counts[STEPS] += 1
