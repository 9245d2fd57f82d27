"""What proves a tree shortest. Lengths here are whole numbers, and any tree that matters is below 2**51.

Start with `branching.py`. It shrinks each subproblem by `reductions.py`, bounds it by `dual_ascent.py`, and solves it
by `few_terminals.py` where that is cheap. `shrinking.py` builds the smaller networks, and maps their trees back.
"""
