"""What every kernel and driver needs from the machine. Nothing here knows about graphs.

Start with `jit`, which says how a kernel differs from plain Numba, and `jobs`, which runs kernels.

- `jit`, `compiler/`: the decorators `kernel` and `inline`, and the cache behind them.
- `arrays`: array types, `NONE`, and read-only views.
- `intrinsics`, `simd`: scalar and vector machine operations for kernels.
- `jobs`: threads, Ctrl-C and progress for one public call.
- `locks`, `forks`: locks that survive a `fork`.
- `memory`, `resources`: the limits of the machine.
- `boundary`: what happens around every public call.
- `pickles`, `moved_modules`: writing pickles that name no private module, and loading older ones that do.
- `extras`: importing optional dependencies.
- `storage/`: stored files of arrays.
"""
