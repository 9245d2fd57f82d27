"""Distance oracles: preprocess a graph once, then answer many queries.

Start with `oracle.py`, which holds `DistanceOracle`; `queries.py` has its queries, and `methods.py` its table of
methods. That class checks arguments, and leaves the work to an *engine*, whose duties `engine.py` lists:

- `hierarchy_engine.py`: the default, built on `hierarchy/`.
- `search_engine.py`: plain searches, for graphs with large separators.
- `planar/`: the oracles of the papers on planar graphs.

An engine knows no turns, zones or places. `port_distances.py` and `port_paths.py` turn those into queries between
its vertices. `paths.py` holds the result of a batch of paths.

`storage.py` saves and opens any engine. `many_distances.py` and `cycle_distances.py` hold the other two public names.
Other folders also use `oracle_for`, the default oracle for queries that are known beforehand, and `checked_oracle`
of `internals.py`, which opens a user's oracle. `reuse.py` takes from it the hierarchy and the lengths.
"""
