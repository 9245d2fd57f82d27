"""Other weights summed along shortest paths, and demand loaded on them.

- `skim.py` and `link_loads.py`: the two questions. Start here.
- `journeys.py` and `place_journeys.py`: from the user's vertices and places to pairs of states.
- `routing.py`: the answers for pairs of states, by the sweeps of `hierarchy/carrying/` or by `listed_paths.py`.
- `short_cycles.py`: where cycles of no length keep pairs from the sweeps.
"""
