"""Borradaile, Klein and Mathieu's approximation scheme for Steiner trees in planar graphs.

Start with `approximation.py`, which runs the steps in order:

1. `strips.py` adds shortest paths to the first tree, and `columns.py` paths across the strips between them. Together
   they are the *mortar graph*, and what lies in one of its faces is a *brick*.
2. `bricks.py` adds the best trees among a few *portals* on each brick's boundary. That makes the *spanner*.
3. `parcels.py` contracts some of the spanner, so that no part of it is deep.
4. `elimination.py` finds the best tree in what is left, by dynamic programming on the tables of `partitions.py`.

`cutting.py` cuts the graph open for the first two steps, and `stack.py` holds the boundary for the strips.
"""
