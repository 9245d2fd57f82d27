"""The method "wulff-nilsen": a greedy choice among Horton cycles.

Start with `horton_greedy.py`. Its candidates come from `candidate_trees.py`, and its regions from `region_rings.py`.
"""
