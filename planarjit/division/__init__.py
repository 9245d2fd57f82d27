"""Ways to cut a graph into smaller parts, on which the divide-and-conquer algorithms rest.

- `separators/` triangulates a planar graph and finds one balanced separator.
- `r_division.py` repeats that until every piece is small. Start reading there. `splitting.py` is its recursion,
  `pieces.py` closes one piece into a sphere, and `division_file.py` stores the result.
- `dissection/` orders the vertices of any graph by nested dissection, for the hierarchy.
- `low_diameter/` cuts any graph into clusters of small diameter.

The planar algorithms of other folders call `divide`. They read the `Division`'s `Holes` and its table of pieces, whose
columns `splitting.py` names, and work on one piece at a time through `pieces.py`.
"""
