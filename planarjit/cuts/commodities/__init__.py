"""Many commodities whose sinks lie on one face: sparsest cuts and routing, after Fakcharoenphol's thesis, chapter 5.

Both questions check their input in `problem.py`, and split it into plane components in `sink_components.py`.

- Start with `sparsest_cut.py`. `ratio_search.py` lowers the ratio, `sink_intervals.py` tests one ratio on the dual,
  and `wide_prices.py` finds the negative cycles for that test.
- `route_demands.py` first tries `greedy_routing.py`. With many sinks and small capacities, `unit_paths.py` routes
  one unit at a time. Otherwise `rerouting.py` takes the sources to the face,
  `wagner_weihe.py` routes along the face, and `path_bundles.py` turns the flows into the paths of `routing.py`.

Other folders use only the two public functions, their results and the table `METHODS`.
"""
