"""Shortcuts over a nested dissection: a customizable contraction hierarchy, with labels.

Eliminating a vertex joins each pair of its remaining neighbours by a *shortcut*; the graph's own edges lie on shortcuts
too. Some shortest path between any two vertices then goes up the elimination tree by shortcuts, and down again.

Read in the order of a build:

- `topology.py`: all that does not depend on lengths. `elimination.py` finds its tree and its shortcuts, and
  `payoff.py` tells when plain searches would be quicker.
- `metric.py`: all that depends on lengths. `customize.py` computes those of the shortcuts, and `labels.py` spends the
  memory that is left on faster queries. Both use the vector arithmetic of `min_plus.py`.
- `queries/`: distances, matrices and paths. `tightening.py` prepares the shortcuts for sweeps from all sources.
- `carrying/`: other weights summed along shortest paths, and demand loaded on them.
- `repair.py`: new lengths on a few edges.

The oracle, the measures of `metrics/` and the elimination of negative lengths are built from these.
"""
