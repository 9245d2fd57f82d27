"""Awkward graphs with negative lengths, and their distances in exact fractions."""

import dataclasses
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from tests.awkward import WEIGHTS, cases


def _signed(case, share, cycles):
    """Every arc is one-way and shifted by a potential. With `cycles`, a few are then made much shorter."""
    tail, head, weight = case.arcs()
    random = case.random()
    pool = np.append(weight[weight < np.inf], 1)
    sizes = 3 * random.choice(pool, case.n)
    potential = np.where(random.random(case.n) < share, sizes, 0)
    length = weight + (potential[tail] - potential[head])
    if cycles and length.size:
        length[random.integers(0, length.size, 2)] = -2 * pool.max()
    return dataclasses.replace(case, tail=tail, head=head, directed=np.ones(tail.size, bool), weight=length)


def signed_cases(cycles=False, weights=WEIGHTS, largest=60, **options):
    """The family of `cases`, with negative lengths. Only with `cycles` can a cycle be negative."""
    plain = cases(weights=weights, largest=largest, **options)
    return st.builds(_signed, plain, st.sampled_from([0.1, 1]), st.booleans() if cycles else st.just(False))


def bellman_ford(case, sources, share=1e-13, without=None):
    """Each vertex's distance, and the sum of the sizes along its path; None for a negative cycle.

    Floats first grow by `share` of their size, which outweighs the rounding in `_signed`.
    """
    # Every length becomes a Python integer, in a unit finer than any float.
    unit = 2**1130
    growth = Fraction(share if case.weight.dtype.kind == "f" else 0)
    arcs = [[] for _ in range(case.n)]
    for edge, (u, v, w) in enumerate(zip(case.tail.tolist(), case.head.tolist(), case.weight.tolist(), strict=True)):
        if w < np.inf and edge != without:
            exact = int((Fraction(w) + growth * abs(Fraction(w))) * unit)
            arcs[u].append((v, exact, abs(w)))
            if not case.directed[edge]:
                arcs[v].append((u, exact, abs(w)))

    # Labels that still fall after n rounds lie behind a negative cycle.
    label = dict.fromkeys(map(int, sources), 0)
    size = np.zeros(case.n)
    active = set(label)
    for _ in range(case.n + 1):
        scanned = active
        active = set()
        for u in scanned:
            for v, exact, arc_size in arcs[u]:
                if v not in label or label[u] + exact < label[v]:
                    label[v] = label[u] + exact
                    size[v] = size[u] + arc_size
                    active.add(v)
    distance = np.array([label[v] / unit if v in label else np.inf for v in range(case.n)])
    return None if active else (distance, size)


def assert_close(case, found, expected, size):
    """Exact for integers; for floats, within 1e-9 of `size`, the sum of the sizes along the path."""
    room = 0 if case.weight.dtype.kind == "i" else 1e-9 * size
    with np.errstate(invalid="ignore"):
        assert np.all((found == expected) | (np.abs(found - expected) <= room))


def assert_walk(case, path, source, target, expected, size):
    """The path is simple, follows the edges' directions, and has the expected length."""
    if expected == np.inf:
        assert path.length == np.inf and path.vertices.size == 0
        return
    assert (path.vertices[0], path.vertices[-1]) == (source, target)
    assert len(set(path.vertices)) == path.vertices.size
    assert (case.tail[path.edges] + case.head[path.edges] == path.vertices[:-1] + path.vertices[1:]).all()
    assert ((case.tail[path.edges] == path.vertices[:-1]) | ~case.directed[path.edges]).all()
    for length in path.length, case.weight[path.edges].sum():
        assert_close(case, length, expected, size + np.abs(case.weight[path.edges]).sum())
