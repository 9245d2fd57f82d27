"""Balanced separators of a planar graph.

Start with `separator.py`, the public function. It works on the half-edges of `triangulation.py`, and finds its cycles
with `cycle_search.py`. Divisions and planar flows use those two files directly, through `skeleton` and `find_cycle`.
"""
