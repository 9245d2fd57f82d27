"""Negative lengths: prices that make every length zero or more, or else a negative cycle.

Start with `prices.py`, which holds `feasible_prices` and `negative_cycle`.

- `methods.py`: the table of methods.
- `negative_lengths.py`: turns any lengths into rounds of whole ones, and chooses the method as it runs.
- `label_correcting.py`, `elimination_prices.py`, `planar_prices.py`, `pivot_prices.py`: the solvers, all for whole
  lengths. `price_phases.py` keeps the sums of the last two within 64 bits.
- `levels.py`, `hole_bellman_ford.py`, `hole_cuts.py`, `offer_minima.py`: the steps of `planar_prices.py`.

Other packages use `Cycle`, and from `negative_lengths.py`: `solve_negative`, `price_darts`, `CycleFoundError`,
`cycle_error` and `climb_darts`.
"""
