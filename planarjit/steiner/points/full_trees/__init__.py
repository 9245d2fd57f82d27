"""Generating the full Steiner trees from which a rectilinear minimal tree can be put together.

Start with `generation.py`, the public function and its methods. The two generators are `hwang.py` and `half_trees.py`,
and both use the tests in `pruning.py`. `candidates.py` keeps the shortest tree on each set of sites, and offers
`find_candidates` and `lay_out` to `steiner_tree`.
"""
