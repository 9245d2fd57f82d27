"""What a network carries: skims, link loads, betweenness, equilibrium, and the costs of closing edges.

- `trips`: checked demand between vertices, which the solvers read.
"""
