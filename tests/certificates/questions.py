"""Every question that `verify` knows, as a function of a graph."""

import numpy as np

import planarjit as pj


def last(g):
    return g.num_vertices - 1


def commodities(g):
    """Sources anywhere, and sinks on one face."""
    random = np.random.default_rng(g.num_edges)
    sinks = random.choice(g.face_vertices(g.outer_face), 5)
    return random.integers(0, g.num_vertices, 5), sinks, random.integers(1, 4, 5)


def supplies(g, amount):
    supply = np.zeros(g.num_vertices, np.int64)
    supply[0] = amount
    return supply, supply[::-1]


BY_LENGTH = {
    "tree": lambda g, **how: pj.shortest_paths(g, 0, **how),
    "replacements": lambda g, **how: pj.replacement_paths(g, 0, last(g), **how),
    "girth": pj.girth,
    "undirected girth": lambda g, **how: pj.girth(g, as_undirected=True, **how),
    "basis": pj.minimum_cycle_basis,
    "diameter": pj.diameter,
    "reachable diameter": lambda g, **how: pj.diameter(g, reachable=True, **how),
    "eccentricities": pj.eccentricities,
    "reachable eccentricities": lambda g, **how: pj.eccentricities(g, reachable=True, **how),
    "sums": pj.distance_sums,
    "reachable sums": lambda g, **how: pj.distance_sums(g, reachable=True, **how),
    "wiener": pj.wiener_index,
    "reachable wiener": lambda g, **how: pj.wiener_index(g, reachable=True, **how),
    "stretch": pj.stretch_factor,
    "reachable stretch": lambda g, **how: pj.stretch_factor(g, reachable=True, **how),
    "best shortcut": pj.best_shortcut,
    "worst shortcut": pj.worst_shortcut,
}
BY_CAPACITY = {
    "flow": lambda g, **how: pj.max_flow(g, 0, last(g), **how),
    "flow paths": lambda g, **how: pj.decompose_flow(pj.max_flow(g, 0, last(g), **how)),
    "feasible flow": lambda g, **how: pj.feasible_flow(g, *supplies(g, 2), **how),
    "infeasible flow": lambda g, **how: pj.feasible_flow(g, *supplies(g, 10**4), **how),
    "cut": pj.min_cut,
    "st-cut": lambda g, **how: pj.min_cut(g, source=0, sink=last(g), **how),
    "cut tree": pj.gomory_hu_tree,
    "cut of a tree": lambda g, **how: pj.gomory_hu_tree(g, **how).cut(0, last(g)),
    "sparsest cut": lambda g, **how: pj.sparsest_cut(g, *commodities(g), **how),
    "routing": lambda g, **how: pj.route_demands(g, *commodities(g), **how),
    "blocked routing": lambda g, **how: pj.route_demands(g, *commodities(g)[:2], 10**4, **how),
}
QUESTIONS = BY_LENGTH | BY_CAPACITY
