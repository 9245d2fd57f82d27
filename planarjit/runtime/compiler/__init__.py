"""How kernels are compiled and cached. Other folders use `runtime/jit.py`, and `cache.cache_folder`.

- `stock`: compiling through Numba's documented interface. Start here.
- `fast_paths`, `libraries`: compiling in less time, and to faster code, through Numba's internals.
- `cache`, `cache_pruning`, `source_hash`: the disk cache, its size, and its key.
"""
