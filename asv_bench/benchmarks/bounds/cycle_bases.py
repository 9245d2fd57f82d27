"""Cycle bases and cut trees whose cycles have about n^2 / 2 edges in all."""

import planarjit as pj

from ..workloads import chord_fan_dual
from .proof import Proof


def _on(make, call, method):
    def prepare(size):
        g = make(size)
        return lambda: call(g, method=method)._work

    return prepare


ROWS = {
    "bound-basis-auto": Proof(
        what="`minimum_cycle_basis`, chord fan",
        prepare=_on(pj.generators.chord_fan, pj.minimum_cycle_basis, "auto"),
        sizes=(20_000, 160_000),
        most=20,
    ),
    "bound-cut-tree-auto": Proof(
        what="`gomory_hu_tree`, dual of the chord fan",
        prepare=_on(chord_fan_dual, pj.gomory_hu_tree, "auto"),
        sizes=(20_000, 160_000),
        most=20,
    ),
    "bound-basis-greedy": Proof(
        what='`minimum_cycle_basis` by `"wulff-nilsen"`, chord fan',
        prepare=_on(pj.generators.chord_fan, pj.minimum_cycle_basis, "wulff-nilsen"),
        sizes=(8_000, 64_000),
        most=30,  # 3.1 times a doubling
    ),
}
