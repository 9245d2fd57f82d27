"""Brute force for Steiner trees in graphs, and the problems on which to try it."""

import dataclasses
import itertools

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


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
    others = np.setdiff1d(np.arange(case.n), terminals)
    subsets = (subset for size in range(len(terminals)) for subset in itertools.combinations(others, size))
    return min(_spanning_length(distance, [*terminals, *subset]) for subset in subsets)


def _spanning_length(distance, vertices):
    nearest = {vertex: distance[vertices[0], vertex] for vertex in vertices[1:]}
    total = 0.0
    while nearest:
        joined = min(nearest, key=nearest.get)
        total += nearest.pop(joined)
        nearest = {vertex: min(length, distance[joined, vertex]) for vertex, length in nearest.items()}
    return total
