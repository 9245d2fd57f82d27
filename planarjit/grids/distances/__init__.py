"""Cost distances on a raster, searched in the array itself.

Start with `field.py`, which searches a `Surface` (`surface.py`) and returns the `Field` of distances and steps back.

- `tiles.py` cuts the raster into tiles. `window.py` copies one into the cache, where the shared search runs on it.
- `schedule.py` hands the tiles to the threads, nearest first.
- `arrivals.py` finds the step by which each cell is reached, and `tracing.py` follows those steps back.
"""
