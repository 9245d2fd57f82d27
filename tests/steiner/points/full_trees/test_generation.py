from unittest import mock

import numpy as np
import pytest

import planarjit as pj
from tests.steiner.points.naive import dreyfus_wagner, uniform


@pytest.mark.parametrize("dimensions", [2, 3])
def test_full_trees_are_full_and_a_cap_only_drops_the_large(dimensions):
    points = uniform(9, 3, dimensions)
    trees, capped = pj.full_steiner_trees(points), pj.full_steiner_trees(points, 4)
    assert trees.sizes.max() > 4 and np.array_equal(capped.lengths, trees.lengths[trees.sizes <= 4])
    assert np.array_equal(np.bincount(trees.edge_tree, trees.to_arrow()["length"]), trees.lengths)
    for tree in range(len(trees)):
        ends, degree = np.unique(trees.edges[trees.edge_tree == tree], return_counts=True)
        assert np.array_equal(ends[degree == 1], trees.terminals(tree)) and (degree[ends >= 9] >= 3).all()
        assert trees.lengths[tree] >= dreyfus_wagner(points[trees.terminals(tree)])


def test_each_tree_is_drawn_as_a_group():
    trees = pj.full_steiner_trees([[0, 0], [4, 0], [2, 3]])
    assert repr(trees) == "FullSteinerTrees(3 trees on 3 terminals, method='hwang')"

    canvas = mock.Mock()
    trees._draw(canvas)
    assert canvas.draw_rectilinear_edges.call_args.kwargs["group"].tolist() == [0, 1, 2, 2, 2]


def test_ties_leave_no_needless_trees():
    assert pj.full_steiner_trees(np.mgrid[:30, :30].reshape(2, -1).T).sizes.tolist() == [2] * 899
    assert pj.full_steiner_trees([[0, 1], [2, 1], [1, 0], [1, 2]]).lengths.tolist() == [2, 2, 2, 3, 3, 3, 3, 4]
