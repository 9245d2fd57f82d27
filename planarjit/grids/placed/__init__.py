"""Rasters on a map, taken without a `Graph`.

Start with `placement.py`, which says where the cells lie and how far apart they are.

- `rasters.py` takes an array, a DataArray or a file, and gives its cells and their `Placement`.
- `patches.py` takes sources or targets in any form, and gives their cells. `burning.py` finds the cells under shapes.
- `result.py` is the base of the results that `write` and `plot` put back on the map.
- `bands.py` goes through a raster a few rows at a time, so that no temporary array is large.
"""
