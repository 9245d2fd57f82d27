"""The witness of a Steiner tree: a tree of the length given on the terminals given. Optimality is not proved."""

import math
from typing import Any

import numpy as np

from planarjit.certificates.claims import TOLERANCE, require
from planarjit.steiner.terminals import as_terminals
from planarjit.steiner.tree import SteinerTree
from planarjit.structures.union_find import merge_pairs


def check_steiner_tree(points: Any, tree: SteinerTree) -> None:
    terminals, count = as_terminals(points), len(tree.points)
    same = tree.num_terminals == len(terminals) and np.array_equal(tree.points[: len(terminals)], terminals)
    require(same, "it belongs to other terminals")
    require(((tree.edges >= 0) & (tree.edges < count)).all(axis=1), "edge {} ends at no point")
    tail, head = tree.edges.T
    part, joins = merge_pairs(count, tail, head)
    require(joins, "edge {} closes a cycle")
    require(part == 0, "point {} is not connected")
    steps = np.abs(tree.points[tail] - tree.points[head]).ravel().tolist()
    total, slack = (sum(steps), 0.0) if tree.points.dtype.kind == "i" else (math.fsum(steps), TOLERANCE)
    require(abs(total - tree.length) <= slack * total, "its edges do not add up to its length")
    require(tree.lower_bound <= tree.length, "its lower bound is above its length")
    require(not tree.optimal or tree.lower_bound == tree.length, "it claims to be optimal with a gap")
