"""What a network carries: skims, link loads, betweenness, equilibrium, and the costs of closing edges.

- `skims/`: `skim` and `link_loads`. `all_or_nothing` loads the same trips again and again, for equilibrium.
- `demand`: the public `Demand`, and `trips_on`, which checks any form of demand against a graph.
- `closures/`: what closing each edge costs all trips.
- `equilibria/`: user equilibrium under congestion.
- `trips`: checked demand between vertices, which the solvers read.
- `centrality/`: betweenness.
"""
