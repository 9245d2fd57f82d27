"""Measures of a whole graph, which depend on the distances of all pairs and never hold them all.

- `distances/`: the diameter, eccentricities, sums of distances and the Wiener index.
- `stretch/`: the stretch factor, which compares distances with separations in space.
- `detour/`: the same ratio over all points of all edges of a plane drawing.
- `new_edge/`: the new edge that lowers the stretch factor most, or least.

Start with `all_distances.py`, which poses a question and lists the shared methods, and `sweeps.py`, which gives the
distances from batches of sources. `space.py` measures separations, with `geodesic.py` on the globe. `double_double.py`
holds sums whose differences would cancel.

`distributed/` uses `Question`, `Sweeps` and the drivers named `*_for`. `certificates/` shares `space.py`.
"""
