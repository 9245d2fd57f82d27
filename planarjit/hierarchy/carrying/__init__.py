"""Carrying other weights up the shortcuts, and demand down them, so that no path is ever listed.

- `arcs.py`: the shortcuts that a shortest path can take, each with its edge or its two halves. Start here.
- `schedule.py`: the pairs in blocks of sources, and the vertices that each block must visit.
- `sweeps.py`: totals along the paths of the pairs, and their loads, with a source in each lane of `rows.py`.

The paths are those of `queries/chains.py`, whose rule for ties the sweeps follow. No length may be negative.
"""
