"""The new edge that lowers the stretch factor most, or least. A new edge is as long as its ends are apart.

Start with `best_and_worst.py`, which has the public functions and the tables of methods. All methods work on the
`Problem` of `problem.py`. `witnesses.py` is the default for the best edge, and `worst_edge.py` finds the worst.
`stretch_tables.py` and `on_paths.py` give the stretch after every new edge, from the envelopes of `staircases.py`.
`budgets.py` has the rules of "auto".

The public names keep the word of the papers for a new edge. They have nothing to do with `hierarchy/`.
"""
