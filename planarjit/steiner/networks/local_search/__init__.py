"""Shortening a tree by the moves of Uchoa and Werneck.

Start with `descent.py`, which repeats the passes of `key_moves.py` and `insertion.py`. `key_tree.py` splits a tree into
its key paths, and finds the crossings that could replace each. Only `descent.py` is for other folders.
"""
