"""The steps of the planar methods for negative lengths, and their bounds on counters."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.division.pieces import close_piece, new_sphere
from planarjit.division.r_division import Division
from planarjit.division.separators.triangulation import Triangles
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.paths.dense.piece_graph import NO_FILLER, PieceLengths
from planarjit.paths.dense.piece_sums import summed_piece_distances
from planarjit.paths.negative import hole_bellman_ford, planar_prices, price_phases
from planarjit.paths.negative.hole_cuts import NO_PATH, cut_matrices
from planarjit.paths.negative.offer_minima import NO_OFFER, Triangle, lower_by_triangle, new_offer_room
from planarjit.runtime.arrays import all_frozen, frozen, inverse
from planarjit.runtime.jobs import Job
from planarjit.structures.union_find import merge_pairs

RECURSIVE = ["klein-mozes-weimann", "mozes-wulff-nilsen"]
NO_PRICES = np.zeros(0, np.int64)


def spy(monkeypatch, module, name):
    """A list that gets what each call of the function returns."""
    outcomes = []
    function = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args: outcomes.append(function(*args)) or outcomes[-1])
    return outcomes


def triangle_minima(size, seed, plain, is_reversed):
    """Search a concave function of the gaps between points. Returns the minima, the true ones, and the reads."""
    random = np.random.default_rng(seed)
    point = np.cumsum(random.integers(0, 3, size))
    gap = np.abs(point[:, None] - point)
    value = gap * (4 * size - gap) if seed % 2 else np.minimum(gap, size // 4)
    label = random.integers(0, value.max() // random.integers(1, 50) + 1, size)

    room = new_offer_room(frozen(value.ravel()), size, plain)
    room.label[:] = label
    room.least[:] = NO_OFFER
    reads = lower_by_triangle(room, Triangle(0, size, size, is_reversed))
    is_offered = np.tri(size, k=-1, dtype=bool) if is_reversed else ~np.tri(size, dtype=bool)
    return room.least, (label[:, None] + value).min(axis=0, where=is_offered, initial=NO_OFFER), reads


@given(st.integers(1, 300), st.integers(0, 10**6), st.sampled_from([2, 32]), st.booleans())
def test_triangles_equal_brute_force(size, seed, plain, is_reversed):
    found, expected, _ = triangle_minima(size, seed, plain, is_reversed)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("size", [30, 250, 2000])
def test_a_triangle_takes_b_log_log_b_reads(size):
    for seed in range(2):
        assert size < triangle_minima(size, seed, 2, False)[2] < 12 * size * np.log2(np.log2(size))


def piece_with_holes(seed):
    """A division of one piece: a small triangulation without the triangles at a few sides. Holes often touch."""
    random = np.random.default_rng(seed)
    layout = pj.r_division(pj.generators.delaunay(20 + 4 * seed, seed=seed), 1000)._layout
    corner, twin = layout.triangles
    size = twin.size // 3
    is_kept = np.ones(size, bool)
    sides = random.integers(0, twin.size, 4)
    is_kept[np.r_[sides, twin[sides[:3]]] // 3] = False
    inner = np.flatnonzero(is_kept.repeat(3) & is_kept[twin // 3])
    part = merge_pairs(size, inner // 3, twin[inner] // 3)[0]
    is_kept = part == np.bincount(part).argmax()

    # Move the piece's triangles to the front, and measure it.
    order = (3 * np.argsort(~is_kept, kind="stable")[:, None] + np.arange(3)).ravel()
    layout = layout._replace(triangles=all_frozen(Triangles(corner[order], inverse(order)[twin[order]])))
    stop = int(is_kept.sum())
    sphere = new_sphere(size, layout.vertices)
    vertices, boundary, holes = close_piece(Division._of(layout)._atlas, 0, stop, sphere)
    row = [0, stop, vertices, boundary, holes, sphere.hole_start[holes] - stop]
    return Division._of(layout._replace(tree=frozen(np.array([row], np.int32))))._at(np.arange(1))


@pytest.mark.parametrize("spread", [1, 2, 4, 1000])
def test_cuts_are_monge_and_keep_all_distances_between_holes(spread):
    """With short lengths, many paths tie. The finger's matrices must be the same too."""
    pairs = touching = 0
    for division in [pj.r_division(pj.generators.snake_tube(6), 60), *map(piece_with_holes, range(25))]:
        length = np.random.default_rng(spread).integers(0, spread, division._layout.triangles.twin.size)
        lengths = PieceLengths(length, NO_PRICES, NO_FILLER)
        starts = matrix_starts(division)
        flat = np.full(starts[-1], NO_PATH)
        lower_piece_distances(division, length, length, NO_PATH, flat, Job(0))
        np.testing.assert_array_equal(summed_piece_distances(division, lengths, Job(0))[0], flat)

        for piece in np.flatnonzero(division.sizes["holes"].to_numpy() > 1):
            holes = division.holes(piece)
            hole_of = np.arange(len(holes)).repeat([hole.size for hole in holes])
            expected = flat[starts[piece] : starts[piece + 1]].reshape(hole_of.size, -1)
            found = np.where(hole_of[:, None] == hole_of, expected, NO_PATH)
            for cut in cut_matrices(division, piece, lengths, Job(0).signal):
                matrix = cut.value.reshape(cut.rows.size, -1)
                assert (np.diff(np.diff(matrix, axis=0), axis=1) >= 0).all()
                np.minimum.at(found, np.ix_(cut.rows, cut.columns), matrix)
            np.testing.assert_array_equal(found, expected)
            pairs += 1
            touching += division.boundary(piece).size < hole_of.size
    assert pairs > 20 and touching > 5


@pytest.mark.parametrize("method", RECURSIVE)
def test_cutting_keeps_the_work_within_the_bound_on_a_tube(method, monkeypatch):
    monkeypatch.setattr(hole_bellman_ford, "PLAIN_ROUNDS", 0)
    monkeypatch.setattr(hole_bellman_ford, "PLAIN_TRIANGLE", 2)
    cuts = spy(monkeypatch, hole_bellman_ford, "cut_matrices")

    def share_of_bound(k):
        g = pj.generators.snake_tube(k)
        found = pj.feasible_prices(g, method=method, r=64)
        assert found.price.min() == -9 * (g.num_vertices - 1)
        log = np.log2(g.num_vertices)
        return found._work / (g.num_vertices * log**2 / (1 if method == "klein-mozes-weimann" else np.log2(log)))

    assert share_of_bound(64) < 1.1 * share_of_bound(16)
    assert cuts


def test_holes_are_cut_only_after_the_plain_rounds(monkeypatch):
    cuts = spy(monkeypatch, hole_bellman_ford, "cut_matrices")
    g = pj.generators.snake_tube(24)  # its pairs of holes settle in few rounds
    plain = pj.feasible_prices(g, method="mozes-wulff-nilsen", r=64)
    assert not cuts

    monkeypatch.setattr(hole_bellman_ford, "PLAIN_ROUNDS", 1)
    np.testing.assert_array_equal(pj.feasible_prices(g, method="mozes-wulff-nilsen", r=64).price, plain.price)
    assert cuts


@pytest.mark.parametrize("method", RECURSIVE)
def test_space_does_not_grow_with_the_levels(method):
    """NumPy reports every array to tracemalloc, and kernels allocate nothing."""

    def words_a_vertex(k, r):
        g = pj.generators.snake(k)
        tracemalloc.start()
        try:
            pj.feasible_prices(g, method=method, r=r, threads=1)
            return tracemalloc.get_traced_memory()[1] / 8 / g.num_vertices
        finally:
            tracemalloc.stop()

    words_a_vertex(10, 16)  # loads the kernels
    # Only the stack of `Replay` grows, by three words a vertex whenever the holes double in length.
    assert words_a_vertex(160, 16) < min(1.2 * words_a_vertex(20, 16), 120)


def walled_grid(k):
    """Small lengths both ways, with a large share negative, and long faces that the triangulation must fill."""
    g = pj.generators.grid(k)
    is_across = np.abs(g.tail - g.head) == k
    g = pj.subgraph(g, edges=np.flatnonzero(~is_across | (g.tail % k % (k // 4) == 0))).graph
    potential = np.random.default_rng(0).integers(0, 5, g.num_vertices)
    return g.with_weights(length=g.weights["length"] % 3 + potential[g.tail] - potential[g.head])


@pytest.mark.parametrize("k", [24, 160])
def test_fillers_do_not_slow_the_finger(k, monkeypatch):
    levels = spy(monkeypatch, planar_prices, "summed_piece_distances")
    g = walled_grid(k)
    found = pj.feasible_prices(g, method="klein-mozes-weimann", r=64)
    np.testing.assert_array_equal(found.price, pj.feasible_prices(g).price)
    steps = [work - matrices.size for matrices, work in levels]
    assert g.num_vertices < max(steps) < 10 * g.num_edges


@pytest.mark.parametrize("method", ["klein-mozes-weimann", "klein-mozes"])
def test_paths_of_fillers_beyond_64_bits(method, monkeypatch):
    """The way back through nested one-way triangles takes thousands of fillers, each of about 2**50."""
    scaled = spy(monkeypatch, price_phases, "paths_from_anywhere")
    n = 30_000
    tail = np.r_[np.arange(3, n), np.arange(n)]
    head = np.r_[np.arange(n - 3), np.arange(n) // 3 * 3 + (np.arange(n) + 1) % 3]
    length = np.r_[-np.random.default_rng(0).integers(2**34, 2**35, n - 3), np.zeros(n, int)]
    point = (3 + np.arange(n) // 3) * np.exp(2j * np.pi / 3 * np.arange(n))
    g = pj.from_edges(tail, head, length=length, directed=True, xy=np.c_[point.real, point.imag])
    found = pj.feasible_prices(g, method=method, **({} if method == "klein-mozes" else {"r": 64}))
    np.testing.assert_array_equal(found.price, pj.feasible_prices(g, method="label-correcting").price)
    assert scaled


@pytest.mark.parametrize(
    ("family", "sizes", "radial_diameter"),
    [(pj.generators.fan, (500, 8000), lambda n: 2), (pj.generators.shifted, (16, 100), lambda k: k)],
)
def test_a_dart_pivots_at_most_as_often_as_the_radial_diameter(family, sizes, radial_diameter):
    for size in sizes:
        g = family(size)
        assert g.num_edges < pj.feasible_prices(g, method="klein-mozes")._work < 2 * g.num_edges * radial_diameter(size)
