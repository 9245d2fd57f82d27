"""The region tree, on a graph whose cycles have n^2 / 2 edges in all."""

import planarjit as pj

from .proof import Proof

_METHOD = "borradaile-sankowski-wulff-nilsen"


def _basis_of_fan(n):
    g = pj.generators.chord_fan(n)
    return lambda: pj.minimum_cycle_basis(g, method=_METHOD)._work


def _cut_tree_of_fan(n):
    g = pj.dual(pj.generators.chord_fan(n))
    return lambda: pj.gomory_hu_tree(g, method=_METHOD)._work


ROWS = {
    "bound-region-tree-basis": Proof(
        "`minimum_cycle_basis` by the region tree, on `chord_fan`", _basis_of_fan, (8_000, 64_000), 22
    ),
    "bound-region-tree-cuts": Proof(
        "`gomory_hu_tree` by the region tree, on the dual of `chord_fan`", _cut_tree_of_fan, (8_000, 64_000), 22
    ),
}
