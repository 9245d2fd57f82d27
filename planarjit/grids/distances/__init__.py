"""Cost distances on a raster, searched in the array itself.

Start with `cost_distance.py`. `problem.py` checks its arguments and makes a `Surface` (`surface.py`) of them.
`field.py` searches that, and returns the `Field` of distances and steps back, which `results.py` presents.

- `tiles.py` cuts the raster into tiles. `window.py` copies one into the cache, where the shared search runs on it.
- `schedule.py` hands the tiles to the threads, nearest first.
- `arrivals.py` finds the step by which each cell is reached, and `tracing.py` follows those steps back.
"""
