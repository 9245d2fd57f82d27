"""Graphs whose separators may be large, and the hierarchy of any graph."""

import numpy as np

import planarjit as pj
from planarjit.division.dissection import nested_dissection
from planarjit.division.dissection.adjacency import Adjacency
from planarjit.graph.internals import internals
from planarjit.hierarchy.elimination import add_shortcuts, elimination_tree
from planarjit.runtime.jobs import Job


def random_graph(size, directed=False):
    rng = np.random.default_rng(0)
    tail, head = np.divmod(rng.choice(size * size, 4 * size, replace=False), size)
    length = rng.integers(1, 100, tail.size)
    return pj.from_edges(tail, head, length=length, directed=directed, num_vertices=size)


def lattice(*shape, long_edges=0):
    cells = np.arange(np.prod(shape)).reshape(shape)
    layers = [np.moveaxis(cells, axis, 0) for axis in range(len(shape))]
    far = np.random.default_rng(0).integers(cells.size, size=(2, long_edges))
    tail = np.concatenate([*(layer[:-1].ravel() for layer in layers), far[0]])
    head = np.concatenate([*(layer[1:].ravel() for layer in layers), far[1]])
    return pj.from_edges(tail, head)


def eliminate(g, threads=2):
    """The user's vertices in the order of elimination, and the hierarchy."""
    darts = internals(g).darts
    adjacency = Adjacency(darts.first, darts.head)
    job = Job(10**9, threads)
    order, depth = elimination_tree(adjacency, nested_dissection.dissection_order(adjacency, job), job)
    return internals(g).numbering.order[order], add_shortcuts(adjacency, order, depth, 10**9, job)
