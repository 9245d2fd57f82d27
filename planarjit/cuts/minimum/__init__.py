"""The minimum cut of a whole graph, or between two vertices.

Start with `min_cut.py`: the public function, the table of methods and the rule of "auto". `source_sides.py` runs each
method on the user's capacities, through the dual or in fixed point where the method needs that. The algorithms are
`nagamochi_ibaraki.py`, `hao_orlin.py` and `reif.py`, and the shortest cycles of `cycles/`.

`cycles/tree_splits.py` uses the steps of `reif.py`.
"""
