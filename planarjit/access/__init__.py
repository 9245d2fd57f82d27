"""What can be reached from where: nearest targets, distances within a limit, accessibility and isochrones.

- `nearest`, `within`, `sums`: the first three questions and their results. Start here. `tables` names and draws their
  sources and targets.
- `problem`: a question's graph, sources and targets in flat arrays.
- `planning`: the methods, and the choice among them. Each is an `engine`, which fills the lists of `answers` or sums
  the weights of `decay`.
- `methods/`: the algorithms.
- `isochrones/`: the parts of edges, and the polygons, that can be reached.
"""
