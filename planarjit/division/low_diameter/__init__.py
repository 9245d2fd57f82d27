"""Low-diameter decompositions of any graph.

Start with `decomposition.py`, the public function and its loop over rounds. `band_cutting.py` is one round, and
`clique_minor.py` builds the witness when a cluster stays wide. No other folder uses them.
"""
