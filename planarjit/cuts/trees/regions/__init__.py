"""The steps of the region tree. Start with their driver, `../region_tree.py`, which defines the terms.

- `plane.py`: the triangulated dual and its recursive division.
- `wide_lengths.py`: lengths in two words, perturbed so that shortest paths are unique.
- `networks.py`: the small graphs that are searched, and the search for a shortest odd walk.
- `dense_graphs.py`: each piece's inside and outside, as `chords.py` stores them; `hole_sweeps.py` gives its bound.
- `subpieces.py`: each region's share of a piece, and the cycle between two of its faces.
- `curves.py`: the curve between those faces, and the two sides of a cycle.
- `halving.py`: Reif's halving of the curve.
- `signatures.py`: the regions and their tree, from cycles that are never listed.
"""
