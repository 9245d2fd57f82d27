"""Worst partners on paths, trees and cycles, against all pairs."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import planarjit as pj
from planarjit.graph.weights.undirected import link_weights
from planarjit.metrics.space import space_of
from planarjit.metrics.stretch import tangents, tree_stretch
from planarjit.runtime.jobs import Job
from tests.awkward import WEIGHTS

SHAPES = "path", "tree", "cycle"
METRICS = [
    *[("l1", axes) for axes in (1, 2, 2, 3, 5)],
    ([[1, 0], [0, 1], [1, 1], [-1, 1]], 2),
    ([[3, 0], [0.7, 0.7], [0.1, 0.1], [-0.3, 1.1]], 2),
    ([[np.cos(turn), np.sin(turn)] for turn in np.arange(3) * np.pi / 3], 2),
]
POINTS = [
    lambda size, random: random.random(size),
    lambda size, random: random.integers(0, 3, size),
    lambda size, random: random.integers(-20, 20, size) / 10,
    lambda size, random: 1e9 + 1e-5 * random.random(size),
    lambda size, random: random.normal(size=size).cumsum(axis=0),
    lambda size, random: random.normal(size=size) * 10 ** random.uniform(-12, 12, (size[0], 1)),
    lambda size, random: np.arange(size[0])[:, None] ** random.uniform(0.5, 2, size[1]),
]


def edges_of(shape, n, random):
    head = np.arange(1, n)
    tail = head - 1
    if shape == "tree":
        reach = random.choice([2, 5, n])
        tail = np.maximum(head - random.integers(1, reach + 1, n - 1), 0)
    return (np.append(tail, n - 1), np.append(head, 0)) if shape == "cycle" else (tail, head)


def solve(g, length, metric, points, threads=1):
    link = link_weights(g, np.asarray(length, float), "length", "the test")
    return tree_stretch.partners_and_distances(g, link, space_of(g, metric, points), Job(len(points), threads))


def all_distances(n, tail, head, length):
    least = np.full((n, n), np.inf)
    np.minimum.at(least, (tail, head), length)
    ends = np.nonzero(least < np.inf)
    return dijkstra(csr_array((least[ends], ends), (n, n)), directed=False)


def all_separations(metric, points):
    """A polygon's is the cheapest way to make the step from two of the vectors."""
    step = (points[:, None] - points).astype(float)
    if isinstance(metric, str):
        return np.abs(step).sum(axis=2)
    bases = [np.array([u, v], float) for place, u in enumerate(metric) for v in metric[:place]]
    return np.min([np.abs(step @ np.linalg.inv(b)).sum(axis=2) for b in bases if abs(np.linalg.det(b)) > 1e-9], axis=0)


@pytest.mark.parametrize("shape", SHAPES)
def test_partners_are_the_worst_of_all_pairs(shape, monkeypatch):
    weights = [make for name, make in WEIGHTS.items() if name != "infinite"]
    for seed in range(336):
        random = np.random.default_rng(seed)
        monkeypatch.setattr(tree_stretch, "_BASE", int(random.choice([0, 0, 2, 16])))
        n = int(random.integers(2, random.choice([8, 150])))
        metric, axes = METRICS[seed % len(METRICS)]
        points = POINTS[seed % len(POINTS)]((n, axes), random)
        apart = all_separations(metric, points)
        names = random.permutation(n)

        loops = np.array([0, n - 1])[: seed % 3]
        tail, head = (np.append(ends, loops) for ends in edges_of(shape, n, random))
        length = weights[random.integers(len(weights))](tail.size, random)
        if random.random() < 0.3:
            length = apart[tail, head]

        # Shuffle the vertices.
        tail, head = names[tail], names[head]
        back = np.argsort(names)
        partner, distance, _ = solve(pj.from_edges(tail, head), length, metric, points[back])

        along = all_distances(n, tail, head, length)
        each = np.arange(n)
        with np.errstate(divide="ignore", invalid="ignore"):
            stretch = np.where(along == 0, 0, along / apart[back][:, back])
        assert (partner != each).all(), seed
        np.testing.assert_allclose(distance, along[each, partner], rtol=1e-10, err_msg=str(seed))
        np.testing.assert_allclose(stretch[each, partner], stretch.max(axis=1), rtol=1e-10, err_msg=str(seed))


@pytest.mark.parametrize(
    ("tail", "head", "shape"),
    [
        ([0, 1, 1], [1, 2, 1], "path"),
        ([0, 0, 0], [1, 2, 3], "tree"),
        ([0, 1, 2, 2], [1, 2, 0, 2], "cycle"),
        ([0, 0], [1, 1], "cycle"),
        ([0, 0, 1], [1, 1, 2], None),
        ([0, 1, 2, 3], [1, 2, 0, 3], None),
        ([0, 1, 2, 3], [1, 0, 3, 2], None),
        ([0], [0], None),
    ],
)
def test_shapes(tail, head, shape):
    assert tree_stretch.shape_of(pj.from_edges(tail, head)) == shape


def test_points_too_close_to_turn_are_refused_only_in_a_polygon():
    g = pj.from_edges([0, 1], [1, 2])
    points = np.array([[0.3, 1e-30], [0.3, 4e-30], [0.3, 5e-30]])
    assert solve(g, [1, 1], "l1", points)[0].tolist() == [2, 2, 1]
    with pytest.raises(pj.LimitError, match="round them"):
        solve(g, [1, 1], METRICS[-1][0], points)


@pytest.mark.parametrize("shape", SHAPES)
def test_work_is_near_linear_and_ignores_threads(shape):
    """Points in convex position with stretches near 1 leave little to rule out."""
    steps = []
    for n in (2500, 25_000):
        turn = np.arange(n) * 2 * np.pi / n
        points = np.stack([np.cos(turn), np.sin(turn)], axis=1)
        tail, head = edges_of(shape, n, np.random.default_rng(1))
        g = pj.from_edges(tail, head)
        length = np.abs(points[tail] - points[head]).sum(axis=1)
        partner, _, own_steps = solve(g, length, "l1", points, 2)
        steps.append(own_steps)
    assert steps[0] < steps[1] < (15 if shape == "path" else 20) * steps[0]

    link = link_weights(g, length, "length", "the test")
    partner_alone, steps_alone = tree_stretch.worst_partners(g, link, space_of(g, "l1", points), Job(n, 1))
    assert np.array_equal(partner_alone, partner)
    assert steps_alone == steps[1]


def test_a_hull_of_sorted_points_stays_shallow():
    hull = tangents.new_hull(4000)
    tangents.clear(hull)
    for name in range(4000):
        tangents.add(hull, ((float(name), 0.0), (name**0.5, 0.0), name))

    # Count the treap's nodes level by level. Node 0 stands for none, and has the root on its right.
    sizes = []
    level = hull.link[:1, tangents._RIGHT]
    while level.size:
        sizes.append(level.size)
        children = hull.link[level][:, [tangents._LEFT, tangents._RIGHT]]
        level = children[children > 0]
    assert sum(sizes) == 4000
    assert len(sizes) < 40
    assert tangents.steepest(hull, ((-900.0, 0.0), (0.0, 0.0), 0)) == (30 / 1800, 900)
