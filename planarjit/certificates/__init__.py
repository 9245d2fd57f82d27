"""Checks of results against the graph that `verify` is given. Start at `verify.py`.

Each file checks one family of results. A check takes the graph, the result and `full`. From the result it reads the
answer and what was asked; edges, directions, weight columns and coordinates come from the graph.
`claims.py` has the tests that all of them use, and `plain/` the textbook algorithms with which they solve again.
`images/` checks the results on pictures and volumes.
"""
