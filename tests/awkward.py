"""The shared family of awkward graphs.

Hypothesis picks the kind of shape, damage and weights; one drawn seed fills in the details.
"""

import dataclasses

import numpy as np
from hypothesis import strategies as st
from scipy.spatial import Delaunay

import planarjit as pj


@dataclasses.dataclass
class Case:
    """A graph as plain arrays, so that references never go through the code under test."""

    n: int
    tail: np.ndarray
    head: np.ndarray
    directed: np.ndarray
    weight: np.ndarray
    xy: np.ndarray | None = None
    seed: int = 0

    def graph(self):
        return pj.from_edges(
            self.tail,
            self.head,
            length=self.weight,
            capacity=self.weight,
            directed=self.directed,
            xy=self.xy,
            num_vertices=self.n,
        )

    def random(self):
        return np.random.default_rng(self.seed)

    def arcs(self):
        """Tails, heads and weights, with each undirected edge both ways."""
        both = ~self.directed
        return (
            np.concatenate([self.tail, self.head[both]]),
            np.concatenate([self.head, self.tail[both]]),
            np.concatenate([self.weight, self.weight[both]]),
        )


def _circle(n, radius=1.0):
    angle = 2 * np.pi * np.arange(n) / n
    return radius * np.stack([np.cos(angle), np.sin(angle)], axis=1)


def path(n, random):
    return [(v, v + 1) for v in range(n - 1)], np.stack([np.arange(n), np.zeros(n)], axis=1)


def tree(n, random):
    return [(int(random.integers(v)), v) for v in range(1, n)], random.random((n, 2))


def star(n, random):
    return [(0, v) for v in range(1, n + 1)], np.vstack([[0, 0], _circle(n)])


def wheel(n, random):
    edges, xy = star(n + 2, random)
    return edges + [(v, v % (n + 2) + 1) for v in range(1, n + 3)], xy


def nested_triangles(n, random):
    rings = n // 3 + 1
    edges = [(3 * r + i, 3 * r + (i + 1) % 3) for r in range(rings) for i in range(3)]
    edges += [(v, v + 3) for v in range(3 * rings - 3)]
    return edges, np.vstack([_circle(3, r + 1) for r in range(rings)])


def grid(n, random):
    width = int(random.integers(1, int(n**0.5) + 2))
    edges = [(v, v + 1) for v in range(n - 1) if (v + 1) % width] + [(v, v + width) for v in range(n - width)]
    return edges, np.stack(np.divmod(np.arange(n), width), axis=1).astype(float)


def triangulation(n, random):
    xy = random.random((n + 2, 2))
    sides = {tuple(sorted((int(t[i]), int(t[i - 1])))) for t in Delaunay(xy).simplices for i in range(3)}
    return sorted(sides), xy


def holes(n, random):
    edges, xy = triangulation(n, random)
    gone = (np.linalg.norm(xy[:, None] - random.random((3, 2)), axis=2) < 0.15).any(axis=1)
    return [(u, v) for u, v in edges if not gone[u] and not gone[v]], xy


def cut_vertices(n, random):
    """Blocks glued at single vertices."""
    edges = []
    count = 1
    while count < n:
        block, xy = triangulation(int(random.integers(1, 8)), random)
        names = [int(random.integers(count)), *range(count, count + len(xy) - 1)]
        edges += [(names[u], names[v]) for u, v in block]
        count += len(xy) - 1
    return edges, random.random((count, 2))


def bridged(n, random):
    edges, xy = triangulation(n, random)
    return edges + [tuple(pair) for pair in random.integers(0, len(xy), (n // 8 + 2, 2))], xy


def dense(n, random):
    n = min(n, 40)
    return [(u, v) for u in range(n) for v in range(u) if random.random() < 0.7], random.random((n, 2))


PLANAR = (triangulation, grid, path, tree, star, wheel, nested_triangles, holes, cut_vertices)
INTEGER_WEIGHTS = {
    "unit": lambda m, random: np.ones(m, np.int64),
    "zeros": lambda m, random: (random.random(m) < 0.5).astype(np.int64),
    "ties": lambda m, random: random.integers(0, 4, m),
    "integers": lambda m, random: random.integers(1, 1000, m),
    "huge": lambda m, random: random.integers(0, 2**40, m) >> random.integers(0, 40, m),
}
FLOAT_WEIGHTS = {
    "floats": lambda m, random: random.random(m),
    "tenths": lambda m, random: random.integers(0, 5, m) / 10,
    "quarters": lambda m, random: random.integers(0, 40, m) / 4,
    "wide": lambda m, random: 10 ** random.uniform(-12, 12, m),
    "tiny": lambda m, random: 10 ** random.uniform(-300, 0, m),
    "infinite": lambda m, random: np.where(random.random(m) < 0.15, np.inf, random.integers(0, 9, m)),
}
WEIGHTS = INTEGER_WEIGHTS | FLOAT_WEIGHTS


def make_case(shapes, size, weights, directions, drawing, extras, seed):
    random = np.random.default_rng(seed)
    edges, xy = np.empty((0, 2), np.int64), np.empty((0, 2))
    for shape in shapes:
        part, points = shape(size, random)
        edges = np.vstack([edges, np.array(part, np.int64).reshape(-1, 2) + len(xy)])
        xy = np.vstack([xy, points + np.array([3 * size * len(xy), 0])])
    if "gaps" in extras:
        edges = edges[random.random(len(edges)) < 0.8]
    if "parallels" in extras and len(edges):
        edges = np.vstack([edges, edges[random.integers(0, len(edges), len(edges) // 2 + 1)]])
    if "loops" in extras:
        edges = np.vstack([edges, random.integers(0, len(xy), (3, 1)).repeat(2, axis=1)])
    if "isolated" in extras:
        xy = np.vstack([xy, random.random((2, 2))])
    edges = random.permuted(edges, axis=1)
    if directions == "paired":
        edges = np.vstack([edges, edges[random.random(len(edges)) < 0.85, ::-1]])
    names = random.permutation(len(xy))
    tail, head = names[random.permutation(edges)].T
    xy = xy[np.argsort(names)]
    xy = {"true": xy, "none": None, "scrambled": random.integers(0, 4, xy.shape).astype(float)}[drawing]
    directed = random.random(tail.size) < {"none": 0, "mixed": 0.3, "all": 1, "paired": 1}[directions]
    return Case(names.size, tail, head, directed, WEIGHTS[weights](tail.size, random), xy, seed)


def cases(planar=False, weights=WEIGHTS, largest=120):
    shapes = st.sampled_from(PLANAR if planar else (*PLANAR, bridged, dense))
    return st.builds(
        make_case,
        shapes=st.one_of(st.tuples(shapes), st.lists(shapes, min_size=1, max_size=3)),
        size=st.one_of(st.integers(2, 12), st.integers(13, largest)),
        weights=st.sampled_from(list(weights)),
        directions=st.sampled_from(["none", "paired", "mixed", "all"]),
        drawing=st.sampled_from(["true", "none", "scrambled"]),
        extras=st.sets(st.sampled_from(["gaps", "parallels", "loops", "isolated"])),
        seed=st.integers(0, 2**32),
    )


def case_of(g, role="length"):
    """The plain arrays of a graph that a generator made."""
    return Case(g.num_vertices, g.tail, g.head, g.directed, g.weights[role], g.xy)
