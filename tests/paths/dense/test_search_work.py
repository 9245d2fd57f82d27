"""The bounds of the searches on Monge heaps, on counters of all work: entries, trees, tries and the global heaps."""

import functools
import pickle

import numpy as np
import pytest

import planarjit as pj
from planarjit.paths.dense import fr_dijkstra
from planarjit.structures.monge import range_minima
from planarjit.structures.monge.decremental_minima import new_decremental_minima
from tests.paths.dense.test_dense_graph import holed

pytestmark = pytest.mark.usefixtures("few_scans")
ON_HEAPS = ["fakcharoenphol-rao", "one-copy", "hkrs"]


@functools.cache
def quarters(side):
    """A grid in a few pieces, whose boundaries are as long as they can be."""
    g = pj.generators.grid(side)
    return g, pj.r_division(g, side * side // 3)


def work_per_slot(dense, method, prices=None):
    source = dense.vertices(0)[0]
    found = dense.shortest_paths(source, prices=prices, method=method)
    np.testing.assert_array_equal(found.distance, dense.shortest_paths(source).distance)
    return found._work / dense._matrices.node.size


@pytest.mark.parametrize("has_prices", [False, True])
@pytest.mark.parametrize("length", ["length", 1])
def test_work_grows_as_log_squared_with_the_pieces(length, has_prices):
    shares = []
    for side in 40, 320:
        g, division = quarters(side)
        dense = pj.dense_distance_graph(g, division, length=length)
        prices = pj.shortest_paths(g, side * side // 3, length=length).distance if has_prices else None
        log = np.log2(dense._matrices.node.size / division.num_pieces)
        shares.append(np.array([work_per_slot(dense, method, prices) for method in ON_HEAPS]) / log**2)

    # One more logarithm would add half.
    assert (shares[1] < 1.2 * shares[0]).all()


def test_more_pieces_of_one_size_add_little_to_a_vertex():
    costs = []
    for side in 64, 200:
        g = pj.generators.grid(side)
        dense = pj.dense_distance_graph(g, pj.r_division(g, 200))
        costs.append(np.array([work_per_slot(dense, method) for method in ON_HEAPS]))
    assert (costs[1] < 1.15 * costs[0]).all()


def test_one_copy_switches_every_column_off_in_the_decremental_minima(monkeypatch):
    made = []

    def recorded(sheets, ranges):
        made.append(new_decremental_minima(sheets, ranges))
        return made[0]

    monkeypatch.setattr(fr_dijkstra, "new_decremental_minima", recorded)
    dense = pj.dense_distance_graph(*quarters(40))
    work_per_slot(dense, "one-copy")
    assert made[0].is_on.size > 0.9 * dense._matrices.node.size
    assert not made[0].is_on.any()


@pytest.mark.parametrize("weights", ["integers", "unit", "infinite"])
def test_a_node_has_few_runs_beside_several_holes(weights):
    g = holed(weights).graph()
    dense = pj.dense_distance_graph(g, pj.r_division(g, 600))
    work_per_slot(dense, "one-copy")
    sheets = dense._monge_searches.form.sheets
    assert 0 < len(sheets.runs) < 4 * sheets.first_run.size


def test_blocks_of_both_kinds_and_a_pickle_of_them(monkeypatch):
    monkeypatch.setattr(range_minima, "SCANNED_COLUMNS", 16)
    g, division = quarters(40)
    dense = pj.dense_distance_graph(g, division, external=True)
    for method in ON_HEAPS:
        work_per_slot(dense, method)
    columns = dense._monge_searches.form.blocks.table[:, range_minima.COLUMNS]
    assert columns.min() <= range_minima.SCANNED_COLUMNS < columns.max()

    copy = pickle.loads(pickle.dumps(dense))
    assert (copy._monge_searches.form.ranges.bands == dense._monge_searches.form.ranges.bands).all()
    assert (copy.matrix(0) == dense.matrix(0)).all()
