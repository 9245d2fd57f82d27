"""Betweenness: how many shortest paths pass each vertex and edge.

- `betweenness`: the question, and the choice of a method. Start here. `result` holds its answer.
- `problem`: the checked arguments, on the graph that is searched.
- `counts`: when two lengths tie, and numbers of paths that cannot overflow.
- `brandes`: a search from each source.
- `sweeps/`: the same counts along the shortcuts of a hierarchy, from 32 sources at a time.
- `shares`: sums over sources that do not depend on the threads. `sampling` draws sources, and estimates the error.
"""
