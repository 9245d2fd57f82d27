"""How the patches of a landscape are joined and parted, on a raster with no `Graph`.

There are three questions, each with its result beside it.

- `corridor.py` adds two cost distances.
- `patch_costs.py` returns the `PatchCosts` of `patch_result.py`. It gets its patches from `named_patches.py`, and the
  neighbours among them from `adjacency.py`. `patch_searches.py` searches from each on a crop (`crops.py`), and
  `path_lists.py` traces the paths.
- `barrier.py` hands the capacities of `conductance.py` to the grid solver; for a globe, through `folding.py`.

`borders.py` turns masks into lines and polygons.
"""
