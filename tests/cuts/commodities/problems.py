"""Commodities on the awkward graphs, and the sparsest cut by trying every set."""

import dataclasses
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from tests.awkward import WEIGHTS, cases, make_case, triangulation


def undirected(case, paired=False):
    """With `paired`, as two opposite one-way edges each."""
    case = dataclasses.replace(case, directed=np.zeros(case.tail.size, bool))
    if not paired:
        return case
    tail, head, weight = (column.reshape(2, -1).T.ravel() for column in case.arcs())
    return dataclasses.replace(case, tail=tail, head=head, weight=weight, directed=np.ones(tail.size, bool))


def small_cases(weights=WEIGHTS):
    """At most 12 vertices: a dense triangulation, or the first vertices of any awkward graph."""

    def first_vertices(case):
        random, chosen = case.random(), [int(case.random().integers(case.n))]
        while len(chosen) < min(case.n, 12):
            near = np.setdiff1d(
                np.r_[case.head[np.isin(case.tail, chosen)], case.tail[np.isin(case.head, chosen)]], chosen
            )
            pool = near if near.size and random.random() < 0.95 else np.setdiff1d(np.arange(case.n), chosen)
            chosen.append(int(random.choice(pool)))
        name = np.full(case.n, -1)
        name[chosen] = np.arange(len(chosen))
        kept = (name[case.tail] >= 0) & (name[case.head] >= 0)
        edges = {"tail": name[case.tail[kept]], "head": name[case.head[kept]], "weight": case.weight[kept]}
        return undirected(
            dataclasses.replace(case, n=len(chosen), xy=None if case.xy is None else case.xy[chosen], **edges)
        )

    dense = st.builds(
        lambda kind, seed: make_case([triangulation], 10, kind, "none", "true", (), seed),
        st.sampled_from(list(weights)),
        st.integers(0, 2**32),
    )
    return st.one_of(dense, cases(True, weights, 20).map(first_vertices))


def ends(g, random, count, on_face=False):
    """Sources and sinks. In each component the sinks are on one face, which is mostly a long one."""
    faces = [g.face_vertices(face) for face in range(g.num_faces)]
    faces.sort(key=lambda face: len(face) * random.random())
    rim = {g.component[vertex]: [vertex] for vertex in range(g.num_vertices)}
    rim |= {g.component[face[0]]: face for face in faces}
    sources = random.integers(g.num_vertices, size=count)
    sinks = np.array([random.choice(rim[g.component[source]]) for source in sources])
    if on_face:
        sources = np.array([random.choice(rim[g.component[source]]) for source in sources])
    return sources, sinks


def least_sparsity(case, sources, sinks, demand):
    """An exact fraction, or None if no finite cut separates a demand. The case must be undirected."""
    sides = (np.arange(2 ** (case.n - 1))[:, None] >> np.arange(case.n)) & 1
    crossing, parted = sides[:, case.tail] != sides[:, case.head], sides[:, sources] != sides[:, sinks]
    capacity, need = np.where(crossing, case.weight, 0).sum(axis=1), np.where(parted, demand, 0).sum(axis=1)
    valid = (capacity < np.inf) & (need > 0)
    pairs = set(zip(capacity[valid].tolist(), need[valid].tolist(), strict=True))
    return min((Fraction(cut) / Fraction(total) for cut, total in pairs), default=None)
