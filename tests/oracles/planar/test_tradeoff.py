"""Mozes and Sommer's oracle for any space. tests/oracles/test_methods.py runs it with its switches where they are."""

import contextlib
import pickle
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planarjit as pj
from planarjit.oracles.planar.tradeoff import crossing, search, tiles
from planarjit.paths.dense import search_joins
from planarjit.runtime.storage.container import save_arrays
from planarjit.structures.monge import range_minima
from tests import references
from tests.awkward import INTEGER_WEIGHTS, case_of
from tests.io.test_stored_files import parts
from tests.negative import signed_cases
from tests.oracles.checks import check_signed

RELEASED = Path(__file__).parents[2] / "io/released"


@contextlib.contextmanager
def low_switches(most_pivots=search_joins.MOST_PIVOTS):
    """Monge heaps for nearly every matrix, and boxes for nearly every tile."""
    with (
        mock.patch.object(search, "MOST_PLAIN_SLOTS", 4),
        mock.patch.object(crossing, "MOST_SCANNED", 4),
        mock.patch.object(range_minima, "SCANNED_COLUMNS", 2),
        mock.patch.object(search_joins, "MOST_PIVOTS", most_pivots),
    ):
        yield


def oracle_of(g, max_bytes, r=None):
    return pj.DistanceOracle(g, max_bytes, method="mozes-sommer", r=r, threads=1)


def cost_of_a_query(g, oracle):
    """Check random pairs. Returns the vertices that one settles, and all its steps."""
    sources, targets = np.random.default_rng(0).integers(0, g.num_vertices, (2, 40))
    expected = references.distances(case_of(g), sources)[range(40), targets]
    assert (oracle.distance(sources, targets) == expected).all()
    ((space, _),) = oracle._engine.state.spare
    return space.tally[search.SETTLED] / 40, (space.tally[search.STEPS] + space.heaps.ranges.reads[0]) / 40


@settings(max_examples=60)
@given(
    case=signed_cases(planar=True, weights=INTEGER_WEIGHTS, largest=120),
    r=st.sampled_from([4, 8, 20]),
    factor=st.sampled_from([1, 2, 4, 100]),
)
def test_monge_heaps_and_boxes(case, r, factor):
    with low_switches(), mock.patch.object(tiles, "_BATCH_ENTRIES", 50_000):
        max_bytes = factor * oracle_of(case.graph(), 0, r).nbytes
        oracle = oracle_of(case.graph(), max_bytes, r)
    assert oracle.nbytes <= max_bytes
    check_signed(case, oracle, case.random())


def test_tiles_by_searches_are_those_by_closures():
    g = pj.generators.delaunay(150)
    with (
        low_switches(most_pivots=0),
        mock.patch.object(tiles, "join_by_searches", wraps=tiles.join_by_searches) as join,
    ):
        by_searches = oracle_of(g, 10**8, 30)._engine.state
    by_closures = oracle_of(g, 10**8, 30)._engine.state
    assert join.call_count > by_closures.tops.piece.size**2 / 2 > 20
    assert (by_searches.levels.value == by_closures.levels.value).all()


@pytest.mark.parametrize(("power", "sides"), [(1.25, (45, 128)), (1.5, (32, 90))])
def test_a_query_settles_n_over_root_s(power, sides):
    """S counts the words beyond the smallest oracle. A top piece has log log n levels, and a query meets each."""
    shares = []
    for side in sides:
        g = pj.generators.grid(side)
        n = g.num_vertices
        smallest = oracle_of(g, 0, 12).nbytes
        oracle = oracle_of(g, smallest + 100 * n**power, 12)
        space = (oracle.nbytes - smallest) / 8
        shares.append(cost_of_a_query(g, oracle)[0] * space**0.5 / (n * np.log2(np.log2(n))))
    assert shares[1] < 1.25 * shares[0]


def test_all_steps_fall_with_the_root_of_the_space():
    """On Monge heaps and boxes, so that no step reads a whole matrix."""
    g = pj.generators.grid(40)
    with low_switches():
        smallest = oracle_of(g, 0, 12)
        large = oracle_of(g, 40 * smallest.nbytes, 12)
    assert large._engine.state.tops.piece.size > 64
    assert cost_of_a_query(g, large)[1] < cost_of_a_query(g, smallest)[1] / 40**0.5


def test_a_crossing_reads_a_small_part_of_its_tile():
    shares = []
    for side in 40, 160:
        g = pj.generators.grid(side)
        with mock.patch.object(crossing, "MOST_SCANNED", 4):
            own = oracle_of(g, 10**9, side**2 // 6)._engine.state.tops.tiles
        sides = np.diff(own.first_slot)
        label, least, owner = np.zeros(sides[0], int), np.empty(sides[-1], int), np.empty(sides[-1], np.int32)
        entries_read = crossing.cross(own, 0, sides.size - 1, label, least, owner)
        slots = sides[0] + sides[-1]
        shares.append(entries_read / (slots * np.log2(slots) ** 2))
    assert shares[1] < 1.2 * shares[0]
    assert entries_read < sides[0] * sides[-1] / 4


def test_a_hub_costs_only_its_share():
    """The hub of a fan lies in nearly every piece, of which a query may meet only a few."""
    steps = []
    for n in 500, 2000:
        g = pj.generators.chord_fan(n)
        steps.append(cost_of_a_query(g, oracle_of(g, 10**9, 32))[1])
    assert steps[1] < 1.3 * steps[0]


def test_the_build_takes_a_few_pivots_for_each_slot_and_entry():
    """The gaps above the top pieces shrink geometrically, so the last joins take most of the work."""
    shares = []

    class Recorded(tiles.TileFiller):
        def fill(self):
            super().fill()
            shares.append(self.work / (self._tiles.size * np.diff(self._first_top_slot).mean()))

    with mock.patch("planarjit.oracles.planar.tradeoff.state.TileFiller", Recorded):
        oracle_of(pj.generators.grid(40), 10**9, 32)
    assert shares[0] < 12


def test_a_batch_of_k_pairs_gets_tiles_of_k_to_the_two_thirds():
    g = pj.generators.grid(40)
    entries = []
    for k in 200, 5400:
        with mock.patch("planarjit.oracles.planar.tradeoff.state.TileFiller", wraps=tiles.TileFiller) as filler:
            pj.many_distances(g, np.arange(k) % 1600, 0, method="mozes-sommer")
        nesting = filler.call_args.args[0]
        entries.append(nesting.sides[nesting.tops].sum() ** 2)
    assert 9 / 2 < entries[1] / entries[0] < 9 * 2


def test_max_bytes_is_kept_and_used():
    g = pj.generators.grid(40)
    smallest = oracle_of(g, 0).nbytes
    for factor in 1, 3, 10, 20:
        assert factor * smallest / 2 < oracle_of(g, factor * smallest).nbytes <= factor * smallest
    with pytest.raises(pj.LimitError, match="smallest oracle"):
        oracle_of(g, smallest - 1)


def test_an_update_stays_within_max_bytes():
    """Lengths that spread widely need one more array, so the plan gives way to a smaller one."""
    g = pj.generators.grid(20)
    max_bytes = oracle_of(g, 10**6).nbytes + 2000
    oracle = pickle.loads(pickle.dumps(oracle_of(g, max_bytes)))
    tops = oracle._engine.state.tops.piece.size
    length = g.weights["length"] * 1.1
    length[0] = 1e-30
    oracle.update(None, length)
    assert oracle.nbytes <= max_bytes
    assert 1 < oracle._engine.state.tops.piece.size < tops
    np.testing.assert_allclose(oracle.matrix([0])[0], pj.shortest_paths(g, 0, length=length).distance, rtol=1e-9)


def test_the_stored_sample_opens():
    oracle = pj.DistanceOracle.load(RELEASED / "oracle-2.arrow")
    expected = pj.shortest_paths(pj.generators.shifted(6), 7).distance
    assert oracle._engine.state.tops.piece.size > 2
    assert not oracle._engine.state.levels.value.flags.owndata
    assert (oracle.distance(7, np.arange(36)) == expected).all()


def test_wrong_arrays_under_a_right_checksum_are_refused_or_harmless(tmp_path):
    header, columns = parts(RELEASED / "oracle-2.arrow")
    random = np.random.default_rng(0)
    refused = answered = 0
    for name in ["plan", "ways", "matrix", "edge_half", "tree"] * 20:
        values = columns[name].to_numpy().copy()
        values[random.integers(values.size)] = np.array(random.choice([-1, 0, 1, 2, 15, 2**31 - 1])).astype(
            values.dtype
        )
        save_arrays(tmp_path / "o.arrow", "oracle", 2, header["attributes"], columns | {name: values})
        try:
            oracle = pj.DistanceOracle.load(tmp_path / "o.arrow", mmap=False)
            oracle.matrix(range(36)), oracle.distance(3, range(36)), oracle.path(0, 35)
            answered += 1
        except pj.PlanarJitError:
            refused += 1
    assert refused > 10 and answered > 10
