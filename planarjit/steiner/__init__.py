"""Shortest networks that connect some terminals.

`points/` takes terminals in space, and finds Steiner hulls, full Steiner trees and rectilinear Steiner minimal trees.
Start reading at `points/steiner_tree.py`. `networks/` takes terminals in a graph, and keeps to its edges; start at
`networks/steiner_network.py`. Both stop at a `deadline.py`.
"""
