"""Brute force for Steiner trees in graphs, and the problems on which to try it."""

import dataclasses
import itertools

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from planarjit.steiner.networks.effort import Effort
from planarjit.steiner.networks.exact.shrinking import network_of
from tests.awkward import Case


def undirected(case):
    """The case with each one-way edge given an equal opposite."""
    one_way = case.directed
    return dataclasses.replace(
        case,
        tail=np.concatenate([case.tail, case.head[one_way]]),
        head=np.concatenate([case.head, case.tail[one_way]]),
        weight=np.concatenate([case.weight, case.weight[one_way]]),
        directed=np.concatenate([one_way, one_way[one_way]]),
    )


def connected_terminals(case, most):
    """Up to `most` vertices of the largest component."""
    present = case.weight < np.inf
    ends = case.tail[present], case.head[present]
    label = connected_components(coo_array((np.ones(present.sum()), ends), (case.n, case.n)), directed=False)[1]
    members = np.flatnonzero(label == np.bincount(label).argmax())
    random = case.random()
    return random.permutation(members)[: max(random.integers(1, most + 1, 2))]


def distances(case):
    distance = np.full((case.n, case.n), np.inf)
    tail, head, weight = case.arcs()
    np.minimum.at(distance, (tail, head), weight)
    np.fill_diagonal(distance, 0)
    for via in range(case.n):
        distance = np.minimum(distance, distance[:, via, None] + distance[via])
    return distance


def by_subsets_of_terminals(case, terminals):
    """The shortest length, by Dreyfus and Wagner's recurrence on the matrix of all distances."""
    distance = distances(case)
    best = np.zeros((2 ** (len(terminals) - 1), case.n))
    for subset in range(1, len(best)):
        parts = np.arange(1, subset)
        parts = parts[parts & subset == parts]
        if parts.size:
            best[subset] = ((best[parts] + best[subset - parts]).min(axis=0) + distance).min(axis=1)
        else:
            best[subset] = distance[terminals[subset.bit_length() - 1]]
    return best[-1, terminals[-1]]


def by_subsets_of_vertices(case, terminals):
    """The shortest length, as the least spanning tree of the terminals and any other vertices."""
    distance = distances(case)
    others = np.setdiff1d(np.flatnonzero(distance[terminals[0]] < np.inf), terminals)
    subsets = (subset for size in range(others.size + 1) for subset in itertools.combinations(others, size))
    return min(_spanning_length(distance, [*terminals, *subset]) for subset in subsets)


def _spanning_length(distance, vertices):
    nearest = {vertex: distance[vertices[0], vertex] for vertex in vertices[1:]}
    total = 0.0
    while nearest:
        joined = min(nearest, key=nearest.get)
        total += nearest.pop(joined)
        nearest = {vertex: min(length, distance[joined, vertex]) for vertex, length in nearest.items()}
    return total


def network_of_case(case, terminals):
    """The solvers' own record, for testing their parts. The case has whole lengths and no one-way edges."""
    is_terminal = np.isin(np.arange(case.n), terminals)
    return network_of(case.tail.astype(np.int32), case.head.astype(np.int32), case.weight * 1.0, is_terminal)[0]


def no_limit():
    return Effort(np.zeros(2, np.int64))


def lattice(side, seed, least=1, most=3):
    """A square grid with few distinct lengths. Ties defeat the reductions, and leave gaps for branching to close."""
    vertex = np.arange(side * side).reshape(side, side)
    tail = np.concatenate([vertex[:, :-1].ravel(), vertex[:-1].ravel()])
    head = np.concatenate([vertex[:, 1:].ravel(), vertex[1:].ravel()])
    weight = np.random.default_rng(seed).integers(least, most + 1, tail.size)
    return Case(side * side, tail, head, np.zeros(tail.size, bool), weight, seed=seed)


def set_cover(terminals, others, seed):
    """Each terminal is linked to three other vertices, and those to vertex 0. Dual ascent is weak here."""
    random = np.random.default_rng(seed)
    sets = terminals + np.arange(others)
    members = np.arange(1, terminals).repeat(3)
    tail = np.concatenate([np.zeros(others, np.int64), members])
    head = np.concatenate([sets, *(random.choice(sets, 3, replace=False) for _ in range(1, terminals))])
    weight = np.concatenate([random.integers(100, 110, others), random.integers(100, 110, members.size)])
    return Case(terminals + others, tail, head, np.zeros(tail.size, bool), weight, seed=seed)
