"""Steiner trees and hulls on points, with no graph.

Start with `steiner_tree.py`. It puts the points on an integer grid (`terminals.py`), finds their spanning tree
(`spanning_tree.py`), generates candidates (`full_trees/`) and chooses among them by branch and cut
(`concatenation.py`). That search solves the linear programs of `relaxation.py`, and finds their rows with
`subtours.py`. `hull/` answers a question of its own.

Besides the public names, `as_terminals` serves plots and certificates.
"""
