"""The one solver behind every cut of a picture or a volume.

Start with `cutter.py`. It checks the arrays with `capacities.py`, and `loading.py` puts them into a `Grid` (`grid.py`).
`multigrid.py` solves that from coarse to fine, with the kernels of `coarsening.py` and `diffusion.py` and the
incremental search of `flows/`. `pricing.py` sums the value. `crew.py` and `pages.py` keep the threads and the memory
of so many short steps cheap.
"""
