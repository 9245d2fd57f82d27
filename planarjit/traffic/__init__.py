"""What a network carries: skims, link loads, betweenness, equilibrium, and the costs of closing edges.

- `demand`: the public `Demand`, and `trips_on`, which checks any form of demand against a graph.
- `trips`: checked demand between vertices, which the solvers read.
"""
